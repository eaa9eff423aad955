"""What the page needs to replay flights through unknown space. `web/replay.js` draws it."""

from collections.abc import Sequence

import numpy as np

from ...measures.regions import box_edges, keep_out_edges
from ..content.record import Record
from ..content.replay import cycles_of, seen_in
from ..content.thinning import even_rows
from ..figures.descriptions import KEEP_OUT, REPLAY, REPLAY_NAMES, ZONE, Style
from .charts import Spec, packed

_HITS, _CYCLES = 120_000, 1500  # for all runs together: about 1.5 MB of the page each
_STEPS = 2**16 - 1


def replays(records: Sequence[Record]) -> list[Spec]:
    """Return a replay for each run that has a navigator."""
    runs = [run for run in records if run.log and run.log.navigation]
    return [_replay(run, _HITS // len(runs), _CYCLES // len(runs)) for run in runs]


def replay_legend(records: Sequence[Record]) -> dict[str, Style]:
    """Name what the replays draw. A user's navigator may tell neither its plan nor its brake."""
    made = [each for run in records if run.log for each in run.log.commitments]
    absent = {
        "plan": not any(len(each.plan) for each in made),
        "brake": not any(each.brakes_at < each.trajectory.duration for each in made),
    }
    legend = {label: REPLAY[key] for key, label in REPLAY_NAMES.items() if not absent.get(key)}
    if any(run.settings.keep_outs for run in records):
        legend["keep-out"] = KEEP_OUT
    if any(run.settings.speed_zones for run in records):
        legend["speed zone"] = ZONE
    return legend


def _replay(run: Record, hits: int, cycles: int) -> Spec:
    """Places are counted from the box's corner, which single precision can hold."""
    assert run.log and run.log.navigation
    log, navigation = run.log, run.log.navigation
    # The scene ends at the bounds, and noise puts half of an outer wall's hits beyond them.
    box = run.scene.box + np.array([[-0.3], [0.3]])
    corner, size = box[0], box[1] - box[0]
    seen, made = seen_in(navigation, box, hits), cycles_of(navigation, cycles)
    lines = [line for cycle in made for line in (cycle.plan, cycle.committed, cycle.brake)]
    scans, counts = np.unique(seen.times, return_counts=True)
    rows = even_rows(len(log.t), 2 * cycles)
    marks = [("start", navigation.start), ("goal", navigation.goal)]
    marks += [("via point", via) for via in run.settings.mission.via]
    marks += [(run.ending, log.position[-1])] * log.crashed
    outlines = [(KEEP_OUT, keep_out_edges(each, box)) for each in run.settings.keep_outs]
    outlines += [(ZONE, box_edges(zone.bounds, box)) for zone in run.settings.speed_zones]
    return {
        "label": run.label,
        "inks": {name: style.colour for name, style in REPLAY.items()},
        "size": size.tolist(),
        "floor": corner[2],
        "hits": packed(np.round(_STEPS * (seen.points - corner) / size), "u2"),
        "upright": packed(seen.upright, "u1"),
        "scans": scans.round(4).tolist(),
        "hitsBy": np.cumsum(counts).tolist(),
        "cycles": [round(cycle.time, 4) for cycle in made],
        "brakesAt": [round(cycle.brakes_at, 4) if len(cycle.brake) else None for cycle in made],
        "lines": packed(np.vstack([np.empty((0, 3)), *lines])[:, :2] - corner[:2]),
        "lineStarts": np.cumsum([0, *map(len, lines)]).tolist(),
        "flight": {
            "t": log.t[rows].round(4).tolist(),
            "points": (log.position[rows] - corner).round(3).tolist(),
            "xyzw": log.quaternion_xyzw[rows].round(3).tolist(),
            "speed": np.linalg.norm(log.velocity[rows], axis=1).round(1).tolist(),
        },
        "outlines": [
            {"ink": style.colour, "edges": (edges - corner)[..., :2].round(3).tolist()}
            for style, edges in outlines
        ],
        "marks": [{"kind": kind, "place": (place - corner).tolist()} for kind, place in marks],
        "ending": navigation.outcome,
    }
