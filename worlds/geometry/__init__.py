"""Meshes, their samples, and distances and rays to them.

Start at `mesh`, then `surface_samples`, which proves the gap that planning relies on.
"""
