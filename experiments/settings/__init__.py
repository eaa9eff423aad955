"""Everything that decides a run, as checked dataclasses, TOML and a command line.

Start at `groups`.
"""
