"""Meshes and scenes of them. PLY is here too, though a file may hold only points.

Start at `stl`. `polygons` makes triangles, and `scene_graph` places and joins the shapes.
"""
