"""The public names. Users' programs rely on them, so none may go."""

import importlib

import pytest

PUBLIC = {
    "core": "InputError Limits StitcherError StitcherWarning Trajectory Vehicle",
    "worlds": "World forest_world load_world office_world parking_world perlin_world save_world",
    "planner": (
        "COST_UNIT FEATURES HeuristicModel KeepOut Limits NoPathError NoTrajectoryError Options "
        "OutOfBoundsError Planner PlanningError SampledConstraint SearchNode SearchResult "
        "SpeedZone StartStateError TooCloseError"
    ),
    "controllers": "CONTROL_PERIOD Controller Measurement Reference mix",
    "sim": "Conditions Crash FlightLog fly",
    "experiments": (
        "Benchmark CampaignResult MissionSettings PlannerSettings Run Settings Study Survey "
        "benchmark compare_heuristics export_file fly_run load_settings plan_run run_campaign "
        "run_study save_report save_run survey_world train"
    ),
    "experiments.exchange": "read_trajectory write_trajectory write_tum",
    "cli": "main",
}


@pytest.mark.parametrize("package", PUBLIC)
def test_exactly_these_names_are_public(package):
    module = importlib.import_module(f"stitcher.{package}")
    assert sorted(module.__all__) == sorted(PUBLIC[package].split())
    assert all(hasattr(module, name) for name in module.__all__)
