"""A navigator's modes on the page: a strip under the replay, and the list of their changes."""

from collections.abc import Sequence
from typing import Any

from ....planner import Mode
from ..content.plain_text import printable
from ..content.record import Record

_MOST_CHANGES = 2000  # that a page lists for one run
_INKS: dict[str, str] = {
    Mode.TAKE_OFF: "#56B4E9",
    Mode.CRUISE: "#0072B2",
    Mode.BACKUP: "#D55E00",
    Mode.WAIT: "#a9b4c0",
    Mode.TURN: "#F0E442",
    Mode.LOOK_DOWN: "#CC79A7",
    Mode.SEEK_VIEW: "#E69F00",
    Mode.ESCAPE: "#8606a6",
    Mode.LAND: "#8fd6bf",
    Mode.ARRIVED: "#009E73",
    Mode.BLOCKED: "#1b1f24",
}
_OWN_INKS = tuple(_INKS.values())  # for a user's modes, in the order in which they appear


def mode_tables(records: Sequence[Record]) -> list[dict[str, Any]]:
    """Return the changes of mode of each run that has a replay. A navigator may tell none."""
    return [_table(run) for run in records if run.log and run.log.navigation]


def _table(run: Record) -> dict[str, Any]:
    assert run.log and run.log.navigation
    changes = run.log.navigation.mode_changes
    listed = changes[:_MOST_CHANGES]
    ends = [*(change.time for change in changes[1:]), float(run.log.t[-1])]
    modes = dict.fromkeys(change.mode for change in listed)
    inks = {mode: _INKS.get(mode, _OWN_INKS[n % len(_OWN_INKS)]) for n, mode in enumerate(modes)}
    rows = [
        {
            "time": round(change.time, 4),
            "lasts": max(end - change.time, 0.0),
            "mode": printable(change.mode),
            "reason": printable(change.reason),
            "ink": inks[change.mode],
        }
        for change, end in zip(listed, ends, strict=False)
    ]
    legend = {printable(mode): ink for mode, ink in inks.items()}
    return {"changes": rows, "legend": legend, "left_out": len(changes) - len(listed)}
