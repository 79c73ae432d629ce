"""Writes a case or result in another program's format."""

import importlib
from pathlib import Path

import xarray as xr

from moegf.converters.bundled import or_bundled
from moegf.converters.core.options import require_choice
from moegf.dataset.checks import require_valid
from moegf.dataset.files import StrPath, refuse_overwrite
from moegf.dataset.kinds import any_dataset, is_simulation, scenario_of
from moegf.dataset.normalise import is_sweep
from moegf.errors import Fault, InputError

_WRITERS = {
    "pandapipes": ("pandapipes.writer", "write"),
    "pandapower": ("pandapower.writer", "write"),
    "tables": ("tables.writer", "write_folder"),
    "xlsx": ("tables.writer", "write_workbook"),
}


def export(
    data: xr.Dataset | StrPath,
    to: str,
    path: StrPath,
    *,
    step: int | None = None,
    scenario: str | None = None,
) -> None:
    """Write `data` as `pandapipes`, `pandapower`, `tables` or `xlsx`: one step, from 0, or all.

    A sweep or simulation goes to `tables` or `xlsx` whole, and a `scenario` to any format.
    """
    require_choice("to", to, tuple(_WRITERS))
    refuse_overwrite(path, data)
    dataset = any_dataset(or_bundled(data))
    if scenario is not None:
        dataset = scenario_of(dataset, scenario)
    if is_simulation(dataset):
        if to not in ("tables", "xlsx") or step is not None:
            remedy = "Export to one of those without --step, or give its result."
            raise InputError(Fault("a simulation goes only to tables or xlsx, and whole", remedy))
    elif not is_sweep(dataset):
        require_valid(dataset)
    elif to not in ("tables", "xlsx"):
        remedy = "Choose one with --scenario, or export to tables or xlsx."
        raise InputError(Fault(f"{to} cannot hold the several scenarios of a sweep", remedy))
    steps = dataset.sizes["time"]
    if step is not None and not 0 <= step < steps:
        remedy = f"Choose a step from 0 to {steps - 1}."
        raise InputError(Fault("is not a step", remedy, attribute="step", value=str(step)))
    module, function = _WRITERS[to]
    writer = getattr(importlib.import_module(f"moegf.converters.{module}"), function)
    writer(dataset, Path(path), step)
