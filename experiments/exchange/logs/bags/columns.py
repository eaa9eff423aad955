"""A topic's messages, gathered at eight bytes a number and turned into columns."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from ..topics import Topic

_MOST_FRAMES = 16


class Rows:
    """The messages so far. Those with the same fields and frames share a block."""

    def __init__(self) -> None:
        self._blocks: dict[tuple[str, str, tuple[str, ...]], array[float]] = defaultdict(
            lambda: array("d")
        )
        self._count = 0

    def add(self, t: float, numbers: Mapping[str, float], frame: str, child: str) -> None:
        """Keep a message that was recorded at `t` s."""
        block = self._blocks[frame.lstrip("/"), child.lstrip("/"), tuple(numbers)]
        block.extend((t, self._count, *numbers.values()))
        self._count += 1

    def topic(self, *, by_time: bool = True) -> Topic:
        """Return them in order of time, or as they came. A field that one lacks is NaN."""
        blocks = {
            key: np.frombuffer(block).reshape(-1, 2 + len(key[2]))
            for key, block in self._blocks.items()
        }
        t, number = np.concatenate([block[:, :2] for block in blocks.values()]).T
        order = np.lexsort((number, t) if by_time else (number,))
        place = np.argsort(order)
        columns = defaultdict(lambda: np.full(len(t), np.nan))
        frames = defaultdict(lambda: np.zeros(len(t), bool))
        counts: Counter[tuple[str, str]] = Counter()
        start = 0
        for (frame, child, fields), block in blocks.items():
            rows = place[start : start + len(block)]
            start += len(block)
            for k, field in enumerate(fields, 2):
                columns[field][rows] = block[:, k]
            counts[frame, child] += len(block)
            # Frames without number are damage, and a mask for each would fill the memory.
            frames[frame if frame in frames or len(frames) < _MOST_FRAMES else ""][rows] = True
        frame, child = counts.most_common(1)[0][0]
        return Topic(t[order], dict(columns), frame, child, dict(frames) if len(frames) > 1 else {})
