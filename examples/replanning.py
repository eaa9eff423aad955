"""Fly laps of a course, and change to a new goal on the way without stopping."""

import numpy as np

from stitcher.planner import Planner
from stitcher.worlds import World

planner = Planner(World.from_points([], bounds=[(0, 0, 0), (30, 20, 5)]), "refined")
home, gates = (3, 3, 1), [(26, 4, 2), (25, 16, 3), (5, 15, 2)]

for laps in (1, 3):
    course = planner.plan(home, home, via=gates, laps=laps)
    print(f"{laps} × the course: {course.duration:.2f} s")

# A start on the previous plan takes its velocity and acceleration from that plan.
now = 4.0
detour = planner.plan(course.sample(now), (15, 10, 1), previous=course)

jump = max(np.abs(detour.sample(0, d) - course.sample(now, d)).max() for d in range(3))
speed = np.linalg.norm(detour.sample(0, 1))
print(f"replanned at {speed:.2f} m/s, arriving {detour.duration:.2f} s later")
print(f"largest jump in position, velocity or acceleration: {jump:.6f}")

# To the same goal, the new plan is never longer than what is left of the previous one.
onward = planner.plan(detour.sample(0.5), (15, 10, 1), previous=detour)
print(f"{detour.duration - 0.5:.3f} s were left, and the next plan takes {onward.duration:.3f} s")
