"""Unknown space: explore as if the unseen were free, and commit only to what is known free.

Start at `cycle`, which chooses a `Mode` for each scan. `perception` keeps the map and what is known
free, `exploration` plans the exploratory trajectory, and `safety` cuts that where a backup
trajectory still stops in known free space.
"""
