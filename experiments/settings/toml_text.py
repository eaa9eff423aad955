"""TOML as people save it, and as a run stores it."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

from ...core import InputError
from ...core.files.user_files import PathLike, open_input

_LARGEST = 4_000_000  # bytes
_UNREADABLE = "\N{REPLACEMENT CHARACTER}"
_SLIPS = (
    (r"[^\S \t]|[\u200b\ufeff]", "retype its invisible character as a plain space"),
    (r"^```", "delete the Markdown fence"),
    (r'"[^"]*\\', "put a path with backslashes in 'single quotes'"),
    (r"[“”‘’]", 'use straight "quotes"'),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"=\s*-?\d+,\d", "write decimals with a point, and lists as [1, 2, 3]"),
    (r"(?<![\w.])\.\d|\d\.(?!\w)", "write a digit on both sides of a decimal point"),
    (r"=\s*-?[\d.]+\s*[°a-zA-Z]", "write the number without its unit"),
    (r"=\s*[a-zA-Z]", 'put text in "quotes"'),
)


def read_toml(path: PathLike) -> dict[str, Any]:
    """Parse a file in any Unicode encoding. Other encodings pass if only comments show them."""
    with open_input(path) as stream:
        content = stream.read(_LARGEST + 1)
    if len(content) > _LARGEST:
        raise InputError(f"{path} is too large for a settings file; give a TOML file", path)
    text = content.decode(json.detect_encoding(content), "replace")
    text = re.sub(r"\r+\n?", "\n", text.rstrip("\x1a\0"))
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {_explain(error, text)}", path) from error
    if _UNREADABLE in repr(document):
        raise InputError(f"{path} has text in an unknown encoding; save it as UTF-8", path)
    return document


def _explain(error: Exception, text: str) -> str:
    found = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(found[1]) - 1] if found else text.rstrip().rpartition("\n")[2]
    if any(word in str(error) for word in ("overwrite", "twice", "immutable")):
        cure = "give each key and table once, and a preset beside other keys as TABLE.preset"
    else:
        code = line.partition("#")[0]
        cures = (cure for pattern, cure in _SLIPS if re.search(pattern, code))
        cure = next(cures, "write lines such as speed = 5.0 under headings such as [limits]")
    return f"{error} in {line.strip()[:60]!r}; {cure}"


def parse_value(text: str) -> Any:
    """Read a TOML value. A shell strips quotes, so anything else is taken as text."""
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        return text
    return value


def toml_text(document: Mapping[str, Any]) -> str:
    """Write values, then tables and lists of tables. Floats are exact, and a None is left out."""
    lines = list(_assignments(document))
    for name, value in document.items():
        if isinstance(value, dict):
            lines += ["", f"[{name}]", *_assignments(value)]
        elif _holds_tables(value):
            for table in value:
                lines += ["", f"[[{name}]]", *_assignments(table)]
    return "\n".join(lines) + "\n"


def _holds_tables(value: Any) -> bool:
    return isinstance(value, list | tuple) and any(isinstance(item, dict) for item in value)


def _assignments(table: Mapping[str, Any]) -> Iterator[str]:
    for key, value in table.items():
        if value is not None and not isinstance(value, dict) and not _holds_tables(value):
            yield f"{key} = {value_text(value)}"


def value_text(value: Any) -> str:
    """Write one value, on one line."""
    if _holds_tables(value):
        return "[" + ", ".join("{" + ", ".join(_assignments(table)) + "}" for table in value) + "]"
    # JSON's values are TOML's too, but for one character.
    return json.dumps(value, ensure_ascii=False, allow_nan=False).replace("\x7f", "\\u007f")
