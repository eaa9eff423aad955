import tomllib

import numpy as np
import pytest
from scipy.stats import gumbel_r

from stitcher.core import InputError, Trajectory, Vehicle
from stitcher.experiments import PlannerSettings, Settings, find_clearance, run_campaign
from stitcher.experiments.settings import auto_clearance
from stitcher.experiments.settings.auto_clearance import RARITY, margin_for, stray
from stitcher.sim import Conditions, FlightLog, fly
from stitcher.worlds import World

AUTO = "--clearance", "auto", "--conditions", "onboard", "--max-speed", 4


@pytest.fixture(autouse=True, scope="module")
def few_trials():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(auto_clearance, "TRIALS", 8)
        patch.setattr(auto_clearance, "_WEAK", 2)
        patch.setattr(auto_clearance, "_DRAWS", 50)
        yield
    auto_clearance._remembered.cache_clear()


def test_the_margin_is_the_tail_of_the_peaks_distribution():
    law = gumbel_r(0.1, 0.02)
    peaks = law.ppf((np.arange(200) + 0.5) / 200)
    assert margin_for(peaks) == pytest.approx(law.isf(1 / RARITY), rel=0.02)
    assert margin_for(np.r_[np.full(999, 0.1), 1.0]) > 1.0


def test_only_the_distance_from_the_path_counts():
    line, t = Trajectory([2.0], [[[0, 5], [0, 0], [0, 0]]]), np.linspace(0, 2, 101)
    widths = {"velocity": 3, "quaternion_xyzw": 4, "body_rate": 3, "motor_thrust": 4}
    rest = {name: np.zeros((101, n)) for name, n in (widths | {"motor_command": 4}).items()}
    late = FlightLog(t=t, position=np.c_[4 * t, 0.03 * t, 0.04 * t], **rest)
    assert stray(line, late) == pytest.approx(0.1, abs=1e-3)


def test_worse_conditions_need_more_whatever_the_world_and_seed():
    calm, onboard = (find_clearance(Settings(world="a", conditions=x)) for x in ("calm", "onboard"))
    assert calm == 0.21 and 0.35 < onboard < 0.7
    auto_clearance._remembered.cache_clear()
    assert find_clearance(Settings(world="b", seed=9, conditions="onboard")) == onboard


def test_a_run_prints_and_stores_the_value_and_repeats(stitcher, room, tmp_path):
    code, first, notes = stitcher("fly", room, *AUTO, "--out", tmp_path / "run", "--json")
    stored = tomllib.loads((tmp_path / "run/settings.toml").read_text())["planner"]["clearance"]
    assert code == 0 and stored > 0.3 and any(f"clearance of {stored:g} m" in x for x in notes)
    _, again, notes = stitcher("fly", "--settings", tmp_path / "run", "--json")
    assert again["flight"] == first["flight"] and not notes


def test_a_margin_that_closes_every_way_is_named(stitcher, room):
    auto_clearance._remembered.cache_clear()
    route = "--start", -3, -2, 1.5, "--goal", 3, -2, 1.5, "--bounds", -5, -4, 0, 5, 1.65, 3
    assert stitcher("fly", room, *route)[0] == 0
    code, _, lines = stitcher("fly", room, *route, *AUTO)
    assert code and "are closed" in lines[0] and "sealed off" in lines[-1]


def test_a_campaign_finds_it_for_each_variant(room, tmp_path):
    text = f"planner.clearance = 'auto'\nlimits.speed = 4\n[sweep]\nworld = '{room}'\nqueries = 3\n"
    (path := tmp_path / "c.toml").write_text(text + "conditions = ['calm', 'onboard']")
    result = run_campaign(path, workers=1)
    asked = {row["conditions"]: row["clearance_asked"] for row in result.rows}
    assert result.ok and asked["calm"] == 0.21 and asked["onboard"] > 0.3
    assert run_campaign(path, workers=1).flown == 0


def test_refusals(stitcher, room):
    code, _, (line,) = stitcher("fly", room, "--clearance", "wide")
    assert code == 2 and 'metres or "auto"' in line
    with pytest.raises(InputError, match="find_clearance"):
        PlannerSettings(clearance="auto")
    with pytest.raises(InputError, match="no clearance is enough"):
        find_clearance(Settings(world="a"), controller=lambda *_: np.zeros(4))


def test_the_extra_trials_fly_the_weakest_vehicles():
    conditions, nothing = Conditions(mass_error=0.1), World.from_points([], [(-9,) * 3, (9,) * 3])
    hover = Trajectory([0.01], np.zeros((1, 3, 1)))
    for seed in auto_clearance._weakest_draws(Vehicle(), conditions)[:2]:
        assert fly(nothing, hover, conditions, seed).vehicle.mass > 1.07 * Vehicle().mass
