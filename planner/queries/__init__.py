"""One call to the planner: its arguments checked, and its way through the stages.

Start at `query`.
"""
