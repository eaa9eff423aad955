"""Numbers that stand side by side: in one unit, and with a star on the best."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .words import Said, degrees, metres

STAR = "★"
STAR_NOTE = f"{STAR} marks the best value, among those that ended well and can be compared."


class ErrorSize(NamedTuple):
    """An error in m, m/s or rad, whose text depends on those beside it."""

    value: float
    unit: str = "m"


def error_texts(values: Sequence[float | None], unit: str) -> list[str]:
    """Give errors in the unit that suits the least, so that none loses a digit. None is blank."""
    if unit == "rad":
        return ["" if value is None else degrees(value) for value in values]
    least, per = min((x for x in values if x is not None), default=0.0), unit.removeprefix("m")
    return ["" if value is None else metres(value, least) + per for value in values]


def compared(row: Sequence[ErrorSize | str | None], rivals: Sequence[bool]) -> list[Said]:
    """Give a row of errors with a star on the least, or one of words as it is. None is a dash."""
    values = [x.value if isinstance(x, ErrorSize) else None for x in row]
    unit = next((x.unit for x in row if isinstance(x, ErrorSize)), "m")
    texts = zip(row, error_texts(values, unit), strict=True)
    return starred([Said(text or str(x or "–")) for x, text in texts], values, rivals)


def starred(
    cells: Sequence[Said],
    values: Sequence[float | None],
    rivals: Sequence[bool],
    *,
    highest: bool = False,
) -> list[Said]:
    """Star the cell of the least value among the `rivals`, and those that read the same.

    No cell gets a star unless it beats another in the digits that are shown.
    """
    entered = {n: x for n, x in enumerate(values) if rivals[n] and x is not None}
    if len({cells[n].text for n in entered}) < 2:
        return list(cells)
    best = cells[(max if highest else min)(entered, key=entered.__getitem__)].text
    return [
        cell._replace(text=f"{STAR} {best}") if n in entered and cell.text == best else cell
        for n, cell in enumerate(cells)
    ]


def star_note(rows: Iterable[Sequence[Said]]) -> str:
    """Explain the star, if these rows have one."""
    return STAR_NOTE * any(cell.text.startswith(STAR) for row in rows for cell in row)
