"""The Gymnasium environment, and heuristics learned and compared in it.

Start at `environment`.
"""
