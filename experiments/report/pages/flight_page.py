"""The page that reports one run, or several side by side."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from ...settings.command_line import changes_in, command_for
from ...settings.groups import users_parts
from ...settings.part_names import OWN
from ...settings.toml_file import settings_text
from ...settings.toml_text import value_text
from ..content import words
from ..content.error_sources import EXACT, SPLIT, is_estimated
from ..content.numbers import report_json, summary_csv
from ..content.plain_text import printable
from ..content.record import Record
from ..content.words import Said
from ..figures.descriptions import (
    COLOURS,
    KEEP_OUT,
    ZONE,
    Figure,
    MapFigure,
    RegionFigure,
    SceneFigure,
    Style,
    TimeFigure,
)
from ..figures.run_figures import title_of
from ..plots.files import picture
from . import charts
from .modes import mode_tables
from .navigation_table import NOTE, navigation_rows
from .replays import replay_legend, replays
from .score_tables import score_rows, source_rows
from .templates import data_url, render

OUTCOMES = {
    "arrived": Said("Arrived", "good"),
    "planned": Said("Planned", "good"),
    "crashed": Said("Crashed", "bad"),
    "error": Said("Error", "bad"),
    "limit_broken": Said("Limit broken", "bad"),
    "unsafe": Said("Unsafe", "bad"),
    "blocked": Said("Blocked", "bad"),
    "timed_out": Said("Timed out", "bad"),
}
_NOTHING = Said("")


def flight_page(
    records: Sequence[Record], figures: Sequence[Figure], drawn: Mapping[str, bytes] | None = None
) -> str:
    """Return the HTML of these runs and their figures. `drawn` has finished PNGs by figure name."""
    drawn = drawn or {}
    timed = [figure for figure in figures if isinstance(figure, TimeFigure)]
    scenes = [figure for figure in figures if isinstance(figure, SceneFigure)]
    region = next(figure for figure in figures if isinstance(figure, RegionFigure))
    panels = [(panel, figure) for figure in timed for panel in figure.panels]
    return render(
        "flight.html",
        title=title_of(records),
        runs=[_run(run, colour) for run, colour in zip(records, COLOURS, strict=False)],
        flown=any(run.log for run in records),
        windy=any(run.log and run.log.wind.any() for run in records) and words.WINDY,
        scores=score_rows(records),
        sources=source_rows(records),
        sources_note=SPLIT if any(is_estimated(run.metrics.flight) for run in records) else EXACT,
        differences=_differences(records),
        navigation=navigation_rows(records),
        navigation_note=NOTE,
        mode_tables=mode_tables(records),
        replay_legend=replay_legend(records),
        limits=_limits(records),
        limit_notes=words.limit_notes(records),
        scenes=scenes,
        outline_names={KEEP_OUT: "keep-out", ZONE: "speed zone"},
        panels=[(panel, _legend(panel.curves)) for panel, _ in panels],
        events=timed[0].events,
        region=_legend(region.tracks),
        maps=[
            (figure.title, data_url(drawn.get(figure.name) or picture(figure, "png"), "image/png"))
            for figure in figures
            if isinstance(figure, MapFigure)
        ],
        json_url=data_url(json.dumps(report_json(records), indent=1), "application/json"),
        csv_url=data_url(summary_csv(records), "text/csv"),
        data={
            "end": timed[0].end / 1.01,
            "scenes": [charts.scene_chart(figure) for figure in scenes],
            "panels": [charts.panel_chart(*entry) for entry in panels],
            "region": charts.region_chart(region),
            "replays": replays(records),
        },
    )


def _run(run: Record, colour: str) -> dict[str, Any]:
    return {
        "label": run.label,
        "colour": colour,
        "flown": run.log is not None,
        "outcome": OUTCOMES[run.metrics.outcome],
        "verdict": words.verdict(run) + words.reading_notes(run),
        "facts": words.facts(run, run.scene.name, run.scene.points),
        "command": command_for(run.settings, flown=run.log is not None),
        "own_parts": {kind: 0 for kind, name in users_parts(run.settings) if name == OWN},
        "settings": settings_text(run.settings),
    }


def _legend(curves: Sequence[Any]) -> dict[str, Style]:
    return {curve.label: curve.style for curve in curves}


def _differences(records: Sequence[Record]) -> dict[str, list[Said]]:
    """Return the settings in which the runs differ."""
    changes = [changes_in(run.settings) for run in records]
    whole, rows = [run.settings.to_json() for run in records], {}
    for key in dict.fromkeys(key for each in changes for key in each):
        table, _, name = key.rpartition(".")
        values = [((each.get(table) or {}) if table else each).get(name) for each in whole]
        if any(value != values[0] for value in values):
            rows[key] = [Said(_shown(x)) for x in values]
    return rows


def _shown(value: object) -> str:
    return "" if value is None else printable(value if type(value) is str else value_text(value))


def _limits(records: Sequence[Record]) -> list[tuple[str, list[list[tuple[Said, Said]]]]]:
    """Return each limit's name and, for each run, its value as asked, planned and flown."""
    by_name = [{limit.name: limit for limit in run.metrics.limits} for run in records]
    rows = []
    for name, first in {name: x for each in by_name for name, x in each.items()}.items():
        cells = []
        for run, limit in zip(records, (each.get(name) for each in by_name), strict=True):
            if limit is None:
                cells.append([(_NOTHING, _NOTHING)] * (3 if run.log else 2))
                continue
            asked = Said(words.limit_value(limit, limit.asked) + " *" * (not limit.enforced))
            peaks = filter(None, (limit.planned, limit.flown))
            cells.append([(asked, _NOTHING), *(words.peak_cells(limit, peak) for peak in peaks)])
        rows.append((words.limit_name(first).removesuffix(" *"), cells))
    return rows
