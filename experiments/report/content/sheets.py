"""Numbers as CSV, for spreadsheets and pandas."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from .plain_text import printable


def cell(value: Any) -> Any:
    """Return a value for a CSV file, with text that a spreadsheet cannot take for a formula."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def csv_lines(rows: Iterable[Iterable[Any]]) -> str:
    """Write rows of values, each on one line. None is an empty cell."""
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows([*map(cell, row)] for row in rows)
    return stream.getvalue()


def csv_text(rows: Sequence[Mapping[str, Any]]) -> str:
    """Write named values under a header of all their names."""
    names = [*dict.fromkeys(name for row in rows for name in row)]
    return csv_lines([names, *([row.get(name) for name in names] for row in rows)])


def flat(document: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Yield a JSON document's values under dotted names. A list of words becomes one value."""
    if isinstance(document, list | tuple) and all(isinstance(x, str) for x in document):
        yield name, "; ".join(document)
    elif isinstance(document, dict | list | tuple):
        for key, value in document.items() if isinstance(document, dict) else enumerate(document):
            yield from flat(value, f"{name}.{key}".lstrip("."))
    elif document is not None:
        yield name, document
