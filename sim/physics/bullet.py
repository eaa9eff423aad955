"""PyBullet clients: one free rigid body each, lent to one flight at a time."""

import functools
import importlib
import os
import threading
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple

from ...core.arrays import Floats, Ints
from ...core.flatness import Quad, Triple
from ...core.vehicle import Vehicle
from ...worlds import World

TIME_STEP = 0.001
PROBE_RADIUS = 0.01
# A client holds tens of megabytes, and the shapes of each world that it has served.
_MOST_IDLE, _MOST_WORLDS = 3, 16

_lock = threading.Lock()
_idle: list["Client"] = []


class Checkpoint(NamedTuple):
    """All that PyBullet knows of the body. The velocities are in the world frame."""

    position: Triple
    quaternion_xyzw: Quad
    velocity: Triple
    spin: Triple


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
    """A connection to PyBullet, with the vehicle's body and some worlds' collision shapes.

    Attributes:
        api, id: the `pybullet` module, and this connection's number.
        body: the vehicle. No other body exists, so a step spends nothing on collisions.
        holder: the mark of the flight whose state the body has, if any.
        probe: a small sphere, for distance queries.
    """

    def __init__(self) -> None:
        self.api = import_pybullet()
        self.id: int = self.api.connect(self.api.DIRECT)
        if self.id == 0:  # calls that name no client go there, so it is left to the user
            self.id = self.api.connect(self.api.DIRECT)
            self.api.disconnect(0)
        self._rows: list[list[float]] = []
        self._clear()

    def serve(self, world: World) -> None:
        """Make room for a world's shapes. PyBullet frees shapes only all at once."""
        if world.mesh is None or world in self.shapes:
            return
        if len(self.shapes) < self._served or self._served >= _MOST_WORLDS:
            self._clear()
        self.shapes[world] = {}
        self._served += 1

    def _clear(self) -> None:
        """Drop all shapes, and make a new body."""
        api, here = self.api, {"physicsClientId": self.id}
        # For each world, the collision shape of each tile of its mesh that was needed so far.
        self.shapes: weakref.WeakKeyDictionary[World, dict[int, int]] = weakref.WeakKeyDictionary()
        self.holder: object = None
        self._served = _MOST_WORLDS  # so that it starts over if this is interrupted
        api.resetSimulation(**here)
        api.setGravity(0, 0, 0, **here)  # weight is part of the applied force
        api.setTimeStep(TIME_STEP, **here)
        self.probe = api.createCollisionShape(api.GEOM_SPHERE, radius=PROBE_RADIUS, **here)
        # A plain rigid body steps faster than a multibody, and has no cap on its speed.
        self.body = api.createMultiBody(1.0, self.probe, useMaximalCoordinates=True, **here)
        self._served = 0

    def add_shape(self, vertices: Floats, corners: Ints) -> int:
        """Build a concave shape from (v, 3) vertices and three indices for each triangle."""
        # PyBullet never lets go of a list it is given: so rows are reused, and the rest emptied.
        self._rows += [[] for _ in range(len(vertices) - len(self._rows))]
        rows, indices = self._rows[: len(vertices)], corners.tolist()
        for row, vertex in zip(rows, vertices.tolist(), strict=True):
            row[:] = vertex
        shape = self.api.createCollisionShape(
            self.api.GEOM_MESH,
            vertices=rows,
            indices=indices,
            flags=self.api.GEOM_FORCE_CONCAVE_TRIMESH,
            physicsClientId=self.id,
        )
        rows.clear()
        indices.clear()
        return shape

    def restore(self, vehicle: Vehicle, checkpoint: Checkpoint, loads: Floats) -> None:
        """Make the body a vehicle at a checkpoint, and take a step under each of (n, 6) loads."""
        api, body, frame = self.api, self.body, self.api.WORLD_FRAME
        api.changeDynamics(
            body,
            -1,
            mass=vehicle.mass,
            localInertiaDiagonal=vehicle.inertia,
            linearDamping=0.0,
            angularDamping=0.0,
            physicsClientId=self.id,
        )
        self._put(checkpoint)  # the first spends any force that an interrupted flight left behind
        self._put(checkpoint)
        for load in loads.tolist():
            api.applyExternalForce(body, -1, load[:3], self.pose()[0], frame, self.id)
            api.applyExternalTorque(body, -1, load[3:], frame, self.id)
            api.stepSimulation(self.id)

    def checkpoint(self, position: Triple, xyzw: Quad) -> Checkpoint:
        """Return the state of the body, whose pose this is, and go on from it as `restore` would.

        PyBullet holds the attitude as a matrix, which no quaternion gives back to the last digit.
        Only a flight that itself restarts from its checkpoints can be repeated from them exactly.
        """
        checkpoint = Checkpoint(position, xyzw, *self.api.getBaseVelocity(self.body, self.id))
        self._put(checkpoint)
        return checkpoint

    def pose(self) -> tuple[Triple, Quad]:
        """Return the body's position and quaternion (xyzw)."""
        return self.api.getBasePositionAndOrientation(self.body, self.id)

    def _put(self, checkpoint: Checkpoint) -> None:
        api, body, number = self.api, self.body, self.id
        position, xyzw, velocity, spin = checkpoint
        api.resetBasePositionAndOrientation(body, position, xyzw, number)  # this also stops it
        api.stepSimulation(number)  # only a step turns the inertia to a new attitude
        api.resetBaseVelocity(body, velocity, spin, number)


@contextmanager
def borrow(world: World) -> Iterator[Client]:
    """Lend a client that nobody else is using: the one that was used last."""
    with _lock:
        while _idle and not _idle[-1].api.isConnected(_idle[-1].id):
            _idle.pop()
        client = _idle.pop() if _idle else Client()
    try:
        client.serve(world)
        yield client
    finally:
        with _lock:
            _idle.append(client)
            if len(_idle) > _MOST_IDLE and len(_idle) > threading.active_count():
                client.api.disconnect(_idle.pop(0).id)
