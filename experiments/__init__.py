"""Runs, reports, campaigns and studies: plan or fly from settings, measure and save."""

import gymnasium as _gymnasium

from .benchmarks.planning_times import Benchmark, benchmark
from .campaigns.campaign import CampaignResult, run_campaign
from .campaigns.part_comparison import PartComparison, compare_parts
from .identification.fitting import identify
from .identification.model import IdentifiedModel
from .learning.comparison import compare_heuristics
from .learning.frontier_comparison import compare_frontiers
from .learning.frontier_trainer import train_frontiers
from .learning.proposal_comparison import compare_proposals
from .learning.proposal_trainer import train_proposals
from .learning.trainer import train
from .report.content.log_report import LogReport
from .report.survey import Survey, survey_world
from .runs.run import Run, fly_run, plan_run
from .settings.auto_clearance import find_clearance
from .settings.generator import GeneratorSettings
from .settings.groups import Settings
from .settings.mission import MissionSettings
from .settings.planning import PlannerSettings
from .settings.toml_file import load_settings
from .settings.unknown_space import NavigationSettings
from .storage.exported_files import export_file
from .storage.log_reports import report_flight
from .storage.report_files import save_report
from .storage.run_folder import save_run
from .studies.catalogue import Study, run_study

# Released aliases.
compare_ways = compare_frontiers
train_ways = train_frontiers

__all__ = [
    "Benchmark",
    "CampaignResult",
    "GeneratorSettings",
    "IdentifiedModel",
    "LogReport",
    "MissionSettings",
    "NavigationSettings",
    "PartComparison",
    "PlannerSettings",
    "Run",
    "Settings",
    "Study",
    "Survey",
    "benchmark",
    "compare_frontiers",
    "compare_heuristics",
    "compare_parts",
    "compare_proposals",
    "compare_ways",
    "export_file",
    "find_clearance",
    "fly_run",
    "identify",
    "load_settings",
    "plan_run",
    "report_flight",
    "run_campaign",
    "run_study",
    "save_report",
    "save_run",
    "survey_world",
    "train",
    "train_frontiers",
    "train_proposals",
    "train_ways",
]

for _name, _entry in (
    ("stitcher/SearchHeuristic-v0", "environment:SearchHeuristicEnv"),
    ("stitcher/Navigation-v0", "navigation_env:NavigationEnv"),
    ("stitcher/Flight-v0", "flight.environment:FlightEnv"),
):
    if _name not in _gymnasium.registry:  # it is there after a reload
        _gymnasium.register(_name, f"{__name__}.learning.{_entry}")
