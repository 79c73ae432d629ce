"""A moegf case or result as an input, so that other inputs can amend it."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.core.gas_days import keep_gas_days
from moegf.dataset.assumptions import assumptions_of
from moegf.dataset.netcdf import is_netcdf
from moegf.dataset.normalise import as_dataset, case_of, is_result
from moegf.dataset.schema import COMPONENTS, SCHEMA, fields_of
from moegf.dataset.view import View


def recognises(source: object) -> bool:
    return isinstance(source, xr.Dataset) or (isinstance(source, Path) and is_netcdf(source))


def read(sources: list[xr.Dataset | Path], options: ReadOptions) -> Draft:
    draft = Draft()
    for source in sources:
        draft.merge(_draft_of(as_dataset(source)))
    return draft


def _draft_of(data: xr.Dataset) -> Draft:
    draft = Draft(notes=assumptions_of(data))
    if is_result(data):
        draft.note("An input is a result: its case is used and its schedule is left out.")
    case = View(case_of(data))
    draft.attrs = {k: v for k, v in case.data.attrs.items() if k != "assumptions"}
    for field in fields_of(""):
        if field.name in data and not pd.isna(value := data[field.name].item()):
            draft.scalars[field.name] = value
    starts, hours = _steps(case, draft)
    draft.set_steps(starts, hours)
    keep_gas_days(case, draft)
    if "gas_day" in data:
        days = pd.DataFrame({"": case.given("gas_day")}, index=starts)
        draft.add_series("time", "gas_day", days, hours=hours)
    for component in filter(case.size, COMPONENTS):
        _add_component(draft, case, component, starts, hours)
    draft.extras = {
        str(name): case.data[name].reset_coords(drop=True)
        for name in case.data.variables
        if name not in SCHEMA and name not in case.data.indexes
    }
    return draft


def _steps(case: View, draft: Draft) -> tuple[pd.DatetimeIndex, np.ndarray]:
    starts, hours = pd.DatetimeIndex(case.data["time"].values, tz="UTC"), case["step_length"]
    spacing = np.diff(starts.asi8) / 3.6e12
    if (spacing > 0).all() and (hours > 0).all() and (abs(spacing - hours[:-1]) > 1 / 3600).any():
        draft.note("The stored times disagree with step_length, and are respaced to follow it.")
        starts = starts[0] + pd.to_timedelta(np.cumsum(hours) - hours, unit="h").round("ms")
    return starts, hours


def _add_component(
    draft: Draft, case: View, component: str, starts: pd.DatetimeIndex, hours: np.ndarray
) -> None:
    ids, columns = pd.Index(case.ids(component)), {}
    for field in fields_of(component):
        if field.name not in case.data:
            continue
        values = case.data[field.name].values
        if values.ndim == 2:
            values, varying = split_varying(case.given(field.name))
            frame = pd.DataFrame(case.given(field.name)[:, varying], starts, ids[varying])
            draft.add_series(component, field.attribute, frame, hours=hours)
        columns[field.attribute] = values
    draft.add(component, pd.DataFrame(columns, index=ids))


def split_varying(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each element's value if it is the same at all steps, else NaN; and which ones vary."""
    same = (values == values[0]) | (np.isnan(values) & np.isnan(values[0]))
    varying = ~same.all(axis=0)
    return np.where(varying, np.nan, values[0]), varying
