"""What is remembered of a solved window, and the result that the parts make together."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
import xarray as xr

from moegf.arrays import Floats
from moegf.dataset.schema import EXTRAS, HISTORY, SCHEMA
from moegf.dataset.values import with_values
from moegf.dataset.view import View
from moegf.studies.rolling.plan import Window
from moegf.validation.residuals.cost import emissions_of

# A solve saves the values that it used, which may follow the operating point.
PROPERTIES = ("pipe_friction", "pipe_compressibility", "resistor_compressibility")
_SCHEDULE = [name for name, field in SCHEMA.items() if field.role == "result" and field.timed]
_SERIES = (*_SCHEDULE, *PROPERTIES, "step_extra_cost", "reserve_shortfall", "reserve_price")
_HISTORY = [name for name, field in SCHEMA.items() if field.component in HISTORY]
_EXTRAS = {field.component: name for name, field in SCHEMA.items() if field.component in EXTRAS}


@dataclass(frozen=True)
class Part:
    """Plain arrays, so that it can be saved without pickling. Series cover the whole window."""

    arrays: Mapping[str, Any]

    @classmethod
    def of(cls, window: Window, result: xr.Dataset, seconds: float) -> "Part":
        view = View(result)
        arrays: dict[str, Any] = {
            name: view[name] for name in (*_SERIES, "gas_laws_exact") if name in result
        }
        arrays |= {
            name: np.array(result[name].values.tolist())
            for name in (*_HISTORY, *_EXTRAS, *_EXTRAS.values())
            if name in result
        }
        return cls(
            arrays
            | {
                "window": np.array(astuple(window)),
                "emissions": emissions_of(view),
                "method": np.array(result.attrs["method"]),
                "remarks": np.array(result.attrs.get("explanation", "")),
                "seconds": np.array(seconds),
                "violation_max": view["violation_max"],
            }
        )

    @property
    def window(self) -> Window:
        return Window(*self.arrays["window"].tolist())

    def kept(self, name: str) -> Floats:
        window = self.window
        return np.asarray(self.arrays[name][: window.keep - window.start])

    def as_start(self, case: xr.Dataset, window: Window) -> xr.Dataset:
        """A first guess for a later window: where this one ends, that of a day before."""
        times, own = case["time"].values, self.window
        known, wanted = times[own.start : own.stop], times[window.start : window.stop]
        day = np.timedelta64(24, "h")
        earlier = wanted - np.ceil((wanted - known[-1]) / day).clip(0).astype(int) * day
        rows = np.where(earlier >= known[0], np.searchsorted(known, earlier), len(known) - 1)
        frame = case.coords.to_dataset().isel(time=slice(window.start, window.stop))
        return with_values(frame, {n: self.arrays[n][rows] for n in _SCHEDULE if n in self.arrays})


def stitched(case: View, parts: Sequence[Part]) -> dict[str, Any]:
    """The result's variables. Steps that no part covers are NaN."""
    values: dict[str, Any] = {}
    for name in _SERIES:
        holders = [part for part in parts if name in part.arrays]
        if not (holders or SCHEMA[name].required):
            continue
        # Shedding is absent from a window that allows none, so the default stands there.
        series = np.array(case[name])
        if name not in PROPERTIES:
            series[parts[-1].window.keep if parts else 0 :] = np.nan
        for part in holders:
            series[part.window.start : part.window.keep] = part.kept(name)
        steady = name in PROPERTIES and (series == series[0]).all()
        values[name] = series[0] if steady else series
    if parts and all("gas_laws_exact" in part.arrays for part in parts):
        values["gas_laws_exact"] = 1.0
    return values | _history(parts)


def with_extras(result: xr.Dataset, parts: Sequence[Part]) -> xr.Dataset:
    """What `extend` added to each window. An id begins with the window's first step: `24/cap`."""
    for dim, name in _EXTRAS.items():
        if holders := [part for part in parts if dim in part.arrays]:
            ids = [f"{part.window.start}/{id_}" for part in holders for id_ in part.arrays[dim]]
            values = np.concatenate([part.arrays[name] for part in holders])
            result = result.assign_coords({dim: np.array(ids, dtype=object)})
            result = with_values(result, {name: values})
    return result


def _history(parts: Sequence[Part]) -> dict[str, Any]:
    history: dict[str, list[Any]] = {name: [] for name in _HISTORY}
    before = 0.0
    for part in parts:
        for name in history.keys() & part.arrays.keys():
            column = part.arrays[name]
            history[name] += (column + before if name == "iteration_seconds" else column).tolist()
        before += float(part.arrays["seconds"])
    return {
        name: np.array(column, dtype=float if SCHEMA[name].is_numeric else object)
        for name, column in history.items()
    }
