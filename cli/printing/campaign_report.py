"""What the commands that fly campaigns print alike."""

import logging
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from rich.text import Text

from ...experiments.campaigns.rows import Row
from ...experiments.report.content.plain_text import printable

_CAUSES_SHOWN = 3


def causes(rows: Sequence[Row], tracebacks: Path | None) -> list[Text]:
    """List the commonest causes of failure, and where exceptions' tracebacks are."""
    common = Counter(row["cause"] for row in rows if row["cause"]).most_common(_CAUSES_SHOWN)
    lines = [Text(f"{count:,} × {printable(cause)}", "red") for cause, count in common]
    return lines + ([Text(f"Tracebacks: {printable(tracebacks.absolute())}")] if tracebacks else [])


def hush_dask() -> None:
    """Keep Dask from logging the tracebacks of what it raises."""
    for name in ("distributed.client", "distributed.batched", "distributed.comm"):
        logging.getLogger(name).addFilter(_never)


def _never(_: logging.LogRecord) -> bool:
    return False
