"""Brings a data set written by anyone into the one form that the rest of moegf reads."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from moegf.dataset import limits
from moegf.dataset.files import StrPath
from moegf.dataset.netcdf_file import read
from moegf.dataset.schema import COMPONENTS, FORMAT_VERSION, RECORDS, SCHEMA, Field
from moegf.dataset.spelling import IDS_LISTED, did_you_mean, listed
from moegf.dataset.units import to_schema
from moegf.errors import DataWarning, Fault, InputError, raise_if_any

DEFAULT_START = pd.Timestamp("2000-01-01")
RESULT_ATTRIBUTES = ("status", "method", "explanation", "validation")
SWEEP_ATTRIBUTE = "moegf_sweep"
_DIMENSIONS = ("time", *RECORDS, *COMPONENTS)


def as_dataset(data: xr.Dataset | StrPath) -> xr.Dataset:
    """A normalised data set, from one in memory or from a file."""
    if isinstance(data, xr.Dataset):
        return normalise(data)
    if not isinstance(data, str | os.PathLike):
        problem = f"expected a data set or a path, not {type(data).__name__}"
        raise InputError(Fault(problem, "Make a case of it with `moegf.convert`."))
    try:
        return normalise(read(Path(data)))
    except InputError as error:
        raise error.in_file(data) from None


def is_sweep(data: xr.Dataset) -> bool:
    return SWEEP_ATTRIBUTE in data.attrs and "scenario" in data.sizes


def _refuse_sweep(data: xr.Dataset) -> None:
    if is_sweep(data):
        remedy = "`moegf info` ranks them. Each one's own result is in the .scenarios folder."
        raise InputError(Fault("is a sweep of several scenarios", remedy))


def is_result(data: xr.Dataset) -> bool:
    return "status" in data.attrs or bool(_result_variables(data))


def case_of(result: xr.Dataset) -> xr.Dataset:
    """The case that a result solves."""
    case = result.drop_vars(_result_variables(result)).drop_dims(RECORDS, errors="ignore")
    case.attrs = {k: v for k, v in result.attrs.items() if k not in RESULT_ATTRIBUTES}
    return case


def _result_variables(data: xr.Dataset) -> list[str]:
    return [name for name, f in SCHEMA.items() if f.role == "result" and name in data.variables]


def normalise(data: xr.Dataset, *, warn: bool = True) -> xr.Dataset:
    """A copy with the schema's units, text ids, dimensions (time, component) and UTC times."""
    _require_known_format(data)
    _refuse_sweep(data)
    steps = data.sizes.get("time", 1)
    limits.require_cells(steps, sum(data.sizes.get(component, 0) for component in COMPONENTS))
    faults: list[Fault] = []
    variables: dict[Any, xr.Variable] = {}
    attrs = {**data.attrs, "moegf_format": FORMAT_VERSION}
    for name, variable in data.variables.items():
        try:
            if name == "time":
                variables[name] = _times(data, attrs)
            elif name in COMPONENTS:
                variables[name] = xr.Variable(name, _texts(np.atleast_1d(variable.values)))
            elif name in SCHEMA:
                variables[name] = _variable(variable, SCHEMA[str(name)], data)
            else:
                variables[name] = variable.copy(deep=False)
        except InputError as error:
            faults += error.faults
    raise_if_any(faults)
    if "time" not in variables:
        variables["time"] = _times(data, attrs)
    for component in COMPONENTS:
        if component in data.sizes and component not in variables:
            variables[component] = xr.Variable(component, _texts(np.arange(data.sizes[component])))
    if warn:
        _warn_of_unknown([str(n) for n in variables if n not in SCHEMA and n not in _DIMENSIONS])
    coords = [n for n in variables if n in _DIMENSIONS or (n in data.coords and n not in SCHEMA)]
    coordinates = {name: variables.pop(name) for name in coords}
    return xr.Dataset(variables, coords=coordinates, attrs=attrs)


def _require_known_format(data: xr.Dataset) -> None:
    version = data.attrs.get("moegf_format", FORMAT_VERSION)
    if str(np.squeeze(version)) not in (f"{FORMAT_VERSION}", f"{FORMAT_VERSION}.0"):
        problem = f"this moegf reads format {FORMAT_VERSION} only"
        remedy = "Upgrade moegf if the file is newer."
        raise InputError(Fault(problem, remedy, attribute="moegf_format", value=str(version)))


def _warn_of_unknown(names: list[str]) -> None:
    if not names:
        return
    hints = dict.fromkeys(did_you_mean(name, SCHEMA, cutoff=0.8) for name in names[:IDS_LISTED])
    subject = f"{listed('variables', names)} are" if names[1:] else f"variable {names[0]!r} is"
    message = f"The unknown {subject} kept but not used. {''.join(hints)}".strip()
    warnings.warn(message, DataWarning, stacklevel=1)


def _times(data: xr.Dataset, attrs: dict[Any, Any]) -> xr.Variable:
    if "time" in data.variables:
        given = data.variables["time"]
        values, unit = np.atleast_1d(given.values), str(given.attrs.get("units", ""))
        if zone := getattr(given.dtype, "tz", None):
            attrs.setdefault("timezone", str(zone))
            values = given.to_index().tz_convert(None).to_numpy() if given.ndim else values
    else:
        values, unit = np.arange(data.sizes.get("time", 1)), ""
    try:
        if values.dtype.kind in "iuf":
            times = _times_from_numbers(values, unit, data)
        elif values.dtype.kind == "m":
            times = DEFAULT_START + pd.TimedeltaIndex(values)
        else:
            stamps = values if values.dtype.kind == "M" else _texts(values)
            times = pd.to_datetime(stamps, utc=True, format="ISO8601").tz_localize(None)
        return xr.Variable("time", times.as_unit("ns").values)
    except InputError:
        raise
    except (ValueError, TypeError, OverflowError):
        remedy = "Give the start of each step as a datetime64 in UTC."
        fault = Fault("is not a time", remedy, attribute="time", value=str(values.flat[0]))
        raise InputError(fault) from None


def _times_from_numbers(values: Any, unit: str, data: xr.Dataset) -> pd.DatetimeIndex:
    """Numbers are elapsed time if they have a unit, and otherwise label steps of a given length."""
    length = SCHEMA["step_length"]
    if " since " in unit:
        encoded = xr.Dataset({"t": ("n", values, {"units": unit})})
        return pd.DatetimeIndex(xr.decode_cf(encoded)["t"].values)
    if unit:
        hours = to_schema(values, unit, length)
    elif "step_length" in data.variables:
        lengths = np.broadcast_to(_numbers(data.variables["step_length"], length), values.shape)
        lengths = np.where(np.isfinite(lengths) & (lengths > 0), lengths, 1)  # checks report these
        hours = np.cumsum(lengths) - lengths
    elif len(values) < 2:
        hours = np.zeros(len(values))
    else:
        remedy = "Give the start of each step as a datetime64 in UTC, or give step_length."
        raise InputError(Fault("holds no dates, so steps have no length", remedy, attribute="time"))
    return DEFAULT_START + pd.to_timedelta(hours, unit="h").round("ms")


def _variable(variable: xr.Variable, field: Field, data: xr.Dataset) -> xr.Variable:
    allowed = ["time"] * field.timed + [field.component] * bool(field.component)
    values = _numbers(variable, field) if field.is_numeric else _texts(variable.values)
    attrs = {k: v for k, v in variable.attrs.items() if k not in ("units", "dtype")}
    if field.unit:
        attrs["units"] = field.unit
    result = xr.Variable(variable.dims, values, attrs)
    for dim in set(variable.dims) - set(allowed):
        first = result.isel({dim: 0}) if result.sizes[dim] else None
        if dim != "time" or first is None or not result.broadcast_equals(first):
            shape = ", ".join(allowed) or "no dimension"
            problem = f"has the dimensions ({', '.join(map(str, variable.dims))})"
            raise InputError(Fault(problem, f"Give it over ({shape}).", attribute=field.name))
        result = first
    dims = [dim for dim in allowed if dim in result.dims or dim == field.component]
    if tuple(dims) == result.dims:
        return result
    sizes = {dim: data.sizes.get(dim, int(dim == "time" or dim in data.variables)) for dim in dims}
    return result.set_dims(sizes).copy()


def _numbers(variable: xr.Variable, field: Field) -> Any:
    values, unit = variable.values, str(variable.attrs.get("units", ""))
    if values.dtype.kind == "m" and field.unit in ("h", "s"):
        return values / np.timedelta64(1, "h" if field.unit == "h" else "s")
    if field.kind == "flag" and values.dtype.kind in "biu":
        return values.astype(np.int8) if values.dtype.kind == "b" else values
    try:
        if values.dtype.kind in "mMc":
            raise TypeError(values.dtype)
        numbers = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        fault = Fault(
            "does not hold numbers",
            "Store numbers, with NaN for the default.",
            attribute=field.name,
        )
        raise InputError(fault) from None
    if field.attribute == "shed_cost":  # an infinite cost is another way to say no shedding
        numbers = np.where(numbers == np.inf, np.nan, numbers)
    return to_schema(numbers, unit, field)


def _texts(values: Any) -> Any:
    """Text in an object array, which unlike NumPy's fixed widths never cuts a longer id short."""
    items = values.ravel().tolist()
    texts = [item if type(item) is str else _text(item) for item in items]
    return np.array(texts, dtype=object if texts else str).reshape(values.shape)


def _text(item: Any) -> str:
    if isinstance(item, bytes):
        return item.decode("utf-8", errors="backslashreplace")
    if pd.isna(item):
        return ""
    return str(int(item)) if isinstance(item, float) and item.is_integer() else str(item)
