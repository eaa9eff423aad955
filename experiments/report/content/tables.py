"""Tables of results, described once for the terminal, pages and files."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .plain_text import printable


class Column(NamedTuple):
    """A heading, and the format of the numbers under it; none for words."""

    heading: str
    form: str = ""


@dataclass(frozen=True)
class Table:
    """Rows of plain values, with None where there is none."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]
    note: str = ""

    def cells(self) -> list[list[str]]:
        """Return the rows as text."""
        return [[_text(*pair) for pair in zip(self.columns, row, strict=True)] for row in self.rows]

    def records(self) -> list[dict[str, Any]]:
        """Return each row's values by heading."""
        headings = [column.heading for column in self.columns]
        return [dict(zip(headings, map(_plain, row), strict=True)) for row in self.rows]

    def markdown(self) -> str:
        """Return the table as Markdown, in which a user's text stays text."""
        rows = [[column.heading for column in self.columns], *self.cells()]
        lines = ["| " + " | ".join(map(escaped, row)) + " |" for row in rows]
        lines.insert(1, "|" + "".join("--:|" if x.form else "---|" for x in self.columns))
        parts = f"**{escaped(self.title)}**", "\n".join(lines), escaped(self.note)
        return "\n\n".join(filter(None, parts)) + "\n"


def escaped(text: str) -> str:
    """Keep Markdown from reading anything into a line of text."""
    return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", printable(text))


def percentile(values: Sequence[float], share: float) -> float | None:
    """Return a percentile, or None of no values."""
    return float(np.percentile(values, share)) if len(values) else None


def interval(count: int, total: int) -> tuple[float, float]:
    """Return the exact (Clopper-Pearson) 95% confidence interval of a rate."""
    from scipy.stats import binomtest

    low, high = binomtest(count, total).proportion_ci() if total else (0.0, 1.0)
    return float(low), float(high)


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _text(column: Column, value: Any) -> str:
    if (value := _plain(value)) is None:
        return "–"
    return printable(value) if isinstance(value, str) else format(value, column.form)
