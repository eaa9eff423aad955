"""What a report says and keeps: words, tables, numbers and the nearby world.

Start at `record`.
"""
