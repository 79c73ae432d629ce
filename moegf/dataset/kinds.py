"""Sweeps and simulations, which hold more than a case or a result does."""

import hashlib
from os import PathLike
from pathlib import Path

import numpy as np
import xarray as xr

from moegf.dataset.files import StrPath
from moegf.dataset.netcdf_file import read
from moegf.dataset.normalise import SWEEP_ATTRIBUTE, as_dataset, is_sweep
from moegf.dataset.schema import SCHEMA
from moegf.dataset.spelling import did_you_mean, first_few
from moegf.dataset.view import View
from moegf.errors import Fault, InputError

SCHEDULE_ATTRIBUTE = "schedule"  # of a simulation: the digest of what it simulates


def is_simulation(data: xr.Dataset) -> bool:
    return "moegf_simulation" in data.attrs


def refuse_simulation(data: xr.Dataset, given: object) -> None:
    if is_simulation(data):
        file = str(given) if isinstance(given, str | PathLike) else ""
        remedy = "Give its result. `moegf report RESULT --simulation FILE` shows the two together."
        raise InputError(Fault("is a simulation", remedy, file))


def any_dataset(data: xr.Dataset | StrPath) -> xr.Dataset:
    """A sweep or simulation as it is, or a normalised case or result."""
    if isinstance(data, str | PathLike):
        try:
            return any_dataset(read(Path(data)))
        except InputError as error:
            raise error.in_file(data) from None
    if isinstance(data, xr.Dataset) and (is_sweep(data) or is_simulation(data)):
        return data
    return as_dataset(data)


def scenarios_of(sweep: xr.Dataset) -> list[str]:
    return [str(name) for name in sweep["scenario"].values]


def scenario_of(sweep: xr.Dataset, name: str) -> xr.Dataset:
    """One scenario as a result of its own, without the history of its solve."""
    if not is_sweep(sweep):
        raise InputError(Fault("needs a sweep", "Leave it out.", attribute="scenario"))
    if name not in (names := scenarios_of(sweep)):
        remedy = f"{did_you_mean(str(name), names)}It has {first_few(names, 8)}."
        fault = Fault("is not in the sweep", remedy, attribute="scenario", value=repr(name))
        raise InputError(fault)
    one = sweep.isel(scenario=names.index(name), drop=True)
    told = {key: str(one[key].item()) for key in ("status", "method", "explanation") if key in one}
    own = [key for key in sweep.data_vars if key not in SCHEMA and "scenario" in sweep[key].dims]
    result = one.drop_vars(own)
    result.attrs = {key: value for key, value in sweep.attrs.items() if key != SWEEP_ATTRIBUTE}
    title = ": ".join(filter(None, [str(sweep.attrs.get("title", "")), name]))
    return result.assign_attrs({key: text for key, text in told.items() if text}, title=title)


def schedule_digest(result: View) -> str:
    """Tells one gas schedule from another."""
    names = ("junction_pressure", "junction_pressure_min", "supply_flow", "step_length")
    return hashlib.sha256(np.concatenate([result[n].ravel() for n in names]).tobytes()).hexdigest()


def labelled(simulation: xr.Dataset, result: View) -> xr.Dataset:
    """With what it takes to read a simulation alone: the gas, the names and the zone."""
    names = ["gas_heating_value", "gas_density", *(f"{dim}_name" for dim in simulation.dims)]
    kept = {name: result.data.variables[name] for name in names if name in result.data}
    attrs = {k: result.data.attrs[k] for k in ("title", "timezone") if k in result.data.attrs}
    return simulation.assign(kept).assign_attrs(
        attrs | {SCHEDULE_ATTRIBUTE: schedule_digest(result)}
    )
