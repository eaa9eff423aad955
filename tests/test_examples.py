"""The examples run, and show what they say."""

import re
import runpy
from pathlib import Path

import pytest


def printed_numbers(name, capsys):
    runpy.run_path(str(Path(__file__).parents[1] / "examples" / name), run_name="__main__")
    lines = capsys.readouterr().out.splitlines()
    return [[float(x) for x in re.findall(r"-?\d+\.\d+", line)] for line in lines]


def test_each_constraint_changes_the_plan(capsys):
    _, free, held = printed_numbers("constraints.py", capsys)
    assert free[1] < 0.3 <= held[1]
    assert held[2] <= 3 < free[2]
    assert held[3] <= 0.8 < free[3]


def test_laps_and_replanning_do_not_stop(capsys):
    (one,), (three,), (speed, _), (jump,), (left, again) = printed_numbers("replanning.py", capsys)
    assert 0 < again <= left
    assert 2 * one < three < 2.9 * one
    assert speed > 1 and jump == 0


def test_own_navigator_arrives_or_stops_before_the_wall(capsys):
    (there, _), (left, room) = printed_numbers("own_navigator.py", capsys)
    assert there < 0.1 and 3.5 < left < 4.5 and room > 0.5


def test_stepping_stops_where_its_twin_crashes(capsys):
    (back,), (room,), (_, x, *_) = printed_numbers("stepping.py", capsys)
    assert back < 0.05 and 1 < room < 3 and x == pytest.approx(12 - 0.19, abs=0.02)


def test_own_predictive_controller_tracks(capsys):
    ((rmse,),) = printed_numbers("own_predictive_controller.py", capsys)
    assert rmse < 0.03


def test_own_estimator_is_fair_but_the_observer_is_better(capsys):
    (own,), (observer,) = printed_numbers("own_estimator.py", capsys)
    assert observer < own < 0.02


def test_own_forces_are_felt_and_held(capsys):
    (none,), (payload,), (fan,), (rotor,) = printed_numbers("own_forces.py", capsys)
    assert 1.5 * none < fan and max(payload, fan, rotor) < 0.1


def test_own_sensor_gives_the_navigator_its_false_hits(capsys):
    runpy.run_path(str(Path(__file__).parents[1] / "examples/own_sensor.py"), run_name="__main__")
    clean, dusty = re.findall(r"arrived .* with (\d+) false", capsys.readouterr().out)
    assert int(clean) == 0 < int(dusty)
