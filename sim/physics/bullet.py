"""PyBullet clients: one free rigid body each, lent to one flight at a time."""

import functools
import importlib
import os
import threading
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from ...core.arrays import Floats, Ints
from ...core.vehicle import Vehicle
from ...worlds import World

TIME_STEP = 0.001
PROBE_RADIUS = 0.01
# A client holds tens of megabytes, so only those of the latest few worlds are kept.
_MOST_IDLE = 3

_lock = threading.Lock()
_idle: list["Client"] = []


@functools.cache
def import_pybullet() -> Any:
    """Import PyBullet, whose C code prints a banner to the standard error stream."""
    with ExitStack() as stack:
        with suppress(OSError):  # a process need not have that stream
            saved = os.dup(2)
            stack.callback(os.close, saved)
            stack.callback(os.dup2, saved, 2)
            os.dup2(stack.enter_context(open(os.devnull, "wb")).fileno(), 2)
        return importlib.import_module("pybullet")


class Client:
    """A connection to PyBullet, with the vehicle's body and one world's collision shapes.

    Attributes:
        api, id: the `pybullet` module, and this connection's number.
        body: the vehicle. No other body exists, so a step spends nothing on collisions.
        probe: a small sphere, for distance queries.
        shapes: the collision shape of each tile of the world's mesh that was needed so far.
    """

    def __init__(self) -> None:
        self.api = import_pybullet()
        self.id: int = self.api.connect(self.api.DIRECT)
        if self.id == 0:  # calls that name no client go there, so it is left to the user
            self.id = self.api.connect(self.api.DIRECT)
            self.api.disconnect(0)
        self.world: weakref.ref[World] | None = None
        self.shapes: dict[int, int] = {}
        self.body = self.probe = -1
        self._rows: list[list[float]] = []

    def serves(self) -> World | None:
        """Return the world whose shapes this client holds, if it still exists."""
        return self.world and self.world()

    def clear_for(self, world: World) -> None:
        """Drop all shapes, and make a new body."""
        api, here = self.api, {"physicsClientId": self.id}
        self.world, self.shapes = None, {}
        api.resetSimulation(**here)
        api.setGravity(0, 0, 0, **here)  # weight is part of the applied force
        api.setTimeStep(TIME_STEP, **here)
        self.probe = api.createCollisionShape(api.GEOM_SPHERE, radius=PROBE_RADIUS, **here)
        # A plain rigid body steps faster than a multibody, and has no cap on its speed.
        self.body = api.createMultiBody(1.0, self.probe, useMaximalCoordinates=True, **here)
        self.world = weakref.ref(world)

    def add_shape(self, tile: int, vertices: Floats, corners: Ints) -> None:
        """Build a concave shape from (v, 3) vertices and three indices for each triangle."""
        # PyBullet never lets go of a list it is given: so rows are reused, and the rest emptied.
        self._rows += [[] for _ in range(len(vertices) - len(self._rows))]
        rows, indices = self._rows[: len(vertices)], corners.tolist()
        for row, vertex in zip(rows, vertices.tolist(), strict=True):
            row[:] = vertex
        self.shapes[tile] = self.api.createCollisionShape(
            self.api.GEOM_MESH,
            vertices=rows,
            indices=indices,
            flags=self.api.GEOM_FORCE_CONCAVE_TRIMESH,
            physicsClientId=self.id,
        )
        rows.clear()
        indices.clear()

    def launch(self, vehicle: Vehicle, xyzw: Floats, velocity: Floats, spin: Floats) -> None:
        """Put the body at the origin with this attitude and world-frame velocities."""
        api, body, zero = self.api, self.body, (0.0, 0.0, 0.0)
        api.changeDynamics(
            body,
            -1,
            mass=vehicle.mass,
            localInertiaDiagonal=vehicle.inertia,
            linearDamping=0.0,
            angularDamping=0.0,
            physicsClientId=self.id,
        )
        # Only a step turns the inertia to a new attitude; one before it spends any force that an
        # interrupted flight left behind.
        for _ in range(2):
            api.resetBasePositionAndOrientation(body, zero, xyzw.tolist(), self.id)
            api.resetBaseVelocity(body, zero, zero, self.id)
            api.stepSimulation(self.id)
        api.resetBaseVelocity(body, velocity.tolist(), spin.tolist(), self.id)


@contextmanager
def borrow(world: World) -> Iterator[Client]:
    """Lend a client that nobody else is using, if possible one that knows `world` already."""
    with _lock:
        _idle[:] = [c for c in _idle if c.api.isConnected(c.id)]
        fitting = [c for c in _idle if c.serves() is world]
        spare = _idle if len(_idle) >= _MOST_IDLE else [c for c in _idle if c.serves() is None]
        if fitting or spare:
            client = (fitting or spare)[0]
            _idle.remove(client)
        else:
            client = Client()
    try:
        if client.serves() is not world:
            client.clear_for(world)
        yield client
    finally:
        with _lock:
            _idle.append(client)
            if len(_idle) > max(_MOST_IDLE, threading.active_count()):
                client.api.disconnect(_idle.pop(0).id)
