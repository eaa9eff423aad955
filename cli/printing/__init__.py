"""Tables, notes and progress on the terminal.

Start at `terminal`.
"""
