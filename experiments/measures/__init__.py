"""A plan and a flight measured against the world and the limits, without trusting the planner.

Start at `measurement`.
"""
