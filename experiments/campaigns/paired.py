"""95% confidence intervals for flights that are flown in pairs."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..report.content.tables import interval

_Z = 1.959963984540054  # the normal distribution's 97.5% point


def mean_of(values: Sequence[float]) -> dict[str, Any]:
    """Return the count, the mean, and its interval by Student's t; None where there are too few."""
    from scipy.stats import t

    count = len(values)
    mean = float(np.mean(values)) if count else None
    if mean is None or count < 2:
        return {"count": count, "mean": mean, "interval": None}
    half = float(t.ppf(0.975, count - 1) * np.std(values, ddof=1) / math.sqrt(count))
    return {"count": count, "mean": mean, "interval": (mean - half, mean + half)}


def rate_of(events: Sequence[bool]) -> dict[str, Any]:
    """Return how many of some trials had an event, their share, and its exact interval."""
    count, trials = sum(events), len(events)
    if not trials:
        return {"count": 0, "of": 0, "rate": None, "interval": None}
    bounds = interval(count, trials)
    return {"count": count, "of": trials, "rate": count / trials, "interval": bounds}


def rate_difference(pairs: Sequence[tuple[bool, bool]]) -> dict[str, Any]:
    """Return the rate among the pairs' first members less that among their second.

    The interval is Bonett and Price's adjusted Wald interval. Unlike Student's, it does not shrink
    to nothing when the two never differ.
    """
    if not (count := len(pairs)):
        return {"count": 0, "mean": None, "interval": None}
    more = sum(a and not b for a, b in pairs)
    fewer = sum(b and not a for a, b in pairs)
    up = (more + 1) / (count + 2)
    down = (fewer + 1) / (count + 2)
    half = _Z * math.sqrt((up + down - (up - down) ** 2) / (count + 2))
    bounds = max(up - down - half, -1.0), min(up - down + half, 1.0)
    return {"count": count, "mean": (more - fewer) / count, "interval": bounds}
