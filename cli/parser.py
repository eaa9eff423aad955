"""An argument parser that fails in one line and takes any negative number."""

import argparse
import difflib
import re
from typing import Any, NoReturn

from .printing.terminal import DONE, Reply, send


class UsageError(Exception):
    """The command line cannot be understood."""


class Parser(argparse.ArgumentParser):
    """Flags are never abbreviated, so that adding one cannot break a user's script."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        # The standard pattern takes -1e3 and -5. for flags, and the axis in --up -z.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf|nan|[xyz]$)", re.IGNORECASE)

    def parse_known_args(self, *args: Any, **options: Any) -> Any:
        """Refuse what is left over here, where the command's own flags can be suggested."""
        parsed, extra = super().parse_known_args(*args, **options)
        if extra:
            flags, word = list(self._option_string_actions), extra[0].partition("=")[0]
            close = [flag for flag in flags if len(word) > 4 and word.lstrip("-") in flag]
            close = close or difflib.get_close_matches(word, flags, n=1)
            hint = f" (did you mean {' or '.join(close)}?)" if close else ""
            self.error(f"unexpected argument {extra[0]!r}{hint}")
        return parsed, extra

    def print_help(self, file: Any = None) -> None:
        """Print as any reply is printed, so that a closed pipe is no error."""
        send(Reply(DONE, {}, self.format_help()), as_json=False)

    def error(self, message: str) -> NoReturn:
        """Raise instead of printing the usage and exiting."""
        raise UsageError(f"{message}; see {self.prog} --help")
