"""A world at a glance: its description, warnings of its scale, and a light stand-in to draw.

Start at `description`.
"""
