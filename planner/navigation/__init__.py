"""Unknown space: plan as if the unseen were free, and commit only what is shown free.

Start at `pilot`. `course` keeps the hopeful plan on the map of `obstacles`, and `commitment` cuts
it where a `brake` still fits within what the scans of `sight` prove empty.
"""
