"""The `stitcher` command: parsing and printing only.

Nothing here imports NumPy or another folder until a command runs, so that `--help` is instant.
"""

from .app import main

__all__ = ["main"]
