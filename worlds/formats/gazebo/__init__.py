"""Gazebo's worlds and models, in SDFormat.

Start at `scene`, which gathers the collision shapes that `models` places and `shapes` makes.
"""
