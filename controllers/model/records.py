"""Typed state for kernels: an annotated class describes a NumPy record with the same attributes.

A kernel takes a whole tree of such records as one array, which costs next to nothing to pass.
"""

import functools
from typing import Annotated, Any, TypeAlias, get_args, get_origin, get_type_hints

import numpy as np

from ...core.arrays import Floats
from ...core.flatness import Quad
from ...core.kernels.jit import inline
from ...core.kernels.vectors import Vec, vec

Three: TypeAlias = Annotated[Floats, 3]
Four: TypeAlias = Annotated[Floats, 4]


@functools.cache
def layout(kind: Any) -> np.dtype[Any]:
    """Return the dtype of `float`, `int`, an array of given shape, a float tuple or a class."""
    if kind in (float, int):
        return np.dtype(np.float64 if kind is float else np.int64)
    if get_origin(kind) is Annotated:
        return np.dtype((np.float64, get_args(kind)[1:]))
    if get_origin(kind) is tuple:
        return np.dtype((np.float64, (len(get_args(kind)),)))
    hints = get_type_hints(kind, include_extras=True)
    return np.dtype([(name, layout(hint)) for name, hint in hints.items()], align=True)


def attributes(cell: np.ndarray[Any, Any]) -> Any:
    """Return the record of a one-element array, to be read and written by attribute from Python."""
    return cell.view(np.recarray)[0]


def fields_of(record: np.ndarray[Any, Any]) -> dict[str, Any]:
    """Return copies of the fields of a one-element array, by name."""
    return dict(zip(record.dtype.names or (), record.copy().item(), strict=True))


def numbers_of(record: np.ndarray[Any, Any]) -> Floats:
    """Return a flat view of a one-element array of floats, which is far quicker to write to."""
    return record.view(np.dtype((np.float64, (record.itemsize // 8,))))[0]


@inline
def get3(field: Floats) -> Vec:
    """Read a `Three`."""
    return vec(field[0], field[1], field[2])


@inline
def set3(field: Floats, value: Vec) -> None:
    """Write a `Three`."""
    field[0], field[1], field[2] = value[0], value[1], value[2]


@inline
def get4(field: Floats) -> Quad:
    """Read a `Four`."""
    return field[0], field[1], field[2], field[3]


@inline
def set4(field: Floats, value: Quad) -> None:
    """Write a `Four`."""
    field[0], field[1], field[2], field[3] = value
