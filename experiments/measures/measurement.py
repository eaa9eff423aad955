"""A plan and its flight, measured. Fresh runs and stored ones both come through here."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ...core import Trajectory
from ...core.arrays import Floats
from ...sim import FlightLog
from ...sim.conditions import as_conditions
from ...worlds import World
from ..settings.groups import NO_MAP, Settings
from ..settings.planning import options_of
from ..settings.presets import in_words
from .audit import LimitAudit, audit
from .commitments import CommitmentAudit
from .floor import without_floor
from .histories import History, Tracking, flown_history, planned_history, tracking, with_constraints
from .joins import jumps
from .metrics import Metrics, Setup, flight_metrics, plan_metrics
from .navigation import KnownPlan, navigation_metrics


@dataclass(frozen=True, eq=False, kw_only=True)
class Measured:
    """A plan, its flight if it was flown, and what was measured on them.

    Attributes:
        settings: complete, with the picked route, the planner's defaults and absolute paths.
        bounds: (2, 3) the settings' bounds, or else the world's.
        log, flown, tracking: None if the run was only planned.
    """

    settings: Settings
    bounds: Floats
    trajectory: Trajectory
    planned: History
    metrics: Metrics
    log: FlightLog | None = None
    flown: History | None = None
    tracking: Tracking | None = None


Plan = TypeVar("Plan", bound=Measured)


def measure_plan(
    settings: Settings, world: World, trajectory: Trajectory, clearance: Floats | None = None
) -> Measured:
    """Audit a plan. Stored (2, n) times and `clearance` stand in for the world's obstacles."""
    options = options_of(settings.planner)
    planned = planned_history(trajectory, world, world.bounds, settings.vehicle, drag=options.drag)
    planned = without_floor(planned, planned, world, world.bounds, settings)
    planned = _completed(planned, settings, clearance)
    return Measured(
        settings=settings,
        bounds=world.bounds,
        trajectory=trajectory,
        planned=planned,
        metrics=Metrics(
            plan=plan_metrics(trajectory, planned, drag=options.drag),
            flight=None,
            limits=_audit(settings, planned),
            jumps=jumps(trajectory, order=options.order, motors=options.motor_limits),
        ),
    )


def measure_flight(
    plan: Plan, world: World, log: FlightLog, controller: str, clearance: Floats | None = None
) -> Plan:
    """Add a flight under the named controller to its audited plan."""
    settings, vehicle = plan.settings, plan.settings.vehicle
    flown = flown_history(log, world, plan.bounds)
    flown = without_floor(flown, plan.planned, world, plan.bounds, settings)
    flown = _completed(flown, settings, clearance)
    errors = tracking(log, plan.trajectory, vehicle)
    strength, true = log.rotor_strength, log.vehicle
    motors = float(strength.min() * true.motor_min), float(strength.max() * true.motor_max)
    metrics = replace(
        plan.metrics,
        setup=Setup(
            conditions=in_words(as_conditions(settings.conditions)),
            controller=controller,
            vehicle=in_words(vehicle),
            seed=settings.seed,
            true_vehicle=true,
            rotor_strength=tuple(strength.tolist()),
        ),
        flight=flight_metrics(log, errors, plan.planned, vehicle),
        limits=_audit(settings, plan.planned, flown, motors),
    )
    return replace(plan, metrics=metrics, log=log, flown=flown, tracking=errors)


def with_navigation(run: Plan, commitments: CommitmentAudit, known: KnownPlan | None) -> Plan:
    """Add the metrics of unknown space to a measured flight through it."""
    assert run.log
    navigation = navigation_metrics(run.log, run.planned, commitments, known)
    return replace(run, metrics=replace(run.metrics, navigation=navigation))


def _completed(history: History, settings: Settings, clearance: Floats | None) -> History:
    if clearance is not None:
        history = replace(history, clearance=np.interp(history.t, *clearance))
    return with_constraints(history, settings)


def _audit(
    settings: Settings,
    planned: History,
    flown: History | None = None,
    flown_motors: tuple[float, float] | None = None,
) -> tuple[LimitAudit, ...]:
    limits = audit(
        planned,
        flown,
        settings.limits,
        settings.planner.clearance or 0.0,
        settings.vehicle,
        motors=bool(settings.planner.motor_limits),
        flown_motors=flown_motors,
    )
    if settings.unknown:  # the clearance is kept from noisy hits, and the audit looks for contact
        limits = [replace(x, enforced=False) if x.name == "clearance" else x for x in limits]
    unbounded = settings.world == NO_MAP and settings.planner.bounds is None
    return tuple(x for x in limits if not (unbounded and x.name == "bounds_clearance"))
