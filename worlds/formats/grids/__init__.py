"""Grids of occupied cells: ROS maps in `occupancy`, and OctoMap's trees in `octomap`."""
