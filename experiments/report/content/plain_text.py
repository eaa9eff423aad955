"""Wording that the terminal and the figures share."""


def printable(text: object) -> str:
    """Spell out control characters, so that a user's text stays one line of text."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def counted(count: int, noun: str) -> str:
    """Return a count and its noun, as in "1 piece" or "1,200 pieces"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
