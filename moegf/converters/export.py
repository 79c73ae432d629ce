"""Writes a case or result in another program's format."""

import importlib
from pathlib import Path

import xarray as xr

from moegf.converters.core.options import require_choice
from moegf.dataset.checks import require_valid
from moegf.dataset.files import StrPath, refuse_overwrite
from moegf.dataset.normalise import as_dataset
from moegf.errors import Fault, InputError

_WRITERS = {
    "pandapipes": ("pandapipes.writer", "write"),
    "pandapower": ("pandapower.writer", "write"),
    "tables": ("tables.writer", "write_folder"),
    "xlsx": ("tables.writer", "write_workbook"),
}


def export(data: xr.Dataset | StrPath, to: str, path: StrPath, *, step: int | None = None) -> None:
    """Write `data` as `pandapipes`, `pandapower`, `tables` or `xlsx`: one step, from 0, or all."""
    require_choice("to", to, tuple(_WRITERS))
    refuse_overwrite(path, data)
    dataset = as_dataset(data)
    require_valid(dataset)
    steps = dataset.sizes["time"]
    if step is not None and not 0 <= step < steps:
        remedy = f"Choose a step from 0 to {steps - 1}."
        raise InputError(Fault("is not a step", remedy, attribute="step", value=str(step)))
    module, function = _WRITERS[to]
    writer = getattr(importlib.import_module(f"moegf.converters.{module}"), function)
    writer(dataset, Path(path), step)
