"""Shortens the start of a process that runs one command. A library must not do any of this."""

import atexit
import gc
import os
import sys
from collections.abc import Collection, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

# pandapower and pandapipes load these for plots and studies that no command asks of them.
SELDOM_USED = (
    "matplotlib",
    "matplotlib.pyplot",
    "openpyxl",
    "pandapipes.plotting",
    "pandapower.estimation",
    "pandapower.grid_equivalents",
    "pandapower.networks",
    "pandapower.plotting",
    "pandapower.shortcircuit",
)
SELF_CONTAINED = "pandapower.plotting.geo"  # always used, and needs nothing of its package
OBJECTS_BETWEEN_COLLECTIONS = 100_000


def prepare_process(arguments: Sequence[str]) -> None:
    if "sweep" not in arguments:
        # xarray imports dask wherever it can, which takes longer than solving a day.
        for name in ("dask", "distributed"):
            sys.modules.setdefault(name, None)  # type: ignore[arg-type]
    sys.meta_path.insert(0, DeferredImports(SELDOM_USED))
    # No dense matrix here is large enough for threads, and idle ones spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make a million lasting objects, which the collector would visit again and again.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


class DeferredImports:
    """Runs the named modules when something in them is first used, and not when imported.

    `importlib.util.LazyLoader` would run them at the second `import` statement.
    """

    def __init__(self, names: Collection[str]) -> None:
        self._names = names

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        needs_parent = type(_parent_of(name)) is _Waiting and name != SELF_CONTAINED
        if name not in self._names and not needs_parent:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None or type(spec.loader) is not SourceFileLoader:
            return None
        spec.loader = (_Deferring if name in self._names else _AfterParent)(name, spec.origin)
        return spec


class _Deferring(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        module.__class__ = _Waiting


class _AfterParent(_Deferring):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        setattr(_parent_of(self.name), self.name.rpartition(".")[2], module)
        _run(module)


class _Waiting(ModuleType):
    def __getattr__(self, attribute: str) -> Any:
        _run(self)
        return getattr(self, attribute)


def _run(module: ModuleType) -> None:
    if type(parent := _parent_of(module.__name__)) is _Waiting:
        _run(parent)
    if type(module) is _Waiting:  # unless its parent has used it
        module.__class__ = ModuleType  # type: ignore[assignment]
        SourceFileLoader.exec_module(module.__loader__, module)  # type: ignore[arg-type]


def _parent_of(name: str) -> ModuleType | None:
    return sys.modules.get(name.rpartition(".")[0])
