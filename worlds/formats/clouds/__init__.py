"""Point clouds, and the units and map projections of surveyed ones.

Start at `pcd`. `records` reads the rows of points that several formats share.
"""
