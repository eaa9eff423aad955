"""Fitting a vehicle to logs of its flights, and judging the fit.

Start at `fitting`.
"""
