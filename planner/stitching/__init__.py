"""Stages 2 and 3: sampled velocities, a cost to go, and A* over motion primitives.

Start at `stitcher`, which runs `cost_to_go` and `search` on a `graph`.
"""
