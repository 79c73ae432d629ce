"""Turns a merged draft into a data set."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from moegf.converters.core.draft import Draft, Fallback, ReadOptions
from moegf.converters.core.gas_days import follow_the_clock
from moegf.converters.core.horizon import choose_horizon
from moegf.converters.core.initial_state import keep_first_pressures, note_pressures_outside_limits
from moegf.converters.core.layers import timed_variables
from moegf.converters.core.timeline import HOUR
from moegf.dataset.assumptions import with_assumptions
from moegf.dataset.normalise import normalise
from moegf.dataset.schema import COMPONENTS, fields_of
from moegf.dataset.spelling import listed
from moegf.dataset.view import View
from moegf.dataset.zones import zone_of


def assemble(draft: Draft, options: ReadOptions) -> xr.Dataset:
    """The case over the horizon that `options` ask for, not yet checked."""
    draft.run_deferred()
    options = replace(options, step=options.step or draft.step)
    _apply_options(draft, options)
    for fallback in draft.fallbacks:
        _apply_fallback(draft, fallback)
    keep_first_pressures(draft)
    attrs = {"title": "Untitled case", "currency": "$", "timezone": "UTC"} | draft.attrs
    horizon = choose_horizon(draft, options, zone_of(str(attrs["timezone"] or "UTC")))
    variables: dict[str, Any] = {name: ((), value) for name, value in draft.scalars.items()}
    variables["step_length"] = ("time", np.diff(horizon.edges) / HOUR)
    coords: dict[str, Any] = {"time": horizon.edges[:-1].astype("datetime64[ns]")}
    for component in (name for name in COMPONENTS if name in draft.tables):
        table = draft.tables[component]
        coords[component] = table.index.to_numpy(dtype=object)
        for field in fields_of(component):
            if field.attribute in table and table[field.attribute].notna().any():
                variables[field.name] = (component, table[field.attribute].to_numpy())
    variables |= timed_variables(draft, horizon)
    data = xr.Dataset(variables, coords=coords, attrs=attrs)
    data = data.assign({name: _fitted(extra, data) for name, extra in draft.extras.items()})
    if horizon.moved:
        _note_what_stays(draft, data)
    data = normalise(follow_the_clock(data), warn=False)
    note_pressures_outside_limits(draft, View(data))
    return with_assumptions(data, draft.notes)


def _apply_options(draft: Draft, options: ReadOptions) -> None:
    if options.timezone:
        draft.attrs["timezone"] = options.timezone
    if options.friction:
        draft.scalars["friction_law"] = options.friction
    if options.compressibility:
        draft.scalars["compressibility_law"] = options.compressibility
    if options.lossless and "branch" in draft.tables:
        draft.tables["branch"]["r"] = 0.0
        draft.note("Lossless: every branch_r is set to 0, which gives the DC power flow.")


def _apply_fallback(draft: Draft, fallback: Fallback) -> None:
    field = fallback.field
    if not field.component:
        if field.name not in draft.scalars:
            draft.scalars[field.name] = fallback.values
            draft.note(fallback.reason)
        return
    values = pd.Series(fallback.values, index=draft.lacking(field)).dropna()
    if len(values):
        draft.add(field.component, values.to_frame(field.attribute))
        elements = listed(field.component, list(values.index))
        draft.note(f"{fallback.reason.rstrip('.')} ({elements}).")


def _note_what_stays(draft: Draft, data: xr.Dataset) -> None:
    if states := [
        str(name) for name in data.variables if str(name).endswith(("_initial", "_taken"))
    ]:
        draft.note(f"The start is moved, and {', '.join(states)} now describe the new start.")
    if "supply_daily_max" in data and "gas_day" not in data:
        draft.note("The start is moved, and the gas days of daily limits now begin with it.")


def _fitted(extra: xr.DataArray, data: xr.Dataset) -> xr.DataArray:
    """An unknown variable over the new ids and times; NaN where it has no value."""
    return extra.reindex({dim: data[dim] for dim in extra.indexes if dim in data.indexes})
