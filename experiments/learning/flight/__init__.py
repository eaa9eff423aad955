"""`stitcher/Flight-v0`: an agent flies the `Simulator`, along a plan or to a goal.

Start at `environment`.
"""
