"""Turns a merged draft into a data set."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from moegf.arrays import Floats
from moegf.converters.draft import Draft, Fallback, ReadOptions
from moegf.converters.horizon import Horizon, choose_horizon
from moegf.converters.timeline import HOUR, Series, overlay, resample, show_time
from moegf.dataset import limits
from moegf.dataset.assumptions import with_assumptions
from moegf.dataset.normalise import normalise
from moegf.dataset.schema import COMPONENTS, Field, fields_of
from moegf.dataset.zones import zone_of
from moegf.errors import Fault, InputError, raise_if_any

IDS_LISTED = 5


def assemble(draft: Draft, options: ReadOptions) -> xr.Dataset:
    _apply_options(draft, options)
    for fallback in draft.fallbacks:
        _apply_fallback(draft, fallback)
    attrs = {"title": "Untitled case", "currency": "$", "timezone": "UTC"} | draft.attrs
    horizon = choose_horizon(draft, options, zone_of(attrs["timezone"]))
    if "timezone" not in draft.attrs and any(
        s.dated and s.starts.tz is None for s in horizon.spans
    ):
        draft.note("Times without a zone are read as UTC; --timezone sets the zone.")
    variables: dict[str, Any] = {name: ((), value) for name, value in draft.scalars.items()}
    variables["step_length"] = ("time", np.diff(horizon.edges) / HOUR)
    coords: dict[str, Any] = {"time": horizon.edges[:-1].astype("datetime64[ns]")}
    for component in filter(draft.tables.__contains__, COMPONENTS):
        table = draft.tables[component]
        coords[component] = table.index.to_numpy(dtype=object)
        for field in fields_of(component):
            if field.attribute in table and table[field.attribute].notna().any():
                variables[field.name] = (component, table[field.attribute].to_numpy())
    variables |= _timed_variables(draft, horizon)
    data = xr.Dataset(variables, coords=coords, attrs=attrs)
    data = data.assign({name: _fitted(extra, data) for name, extra in draft.extras.items()})
    return with_assumptions(normalise(data, warn=False), [*draft.notes, *horizon.notes])


def listed(component: str, ids: Sequence[str]) -> str:
    """A component and the first few of its ids."""
    more = f" and {len(ids) - IDS_LISTED} more" if len(ids) > IDS_LISTED else ""
    return f"{component} {', '.join(repr(id_) for id_ in ids[:IDS_LISTED])}{more}"


def _apply_options(draft: Draft, options: ReadOptions) -> None:
    if options.timezone:
        draft.attrs["timezone"] = options.timezone
    if options.friction:
        draft.scalars["friction_law"] = options.friction
    if options.compressibility:
        draft.scalars["compressibility_law"] = options.compressibility
    if options.lossless and "branch" in draft.tables:
        draft.tables["branch"]["r"] = 0.0
        draft.note(
            "Lossless: every branch's resistance is set to 0, which gives the DC power flow."
        )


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
        draft.note(
            f"{fallback.reason.rstrip('.')} ({listed(field.component, list(values.index))})."
        )


def _timed_variables(draft: Draft, horizon: Horizon) -> dict[str, Any]:
    by_field = defaultdict(list)
    for series in draft.series:
        by_field[series.field].append(series)
    variables, faults = {}, []
    for field, layers in by_field.items():
        try:
            values = _timed_values(draft, field, layers, horizon)
        except InputError as error:
            faults += error.in_file(layers[-1].file).faults
            continue
        if field.component == "time":
            variables[field.name] = ("time", values[:, 0])
        else:
            variables[field.name] = (("time", field.component), values)
    raise_if_any(faults)
    return variables


def _timed_values(draft: Draft, field: Field, layers: list[Series], horizon: Horizon) -> Floats:
    constant = draft.column(field.component, field.attribute).astype(np.float64)
    if field.component == "time":
        constant = pd.Series([np.nan], index=[""])
    coarse = horizon.edges
    fine = np.unique(np.concatenate([coarse, *(horizon.spans[s.steps].edges for s in layers)]))
    fine = fine[(fine >= coarse[0]) & (fine <= coarse[-1])]
    limits.require_cells(len(fine) - 1, len(constant))
    # A profile scales the default too, where there is one.
    values = np.tile(constant.fillna(field.fill_value).to_numpy(), (len(fine) - 1, 1))
    reached = np.full(values.shape, np.nan)
    named = np.zeros(len(constant), dtype=bool)
    for series in layers:
        at = _positions(series, constant.index)
        spans, rows = horizon.spans[series.steps], series.frame.to_numpy()
        values[:, at] = overlay(values[:, at], rows, spans, fine, series.relative)
        reached[:, at] = overlay(reached[:, at], np.zeros_like(rows), spans, fine, False)
        named[at] = True
    _report_gaps(draft, field, constant.index[named], np.isnan(reached[:, named]), fine, horizon)
    least = field.kind == "flag" or field.component == "time"
    if any(not np.isin(coarse, horizon.spans[s.steps].edges).all() for s in layers) or len(
        fine
    ) > len(coarse):
        rule = (
            "a flag is 1 only if it is 1 all through the step"
            if least
            else "each step takes the mean over its time, which conserves energy"
        )
        if (
            field.component != "time"
            and not np.isnan(reached[:, named]).any()
            or len(fine) > len(coarse)
        ):
            draft.note(f"Series are resampled to the case's steps: {rule}.")
    return resample(values, fine, coarse, least=least)


def _positions(series: Series, ids: pd.Index) -> Any:
    at = ids.get_indexer(series.frame.columns)
    field = series.field
    raise_if_any(
        Fault(
            "has a series but is in no table",
            "Add the element or correct the id.",
            series.file,
            f"{field.component} {id_!r}",
            field.attribute,
        )
        for id_ in series.frame.columns[at < 0]
    )
    return at


def _report_gaps(
    draft: Draft, field: Field, ids: pd.Index, gap: Any, fine: Any, horizon: Horizon
) -> None:
    """Where a series does not reach, the constant holds; one that reaches nowhere is a mistake."""
    if field.component == "time" or not gap.any():
        return
    if (outside := gap.all(axis=0)).any():
        period = f"{show_time(fine[0], horizon.zone)} to {show_time(fine[-1], horizon.zone)}"
        problem = f"the series lies outside the case's horizon, {period} ({horizon.zone})"
        element = listed(field.component, list(ids[outside]))
        raise InputError(
            Fault(problem, "Give rows for that period.", element=element, attribute=field.attribute)
        )
    first = show_time(fine[gap.any(axis=1).argmax()], horizon.zone)
    draft.note(
        f"The series of {field.name} do not cover every step (first {first}), where the constant "
        f"value or the default holds ({listed(field.component, list(ids[gap.any(axis=0)]))})."
    )


def _fitted(extra: xr.DataArray, data: xr.Dataset) -> xr.DataArray:
    """An unknown variable over the new ids and times; NaN where it has no value."""
    return extra.reindex({dim: data[dim] for dim in extra.indexes if dim in data.indexes})
