"""The errors that users see. Each message is one line that names the cause and the cure."""


class StitcherError(Exception):
    """Base class of every error that the package raises on purpose."""


class InputError(StitcherError, ValueError):
    """A file, argument or setting cannot be used.

    Attributes:
        value: the offending value, if any.
        keys: the settings at fault, if they are known, with the likeliest first.
    """

    def __init__(self, message: str, value: object = None, *, keys: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.value = value
        self.keys = keys


class StitcherWarning(UserWarning):
    """The input is usable, but probably not what the user meant."""
