"""The linepack at the start, from measured pressures (INT276) and the measured total (INT128)."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from moegf.arrays import Floats
from moegf.converters.aemo.reports import Reports, linepack, pressures
from moegf.converters.core.assemble import assemble
from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.core.interpolation import along_links
from moegf.dataset.checks import find_faults
from moegf.dataset.gas_properties import mean_pressure
from moegf.dataset.operating_point import compressibility_law
from moegf.dataset.view import View
from moegf.errors import Fault, InputError


def add_starting_state(case: Draft, reports: Reports, options: ReadOptions) -> None:
    if not (given := sorted({"INT128", "INT276"} & reports.keys())):
        return
    if "pipe" not in case.tables:
        problem = f"{' and '.join(given)} can only set the linepack of a network with pipes"
        raise InputError(Fault(problem, "Add victoria-network, or use `moegf backtest`."))
    data = _so_far(case, options)
    if find_faults(data):  # `convert` reports them next
        return
    view, start = View(data), pd.Timestamp(data["time"].values[0], tz="UTC").tz_convert("+10:00")
    gauges, total = np.full(view.size("junction"), np.nan), np.nan
    if "INT276" in reports:
        readings = pressures(reports["INT276"]).reindex([start]).iloc[0]
        gauges = readings.reindex(view.text("junction_origin")).to_numpy(dtype=float)
    if "INT128" in reports:
        total = linepack(reports["INT128"]).get(start, np.nan) * 1e3
    for name, reading in (("INT128", total), ("INT276", gauges)):
        if name in reports and np.isnan(reading).all():
            case.note(
                f"{name} has no reading for the start, {start:%Y-%m-%d %H:%M}: it is not used."
            )
    held = view["pipe_linepack_initial"]
    if count := int(np.isfinite(gauges).sum()):
        held = linepack_at(view, filled_pressures(view, gauges))
        case.note(
            f"The first linepack follows {count} gauges of INT276, interpolated along pipes and "
            "kept within the pressure limits."
        )
    if np.isfinite(total):
        held = _with_total(view, held, total / view.scalar("gas_heating_value"))
        case.note(f"The first linepack is scaled to INT128's total of {total / 1e6:.1f} TJ.")
    case.add("pipe", pd.DataFrame({"linepack_initial": held}, view.ids("pipe")))


def filled_pressures(view: View, gauges: Floats) -> Floats:
    """Pressures at all junctions, falling evenly with distance between the `gauges` (NaN: none)."""
    low, high = view["junction_pressure_min"][0], view["junction_pressure_max"][0]
    ends = view.positions("pipe_from"), view.positions("pipe_to")
    return np.clip(along_links(gauges, (low + high) / 2, *ends, view["pipe_length"]), low, high)


def linepack_at(view: View, pressure: Floats) -> Floats:
    a, b = pressure[view.positions("pipe_from")], pressure[view.positions("pipe_to")]
    volume = np.pi * view["pipe_diameter"] ** 2 * view["pipe_length"] / 4
    law, mean = compressibility_law(view), mean_pressure(a, b)
    z = law.at(mean) if law else view["pipe_compressibility"][0]
    return np.asarray(volume * mean / (z * view["gas_constant"] * view["gas_temperature"]))


def _with_total(view: View, held: Floats, total: float) -> Floats:
    """Move every pipe by the same share of its room towards the limit, so that none passes it."""
    least, most = (linepack_at(view, view[f"junction_pressure_{e}"][0]) for e in ("min", "max"))
    if not least.sum() < total < most.sum():
        low, high, asked = (
            kg * view.scalar("gas_heating_value") / 1e6 for kg in (least.sum(), most.sum(), total)
        )
        problem = f"INT128 gives {asked:.0f} TJ, but the pipes hold {low:.0f} to {high:.0f} TJ"
        raise InputError(Fault(problem, "Give the whole network, or leave out INT128."))
    held = np.where(np.isnan(held), (least + most) / 2, held)
    room = (most if total > held.sum() else least) - held
    return np.asarray(held + room * (total - held.sum()) / room.sum())


def _so_far(case: Draft, options: ReadOptions) -> xr.Dataset:
    """Assembling changes a draft, so assemble a copy."""
    tables = {component: table.copy() for component, table in case.tables.items()}
    copy = replace(case, tables=tables, scalars=dict(case.scalars), attrs=dict(case.attrs))
    copy.notes, copy.deferred = [], []
    return assemble(copy, options)
