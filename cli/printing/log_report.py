"""Logged flights as tables."""

from rich.text import Text

from ...experiments import LogReport
from ...experiments.report.content import log_words
from .tables import facts, numbers, render, styled


def log_text(report: LogReport) -> str:
    """Describe each flight, and give their numbers side by side."""
    tables, lines, several = [], [], len(report.flights) > 1
    names = [log_words.name_of(x) for x in report.flights]
    for name, tracked in zip(names, report.flights, strict=True):
        tables.append(facts())
        rows = ({"Run": name} if tracked.run else {}) | log_words.facts(tracked)
        for row in rows.items():
            tables[-1].add_row(*row)
        said = log_words.verdict(tracked, report)
        lines += (Text(f"{name}: " * several) + styled(line, "bold") for line in said)
    tables.append(numbers("", *names))
    tables[-1].show_header = several
    for name, cells in log_words.scores(report).items():
        tables[-1].add_row(name, *map(styled, cells))
    return render(tables, [*lines, Text(log_words.method(report))])
