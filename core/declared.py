"""Settings that are declared once: default, unit, range and help stand with the field itself.

The checks here, the keys of a settings file, the flags and the manual's tables all follow from it.
"""

import functools
import inspect
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin

import numpy as np

from .checks import array, choice, integer, number, show, store
from .errors import InputError

_Class = TypeVar("_Class", bound=type)


@dataclass(frozen=True)
class Declaration:
    """All that is known of one setting.

    Attributes:
        unit: SI, "share" for a part of 1, or "". One in rad or rad/s has a twin in degrees.
        above, least, most, below: the range, of each number if it holds several.
        choices: the names that it takes, or the words that it takes beside a number.
        unset: what a default of None stands for.
        flag: on the command line. "--drag/--no-drag" is a switch with its opposite.
        placeholder: the flag's values in the help, where the type and unit do not tell them.
        hint: the field's annotation.
    """

    default: Any
    unit: str
    help: str
    above: float | None = None
    least: float | None = None
    most: float | None = None
    below: float | None = None
    choices: tuple[str, ...] = ()
    unset: str = ""
    flag: str = ""
    placeholder: str = ""
    hint: Any = None

    @functools.cached_property
    def kind(self) -> Any:
        """The annotation's first type, such as float for `float | None`."""
        return get_args(self.hint)[0] if isinstance(self.hint, UnionType) else self.hint

    @functools.cached_property
    def shape(self) -> tuple[int | None, ...]:
        """That of a tuple of numbers, with None for any length. Empty for all else."""
        kind = self.kind
        sizes: list[int | None] = []
        while get_origin(kind) is tuple:
            items = get_args(kind)
            sizes.append(None if items[-1] is ... else len(items))
            kind = items[0]
        return tuple(sizes) if kind is float else ()

    def as_field(self) -> Any:
        """Return a dataclass's field that carries this declaration."""
        return field(default=self.default, metadata={Declaration: self})

    def checked(self, name: str, value: Any) -> Any:
        """Return a value in its stored form. Free text is left to the class that holds it."""
        if value is None and NoneType in get_args(self.hint):
            return None
        if self.kind is bool:
            if not isinstance(value, bool):
                raise InputError(f"{name} must be true or false, not {show(value)}", value)
            return value
        if self.shape:
            return self._rows(name, array(name, value, self.shape))
        if self.kind not in (int, float):
            return choice(name, value, self.choices) if self.choices else value
        if self.choices and isinstance(value, str):
            if value not in self.choices:
                words = " or ".join(f'"{word}"' for word in self.choices)
                amount = "metres" if self.unit == "m" else "a number"
                raise InputError(f"{name} must be {amount} or {words}, not {show(value)}", value)
            return value
        return self._number(name, value)

    def _rows(self, name: str, values: np.ndarray) -> tuple[Any, ...]:
        check = self._rows if values.ndim > 1 else self._number
        return tuple(check(name, x) for x in values)

    def _number(self, name: str, value: Any) -> float:
        limits: dict[str, Any] = {"least": self.least, "most": self.most}
        if self.kind is int:
            return integer(name, value, **limits)
        if self.unit == "rad" and self.most and abs(size := number(name, value)) > self.most:
            raise InputError(
                f"{name} (rad) must be at most {self.most:.4g} ({np.degrees(self.most):.4g}°) in "
                f"size, not {size:g}; was it given in degrees?",
                value,
            )
        name += " (a share)" if self.unit == "share" else ""
        result = number(name, value, above=self.above, **limits)
        if self.below is not None and result >= self.below:
            raise InputError(f"{name} must be below {self.below:g}, not {result:g}", value)
        return result


def setting(default: Any, unit: str, help: str, **details: Any) -> Any:
    """Declare a field of a frozen dataclass. The `details` are those of `Declaration`."""
    return Declaration(default, unit, help, **details).as_field()


def declarations(group: Any) -> dict[str, Declaration]:
    """Return the declared fields of a dataclass by name."""
    return {
        each.name: replace(each.metadata[Declaration], hint=each.type)
        for each in fields(group)
        if Declaration in each.metadata
    }


def redeclared(group: type, name: str, **changes: Any) -> Any:
    """Declare a field as another class does, but for `changes`."""
    return replace(declarations(group)[name], **changes).as_field()


_cached_declarations = functools.cache(declarations)


def check_declared(instance: Any, label: str = "{}", *, skip: Collection[str] = ()) -> None:
    """Check and store an instance's declared fields, during its construction.

    Args:
        label: how a message names a field, such as "the {} limit".
        skip: the fields that the class checks itself.
    """
    for name, declared in _cached_declarations(type(instance)).items():
        if name not in skip:
            with at_fault(name):
                value = declared.checked(label.format(name), getattr(instance, name))
            store(instance, **{name: value})


@contextmanager
def at_fault(*keys: str) -> Iterator[None]:
    """Put an `InputError` down to these settings, unless it names its own."""
    try:
        yield
    except InputError as error:
        error.keys = error.keys or keys
        raise


def documented(group: _Class) -> _Class:
    """List a dataclass's declared fields at the end of its docstring."""
    lines = [inspect.cleandoc(group.__doc__ or ""), "", "Attributes:"]
    for name, declared in declarations(group).items():
        unit = f"({declared.unit}) " if declared.unit else ""
        unset = f" By default {declared.unset}." if declared.unset else ""
        lines.append(f"    {name}: {unit}{declared.help}.{unset}")
    group.__doc__ = "\n".join(lines)
    return group
