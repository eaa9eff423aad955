"""Registers the environment with Gymnasium without importing it, which would slow every command."""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

ENVIRONMENT = "stitcher/SearchHeuristic-v0"


def register() -> None:
    """Register now if Gymnasium is loaded, or else as soon as anything imports it."""
    if (gymnasium := sys.modules.get("gymnasium")) is None:
        sys.meta_path.insert(0, _Finder())
    elif ENVIRONMENT not in gymnasium.registry:
        gymnasium.register(ENVIRONMENT, f"{__package__}.environment:SearchHeuristicEnv")


class _Finder:
    """Lets the other finders find Gymnasium, and wraps the loader that they give."""

    def __init__(self) -> None:
        self._asking = False  # another hook may ask all finders in its turn

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != "gymnasium" or self._asking:
            return None
        from importlib.util import find_spec

        self._asking = True
        try:
            spec: Any = find_spec(name)
        finally:
            self._asking = False
        if spec is not None and spec.loader is not None:
            spec.loader = _Loader(spec.loader, self)
        return spec


class _Loader:
    """Runs the real loader, then registers and leaves the import system as it was."""

    def __init__(self, loader: Any, finder: _Finder) -> None:
        self._loader, self._finder = loader, finder

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        if self._finder in sys.meta_path:
            sys.meta_path.remove(self._finder)
        register()
