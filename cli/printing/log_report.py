"""Logged flights as tables."""

from rich.text import Text

from ...experiments import LogReport
from ...experiments.report.content import log_words
from ...experiments.report.content.side_by_side import star_note
from .tables import facts, numbers, render, styled


def log_text(report: LogReport) -> str:
    """Describe each flight, and give their numbers side by side."""
    tables, alarms, lines, several = [], [], [], len(report.flights) > 1
    names = [log_words.name_of(x) for x in report.flights]
    for name, tracked in zip(names, report.flights, strict=True):
        tables.append(facts())
        rows = ({"Run": name} if tracked.run else {}) | log_words.facts(tracked)
        for row in rows.items():
            tables[-1].add_row(*row)
        alarms += (
            Text(f"{name}: " * several) + styled(x, "bold") for x in log_words.alarms(tracked)
        )
        said = log_words.verdict(tracked, report)
        lines += (Text(f"{name}: " * several) + styled(line, "bold") for line in said)
    tables.append(numbers("", *names))
    tables[-1].show_header = several
    scores = log_words.scores(report)
    for name, cells in scores.items():
        tables[-1].add_row(name, *map(styled, cells))
    if note := star_note(scores.values()):
        lines.insert(0, Text(note))
    top = render([], alarms) + "\n" if alarms else ""
    return top + render(tables, [*lines, Text(log_words.method(report))])
