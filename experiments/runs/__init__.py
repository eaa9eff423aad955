"""From settings to a measured plan or flight.

Start at `run`.
"""
