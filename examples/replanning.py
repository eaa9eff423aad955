"""Fly laps of a course, and change to a new goal on the way without stopping."""

import numpy as np

from stitcher.planner import Planner
from stitcher.worlds import World

planner = Planner(World.from_points([], bounds=[(0, 0, 0), (30, 20, 5)]), "refined")
home, gates = (3, 3, 1), [(26, 4, 2), (25, 16, 3), (5, 15, 2)]

for laps in (1, 3):
    course = planner.plan(home, home, via=gates, laps=laps)
    print(f"{laps} × the course: {course.duration:.2f} s")

# Start from the plan's state, not a measured one, which noise can put beyond a limit.
now = 4.0
position, velocity, acceleration = (course.sample(now, derivative) for derivative in range(3))
detour = planner.plan(position, (15, 10, 1), velocity=velocity, acceleration=acceleration)

jump = max(np.abs(detour.sample(0, d) - course.sample(now, d)).max() for d in range(3))
print(f"replanned at {np.linalg.norm(velocity):.2f} m/s, arriving {detour.duration:.2f} s later")
print(f"largest jump in position, velocity or acceleration: {jump:.6f}")
