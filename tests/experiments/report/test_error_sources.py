"""Control and estimation error in each kind of output, against the stored log's own numbers."""

import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from stitcher.experiments import MissionSettings, Settings, fly_run, run_campaign, save_report
from stitcher.experiments.campaigns.rows import flown_row
from stitcher.experiments.campaigns.statistics import source_table
from stitcher.experiments.measures.measurement import measure_flight
from stitcher.experiments.report.content.numbers import report_json, series_csv, summary_csv
from stitcher.experiments.report.content.record import record_of
from stitcher.experiments.report.content.words import verdict
from stitcher.experiments.report.figures.run_figures import describe
from stitcher.sim import fly

ROUTE = MissionSettings(start=(-3, -2, 1.5), goal=(3, -2, 1.5))


@pytest.fixture(scope="module")
def flown(room):
    return fly_run(Settings(world=room, mission=ROUTE, conditions="field"))


@pytest.fixture(scope="module")
def unsplit(flown):
    """The same flight, from a log that holds no estimate."""
    return measure_flight(flown, flown.world, replace(flown.log, estimate=None), "indi")


def rmses(run):
    """The control and the estimation RMSE, m."""
    log, rows = run.log, run.log.t <= run.trajectory.duration
    told = log.estimate.position
    errors = run.trajectory.sample(log.t) - told, told - log.position
    return [np.sqrt(3 * np.mean(error[rows] ** 2)) for error in errors]


def panels(*runs):
    figures = describe([record_of(run) for run in runs])
    return {x.label: x for figure in figures if figure.name == "errors" for x in figure.panels}


def test_the_files_hold_both_parts_and_blanks_for_a_log_without(flown, unsplit):
    records = [replace(record_of(run), label=name) for run, name in ((flown, "a"), (unsplit, "b"))]
    summary = pd.read_csv(io.StringIO(summary_csv(records)))
    both = summary[["flight.control_error.rmse", "flight.estimation_error.position.rmse"]]
    assert list(both.iloc[0]) == pytest.approx(rmses(flown)) and both.iloc[1].isna().all()
    series = pd.read_csv(io.StringIO(series_csv(records)))
    rows = series.query("run == 'a' and motion == 'flown'")
    parts = rows.control_error_y + rows.estimation_error_y
    assert parts.to_numpy() == pytest.approx(-rows.error_y.to_numpy())
    speed = flown.log.estimate.velocity[:, 2] - flown.log.velocity[:, 2]
    assert rows.velocity_estimation_error_z.to_numpy() == pytest.approx(speed)
    assert series.drop(rows.index).control_error_x.isna().all() and (series.version == 2).all()


def test_a_log_without_an_estimate_gives_the_first_formats(flown, unsplit):
    records = [record_of(unsplit)]
    assert [run.metrics.to_json()["version"] for run in (flown, unsplit)] == [3, 1]
    assert report_json(records)["version"] == 1
    assert "estimation_error" not in json.dumps(report_json(records)) + series_csv(records)


def test_the_plots_show_the_sources_only_where_there_are_two(flown, unsplit):
    curves = {x.label: x.values for x in panels(flown)["error by source (m)"].curves}
    error = flown.log.estimate.position - flown.log.position
    assert curves["estimation"] == pytest.approx(np.linalg.norm(error, axis=1))
    calm = fly_run(replace(flown.settings, conditions="calm"))
    assert len(panels(calm)) == len(panels(unsplit)) == len(panels(calm, unsplit)) == 2
    with_sensors, exact = panels(flown, unsplit, calm)["estimation error (m)"].curves
    assert with_sensors.values.any() and not exact.values.any()


def test_the_terminal_gives_both(flown, room, stitcher):
    ends = "--start", *ROUTE.start, "--goal", *ROUTE.goal
    _, text, _ = stitcher("fly", room, *ends, "--conditions", "field")
    for name, rmse in zip(("control", "estimation"), rmses(flown), strict=True):
        assert f"{name}, position (m) {rmse:.4f}" in " ".join(text.split())


def test_the_page_lays_them_side_by_side(flown, unsplit, visit, tmp_path):
    page = visit(save_report([unsplit, flown], tmp_path)[0].as_uri())
    for n, rmse in enumerate(rmses(flown)):
        cells = page.locator("#sources tbody tr").nth(n).locator("td").all_inner_texts()
        assert cells[:3] == ["", "", f"{1e3 * rmse:.1f} mm"]


def test_a_campaigns_row_and_summary_have_them(flown, room, tmp_path):
    row = flown_row(flown)
    assert [row["control_rmse"], row["estimation_rmse"]] == pytest.approx(rmses(flown))
    sweep = f"[sweep]\nworld = '{room}'\nqueries = 3\nconditions = ['calm', 'field']"
    (tmp_path / "trial.toml").write_text(sweep, encoding="utf-8")
    result = run_campaign(tmp_path / "trial.toml", workers=1)
    calm, field = ([x for x in result.rows if x["conditions"] == y] for y in ("calm", "field"))
    median = 1e3 * np.median([x["estimation_rmse"] for x in field])
    stored_before = dict.fromkeys(field[0])
    (found,) = source_table({"field": [*field, stored_before]}).records()
    assert (found["flights"], found["estimation (mm)"]) == (3, pytest.approx(median))
    assert f"<td>{median:.1f}</td>" in result.summary.read_text(encoding="utf-8")
    assert not source_table({"calm": calm}).rows


@pytest.mark.parametrize("time", [-1.0, 0.5], ids=["in the warm-up", "in flight"])
def test_a_part_that_raises_is_no_crash(flown, tmp_path, time):
    def faulty(measurement, _):
        if measurement.t > time:
            raise KeyError("gain")
        return [2.0] * 4

    conditions = "field" if time < 0 else "calm"
    with pytest.raises(KeyError) as caught:
        fly(flown.world, flown.trajectory, conditions, controller=faulty)
    run = measure_flight(flown, flown.world, caught.value.flight_log, "faulty")
    assert run.metrics.outcome == "error" and not run.metrics.ok
    assert verdict(run)[0].text.startswith(f"Stopped at {max(time, 0):.2f} s")
    page = save_report([run], tmp_path, formats=["json"])[0].read_text(encoding="utf-8")
    assert "<b>Error</b>" in page and "Crashed" not in page and '"kind": "crash"' not in page
