"""Telling the user what was assumed about a file."""

import warnings

from ...core import StitcherWarning
from ...core.files.user_files import PathLike


def warn(path: PathLike, notes: list[str]) -> None:
    """Give all the notes as one warning, at the line that called the public function."""
    if notes:
        warnings.warn(f"{path}: {'; '.join(notes)}", StitcherWarning, stacklevel=3)
