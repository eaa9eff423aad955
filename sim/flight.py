"""The flight of one whole trajectory."""

from collections.abc import Iterable

from ..controllers.signals import Controller
from ..core import Trajectory, Vehicle
from ..core.checks import check_kinds
from ..worlds import World
from .conditions import Conditions
from .logs.flight_log import FlightLog
from .parts.estimator import Estimator
from .parts.force import Force
from .simulator import DEFAULT_VEHICLE, Simulator


def fly(
    world: World,
    trajectory: Trajectory,
    conditions: str | Conditions = "calm",
    seed: int = 0,
    *,
    vehicle: Vehicle = DEFAULT_VEHICLE,
    controller: str | Controller = "indi",
    estimator: str | Estimator = "observer",
    forces: Iterable[Force] = (),
) -> FlightLog:
    """Fly a trajectory in simulation, from its first state until the vehicle settles or crashes.

    The other arguments are those of `Simulator`. What a part of yours raises reaches you as it is,
    with the log so far as its `flight_log`.
    """
    check_kinds((world, World), (trajectory, Trajectory))
    simulator = Simulator(
        world,
        trajectory,
        conditions,
        seed,
        vehicle=vehicle,
        controller=controller,
        estimator=estimator,
        forces=forces,
    )
    simulator.settle()
    return simulator.log()
