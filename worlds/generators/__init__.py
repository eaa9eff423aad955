"""One file for each kind of generated world. A seed always gives the same world.

Start at `seeded`.
"""
