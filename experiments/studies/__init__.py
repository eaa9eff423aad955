"""The studies of the paper, repeated with this planner and in simulation."""
