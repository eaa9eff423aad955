"""A 3D page on which to place points, watch the plan follow, and fly it."""
