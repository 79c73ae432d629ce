"""The simulations that a report shows beside their schedule."""

import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from moegf.arrays import Floats
from moegf.dataset.files import StrPath
from moegf.dataset.kinds import SCHEDULE_ATTRIBUTE, any_dataset, is_simulation, schedule_digest
from moegf.dataset.normalise import is_sweep
from moegf.dataset.schema import SCHEMA
from moegf.dataset.view import View
from moegf.dataset.zones import step_edges
from moegf.errors import DataWarning, Fault, InputError
from moegf.report.style import clock
from moegf.report.words import moment
from moegf.validation.gas_report import NOTABLE_DEPTH

_LIMIT_WORDS = {"pressure_min": "floor", "pressure_max": "ceiling"}
Simulations = xr.Dataset | StrPath | Iterable[xr.Dataset | StrPath]


@dataclass(frozen=True)
class Survival:
    trip: str  # what happens and when, in words
    hours: float  # inf if no floor breaks, NaN if the simulation stopped before one did
    junction: str  # the name of the first to fall below its floor
    remark: str


@dataclass(frozen=True)
class Broken:
    element: str  # its name
    side: str  # "above" or "below"
    limit: str
    depth: float  # a share of the limit
    time: str


def listed(given: Simulations) -> list[xr.Dataset | StrPath]:
    return [given] if isinstance(given, xr.Dataset | str | PathLike) else list(given)


def simulations_of(view: View, given: Simulations) -> list[xr.Dataset]:
    """Refuses those of another schedule."""
    simulations = []
    for one in listed(given):
        data, file = any_dataset(one), "" if isinstance(one, xr.Dataset) else str(one)
        if not simulates(data, view):
            problem = "simulates another schedule" if is_simulation(data) else "is no simulation"
            raise InputError(Fault(problem, "Run `moegf simulate` on this result.", file))
        simulations.append(data)
    return simulations


def simulates(data: xr.Dataset, view: View) -> bool:
    if is_sweep(view.data) or not is_simulation(data):
        return False
    return data.attrs.get(SCHEDULE_ATTRIBUTE) == schedule_digest(view)


def simulation_beside(result: Path) -> tuple[Path, ...]:
    """What `moegf simulate` left in the result's folder, unless it is of another schedule."""
    file = result.with_name("simulation.nc") if result.is_file() else None
    if file is None or not file.is_file():
        return ()
    view = View(any_dataset(result))
    try:
        return (file,) * simulates(any_dataset(file), view)
    except InputError as error:
        warnings.warn(f"The report leaves out {error}", DataWarning, stacklevel=1)
        return ()


def undisturbed(simulations: Iterable[xr.Dataset]) -> xr.Dataset | None:
    return next((run for run in simulations if "survival_time" not in run), None)


def pressure_history(view: View, run: xr.Dataset) -> tuple[pd.DatetimeIndex, Floats]:
    """Times on the figures' clock, and bar by instant and junction."""
    elapsed = pd.to_timedelta(run["instant"].values - view.data["time"].values[0])
    return clock(view)[0] + elapsed, run["history_junction_pressure"].values / 1e5


def local_time(view: View, instant: np.datetime64) -> pd.Timestamp:
    return pd.Timestamp(instant, tz="UTC").tz_convert(step_edges(view).tz)


def label_of(view: View, component: str, id_: str) -> str:
    return view.labels(component)[view.ids(component).index(id_)] if id_ else ""


def broken_in(view: View, run: xr.Dataset) -> list[Broken]:
    """The limits that are broken by a notable share: the junctions' first, from the deepest."""
    broken = []
    columns = (run[f"breach_{name}"].values for name in ("limit", "element", "depth", "instant"))
    for limit, id_, depth, instant in zip(*columns, strict=True):
        if depth > NOTABLE_DEPTH:
            field = SCHEMA[str(limit)]
            words = _LIMIT_WORDS.get(field.attribute, field.attribute)
            element, time = label_of(view, field.component, str(id_)), local_time(view, instant)
            side = "below" if field.attribute.endswith("min") else "above"
            broken.append(Broken(element, side, words, float(depth), moment(time)))
    return broken


def survivals_of(view: View, simulations: Iterable[xr.Dataset]) -> list[Survival]:
    """The shortest first."""
    found = [s for run in simulations if "survival_time" in run for s in _survivals(view, run)]
    return sorted(
        dict.fromkeys(found), key=lambda s: (math.isinf(s.hours), math.isnan(s.hours), s.hours)
    )


def _survivals(view: View, run: xr.Dataset) -> Iterator[Survival]:
    time, share = moment(local_time(view, np.datetime64(run.attrs["at"]))), run.attrs["remaining"]
    what = f"falls to {100 * share:g} %" if share else "trips"
    names = (
        "trip_component",
        "trip_element",
        "survival_time",
        "survival_junction",
        "trip_explanation",
    )
    columns = (np.atleast_1d(run[name].values).tolist() for name in names)
    for component, id_, hours, junction, remark in zip(*columns, strict=True):
        trip = f"{label_of(view, component, id_)} ({component}) {what}, {time}"
        trip += ", with flows held" * (run.attrs["hold"] == "flows")
        yield Survival(trip, hours, label_of(view, "junction", junction), remark)
