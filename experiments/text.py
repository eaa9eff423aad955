"""Wording that the terminal and the figures share."""


def printable(text: object) -> str:
    """Spell out control characters, so that a user's text stays one line of text."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))
