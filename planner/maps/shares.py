"""Long work on a map, shared between two threads, with its progress shown."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...core.arrays import Ints
from ...core.progress import progress


def in_shares(label: str, starts: Ints, share: int, work: Callable[[int, int], object]) -> None:
    """Call `work(first, last)` on two threads, for runs of items whose sizes add up to `starts`."""
    if starts[-1] <= share:
        work(0, len(starts) - 1)
        return
    cuts = np.unique(
        [*np.searchsorted(starts, range(0, starts[-1], share)), len(starts) - 1]
    ).tolist()
    with progress(label, int(starts[-1])) as done:
        pool = ThreadPoolExecutor(2)
        try:
            for n, _ in enumerate(pool.map(work, cuts, cuts[1:])):
                done(int(starts[cuts[n + 1]] - starts[cuts[n]]))
        finally:
            pool.shutdown(cancel_futures=True)
