"""What programs and scripts can rely on, as plain data. Run it to print that as JSON."""

import argparse
import dataclasses
import importlib
import inspect
import json
import re

PACKAGES = (
    *("core", "worlds", "planner", "controllers", "sim"),
    *("experiments", "experiments.exchange", "cli"),
)
METHODS = ("__call__", "__len__", "__iter__", "__getitem__", "__enter__", "__exit__")


def surface():
    """Return an entry for each public name, attribute, command and flag."""
    found = {}
    for package in PACKAGES:
        module = importlib.import_module(f"stitcher.{package}")
        for name in module.__all__:
            found |= entries(f"{package}.{name}", getattr(module, name))
    return found | flags("stitcher", importlib.import_module("stitcher.cli.app").build_parser())


def entries(name, value):
    """Describe a function, a constant, or a class with its attributes."""
    if not inspect.isclass(value):
        return {name: {"arguments": arguments(value)} if callable(value) else {"is": told(value)}}
    own = [kind for kind in value.__mro__ if kind.__module__ not in ("builtins", "typing")]
    found = {name: {}}
    if any({"__init__", "__new__"} & vars(kind).keys() for kind in own):
        found[name] = {"arguments": arguments(value)}
    if issubclass(value, BaseException):
        found |= {f"{name} is a {kind.__name__}": {} for kind in value.__mro__[1:-2]}
    for kind in reversed(own):
        for member in {*vars(kind), *inspect.get_annotations(kind), *assigned(kind)}:
            if not member.startswith("_") or member in METHODS:
                held = getattr(value, member, None)
                method = inspect.isfunction(held) or inspect.ismethod(held)
                found[f"{name}.{member}"] = {"arguments": arguments(held)} if method else {}
    return found


def assigned(kind):
    """Return the attributes that a class's methods give to an instance."""
    try:
        source = inspect.getsource(kind)
    except (OSError, TypeError):
        return []
    targets = re.findall(r"^ +(self\.[\w., ]+?)(?::[^=\n]+)? = ", source, re.MULTILINE)
    return re.findall(r"self\.(\w+)", " ".join(targets))


def arguments(function):
    """Return each argument's name, its kind, and its default if it has one."""
    return [
        [x.name, x.kind.name, *([] if x.default is x.empty else [told(x.default)])]
        for x in inspect.signature(function).parameters.values()
    ]


def told(value):
    """Spell a value. A dataclass is told by its changes, so that it may gain fields."""
    if dataclasses.is_dataclass(value):
        given = ((field, getattr(value, field.name)) for field in dataclasses.fields(value))
        changes = ", ".join(f"{f.name}={x!r}" for f, x in given if x != f.default)
        return f"{type(value).__name__}({changes})"
    return value.__name__ if inspect.isroutine(value) else repr(value)


def flags(command, parser):
    """Describe a command's flags and, by their place, its other arguments."""
    found, places = {command: {}}, 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                found |= flags(f"{command} {name}", inner)
            continue
        places += not action.option_strings
        for name in action.option_strings or [f"argument {places}"]:
            found[f"{command} {name}"] = {
                "takes": action.nargs,
                "default": told(action.default),
                "repeats": isinstance(action, argparse._AppendAction),
                "required": action.required,
                "choices": action.choices and [*action.choices],
            }
    return found


def breaks(released, now):
    """Return, in words, each thing that worked with `released` and does not with `now`."""
    found = [f"{name} is gone" for name in released if name not in now]
    for name, new in now.items():
        if name in released:
            found += [f"{name}: {fault}" for fault in _faults(released[name], new)]
        elif new.get("required") and f"stitcher {name.split()[1]}" in released:
            found.append(f"{name} is new and required")
    return found


def _faults(old, new):
    if "arguments" in old:
        yield from _argument_faults(old["arguments"], new.get("arguments", []))
    for key in old.keys() & {"is", "default", "repeats"}:
        if new.get(key) != old[key]:
            yield f"{key} {old[key]} became {new.get(key)}"
    if "takes" in old:
        wider = {None: ("?", "+", "*"), "?": ("*",), "+": ("*",)}.get(old["takes"], ())
        if new["takes"] not in (old["takes"], *wider):
            yield "it takes another number of values"
        if new["required"] > old["required"]:
            yield "it became required"
        if new["choices"] and not set(old["choices"] or [None]) <= set(new["choices"]):
            yield "it lost a choice"


def _as_callers_see(arguments):
    """No caller can use the name of `*args` or `**kwargs`."""
    stars = {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**"}
    return [(stars.get(kind, name), kind, *rest) for name, kind, *rest in arguments]


def _argument_faults(old, new):
    old, new = _as_callers_see(old), _as_callers_see(new)
    now = {name: (place, kind, default) for place, (name, kind, *default) in enumerate(new)}
    for place, (name, kind, *default) in enumerate(old):
        if name not in now:
            yield f"{name} is gone"
            continue
        new_place, new_kind, new_default = now.pop(name)
        if new_kind != kind and (new_kind != "POSITIONAL_OR_KEYWORD" or "VAR" in kind):
            yield f"{name} became {new_kind}"
        elif "POSITIONAL" in kind and new_place != place:
            yield f"{name} moved"
        if default and new_default != default:
            yield f"{name} no longer defaults to {default[0]}"
    for name, (_, kind, default) in now.items():
        if not default and "VAR" not in kind:
            yield f"{name} is new and required"


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(x)}" for name, x in sorted(surface().items()))
    print("{\n" + ",\n".join(lines) + "\n}")
