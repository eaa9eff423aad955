"""Argument checks that turn a user's value into a clean one or raise `InputError`."""

import difflib
import math
import numbers
import reprlib
from collections.abc import Collection

import numpy as np

from .arrays import Floats
from .errors import InputError


def show(value: object) -> str:
    """Return a short one-line form of a value, for a message."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    return " ".join(reprlib.repr(value).split())


def number(
    name: str,
    value: object,
    *,
    above: float | None = None,
    least: float | None = None,
    most: float | None = None,
) -> float:
    """Return `value` as a finite float within the given range."""
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {show(value)}", value)
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise InputError(f"{name} must be a finite number, not {show(value)}", value)
    if above is not None and result <= above:
        raise InputError(f"{name} must be above {above:g}, not {result:g}", value)
    if least is not None and result < least:
        raise InputError(f"{name} must be at least {least:g}, not {result:g}", value)
    if most is not None and result > most:
        raise InputError(f"{name} must be at most {most:g}, not {result:g}", value)
    return result


def integer(name: str, value: object, *, least: int | None = None, most: int | None = None) -> int:
    """Return `value` as an int within the given range."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise InputError(f"{name} must be a whole number, not {show(value)}", value)
    result = int(value)
    if least is not None and result < least:
        raise InputError(f"{name} must be at least {least}, not {result}", value)
    if most is not None and result > most:
        raise InputError(f"{name} must be at most {most}, not {result}", value)
    return result


def array(name: str, value: object, shape: tuple[int | None, ...]) -> Floats:
    """Return a finite float64 copy of `value`. A `None` in `shape` allows any length."""
    try:
        result = np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        result = None
    if result is not None and result.shape != shape:
        if result.size == 0 and shape[0] is None and None not in shape[1:]:
            return np.empty([size or 0 for size in shape])
        sizes = zip(shape, result.shape, strict=False)
        if result.ndim != len(shape) or any(want not in (None, got) for want, got in sizes):
            result = None
    if result is None:
        wanted = " × ".join("n" if size is None else str(size) for size in shape)
        raise InputError(f"{name} must be {wanted} numbers, not {show(value)}", value)
    if not np.isfinite(result).all():
        raise InputError(f"{name} must hold finite numbers only, not {show(result)}", value)
    return result


def box(name: str, value: object) -> Floats:
    """Return the (2, 3) low and high corner of a box that is not inside out."""
    corners = array(name, value, (2, 3))
    if (corners[0] > corners[1]).any():
        raise InputError(
            f"{name} must give the low corner and then the high one, not {corners.tolist()}", value
        )
    return corners


def choice(name: str, value: object, options: Collection[str]) -> str:
    """Return `value` if it is one of `options`; otherwise list them and suggest the closest."""
    if isinstance(value, str) and value in options:
        return value
    close = difflib.get_close_matches(str(value), list(options), n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    raise InputError(f"unknown {name} {show(value)}{hint}; choose from {', '.join(options)}", value)


def check_kinds(*pairs: tuple[object, type]) -> None:
    """Refuse an argument that is not of the class after which it is named."""
    for value, kind in pairs:
        if not isinstance(value, kind):
            name = kind.__name__
            raise InputError(f"{name.lower()} must be a {name}, not {show(value)}", value)


def store(instance: object, **fields: object) -> None:
    """Set checked fields on a frozen dataclass during its construction."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)
