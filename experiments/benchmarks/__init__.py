"""The planner measured over many queries.

Start at `planning_times`.
"""
