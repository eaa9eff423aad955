"""The paper's studies, repeated with this planner and in simulation, and one of unknown space.

Start at `catalogue`. Each study is one file, and `arenas` gives them worlds and queries.
"""
