"""A planner's search opened up, for pictures, studies and learning agents.

Start at `search_trail`.
"""
