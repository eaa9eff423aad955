"""A world at a glance: its description, doubts about its scale, and a light stand-in to draw.

Start at `description`.
"""
