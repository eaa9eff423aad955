"""Write what follows from the settings' declarations: `python docs/derive.py`.

That is `cli/flags.json`, and the tables between the marks in `reference/settings.md`.
"""

import json
import math
import re
from dataclasses import MISSING, replace
from pathlib import Path

from stitcher.core.files.user_files import write_text
from stitcher.experiments import Settings
from stitcher.experiments.settings.keys import GROUPS, KEYS
from stitcher.experiments.settings.planning import filled_in
from stitcher.planner import Options

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "reference" / "settings.md"
FLAGS = ROOT / "cli" / "flags.json"
TABLE = re.compile(r"(<!-- keys of (.+?) -->\n).*?(<!-- end -->)", re.DOTALL)

USUAL = Settings(world="none")
USUAL = replace(USUAL, planner=filled_in(USUAL.planner))
BY_UNIT = {
    "m": "M",
    "s": "S",
    "m/s": "V",
    "m/s²": "A",
    "rad": "DEG",
    "rad/s": "W",
    "Hz": "HZ",
    "share": "P",
}
BY_SHAPE = {
    (2,): ["FROM", "TO"],
    (3,): ["X", "Y", "Z"],
    (None, 3): ["X", "Y", "Z"],
    (2, 3): ["X0", "Y0", "Z0", "X1", "Y1", "Z1"],
}


def default_of(key):
    """The value that holds if a key is left out, which may come from a preset."""
    table, _, name = key.rpartition(".")
    if table not in GROUPS or name == "preset":
        return KEYS[key].default
    return getattr(getattr(USUAL, table), name)


def decided_by(key):
    """Say what presets a key, if anything does."""
    table, _, name = key.rpartition(".")
    if table == "planner" and name in Options.__dataclass_fields__:
        return "the profile's"
    return "the preset's" if f"{table}.preset" in KEYS and name != "preset" else ""


def spelled(value):
    if isinstance(value, tuple):
        return f"[{', '.join(map(spelled, value))}]"
    if isinstance(value, bool | str):
        return json.dumps(value)
    return re.sub(r"e\+?(-?)0?", r"e\1", f"{value:.5g}")


def flag_help(key, in_degrees):
    declared = KEYS[key]
    default = default_of(key)
    unit = "degrees" if in_degrees else declared.unit.replace("²", "^2")
    text = declared.help
    if declared.choices and declared.placeholder:
        text = f"{text}. One of {', '.join(declared.choices)}"
    if unit == "share":
        text = f"the share {text}"
    elif unit:
        text = f"[{unit}] {text}"
    if declared.kind == tuple[str, ...] or declared.shape[:1] == (None,):
        return f"{text}; repeat it for more"
    if words := declared.unset or decided_by(key):
        return f"{text} (default: {words})"
    if default is None or default is False:
        return text
    default = math.degrees(default) if in_degrees else default
    return f"{text} (default {default if isinstance(default, str) else spelled(default)})"


def flag_values(declared):
    """The arguments of `add_argument` that say what a flag takes."""
    if declared.kind is bool:
        if "/" in declared.flag:
            return {"action": "with opposite"}
        return {"action": "store_const", "const": True}
    if declared.shape:
        names = BY_SHAPE[declared.shape]
        several = {"action": "append"} if declared.shape[0] is None else {}
        return {"type": "float", "nargs": len(names), "metavar": names, **several}
    if declared.kind is int:
        return {"type": "int", "metavar": declared.placeholder or "N"}
    if declared.kind is float:
        names = declared.placeholder or BY_UNIT.get(declared.unit, "X"), *declared.choices
        kind = "float or word" if declared.choices else "float"
        return {"type": kind, "metavar": "|".join(names)}
    several = {} if declared.kind is str else {"action": "append"}
    return {"metavar": declared.placeholder or "|".join(declared.choices) or "NAME", **several}


def flags_text():
    lines = []
    for key, declared in KEYS.items():
        if flag := declared.flag.partition("/")[0]:
            in_degrees = flag.endswith("-deg")
            options = {
                "dest": (key if "." in key else f".{key}") + "_deg" * in_degrees,
                **flag_values(declared),
                "help": flag_help(key, in_degrees).replace("%", "%%"),
            }
            lines.append(f"  {json.dumps(flag)}: {json.dumps(options)}")
    return "{\n" + ",\n".join(lines) + "\n}\n"


def range_of(declared):
    ends = {
        "above": declared.above,
        "from": declared.least,
        "to": declared.most,
        "to below": declared.below,
    }
    numbers = " ".join(f"{word} {spelled(x)}" for word, x in ends.items() if x is not None)
    return ", ".join(filter(None, [numbers, *(f'`"{name}"`' for name in declared.choices)]))


def row(key):
    declared = KEYS[key]
    default = default_of(key)
    flag = declared.flag.partition("/")[0]
    return [
        f"`{key.rpartition('.')[2]}`" + (f", `{flag}`" if flag else ""),
        declared.unset if default in (None, MISSING) else f"`{spelled(default)}`",
        range_of(declared),
        declared.unit,
        re.sub(r"[|*]", r"\\\g<0>", declared.help),
    ]


def table_text(mark):
    table = "" if mark[2] == "no table" else mark[2]
    rows = [["Key, flag", "Default", "Range", "Unit", "Meaning"], ["---"] * 5]
    rows += [row(key) for key in KEYS if key.rpartition(".")[0] == table]
    lines = "".join(f"| {' | '.join(cells)} |\n" for cells in rows)
    return f"{mark[1]}\n{lines}\n{mark[3]}"


def derived():
    """Return what each file should hold."""
    return {FLAGS: flags_text(), PAGE: TABLE.sub(table_text, PAGE.read_text(encoding="utf-8"))}


if __name__ == "__main__":
    for path, text in derived().items():
        write_text(path, text)
