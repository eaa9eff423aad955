"""The releases' campaigns resume in another folder, and after the settings have grown."""

import csv
import json
import shlex
from dataclasses import dataclass, field, fields, make_dataclass, replace

import pytest

from stitcher.core import InputError, Vehicle, vehicle
from stitcher.experiments import Settings, run_campaign
from stitcher.experiments.campaigns.identity import identifying
from stitcher.experiments.campaigns.sweep import read_sweep
from stitcher.sim import conditions


def journal(folder):
    return [json.loads(x) for x in (folder / "journal.jsonl").read_text("utf-8").splitlines()[1:]]


def table(folder):
    return list(csv.DictReader((folder / "results.csv").read_text("utf-8").splitlines()))


@pytest.mark.parametrize("name", ["campaign", "suite", "unknown", "terms"])
def test_nothing_is_flown_again_or_lost(lab_with, name):
    lab = lab_with(f"{name}.toml")
    folder = lab / f"{name}-results"
    entries, lines = journal(folder), table(folder)
    result = run_campaign(lab / f"{name}.toml", workers=1)
    assert (result.flown, journal(folder)) == (0, entries)
    for entry, row in zip(entries, result.rows, strict=True):
        command = entry["result"].pop("command").replace("/old/lab", str(lab))
        assert (entry["labels"] | entry["result"]).items() <= row.items()
        assert shlex.split(row["command"]) == shlex.split(command)
    for old, new in zip(lines, table(folder), strict=True):
        assert (str(lab) in new["command"]) == ("/old/lab" in old["command"])
        del old["command"], old["version"]
        assert old.items() <= new.items()
    world = "forest:1" if name == "terms" else f"{lab}/room.xyz"
    assert world in result.summary.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["campaign", "unknown"])
def test_only_the_missing_flight_is_flown(lab_with, name):
    lab = lab_with(f"{name}.toml")
    path = lab / f"{name}-results/journal.jsonl"
    entries = journal(path.parent)
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:-1]))
    result = run_campaign(lab / f"{name}.toml", workers=1)
    assert result.flown == 1
    assert journal(path.parent)[:-1] == entries[:-1]
    assert result.rows[-1]["outcome"] == entries[-1]["result"]["outcome"]
    # The query and the weather are the old ones, whatever the plan is now.
    for key in ("flight_seed", *(f"{end}_{axis}" for end in ("start", "goal") for axis in "xyz")):
        assert result.rows[-1][key] == pytest.approx(entries[-1]["result"][key])


def test_another_map_is_not_taken_for_the_moved_one(lab):
    with (lab / "room.xyz").open("a") as stream:
        stream.write("1 1 1\n")
    with pytest.raises(InputError, match="with other settings"):
        run_campaign(lab / "campaign.toml", workers=1)


def test_new_presets_change_no_identity(lab, monkeypatch):
    settings = read_sweep(lab / "campaign.toml").variants[0].settings
    monkeypatch.setitem(vehicle.PRESETS, "heavy", Vehicle(mass=0.9))
    monkeypatch.setitem(conditions.PRESETS, "breeze", settings.conditions)
    assert run_campaign(lab / "campaign.toml", workers=1).flown == 0


def grown(value, default=0.0, **given):
    """Return a dataclass as it would be with one more field."""
    added = [("added", object, field(default=default, kw_only=True))]
    unchecked = {"__post_init__": lambda _: None}
    kind = make_dataclass("Grown", added, bases=(type(value),), namespace=unchecked, frozen=True)
    return kind(**{x.name: getattr(value, x.name) for x in fields(value)}, **given)


@pytest.mark.parametrize("group", ["mission", "planner", "limits", "vehicle", "conditions"])
def test_a_new_field_at_its_default_changes_no_identity(lab, group):
    settings = read_sweep(lab / "campaign.toml").variants[0].settings
    later = replace(settings, **{group: grown(getattr(settings, group))})
    assert identifying(later) == identifying(settings)


@pytest.mark.parametrize(("group", "module"), [("vehicle", vehicle), ("conditions", conditions)])
def test_a_presets_new_field_counts_only_when_it_is_set(lab, monkeypatch, group, module):
    settings = read_sweep(lab / "campaign.toml").variants[0].settings
    before, value = identifying(settings), getattr(settings, group)
    for name, preset in module.PRESETS.items():
        monkeypatch.setitem(module.PRESETS, name, grown(preset))
    assert identifying(replace(settings, **{group: grown(value)})) == before
    assert identifying(replace(settings, **{group: grown(value, added=1)})) != before


@pytest.mark.parametrize("rows", ["keep_outs", "speed_zones"])
def test_a_constraints_new_field_counts_only_when_it_is_set(lab, rows):
    settings = read_sweep(lab / "suite.toml").variants[0].settings
    (row,) = getattr(settings, rows)
    assert identifying(replace(settings, **{rows: [grown(row)]})) == identifying(settings)
    assert identifying(replace(settings, **{rows: [grown(row, added=1)]})) != identifying(settings)


def test_a_new_setting_or_table_counts_only_when_it_is_set():
    @dataclass(frozen=True)
    class Table:
        reach: float = 40.0

    settings = Settings(world="office:2")
    for default, other in ((False, True), (Table(), Table(5.0))):
        assert identifying(grown(settings, default)) == identifying(settings)
        assert identifying(grown(settings, default, added=other)) != identifying(settings)
    first, later = (
        identifying(grown(settings, usual, added=replace(usual, reach=5.0)))
        for usual in (Table(), grown(Table()))
    )
    assert first == later
