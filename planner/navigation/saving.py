"""A navigator's file: its arguments, and the state of its cycle.

Arguments are in the user's coordinates and all else in the map's frame, so no digit is lost. What
the next cycle works out again, such as the exploratory trajectory, is left out.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ...core import InputError, Lidar, Limits, Vehicle
from ...core.arrays import Floats
from ...core.checks import array, number
from ...core.files.archives import read_archive, write_archive
from ...core.files.user_files import PathLike
from ...worlds import World
from ..constraints import KeepOut, SpeedZone
from ..proofs.chain import Chain
from ..proofs.pieces import TERMS
from ..stitching.braking import end_states
from .assembly import Arguments
from .cycle import Cycle
from .exploration.policies import FrontierModel, by_rule
from .modes import Decision, Mode, ModeChange
from .options import NavigatorOptions
from .perception.obstacles import MapPoints
from .perception.scans import ScanHistory
from .safety.commitment import Commitment

FORMAT = "stitcher-navigator"
VERSION = 1
_LAYERS = "first", "second", "third"  # of a policy that is a model
_SCANS = "scan_origins", "scan_axes", "scan_counts", "scan_offsets"
_ARRAYS = "known", *_LAYERS, *MapPoints._fields, *_SCANS
_SETTINGS = {"limits": Limits, "lidar": Lidar, "vehicle": Vehicle, "options": NavigatorOptions}
_SEAM = 1e-4  # m, m/s and m/s² by which a stored commitment may miss its next piece, or rest


def save(path: PathLike, given: Arguments, cycle: Cycle, mission: Floats, lands: bool) -> None:
    """Write a navigator. `mission` holds the via points and the goal that it was last given."""
    perceived, timing, foot = cycle.parts.perceived, cycle.parts.timing, cycle.parts.ground.foot
    arguments, arrays = _stored_arguments(given)
    header = {
        "format": FORMAT,
        "version": VERSION,
        "arguments": arguments,
        "mission": mission.tolist(),
        "lands": lands,
        "stops": cycle.stops.places.tolist(),
        "foot": None if foot is None else foot.tolist(),
        "pad": perceived.pad.shape.opened.tolist(),
        "clock": {"now": timing.now, "period": timing.period, "delay": timing.delay},
        "speed": cycle.rules.speed,
        "decision": _stored_decision(cycle.decision),
        "replaced": _stored_decision(cycle.replaced),
        "changes": list(cycle.changes),
    }
    arrays |= perceived.obstacles.stored()._asdict() | _stored_scans(perceived.history)
    write_archive(path, header, arrays)


class SavedNavigator:
    """A file that `save` wrote. Nothing in it is unpickled."""

    def __init__(self, path: PathLike) -> None:
        self._path = path
        self._header, self._arrays = read_archive(path, FORMAT, VERSION, _ARRAYS)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Report what goes wrong with the file's values as damage to it."""
        try:
            yield
        except (InputError, LookupError, TypeError, ValueError, AttributeError) as error:
            why = str(error).split(";")[0] if isinstance(error, InputError) else "a part is amiss"
            raise InputError(
                f"{self._path} is a damaged {FORMAT} file ({why}); save the navigator again",
                self._path,
            ) from error

    def policy(self) -> Any:
        """Return the name or the model of the policy, or None if it was a function."""
        name = self._header["arguments"]["policy"]
        if name == "model":
            return FrontierModel(**{layer: self._arrays[layer] for layer in _LAYERS})
        return {"plain": "plain", "rule": "rule", "function": None}[name]

    def arguments(self) -> dict[str, Any]:
        """Return the keywords that make the navigator as it began, but for its policy."""
        stored = self._header["arguments"]
        start, velocity, acceleration = array("the start", stored["state"], (3, 3))
        known = None
        if stored["known_gap"] is not None:
            cloud = World.from_points(self._arrays["known"], stored["bounds"])
            known = replace(cloud, gap=number("the known map's gap", stored["known_gap"], least=0))
        plain = "bounds", "yaw", "take_off", "clearance", "thinnest"
        return {
            **stored["planning"],
            **{name: stored[name] for name in plain},
            **{name: kind(**stored[name]) for name, kind in _SETTINGS.items()},
            "start": start,
            "velocity": velocity if velocity.any() else None,
            "acceleration": acceleration if acceleration.any() else None,
            "known": known,
            "constraints": [KeepOut(**each) for each in stored["keep_outs"]]
            + [SpeedZone(**each) for each in stored["speed_zones"]],
        }

    def restore(self, cycle: Cycle) -> tuple[Floats, bool]:
        """Bring a new cycle to the saved state. Return the mission, and whether it lands."""
        header, parts = self._header, cycle.parts
        mission = array("the mission", header["mission"], (None, 3))
        lands = bool(header["lands"])
        if len(mission):
            stops = _points("the stops", header["stops"])
            if not 1 <= len(stops) <= len(mission):
                raise InputError("the stops are not those of the mission")
            cycle.head_for(mission.copy(), land=lands)
            cycle.stops.places = stops
        foot = header["foot"]
        parts.ground.foot = None if foot is None else array("the foot", foot, (3,))
        self._restore_perception(cycle)

        clock = header["clock"]
        parts.timing.resume(
            None if clock["now"] is None else number("the clock", clock["now"]),
            number("the period", clock["period"], above=0),
            number("the delay", clock["delay"], least=0),
        )
        speed = number("the top speed", header["speed"], least=0)
        cycle.resume(_decision(header["decision"]), _decision(header["replaced"]), speed)
        cycle.changes.clear()
        for time, mode, reason in header["changes"]:
            cycle.changes.append(ModeChange(number("a time", time), Mode(mode), str(reason)))
        return mission, lands

    def _restore_perception(self, cycle: Cycle) -> None:
        perceived, arrays = cycle.parts.perceived, self._arrays
        points = MapPoints(*(_points(name, arrays[name]) for name in MapPoints._fields))
        perceived.obstacles.restore(points)
        origins = _points("the scans' origins", arrays["scan_origins"])
        axes = array("the scans' axes", arrays["scan_axes"], (len(origins), 3, 3))
        counts = array("the scans' counts", arrays["scan_counts"], (len(origins),)).astype(int)
        offsets = _points("the scans' hits", arrays["scan_offsets"])
        if (counts < 0).any() or counts.sum() != len(offsets):
            raise InputError("the scans lack hits")  # and would show too much as free
        for origin, frame, count, end in zip(origins, axes, counts, counts.cumsum(), strict=True):
            perceived.remember(offsets[end - count : end], origin, frame)
            cycle.parts.explorer.chooser.observe(offsets[end - count : end], origin)
        opened = perceived.pad.shape.opened
        opened[:] = array("the pad", self._header["pad"], opened.shape)


def _points(name: str, value: Any) -> Floats:
    return array(name, value, (None, 3))


def _stored_arguments(given: Arguments) -> tuple[dict[str, Any], dict[str, Any]]:
    arrays = {"known": given.known.points} if given.known else {}
    if isinstance(given.policy, FrontierModel):
        policy = "model"
        arrays |= {layer: getattr(given.policy, layer) for layer in _LAYERS}
    else:
        policy = (
            "plain" if given.policy is None else "rule" if given.policy is by_rule else "function"
        )
    return {
        "bounds": given.bounds.tolist(),
        "state": given.state[:3].tolist(),
        "yaw": given.yaw,
        "take_off": bool(given.take_off),
        "clearance": given.clearance,
        "thinnest": given.thinnest,
        **{name: asdict(getattr(given, name)) for name in (*_SETTINGS, "planning")},
        "known_gap": given.known.gap if given.known else None,
        "keep_outs": [asdict(c) for c in given.constraints if isinstance(c, KeepOut)],
        "speed_zones": [asdict(c) for c in given.constraints if isinstance(c, SpeedZone)],
        "policy": policy,
    }, arrays


def _stored_scans(history: ScanHistory) -> dict[str, Any]:
    """Return the scans in use, the oldest first, as they were taken in."""
    scans = history.scans
    poses = {(scans.origins[n].tobytes(), scans.axes[n].tobytes()) for n in history.latest}
    # An earlier view that is also among the latest scans must not count as evidence twice.
    earlier = [
        n
        for n in history.relevant
        if (scans.origins[n].tobytes(), scans.axes[n].tobytes()) not in poses
    ]
    order = np.array([*history.latest, *earlier][::-1], int)
    counts = scans.starts[order, -1]
    offsets = [
        scans.hits[n, :count] @ scans.axes[n] for n, count in zip(order, counts, strict=True)
    ]
    values = (
        scans.origins[order],
        scans.axes[order],
        counts,
        np.vstack([np.empty((0, 3)), *offsets]),
    )
    return dict(zip(_SCANS, values, strict=True))


def _stored_decision(decision: Decision) -> dict[str, Any]:
    commitment = decision.commitment
    assert commitment
    return {
        "mode": decision.mode,
        "reason": decision.reason,
        "durations": commitment.chain.durations.tolist(),
        "pieces": commitment.chain.pieces.tolist(),
        "yaw": commitment.yaw.tolist(),
        "follows": float(commitment.follows),
        "is_step": bool(commitment.is_step),
    }


def _decision(stored: dict[str, Any]) -> Decision:
    durations = array("the commitment's durations", stored["durations"], (None,))
    pieces = array("the commitment", stored["pieces"], (len(durations), 3, TERMS))
    yaw = array("the commitment's yaw", stored["yaw"], (len(durations), 3))
    ends = np.array([end_states(*each)[:3] for each in zip(pieces, durations, strict=True)])
    starts = np.array([end_states(piece, 0.0)[:3] for piece in pieces])
    gaps = np.append(ends[:-1] - starts[1:], ends[-1, 1:])
    if durations.min() < 0 or not np.abs(gaps).max() <= _SEAM:
        raise InputError("the commitment does not lead smoothly to rest")
    follows = number("the start of the backup", stored["follows"])
    commitment = Commitment(Chain(durations, pieces), yaw, follows, bool(stored["is_step"]))
    return Decision(Mode(stored["mode"]), str(stored["reason"]), commitment)
