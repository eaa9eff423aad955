"""Runs, reports and exports on disk.

Start at `run_folder`.
"""
