"""Plan with constraints of your own: a keep-out, a speed zone and a sampled function."""

import numpy as np

from stitcher.planner import KeepOut, Planner, SampledConstraint, SpeedZone
from stitcher.worlds import World


def climbs_gently(position, velocity, acceleration):
    """Each argument is (n, 3). Return which of the n states are allowed."""
    return velocity[:, 2] <= 0.8


hall = World.from_points([], bounds=[(0, 0, 0), (30, 10, 8)])
constraints = [
    KeepOut(centre=(10, 5), radius=2),  # proved
    SpeedZone(bounds=[(20, 0, 0), (25, 10, 8)], speed=3),  # proved
    SampledConstraint(climbs_gently, interval=0.01),  # only checked every 0.01 s
]

print("plan         flight (s)  from the keep-out (m)  in the zone (m/s)  climb (m/s)")
for name, chosen in (("free", []), ("constrained", constraints)):
    plan = Planner(hall, "refined", constraints=chosen).plan((1, 5, 1), (29, 5, 6))
    t = np.linspace(0, plan.duration, 2000)
    (x, y, _), velocity = plan.sample(t).T, plan.sample(t, 1)
    gap = np.hypot(x - 10, y - 5).min() - 2
    speed = np.linalg.norm(velocity[(x >= 20) & (x <= 25)], axis=1).max()
    climb = velocity[:, 2].max()
    print(f"{name:11}  {plan.duration:10.2f}  {gap:21.2f}  {speed:17.2f}  {climb:11.2f}")
