"""Wording that the terminal and the figures share."""

from collections.abc import Iterable


def printable(text: object) -> str:
    """Spell out control characters, so that a user's text stays one line of text."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def point(coordinates: Iterable[float]) -> str:
    """Write a position to the millimetre, however far it is from the origin."""
    return "(" + ", ".join(f"{round(x, 3) + 0.0:.15g}" for x in coordinates) + ")"
