"""`moegf.table`: any variable as a data frame, in people's units and the case's time zone."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from moegf.arrays import Floats
from moegf.converters.bundled import or_bundled
from moegf.converters.tables.summary import STATES, distinct_names
from moegf.dataset.files import StrPath
from moegf.dataset.kinds import any_dataset, is_simulation, scenario_of, scenarios_of
from moegf.dataset.linepack_zones import zone_linepack
from moegf.dataset.normalise import is_result, is_sweep
from moegf.dataset.schema import COMPONENTS, SCHEMA, Field, fields_of
from moegf.dataset.spelling import did_you_mean, first_few
from moegf.dataset.units import currency_of, shown_factor, to_schema, unit_label
from moegf.dataset.view import View
from moegf.dataset.zones import step_edges, zone_of
from moegf.errors import Fault, InputError
from moegf.report.operation.actions import actions_frame, actions_of
from moegf.report.words import time_zone
from moegf.validation.check import has_schedule
from moegf.validation.residuals.gas import pipe_flow_limits
from moegf.validation.residuals.stations import compressor_power

# The limits of a state hold when the state does, so the two line up in a subtraction.
_AT_STEP_END = {
    f"{state}{end}"
    for state in (*STATES, "zone_linepack")
    for end in ("", "_min", "_max", "_target")
}
_SUMS_OF_MONEY = (
    "objective",
    "lower_bound",
    "extra_cost",
    "step_extra_cost",
    "margin_cost",
    "generator_uplift",
    "iteration_cost",
)
_DOLLARS = {"$", "dollar", "dollars", "currency", "¤"}
_SYMBOLS = {"€": "EUR", "euro": "EUR", "euros": "EUR", "£": "GBP", "a$": "AUD", "au$": "AUD"}
_SYMBOLS |= {"us$": "USD", "nz$": "NZD", "c$": "CAD", "ca$": "CAD"}
_FIELDS = SCHEMA | {"zone_linepack": replace(SCHEMA["pipe_linepack"], component="zone")}
# What sweeps and simulations hold beyond the schema.
_OWN = {
    name: replace(SCHEMA[like], component="", attribute=name)
    for name, like in (
        ("junction_injection", "supply_flow"),
        ("survival_time", "step_length"),
        ("unserved_power", "battery_energy"),
        ("unserved_energy", "battery_energy"),
        ("unserved_gas", "storage_level"),
    )
}


def table(
    data: xr.Dataset | StrPath,
    name: str,
    unit: str | None = None,
    *,
    names: bool = False,
    scenario: str | None = None,
) -> pd.DataFrame:
    """A variable of a case, result, sweep or simulation, with its defaults filled in.

    What may vary in time has a row a step and a column an element. Rows carry the step's start in
    the case's zone; those of pressures, linepack and stores' levels, its end. A sweep's rows are
    by scenario first, unless `scenario` picks one. `name` may also be a component, such as "pipe",
    for all of its inputs, or "actions" for a result's list of things to do.

    `unit` is any that tables take, such as "barg", "MMscfd" or "$/GJ". The default is the one that
    people use, and `attrs["unit"]` tells which. `names` labels elements by name, not by id.
    """
    opened = any_dataset(or_bundled(data))
    if scenario is not None:
        opened = scenario_of(opened, scenario)
    if is_simulation(opened):
        return _of_simulation(View(opened), name, unit, names)
    if is_sweep(opened):
        if name == "actions":
            remedy = f"Give `scenario`: {first_few(scenarios_of(opened), 8)}."
            raise InputError(Fault("are those of one schedule", remedy, attribute=name))
        return _of_sweep(opened, name, unit, names)
    view = View(opened)
    if name == "actions":
        _refuse_unit(name, unit, "is text", "Leave the unit out.")
        _require_schedule(view, name)
        return actions_frame(view, actions_of(view))
    _require_known(view, name)
    solved = name in _FIELDS and _FIELDS[name].role == "result"
    if solved and (name not in view.data or view.data[name].isnull().all()):
        _require_schedule(view, name)
    return _frame(view, name, unit, names)


def _require_known(view: View, name: str) -> None:
    if name not in _FIELDS and name not in COMPONENTS:
        held = list(map(str, view.data.data_vars))
        alike = [repr(known) for known in held if known.endswith(f"_{name}")]
        hint = did_you_mean(str(name), [*_FIELDS, *COMPONENTS, *held], 0.6)
        hint = f"Did you mean {' or '.join(alike)}? " if alike else hint
        remedy = f"{hint}docs/format.md lists them all."
        raise InputError(Fault("is no variable or component", remedy, attribute=str(name)))


def _require_schedule(view: View, name: str) -> None:
    if not is_result(view.data):
        remedy = "Solve the case first, and give the result."
        raise InputError(Fault("is a result, and this is a case", remedy, attribute=name))
    if not has_schedule(view):
        problem = f"there is no schedule; the status is {view.data.attrs.get('status', 'unknown')}"
        raise InputError(Fault(problem, "`moegf.summarise` tells why.", attribute=name))


def _frame(view: View, name: str, unit: str | None, names: bool) -> pd.DataFrame:
    if name in COMPONENTS:
        _refuse_unit(name, unit, "has several units", f"Ask for one of its variables: {name}_…")
        return _inputs(view, name, names)
    field = _FIELDS[name]
    values, label = _values(view, field, unit, names)
    header = _header(name, label)
    if field.timed:
        edges = step_edges(view)
        times = edges[1:].rename("step end") if name in _AT_STEP_END else edges[:-1].rename("time")
        frame = pd.DataFrame(values, times, _elements(view, field.component, names).rename(header))
    else:
        frame = pd.DataFrame({header: np.atleast_1d(values)}, _rows(view, field, names))
    frame.attrs["unit"] = label
    return frame


def _header(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def _rows(view: View, field: Field, names: bool) -> pd.Index:
    if field.component == "time":
        return step_edges(view)[:-1].rename("time")
    if field.component in COMPONENTS:
        return _elements(view, field.component, names)
    return pd.RangeIndex(view.size(field.component) if field.component else 1)


def _elements(view: View, component: str, names: bool) -> pd.Index:
    labels = distinct_names(view, component) if names else view.ids(component)
    return pd.Index(labels, name=component, dtype=object)


def _values(view: View, field: Field, unit: str | None, names: bool) -> tuple[np.ndarray, str]:
    if field.is_numeric:
        return _in_unit(view, field, _numbers(view, field.name), unit)
    _refuse_unit(field.name, unit, "is text", "Leave the unit out.")
    texts = view.text(field.name) if field.component else [view.setting(field.name)]
    if names and field.is_reference:
        labels = [*distinct_names(view, field.kind), ""]
        texts = [labels[k] for k in view.positions(field.name)]
    return np.array(texts, dtype=object), ""


def _refuse_unit(name: str, unit: str | None, problem: str, remedy: str) -> None:
    if unit is not None:
        raise InputError(Fault(f"{problem}, and cannot be given in {unit}", remedy, attribute=name))


def _numbers(view: View, name: str) -> Floats:
    if name == "zone_linepack":
        return zone_linepack(view)
    if name == "compressor_power" and view.size("compressor"):
        return compressor_power(view)
    if name in ("pipe_flow_min", "pipe_flow_max"):
        return pipe_flow_limits(view)[name == "pipe_flow_max"]
    if SCHEMA[name].role == "result" and SCHEMA[name].timed and not has_schedule(view):
        return view.given(name)  # no schedule is not the same as no shedding
    return view[name]


def _in_unit(view: View, field: Field, values: Floats, unit: str | None) -> tuple[Floats, str]:
    """From the schema's unit, by the inverse of the conversion that tables are read with."""
    gas = {name: view.scalar(name) for name in ("gas_heating_value", "gas_density")}
    if unit is None or not str(unit).strip():
        unit = unit_label(field, currency_of(view))
        if field.name in _SUMS_OF_MONEY:
            unit = currency_of(view)
        return values / to_schema(1.0, unit_label(field), field, gas), unit
    unit = str(unit)
    _require_own_currency(view, field, unit)
    if field.unit == "GJ-1":  # as a price by mass, it converts to one by volume too
        values = values / shown_factor(view, "supply_cost")
        field = replace(field, unit="kg-1", shown="GJ-1")
    zero, one = to_schema([0.0, 1.0], unit.replace(currency_of(view), "$"), field, gas)
    return (values - zero) / (one - zero), unit


def _require_own_currency(view: View, field: Field, unit: str) -> None:
    from moegf.dataset.unit_parser import currency_in

    asked, own = currency_in(unit), currency_of(view)
    codes = {_SYMBOLS.get(name.casefold(), name.upper()) for name in (asked, own)}
    if asked and asked.casefold() not in _DOLLARS and own != "$" and len(codes) > 1:
        problem = f"is in {own}, and moegf knows no rate of exchange to {asked}"
        raise InputError(Fault(problem, f"Ask for it in {own}.", attribute=field.name))


def _inputs(view: View, component: str, names: bool) -> pd.DataFrame:
    """The inputs that have a value. One that changes over the horizon reads "varies"."""
    columns = {}
    for field in sorted(fields_of(component), key=lambda field: field.attribute != "name"):
        values, label = _values(view, field, None, names)
        if not (~np.isnan(values) if field.is_numeric else values != "").any():
            continue
        if field.timed:
            steady = ((values == values[0]) | (np.isnan(values) & np.isnan(values[0]))).all(axis=0)
            values = values[0]
            if not steady.all():
                values = np.where(steady, values.astype(object), "varies")
        columns[_header(field.attribute, label)] = values
    return pd.DataFrame(columns, _elements(view, component, names))


def _of_sweep(sweep: xr.Dataset, name: str, unit: str | None, names: bool) -> pd.DataFrame:
    each = {scenario: View(scenario_of(sweep, scenario)) for scenario in scenarios_of(sweep)}
    if name in sweep.data_vars and name not in SCHEMA and sweep[name].dims == ("scenario",):
        values, label = sweep[name].values, ""
        if name in _OWN:
            given = values.copy()
            for k, view in enumerate(each.values()):
                scale = shown_factor(view, "storage_level") if name == "unserved_gas" else 1.0
                given[k], label = _in_unit(view, _OWN[name], values[k] / scale, unit)
            values = given
        else:
            _refuse_unit(name, unit, "has no unit", "Leave the unit out.")
        frame = pd.DataFrame({_header(name, label): values}, pd.Index(each, name="scenario"))
    else:
        _require_known(View(sweep), name)
        frames = {key: _frame(view, name, unit, names) for key, view in each.items()}
        frame, label = (
            pd.concat(frames, names=["scenario"]),
            [*frames.values()][-1].attrs.get("unit"),
        )
        if name in SCHEMA and not SCHEMA[name].component:
            frame = frame.droplevel(-1)
    frame.attrs["unit"] = label or ""
    return frame


def _of_simulation(view: View, name: str, unit: str | None, names: bool) -> pd.DataFrame:
    data = view.data
    if name not in data.data_vars:
        name = f"history_{name}" if f"history_{name}" in data else name
    if name not in data.data_vars:
        known = [str(key) for key in data.data_vars]
        remedy = f"{did_you_mean(str(name), known)}It has {first_few(known, 12)}."
        raise InputError(Fault("is not in the simulation", remedy, attribute=str(name)))
    if name in SCHEMA:
        return _frame(view, name, unit, names)
    variable, plain = data[name], name.removeprefix("history_")
    values, label = np.atleast_1d(variable.values), ""
    if field := SCHEMA.get(plain) or _OWN.get(plain):
        values, label = _in_unit(view, field, values, unit)
    else:
        _refuse_unit(name, unit, "has no one unit", "Leave the unit out.")
    zone = zone_of(time_zone(view))
    if variable.ndim == 2:
        instants = pd.DatetimeIndex(data["instant"].values, tz="UTC", name="instant")
        columns = _elements(view, str(variable.dims[1]), names).rename(_header(plain, label))
        frame = pd.DataFrame(values, instants.tz_convert(zone), columns)
    else:
        column = values
        if values.dtype.kind == "M":
            column = pd.DatetimeIndex(values, tz="UTC").tz_convert(zone)
        rows = data.get_index(variable.dims[0]) if variable.dims else None
        frame = pd.DataFrame({_header(name, label): column}, rows)
    frame.attrs["unit"] = label
    return frame
