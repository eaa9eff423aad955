"""A log holds the same motion several times over, so its signals can check each other.

Start at `diagnosis`.
"""
