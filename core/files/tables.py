"""Tables of numbers in delimited text, as people, loggers and spreadsheets save them."""

import codecs
import csv
import io
import math
import re
import warnings
from collections import Counter
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ..arrays import Floats, Ints
from ..checks import show
from ..errors import InputError, StitcherWarning
from ..progress import progress
from .user_files import PathLike, open_input

__all__ = ["METRES", "Table", "read_table", "table_parts", "text_encoding"]

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048, "in": 0.0254}

_BLOCK = 1 << 20  # characters parsed at a time, so an odd row slows only its own block
_SNIFFED = 200  # lines that show the layout
_DELIMITERS = (";", ",", "\t", "|", None)  # None is any white space
_COMMENT = re.compile(r"#|//|^\s*%")
_NUMBER = re.compile(r"[-+−]?((\d+([.,]\d+|\.)?|[.,]\d+)(e[-+]?\d+)?|nan|inf(inity)?)", re.I)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_UNIT = r"(?:[mckµμun]?m|ft|in|[mµμun]?s|sec|min|rad|deg|°)(?:[/_p]s(?:\^?2|²)?)?"
_BRACKETED = re.compile(r"(.*?)\s*[(\[]\s*(?:in )?([^\d()\[\]][^()\[\]]*?)\s*[)\]]")
_SUFFIXED = re.compile(rf"(.+?)(?:\s+in\s+|\s*/\s*|[\s_]+)({_UNIT})")


@dataclass(frozen=True, eq=False, kw_only=True)
class Table:
    """A file's rows. A cell that is no number is an error only if its column is asked for.

    Attributes:
        path: the file.
        names: each column's name in lower case, without its unit; empty without a header.
        units: each column's unit in lower case, or "".
        values: (n, k) float64, with NaN for a cell that is empty or holds text.
        lines: (n,) each row's line in the file, counted from 1.
        texts: for each column with text in it, the first such row and its cell.
        delimiter: what separates the columns, or None for white space.
        counts: the whole numbers that stood alone on a line, if those were asked for.
    """

    path: PathLike
    names: tuple[str, ...]
    units: tuple[str, ...]
    values: Floats
    lines: Ints
    texts: Mapping[int, tuple[int, str]]
    delimiter: str | None = None
    counts: tuple[int, ...] = ()

    def find(self, pattern: str) -> int | None:
        """Return the column whose whole name, less all but letters and digits, matches a regex."""
        bare = [re.sub(r"[\W_]", "", name) for name in self.names]
        found = [k for k, name in enumerate(bare) if re.fullmatch(pattern, name)]
        if len(found) > 1:
            first, second = (f"{k + 1} ({show(self.names[k])})" for k in found[:2])
            raise InputError(
                f"{self.path}: columns {first} and {second} name the same thing; rename one",
                self.path,
            )
        return found[0] if found else None

    def scale(self, column: int, units: Mapping[str, float]) -> float:
        """Return the factor that `units` gives for a column's unit, or 1 if it states none."""
        unit = self.units[column]
        if unit and unit not in units:
            raise InputError(
                f"{self.path}: column {show(self.names[column])} has the unknown unit "
                f"{show(unit)}; use one of {', '.join(units)}",
                unit,
            )
        return units[unit] if unit else 1.0

    def numbers(self, columns: Sequence[int], *, finite: bool = True) -> Floats:
        """Return a copy of some columns. Unless `finite`, empty cells, NaN and infinity pass."""
        values = self.values[:, list(columns)]
        faults = [(*self.texts[k], k) for k in columns if k in self.texts]
        if finite and not faults and not np.isfinite(values).all():
            row, k = np.argwhere(~np.isfinite(values))[0]
            faults = [(int(row), "", columns[k])]
        if faults:
            row, text, k = min(faults)
            column = show(self.names[k]) if self.names and self.names[k] else k + 1
            what = f"holds {show(text)}" if text else "is empty or not finite"
            cure = "write a plain number, with one decimal mark throughout and no digit grouping"
            raise self.error(row, f"column {column} {what}; {cure}")
        return values

    def error(self, row: int, message: str) -> InputError:
        """Return an error that names the line of a row."""
        return InputError(f"{self.path}, line {self.lines[row]}: {message}", self.path)


def text_encoding(head: bytes) -> str:
    """Return the Unicode encoding that a file's first bytes show."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head[1::2].count(0) > len(head) / 3:
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > len(head) / 3 else "utf-8-sig"


def read_table(path: PathLike) -> Table:
    """Read two or more columns of numbers, finding the encoding, delimiter and header."""
    parts, texts, rows = list(table_parts(path)), {}, 0
    for part in parts:
        texts = {k: (rows + row, cell) for k, (row, cell) in part.texts.items()} | texts
        rows += len(part.values)
    values = np.concatenate([part.values for part in parts])
    lines = np.concatenate([part.lines for part in parts])
    return replace(parts[0], values=values, lines=lines, texts=texts)


def table_parts(path: PathLike, *, counted: bool = False) -> Generator[Table]:
    """Yield the rows of `read_table` a block at a time, for files too large to hold twice.

    With `counted`, a whole number alone on a line is no fault, and goes to `Table.counts`.
    """
    with open_input(path) as stream:
        encoding, size, done = text_encoding(stream.read(256)), stream.seek(0, io.SEEK_END), 0
        stream.seek(0)
        # Digits are the same in every legacy code page, so other bytes need not be understood.
        with (
            io.TextIOWrapper(stream, encoding, errors="replace") as text,
            progress("Reading rows", size) as advance,
        ):
            blocks = _blocks(path, text)
            head = next(blocks, "").split("\n")
            layout = _sniff(path, head)
            parser = _Parser(path, layout, head[: layout.start], counted)
            for block in chain(["\n".join(head[layout.start :])], blocks):
                yield parser.feed(block)
                advance(stream.tell() - done)
                done = stream.tell()


def _blocks(path: PathLike, text: io.TextIOBase) -> Iterator[str]:
    """Yield whole lines, without the last one's end."""
    while block := text.read(_BLOCK):
        rest = text.readline(_BLOCK)
        if "\0" in block or len(rest) == _BLOCK:
            raise InputError(f"{path} is not a text table; save it as CSV", path)
        yield (block + rest).removesuffix("\n")


@dataclass(frozen=True)
class _Layout:
    """The delimiter, the index of the first row's line, and which columns it has numbers in."""

    delimiter: str | None
    start: int
    width: int
    numeric: tuple[int, ...]


def _cells(line: str, delimiter: str | None) -> list[str]:
    """Split a line, leaving out a comment and any empty cells at its end."""
    line = line.strip("\ufeff\x1a")
    if '"' in line and len(line) < csv.field_size_limit():
        gap = delimiter or " "
        cells = next(csv.reader([line.strip(" ")], delimiter=gap, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    if _COMMENT.search(line):
        for k, cell in enumerate(cells):
            mark = _COMMENT.search(cell)
            if mark and f'"{cell}"' not in line and not cell.startswith(("#N/A", "#DIV", "#VAL")):
                cells[k:] = [cell[: mark.start()]]
                break
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _numeric(cells: list[str]) -> tuple[int, ...]:
    return tuple(k for k, cell in enumerate(cells) if _NUMBER.fullmatch(cell))


def _sniff(path: PathLike, head: list[str]) -> _Layout:
    """Take the delimiter that leaves the most text in cells that are numbers."""
    sample = [(i, line) for i, line in enumerate(head[: 50 * _SNIFFED]) if _cells(line, None)]
    best, most = None, 0
    for delimiter in _DELIMITERS:
        split = [(i, _cells(line, delimiter)) for i, line in sample[:_SNIFFED]]
        rows = [(i, cells, found) for i, cells in split if len(found := _numeric(cells)) > 1]
        score = sum(len(cells[k]) for _, cells, found in rows for k in found)
        if score > most:
            usual = Counter(found for _, _, found in rows).most_common(1)[0][0]
            rows = [row for row in rows if 2 * len(row[2]) > len(usual)]
            widths = Counter(len(cells) for _, cells, _ in rows)
            width = max(widths) if delimiter else widths.most_common(1)[0][0]
            if widths[width] == 1 and len(rows) > 2:  # one long row is a fault, not the layout
                width = widths.most_common(1)[0][0]
            # The last columns may stay empty for long, as a log's do until a signal begins.
            named = max((len(cells) for i, cells in split if i < rows[0][0]), default=0)
            if delimiter and all(head[i].count(delimiter) + 1 == named for i, _, _ in rows):
                width = max(width, named)
            best, most = _Layout(delimiter, rows[0][0], width, usual), score
    if best is None:
        raise InputError(
            f"{path} has no rows of numbers; separate the columns by commas, semicolons or spaces",
            path,
        )
    return best


def _header(
    path: PathLike, above: list[str], layout: _Layout
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the names and units from the lines above the rows; a comment is the second choice."""
    lines = [(i, line.lower()) for i, line in enumerate(above)][::-1]
    lines.sort(key=lambda entry: not _cells(entry[1], layout.delimiter))
    units, misfit = [""] * layout.width, None
    for i, line in lines:
        text = line.lstrip("#%/ ")
        if not text.strip(' \t,;|"'):
            continue
        ways = [_cells(text, gap) for gap in (layout.delimiter, ",") if gap]
        ways.append(re.findall(r'[^\s"]+(?:\s+[(\[].*?[)\]])?', text))
        cells = next((way for way in ways if len(way) == layout.width), ways[0])
        if all(re.fullmatch(rf"[(\[]?({_UNIT}|-)?[)\]]?", cell) for cell in cells):
            units = [cell.strip("()[]-") for cell in cells] + units[len(cells) :]
        elif len(cells) >= layout.width and (layout.delimiter or len(cells) == layout.width):
            pairs = [_name_and_unit(cell) for cell in cells[: layout.width]]
            stated = (unit or below for (_, unit), below in zip(pairs, units, strict=False))
            return tuple(name for name, _ in pairs), tuple(stated)
        elif len(cells) > 2 and {"x", "y", "z"} <= {_name_and_unit(c)[0][-1:] for c in cells}:
            misfit = misfit or (i + 1, len(cells))
    if misfit:
        raise InputError(
            f"{path}, line {misfit[0]}: the header names {misfit[1]} columns but the rows have "
            f"{layout.width}; name them all, and use semicolons between decimal commas",
            path,
        )
    return (), ("",) * layout.width


def _name_and_unit(cell: str) -> tuple[str, str]:
    match = _BRACKETED.fullmatch(cell) or _SUFFIXED.fullmatch(cell)
    if not match or match[2] in ("x", "y", "z", "w"):
        return cell, ""
    return match[1], match[2].replace("μ", "u").replace("µ", "u").replace(" ", "")


class _Parser:
    """Turns blocks of lines into rows: by NumPy's reader if it can, and else cell by cell."""

    def __init__(self, path: PathLike, layout: _Layout, above: list[str], counted: bool) -> None:
        self._path, self._layout, self._counted = path, layout, counted
        self._values: list[Floats] = []
        self._lines: list[Ints] = []
        self._counts: list[int] = []
        self._texts: dict[int, tuple[int, str]] = {}
        self._line, self._rows = layout.start + 1, 0
        self._mark = ""  # the decimal mark, once a number has shown it
        above = ["" if self._count(_cells(line, layout.delimiter)) else line for line in above]
        self._names, self._units = _header(path, above, layout)

    def feed(self, block: str) -> Table:
        lines = block.split("\n")
        self._mark = self._mark or self._decimal_mark(lines)
        numbers = np.arange(self._line, self._line + len(lines))
        self._line += len(lines)
        # The first row goes cell by cell, which notes the columns of text that NumPy then skips.
        self._slowly(lines[:1], numbers[:1])
        if not self._quickly(block, lines, numbers, 1):
            self._slowly(lines[1:], numbers[1:])
        table = Table(
            path=self._path,
            names=self._names,
            units=self._units,
            values=np.concatenate(self._values),
            lines=np.concatenate(self._lines),
            texts=self._texts,
            delimiter=self._layout.delimiter,
            counts=tuple(self._counts),
        )
        self._values, self._lines, self._counts, self._texts, self._rows = [], [], [], {}, 0
        return table

    def _count(self, cells: list[str]) -> bool:
        """Note a line that holds only a count, and tell whether it was one."""
        if not (self._counted and len(cells) == 1 and re.fullmatch(r"\d{1,18}", cells[0])):
            return False
        self._counts.append(int(cells[0]))
        return True

    def _decimal_mark(self, lines: list[str]) -> str:
        delimiter = self._layout.delimiter
        rows = (_cells(line, delimiter) for line in lines[:: len(lines) // _SNIFFED + 1])
        numbers = [cells[k] for cells in rows for k in _numeric(cells)]
        commas = [cell for cell in numbers if "," in cell]
        points = sum("." in cell for cell in numbers)
        if len(commas) <= points:
            return "." if points else ""
        if delimiter != ";" and all(map(_THOUSANDS.fullmatch, commas)):
            warnings.warn(
                f"{self._path}: read the comma in {show(commas[0])} as a decimal mark; if it "
                "groups thousands, save the file without grouping",
                StitcherWarning,
                stacklevel=4,
            )
        return ","

    def _quickly(self, block: str, lines: list[str], numbers: Ints, first: int) -> bool:
        layout, delimiter = self._layout, self._layout.delimiter
        if self._mark == ",":
            if "." in block or delimiter == ",":
                return False
            lines = block.replace(",", ".").split("\n")
        lines, numbers = lines[first:], numbers[first:]
        if not all(lines):
            numbers = numbers[[bool(line) for line in lines]]
            lines = list(filter(None, lines))
        if not lines or not lines[0].strip():
            return False
        used = None
        if delimiter and lines[0].endswith(delimiter):
            lines = [line.rstrip(delimiter) for line in lines]
        if len(layout.numeric) < layout.width:
            used = layout.numeric
            if any(k not in used and k not in self._texts for k in range(layout.width)):
                return False
            if any(len(line.split(delimiter)) != layout.width for line in lines):
                return False
        try:
            with warnings.catch_warnings(action="ignore"):  # of a block with no rows
                found = np.loadtxt(
                    lines, delimiter=delimiter, comments=None, quotechar='"', usecols=used, ndmin=2
                )
        except ValueError:
            return False
        if found.shape != (len(lines), len(layout.numeric)):
            return False
        if used:
            found, part = np.full((len(lines), layout.width), np.nan), found
            found[:, used] = part
        self._add(found, numbers)
        return True

    def _slowly(self, lines: list[str], numbers: Ints) -> None:
        width, rows, kept = self._layout.width, [], []
        for number, line in zip(numbers.tolist(), lines, strict=True):
            cells = _cells(line, self._layout.delimiter)
            if not cells or self._count(cells):
                continue
            gap = self._layout.delimiter
            if len(cells) > width or len(cells) < width > (line.count(gap) + 1 if gap else 0):
                raise InputError(
                    f"{self._path}, line {number}: {len(cells)} columns where the other rows have "
                    f"{width}; complete or remove the line",
                    self._path,
                )
            row = [math.nan] * width
            for k, cell in enumerate(cells):
                if _NUMBER.fullmatch(cell) and ("." if self._mark == "," else ",") not in cell:
                    row[k] = float(cell.replace(",", ".").replace("−", "-"))
                elif cell:
                    self._texts.setdefault(k, (self._rows + len(rows), cell))
            rows.append(row)
            kept.append(number)
        self._add(np.array(rows).reshape(-1, width), np.array(kept, dtype=np.int64))

    def _add(self, values: Floats, numbers: Ints) -> None:
        self._values.append(values)
        self._lines.append(numbers)
        self._rows += len(values)
