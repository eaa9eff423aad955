"""Runs, reports, campaigns and studies: plan or fly from settings, measure and save."""

from .bench import Benchmark, benchmark
from .campaigns.running import CampaignResult, run_campaign
from .comparison import compare_heuristics
from .export import export_file
from .folder import save_run
from .registration import register as _register
from .reporting import save_report
from .runs import Run, fly_run, plan_run
from .settings import MissionSettings, PlannerSettings, Settings
from .settings_file import load_settings
from .studies.running import Study, run_study
from .survey import Survey, survey_world
from .training import train

__all__ = [
    "Benchmark",
    "CampaignResult",
    "MissionSettings",
    "PlannerSettings",
    "Run",
    "Settings",
    "Study",
    "Survey",
    "benchmark",
    "compare_heuristics",
    "export_file",
    "fly_run",
    "load_settings",
    "plan_run",
    "run_campaign",
    "run_study",
    "save_report",
    "save_run",
    "survey_world",
    "train",
]

_register()
