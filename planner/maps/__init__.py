"""The distance to obstacles.

Start at `space`, which every proof and search asks; `field` has the mathematics.
"""
