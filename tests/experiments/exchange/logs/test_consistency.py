"""Simulated flights raise no alarm as they are, and the right one when they are misread."""

import json
from dataclasses import replace

import numpy as np
import pytest

from stitcher.cli import main
from stitcher.core import StitcherWarning
from stitcher.experiments import report_flight
from stitcher.experiments.exchange import RealFlight
from stitcher.experiments.exchange.logs.consistency.motion import motion_of
from stitcher.experiments.identification.samples import read_samples
from stitcher.sim import fly
from stitcher.worlds import World

from .corruptions import SIGNALS, corruptions, in_ned, logged, rows, tour

SKY = World.from_points([[-90, -90, -50], [90, 90, 60], [90, -90, 0], [-90, 90, 0]])


@pytest.fixture(scope="module")
def flight():
    plan = tour(6, reach=4, seconds=2.4)
    return logged(fly(SKY, plan, "field"), plan, estimate=True)


def as_table(path, flight, header="t,x,y,z,vx,vy,vz,qx,qy,qz,qw,wx,wy,wz,ax,ay,az"):
    columns = [flight.t, flight.position, *(getattr(flight, x) for x in SIGNALS[2:6])]
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="")
    return path


@pytest.mark.parametrize("conditions", ["calm", "field", "onboard"])
@pytest.mark.parametrize("reach", [0.0, 0.3, 3.0])
def test_a_sound_log_raises_no_alarm_however_short_slow_or_sparse(conditions, reach):
    plan = tour(1, legs=4, reach=reach)
    whole = logged(fly(SKY, plan, conditions, 2), plan, estimate=True)
    parts = [slice(None, None, k) for k in (1, 10, 20, 100)] + [slice(90, 300), slice(2)]
    logs = [rows(whole, part) for part in parts]
    logs += (replace(whole, **{name: None}) for name in SIGNALS[2:])
    assert [x.disagreements for x in logs] == [()] * len(logs)


def test_resets_gaps_and_holes_raise_no_alarm(flight):
    reset = (flight.t[:, None] // 4) * np.array([1.5, -0.7, 0.2])
    velocity = flight.velocity.copy()
    velocity[np.random.default_rng(0).random(len(velocity)) < 0.2] = np.nan
    moved = {"position": flight.position + reset, "setpoint": flight.setpoint + reset}
    broken = replace(flight, velocity=velocity, **moved)
    assert rows(broken, np.abs(flight.t - 6) > 0.6).disagreements == ()


def test_each_seeded_mistake_is_found_once_and_named(flight):
    for kind, signal, wrong in corruptions(flight, seed=0):
        found = [(x.kind, signal in x.signals) for x in wrong.disagreements]
        assert found == [(kind, True)], (kind, signal, wrong.disagreements)


def test_two_mistakes_are_both_named(flight):
    wrong = replace(
        flight, velocity=flight.velocity * [1, 1, -1], body_rate=57.3 * flight.body_rate
    )
    causes = [x.cause for x in wrong.disagreements]
    assert causes == ["the velocity has the wrong sign in z", "the body rate is in deg/s"]


def test_a_signal_that_is_unfilled_or_another_flights_is_not_explained_away(flight):
    for kind, velocity in (("stuck", 0 * flight.velocity), ("unknown", flight.velocity[::-1])):
        assert [x.kind for x in replace(flight, velocity=velocity).disagreements] == [kind]


def test_motion_capture_alone_shows_a_frame_with_z_down(flight):
    poses = replace(flight, velocity=None, body_rate=None, specific_force=None)
    (found,) = in_ned(poses).disagreements
    assert (found.check, "--frame ned" in found.cure) == ("attitude", True)


def test_a_long_log_is_checked_in_stretches_of_bounded_size():
    t = np.arange(0, 7200, 0.02)
    moves = (t % 600 > 500)[:, None]
    position = np.sin(2 * np.pi * t[:, None] / [10, 20, 25]) * moves
    velocity = np.gradient(position, t, axis=0).clip(-1, 1)
    flight = RealFlight(t=t, position=position, setpoint=np.nan * position, velocity=velocity)
    assert len(motion_of(flight).t) < len(t) / 20
    assert flight.disagreements == ()
    assert replace(flight, velocity=velocity * [-1, 1, 1]).disagreements[0].kind == "sign"


def test_the_report_leads_with_the_flag_that_cures_it(flight, tmp_path, capsys):
    log, page = as_table(tmp_path / "log.csv", in_ned(flight)), tmp_path / "log.html"
    assert main(["report", str(log), "--out", str(page), "--save", "json"]) == 0
    assert "--frame ned" in capsys.readouterr().out.splitlines()[0]
    text = page.read_text(encoding="utf-8")
    assert text.index("Signals disagree") < text.index("--frame ned") < text.index("Top speed")
    (found,) = json.loads(page.with_suffix(".json").read_text())["flights"][0]["disagreements"]
    assert (found["check"], found["kind"]) == ("specific_force", "frame")
    assert report_flight(log, frame="ned").flights[0].disagreements == ()


def test_a_fit_is_warned_of_a_log_that_contradicts_itself(flight, tmp_path):
    columns = [flight.t, flight.position, -flight.velocity, flight.quaternion_xyzw, flight.command]
    header = "t,x,y,z,vx,vy,vz,qx,qy,qz,qw,command1,command2,command3,command4"
    np.savetxt(tmp_path / "a.csv", np.column_stack(columns), "%.9g", ",", "\n", header, comments="")
    with pytest.warns(StitcherWarning, match="the velocity has the wrong sign in every axis"):
        read_samples(tmp_path / "a.csv", to_fit=False)


def test_the_unit_that_the_cure_names_cures_it(flight, tmp_path):
    wrong = replace(flight, body_rate=np.degrees(flight.body_rate))
    (found,) = report_flight(as_table(tmp_path / "a.csv", wrong)).flights[0].disagreements
    assert "“wx [deg/s]”" in found.cure
    header = "t,x,y,z,vx,vy,vz,qx,qy,qz,qw,wx [deg/s],wy [deg/s],wz [deg/s],ax,ay,az"
    assert report_flight(as_table(tmp_path / "b.csv", wrong, header)).flights[0].disagreements == ()
