"""Fewer samples, to keep a page small."""

import numpy as np

from ....core.arrays import Floats, Ints


def even_rows(count: int, most: int = 1500) -> Ints:
    """Return up to `most` of `count` rows, evenly spaced, with the first and the last."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(np.int64))


def extreme_rows(values: Floats, most: int = 1600) -> Ints:
    """Return about `most` rows: the least and greatest of each stretch, so no peak is lost."""
    width = -(-2 * len(values) // most)
    stretches = np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)
    starts = width * np.arange(len(stretches))
    holes = np.isnan(stretches)  # one of them is kept, which breaks the line
    lows, highs = (np.where(holes, beyond, stretches) for beyond in (np.inf, -np.inf))
    rows = [starts + x for x in (lows.argmin(axis=1), highs.argmax(axis=1))]
    rows.append((starts + holes.argmax(axis=1))[holes.any(axis=1)])
    return np.unique(np.concatenate([[0, len(values) - 1], *rows]))
