"""The studies of the paper, repeated with this planner and in simulation.

Start at `catalogue`. Each study is one file, and `arenas` gives them worlds and queries.
"""
