"""Runs: plan or fly from one settings object, measure the result and save it with its plots."""

from .folder import check_folder, save_run
from .runs import Run, fly_run, plan_run
from .settings import Settings

__all__ = ["Run", "Settings", "check_folder", "fly_run", "plan_run", "save_run"]
