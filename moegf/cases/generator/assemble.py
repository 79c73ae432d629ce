"""A generated power and gas network as one data set."""

import numpy as np
import xarray as xr

from moegf.arrays import Floats
from moegf.cases.generator.commitment import add_commitment
from moegf.cases.generator.extras import add_extras
from moegf.cases.generator.gas import gas_system
from moegf.cases.generator.layout import Tables, ids
from moegf.cases.generator.power import power_system
from moegf.dataset.schema import FORMAT_VERSION, SCHEMA
from moegf.errors import Fault, raise_if_any

START = np.datetime64("2024-07-01T00:00", "ns")
JUNCTION_SPACING = 35.0  # km


def generate(
    seed: int,
    *,
    buses: int = 12,
    junctions: int = 10,
    steps: int = 24,
    step_hours: float | None = None,
    extras: bool = False,
    commitment: bool = False,
) -> xr.Dataset:
    """A meshed, coupled and feasible case.

    The network and its limits depend on `seed`, `buses` and `junctions` alone. Without
    `step_hours` the seed chooses hours or half-hours. `extras` adds the components and attributes
    beyond the format's core, and `commitment` makes the thermal units committable.
    """
    _check_request(seed, buses, junctions, steps, step_hours)
    for_time, for_power, for_gas, for_extras, for_units = np.random.default_rng(seed).spawn(5)
    step_hours = step_hours or (0.5 if for_time.random() < 0.3 else 1.0)
    hours = step_hours * np.arange(steps, dtype=np.float64)
    side = JUNCTION_SPACING * np.sqrt(junctions)
    power = power_system(for_power, buses, side, hours)
    gas, unit_junction = gas_system(for_gas, junctions, side, hours, power)
    tables = power.tables | gas
    burns_at = np.full(len(tables["generator"]["bus"]), -1)
    burns_at[power.gas_fired] = unit_junction
    tables["generator"]["junction"] = ids("junction", burns_at)
    scalars = add_extras(for_extras, tables, power, hours, step_hours) if extras else {}
    scalars |= add_commitment(for_units, tables, power) if commitment else {}
    case = _dataset(tables, hours, step_hours).assign(scalars)
    if not extras:
        case = case.drop_vars(["bus_x", "bus_y", "junction_x", "junction_y"])
    title = f"Generated case {seed}: {buses} buses, {junctions} junctions"
    return case.assign_attrs(moegf_format=FORMAT_VERSION, title=title, currency="$", timezone="UTC")


def _check_request(seed: int, buses: int, junctions: int, steps: int, hours: float | None) -> None:
    counts = {
        "seed": (seed, 0),
        "buses": (buses, 3),
        "junctions": (junctions, 3),
        "steps": (steps, 1),
    }
    faults = [
        Fault("too small", f"Give {least} or more.", attribute=name, value=str(value))
        for name, (value, least) in counts.items()
        if value < least
    ]
    if hours is not None and not 0 < hours < np.inf:
        faults.append(
            Fault("not a length", "Give hours above 0.", "", "", "step_hours", str(hours))
        )
    raise_if_any(faults)


def _dataset(tables: Tables, hours: Floats, step_hours: float) -> xr.Dataset:
    coords = {"time": START + np.round(hours * 3600).astype("timedelta64[s]")}
    variables = {
        "step_length": xr.Variable("time", np.full(len(hours), step_hours), {"units": "h"})
    }
    for component, table in tables.items():
        for attribute, values in table.items():
            if not values.size:
                continue
            field = SCHEMA[f"{component}_{attribute}"]
            attrs = {"units": field.unit} if field.unit else {}
            variables[field.name] = xr.Variable(("time", component)[-values.ndim :], values, attrs)
            coords[component] = ids(component, np.arange(values.shape[-1]))
    return xr.Dataset(variables, coords)
