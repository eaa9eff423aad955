"""A hash of all the source that a kernel can reach. Numba itself watches only the kernel's file."""

import functools
import hashlib
import re
from pathlib import Path

_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@functools.cache
def source_stamp(path: Path) -> str:
    """Hash a source file together with all that it imports from this package, at any depth."""
    seen, waiting = {path}, [path]
    while waiting:
        found = _read(waiting.pop())[1] - seen
        seen |= found
        waiting.extend(found)
    return hashlib.sha256(b"".join(sorted(_read(file)[0] for file in seen))).hexdigest()


@functools.cache
def _read(path: Path) -> tuple[bytes, set[Path]]:
    """Return a source file's hash and the files that its relative imports name."""
    source = path.read_bytes()
    candidates: list[Path] = []
    for dots, module, names in _RELATIVE_IMPORT.findall(source.decode()):
        base = path.parents[len(dots) - 1].joinpath(*module.split("."))
        candidates += [base.with_suffix(".py"), base / "__init__.py"]
        if base.is_dir():
            candidates += [base / f"{name}.py" for name in re.findall(r"\w+", names)]
    return hashlib.sha256(source).digest(), {file for file in candidates if file.is_file()}
