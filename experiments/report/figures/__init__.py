"""What each figure shows, as data with no plotting library in it.

Start at `descriptions`.
"""
