"""Lays a variable's series over its constants, on the steps of the case."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from moegf.arrays import Flags, Floats, Ints
from moegf.converters.core.draft import Draft
from moegf.converters.core.horizon import Horizon
from moegf.converters.core.timeline import Series, overlay, resample, show_time
from moegf.dataset import limits
from moegf.dataset.schema import Field
from moegf.dataset.spelling import listed
from moegf.errors import Fault, InputError, raise_if_any


def timed_variables(draft: Draft, horizon: Horizon) -> dict[str, Any]:
    """The dimensions and values of each variable that has a series."""
    by_field = defaultdict(list)
    for series in draft.series:
        by_field[series.field].append(series)
    variables: dict[str, Any] = {}
    faults: list[Fault] = []
    for field, layers in by_field.items():
        try:
            values = _values(draft, field, layers, horizon)
        except InputError as error:
            faults += error.in_file(layers[-1].file).faults
            continue
        if field.component == "time":
            variables[field.name] = ("time", values[:, 0])
        else:
            variables[field.name] = (("time", field.component), values)
    raise_if_any(faults)
    return variables


def _values(draft: Draft, field: Field, layers: list[Series], horizon: Horizon) -> Floats:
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
        values[:, at] = overlay(values[:, at], rows, spans, fine, relative=series.relative)
        reached[:, at] = overlay(reached[:, at], np.where(np.isnan(rows), np.nan, 1), spans, fine)
        named[at] = True
        if not horizon.chosen and (spans.ends[-1] <= fine[0] or spans.starts[0] >= fine[-1]):
            raise InputError(_outside(field, list(series.frame), horizon, series.file))
    if field.component == "time":
        return resample(values, fine, coarse, least=field.name != "reserve_requirement")
    _report_gaps(draft, field, constant.index[named], np.isnan(reached[:, named]), fine, horizon)
    if len(fine) > len(coarse) and field.kind == "flag":
        draft.note(f"{field.name} is resampled: it is 1 only where it is 1 all through the step.")
    elif len(fine) > len(coarse):
        draft.note("Series are resampled: each step takes their mean, which conserves energy.")
    return resample(values, fine, coarse, least=field.kind == "flag")


def _positions(series: Series, ids: pd.Index) -> Ints:
    at: Ints = ids.get_indexer(series.frame.columns)
    problem, remedy = "has a series but is in no table", "Add the element or correct the id."
    raise_if_any(
        Fault(problem, remedy, series.file, f"{series.field.component} {id_!r}", series.field.name)
        for id_ in series.frame.columns[at < 0]
    )
    return at


def _outside(field: Field, ids: list[str], horizon: Horizon, file: str = "") -> Fault:
    problem = f"the series has no value within the horizon, {horizon}"
    remedy = "Give rows for that period, or choose another with --start."
    return Fault(problem, remedy, file, listed(field.component, ids), field.name)


def _report_gaps(
    draft: Draft, field: Field, ids: pd.Index, gap: Flags, fine: Ints, horizon: Horizon
) -> None:
    """Where a series does not reach, the constant holds; with none, the checks find a NaN."""
    if field.required and (outside := gap.all(axis=0)).any():
        raise InputError(_outside(field, list(ids[outside]), horizon))
    if gap.any():
        first = show_time(fine[gap.any(axis=1).argmax()], horizon.zone)
        draft.note(
            f"The series of {field.name} have gaps, first at {first}, in which the constant or "
            f"the default holds ({listed(field.component, list(ids[gap.any(axis=0)]))})."
        )
