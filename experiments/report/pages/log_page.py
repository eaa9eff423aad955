"""The page that reports logged flights, and any simulated ones beside them."""

import json
from collections.abc import Sequence

from ...settings.command_line import command_for
from ..content import log_words
from ..content.log_report import LogReport, summary_csv
from ..content.logged import Tracked
from ..content.words import Said
from ..figures.descriptions import COLOURS, ChartFigure, Figure, SceneFigure, TimeFigure
from ..plots.files import picture
from . import charts
from .flight_page import OUTCOMES
from .templates import data_url, render


def log_page(report: LogReport, figures: Sequence[Figure]) -> str:
    """Return the HTML of these flights and their figures."""
    timed = [figure for figure in figures if isinstance(figure, TimeFigure)]
    scene = next(figure for figure in figures if isinstance(figure, SceneFigure))
    path = next(figure for figure in figures if isinstance(figure, ChartFigure))
    panels = [(panel, figure) for figure in timed for panel in figure.panels]
    runs = [
        {
            "label": log_words.name_of(x),
            "colour": colour,
            "outcome": _outcome(x),
            "verdict": log_words.alarms(x) + log_words.verdict(x, report),
            "facts": log_words.facts(x),
            "command": x.run and command_for(x.run.settings, flown=True),
        }
        for x, colour in zip(report.flights, COLOURS, strict=False)
    ]
    legend = {x.label: x.style for x in scene.flights}
    if len(runs) == len(scene.outlines) == 1:
        legend["setpoint"] = scene.outlines[0][0]
    return render(
        "log.html",
        title=log_words.title_of(report),
        runs=runs,
        scores=log_words.scores(report),
        method=log_words.method(report),
        planned=report.plan is not None,
        scene_legend=legend,
        panels=[(panel, {x.label: x.style for x in panel.curves}) for panel, _ in panels],
        events=timed[0].events,
        path_url=data_url(picture(path, "png"), "image/png"),
        json_url=data_url(json.dumps(report.to_json(), indent=1), "application/json"),
        csv_url=data_url(summary_csv(report), "text/csv"),
        data={
            "end": timed[0].end / 1.01,
            "scenes": [charts.scene_chart(scene)],
            "panels": [charts.panel_chart(*entry) for entry in panels],
            "replays": [],
        },
    )


def _outcome(tracked: Tracked) -> Said:
    if tracked.run:
        return OUTCOMES[tracked.run.metrics.outcome]
    if tracked.disagreements and tracked.outcome in ("measured", "no_reference"):
        return log_words.DISAGREE
    return log_words.OUTCOMES[tracked.outcome]
