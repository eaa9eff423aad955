"""One unit a row, and a star only where better has a meaning."""

from dataclasses import replace

import numpy as np
import pytest

from stitcher.cli.printing.log_report import log_text
from stitcher.experiments import MissionSettings, Settings, fly_run, report_flight
from stitcher.experiments.exchange import RealFlight
from stitcher.experiments.report.content import log_words
from stitcher.experiments.report.content.side_by_side import STAR_NOTE, ErrorSize, compared
from stitcher.experiments.report.pages.score_tables import score_rows, source_rows
from stitcher.experiments.storage.report_files import records_of


def texts(cells):
    return [cell.text for cell in cells]


@pytest.mark.parametrize(
    ("values", "rivals", "shown"),
    [
        ((0.0494, 0.113), (1, 1), ["★ 49.4 mm", "113.0 mm"]),
        ((2.5, 0.0003), (1, 1), ["2,500.0 mm", "★ 0.3 mm"]),
        ((0.2, 0.113, None), (1, 1, 1), ["0.200 m", "★ 0.113 m", "–"]),
        ((0.01001, 0.01002), (1, 1), ["10.0 mm", "10.0 mm"]),
        ((0.01001, 0.01002, 0.02), (1, 1, 1), ["★ 10.0 mm", "★ 10.0 mm", "20.0 mm"]),
        ((0.001, 0.02, 0.03), (0, 1, 1), ["1.0 mm", "★ 20.0 mm", "30.0 mm"]),
        ((0.001, 0.02), (0, 1), ["1.0 mm", "20.0 mm"]),
        ((0.0,), (1,), ["0.0 mm"]),
    ],
)
def test_a_row_of_errors(values, rivals, shown):
    assert texts(compared([None if x is None else ErrorSize(x) for x in values], rivals)) == shown


def test_logs_in_the_terminal():
    t = np.arange(0, 10, 0.02)
    wanted = np.column_stack([np.cos(t), np.sin(t), np.ones_like(t)])
    near, far = (
        RealFlight(t=t, position=wanted + np.array([0, 0, sag]), setpoint=wanted)
        for sag in (-0.0494, -0.113)
    )
    report = report_flight([far, near])
    assert texts(log_words.scores(report)["Position RMSE"]) == ["113.0 mm", "★ 49.4 mm"]
    lines = {line.split("  ")[0]: line for line in log_text(report).splitlines()}
    assert "★ 49.4 mm" in lines["Position RMSE"] and STAR_NOTE in lines
    assert "★" not in lines["Top speed"]
    # An error in height alone is no rival to one in space.
    height = replace(near, setpoint=wanted * [np.nan, np.nan, 1])
    assert "★" not in log_text(report_flight([far, height]))


def test_runs(room):
    route = MissionSettings(start=(-3, -2, 1.5), goal=(3, -2, 1.5))
    calm = Settings(world=room, mission=route)
    slow = replace(calm, limits=replace(calm.limits, speed=2.0), conditions="field")
    short = replace(calm, mission=replace(route, goal=(-3, 2, 1.5)))
    calm, slow, short = records_of([fly_run(x) for x in (calm, slow, short)])

    def stars(cells):
        return [cell.text.startswith("★") for cell in cells]

    rows = score_rows([slow, calm])
    assert stars(rows["Position RMSE"]) == stars(rows["Planned flight time"]) == [False, True]
    assert not any(stars(rows["Planning time"]))
    clearances = [float(x.text.split()[-2]) for x in rows["Least clearance"]]
    assert stars(rows["Least clearance"]) == [x > min(clearances) for x in clearances]
    assert stars(source_rows([slow, calm])["estimation, position"]) == [False, False, True, True]
    # A shorter route is not a better plan.
    rows = score_rows([calm, short])
    assert not any(stars(rows["Planned flight time"] + rows["Least clearance"]))
