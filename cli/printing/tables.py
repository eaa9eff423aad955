"""The look of the reports."""

from collections.abc import Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ...experiments.report.content.tables import Table as Results
from ...experiments.report.content.words import Said

_COLOURS = {"good": "green", "warn": "yellow", "bad": "red"}


def styled(said: Said, weight: str = "") -> Text:
    """Colour some text by its tone."""
    return Text(said.text, said.tone and f"{weight} {_COLOURS[said.tone]}".strip())


def facts() -> Table:
    """Return an empty table of names and sentences."""
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold")
    table.add_column(overflow="fold")
    return table


def numbers(title: str, *columns: str) -> Table:
    """Return an empty table of named rows of numbers."""
    table = Table(title, box=None, pad_edge=False, caption_justify="left")
    for column in columns:
        table.add_column(column, justify="right", overflow="fold")
    return table


def laid_out(table: Results) -> Table:
    """Return a table of results, with its title and note."""
    shown = Table(box=None, pad_edge=False, title_justify="left", caption_justify="left")
    shown.title, shown.caption = Text(table.title, "bold"), Text(table.note) or None
    cells, widths = table.cells(), []
    for n, (heading, form) in enumerate(table.columns):  # headings wrap, and values never
        widths.append(max(map(cell_len, (*heading.split(), *(row[n] for row in cells)))))
        shown.add_column(heading, justify="right" if form else "left", width=widths[-1])
    for row in cells:
        shown.add_row(*row)
    shown.min_width = max(sum(widths) + 2 * len(widths), 60)
    return shown


def render(tables: Sequence[Table], lines: Sequence[Text]) -> str:
    """Lay out tables and then closing lines. Nothing in them is read as markup."""
    console = Console(markup=False, highlight=False, emoji=False)
    # A narrow window wraps lines, but cuts no number.
    console.width = max(console.width, 80, *(table.min_width or 0 for table in tables))
    with console.capture() as capture:
        for table in tables:
            console.print(table)
            console.print()
        for line in lines:
            console.print(line, soft_wrap=True)
    return "".join(f"{line.rstrip()}\n" for line in capture.get().rstrip().splitlines())
