"""The error that readers raise, before the file's name is put in front of it."""


class FormatError(Exception):
    """A file cannot be used. The message continues a sentence that starts with the file's name."""
