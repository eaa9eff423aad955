"""From a part's name to a fresh object for one flight."""

import copy
import functools
import hashlib
import importlib
import importlib.util
import inspect
import sys
import traceback
import types
from collections.abc import Mapping
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any

from ...core import InputError
from ...sim.parts.calls import call, takes
from .part_names import KINDS, Trusted, choices, registered, unknown_part

# What a class is given, if its constructor names it.
OFFERED = ("vehicle", "bounds", "start", "clearance", "limits", "lidar", "yaw", "seed")
_NOT_USERS = {"stitcher", *sys.stdlib_module_names}


def load_part(kind: str, name: str) -> Any:
    """Return the class, function or instance behind a user's name, if it is of that kind."""
    module, path = _target(kind, name)
    try:
        with redirect_stdout(sys.stderr):  # stdout may have to hold just one JSON object
            found = _imported(module, name.folder if isinstance(name, Trusted) else None)
    except (Exception, SystemExit) as error:
        raise _refusal(kind, name, f"cannot be imported: {failure_in_words(error)}") from error
    try:
        part = functools.reduce(getattr, filter(None, path.split(".")), found)
    except AttributeError as error:
        place = getattr(found, "__file__", None) or module
        raise _refusal(kind, name, f"is not found: {place} has no {path}") from error
    _check_kind(kind, name, part)
    return part


def fresh_part(
    kind: str, name: str, offer: Mapping[str, Any], needed: Mapping[str, Any] | None = None
) -> Any:
    """Make a class with what it names of the `offer`, or else copy a function or an instance.

    A part that cannot be given all that is `needed` is refused.
    """
    part = load_part(kind, name)
    needed = needed or {}
    named = _wanted(part, tuple(needed)) if _class_of(part) else []
    if lacking := [key for key in needed if key not in named]:
        raise InputError(
            f"the {kind} {name} cannot be told this mission's {' and '.join(lacking)}; name a "
            "class that takes each by keyword, or leave that out of the mission"
        )
    if _class_of(part) is None:
        try:
            return _copied(part)
        except Exception as error:
            raise InputError(
                f"the {kind} {name} cannot be copied for each flight ({failure_in_words(error)}); "
                "name a class that makes it"
            ) from error
    arguments = {key: copy.deepcopy(offer[key]) for key in _wanted(part)}
    return call(kind, functools.partial(part, **arguments, **needed))


def source_digest(kind: str, name: str) -> str:
    """Digest the files of the module that a name points to, and of the one that defines it."""
    part = load_part(kind, name)
    defined = getattr(_class_of(part) or getattr(part, "func", part), "__module__", "")
    digest = hashlib.sha256()
    for module in dict.fromkeys((_target(kind, name)[0], defined)):
        file = getattr(sys.modules.get(module), "__file__", None)
        # Our own code is covered by the release, and compiled code differs between machines.
        if file and file.endswith(".py") and not module.startswith("stitcher."):
            with suppress(OSError):
                digest.update(Path(file).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def failed_part(error: BaseException) -> str | None:
    """Return the kind of user's part that raised an exception, if one did."""
    return getattr(error, "failed_part", None)


def failure_in_words(error: BaseException) -> str:
    """Return an exception's type and message, and where the user's code raised it, in one line."""
    words = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
    if len(words) > 300:
        words = f"{words[:299]}…"
    places = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if str(frame.f_globals.get("__name__")).partition(".")[0] not in _NOT_USERS
    ]
    # The first such file is the user's; deeper ones may be a library's.
    lines = [line for file, line in places if file == places[0][0]]
    return f"{words} ({Path(places[0][0]).name}, line {lines[-1]})" if lines else words


def _target(kind: str, name: str) -> tuple[str, str]:
    """Return a name's module, and the path to the part within it."""
    if isinstance(name, Trusted):
        module, _, path = name.partition(":")
        return module, path
    if not (entries := registered(kind).get(name)):
        raise unknown_part(kind, name)
    if len(values := sorted({entry.value for entry in entries})) > 1:
        raise InputError(
            f"the {kind} {name} is registered as both {values[0]} and {values[1]}; uninstall one, "
            f"or give --{kind} {values[0]}"
        )
    module, _, path = values[0].partition("[")[0].partition(":")
    return module.strip(), path.strip()


def _imported(module: str, folder: str | None) -> types.ModuleType:
    top = module.partition(".")[0]
    if folder and top not in sys.modules:
        importlib.invalidate_caches()
        # It goes last, so that the user's other files cannot shadow a library.
        if folder not in sys.path and importlib.util.find_spec(top) is None:
            sys.path.append(folder)
    return importlib.import_module(module)


def _check_kind(kind: str, name: str, part: Any) -> None:
    made = _class_of(part)
    methods = KINDS[kind].methods
    # Every class can be called; what matters is whether its instances can.
    fits = all(x in dir(made) if made else callable(getattr(part, x, None)) for x in methods)
    if fits and methods == ("__call__",) and not made:
        fits = takes(part, 2)
    if not fits:
        raise _refusal(kind, name, f"is of another kind: it lacks {KINDS[kind].shape}")
    if made and inspect.isabstract(made):
        raise _refusal(kind, name, "is an abstract class")
    if made and not takes(part, 0, *_wanted(part)):
        raise InputError(
            f"the {kind} {name} takes {inspect.signature(part)}, and can be given only "
            f"{', '.join(OFFERED)} by keyword; give its other arguments defaults"
        )


def _class_of(part: Any) -> type | None:
    """Return the class that calling a part would make, also through `functools.partial`."""
    inner = part.func if isinstance(part, functools.partial) else part
    return inner if isinstance(inner, type) else None


def _wanted(maker: Any, keys: tuple[str, ...] = OFFERED) -> list[str]:
    try:
        named = inspect.signature(maker).parameters
    except ValueError:  # a compiled class may have no signature
        return []
    return [key for key in keys if key in named and key not in getattr(maker, "keywords", ())]


def _copied(part: Any) -> Any:
    """`deepcopy` alone would share a function, and with it the memory in its closure."""
    if not isinstance(part, types.FunctionType):
        return copy.deepcopy(part)
    memo: dict[int, Any] = {}

    def own(value: Any) -> Any:
        try:
            return copy.deepcopy(value, memo)
        except Exception:  # such as a module or an open file
            return value

    cells = tuple(types.CellType(own(cell.cell_contents)) for cell in part.__closure__ or ())
    twin = types.FunctionType(part.__code__, part.__globals__, None, own(part.__defaults__), cells)
    twin.__kwdefaults__ = own(part.__kwdefaults__)
    vars(twin).update(own(vars(part)))
    return twin


def _refusal(kind: str, name: str, why: str) -> InputError:
    return InputError(f"the {kind} {name} {why}; {choices(kind)}", str(name))
