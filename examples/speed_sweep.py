"""Fly one route at several speed limits, and print what speed costs in tracking error."""

from dataclasses import replace

from stitcher.core import Limits
from stitcher.experiments import Settings, fly_run

settings = Settings(world="perlin:3", seed=0)
print("limit (m/s)  flight (s)  RMSE (m)  outcome")
for speed in (4.0, 7.0, 10.0):
    metrics = fly_run(replace(settings, limits=Limits(speed=speed))).metrics
    rmse = metrics.flight.position_error.rmse
    print(f"{speed:11.1f}  {metrics.plan.duration:10.2f}  {rmse:8.3f}  {metrics.outcome}")
