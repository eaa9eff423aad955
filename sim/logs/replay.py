"""The child process of `window`: reads a flight from its input and plays it in real time."""

import io
import math
import os
import sys
import time
from itertools import pairwise
from typing import Any

import numpy as np

from ...core.vehicle import ROTOR_X, ROTOR_Y
from ..physics.bullet import import_pybullet
from .window import READY

_TRIANGLES = 20_000  # in one shape; PyBullet's limit is lowest on macOS
_PAUSE = 1.5  # s before and after the flight


def main() -> None:
    """Open the window, say so, and wait for the flight."""
    api = import_pybullet()
    sky = " ".join(f"--background_color_{name}=0.95" for name in ("red", "green", "blue"))
    if api.connect(api.GUI, options=sky) < 0:
        return
    for flag in (api.COV_ENABLE_GUI, api.COV_ENABLE_SHADOWS, api.COV_ENABLE_RENDERING):
        api.configureDebugVisualizer(flag, 0)
    os.write(1, b"\n" + READY + b"\n")
    flight = dict(np.load(io.BytesIO(sys.stdin.buffer.read()), allow_pickle=False))
    _add_scene(api, flight)
    vehicle = _add_vehicle(api, float(flight["arm"]))
    x, y, _ = flight["plan"][len(flight["plan"]) // 4]
    reach = 28 * float(flight["arm"])
    api.resetDebugVisualizerCamera(reach, math.degrees(math.atan2(y, x)) - 90, -50, (0, 0, 0))
    api.configureDebugVisualizer(api.COV_ENABLE_RENDERING, 1)
    _play(api, vehicle, flight)
    while flight["repeat"]:
        _play(api, vehicle, flight)


def _add_scene(api: Any, flight: dict[str, Any]) -> None:
    for first in range(0, len(flight["faces"]), _TRIANGLES):
        corners = flight["vertices"][flight["faces"][first : first + _TRIANGLES]]
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12)
        shape = api.createVisualShape(
            api.GEOM_MESH,
            vertices=corners.reshape(-1, 3).tolist(),
            indices=list(range(3 * len(corners))),
            normals=np.repeat(normals, 3, axis=0).tolist(),
            rgbaColor=(0.66, 0.7, 0.75, 1),
            specularColor=(0, 0, 0),
        )
        api.createMultiBody(0, baseVisualShapeIndex=shape)
    # Each line waits for a frame, so they are few.
    for ends in pairwise(flight["plan"].tolist()):
        api.addUserDebugLine(*ends, (0.84, 0.37, 0), 3)


def _add_vehicle(api: Any, arm: float) -> int:
    lever = arm / math.sqrt(2)
    shape = api.createVisualShapeArray(
        shapeTypes=[api.GEOM_BOX] + [api.GEOM_CYLINDER] * 4,
        halfExtents=[(0.7 * lever, 0.7 * lever, 0.15 * arm)] * 5,
        radii=[0.55 * arm] * 5,
        lengths=[0.06 * arm] * 5,
        visualFramePositions=[
            (0, 0, 0),
            *((x * lever, y * lever, 0.1 * arm) for x, y in zip(ROTOR_X, ROTOR_Y, strict=True)),
        ],
    )
    body = api.createMultiBody(0, baseVisualShapeIndex=shape)
    api.changeVisualShape(body, -1, rgbaColor=(0, 0.45, 0.7, 1))
    return body


def _play(api: Any, vehicle: int, flight: dict[str, Any]) -> None:
    """The camera follows the vehicle, and keeps the angle and distance that the user gave it."""
    t, began = flight["t"], time.monotonic() + _PAUSE
    while (now := time.monotonic() - began) < t[-1] + _PAUSE:
        row = min(np.searchsorted(t, now), len(t) - 1)
        place = flight["position"][row].tolist()
        api.resetBasePositionAndOrientation(vehicle, place, flight["xyzw"][row].tolist())
        yaw, pitch, distance, _ = api.getDebugVisualizerCamera()[-4:]
        api.resetDebugVisualizerCamera(distance, yaw, pitch, place)
        time.sleep(1 / 60)


if __name__ == "__main__":
    main()
