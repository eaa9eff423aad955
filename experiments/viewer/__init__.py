"""A 3D page on which to place points, watch the plan follow, and fly it; and PyBullet's window.

Start at `server`.
"""
