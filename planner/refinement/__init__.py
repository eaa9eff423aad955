"""The waypoints set free: a spline fitted to the stitched plan, improved, and proved.

Start at `rounds`.
"""
