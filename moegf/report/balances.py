"""Where power and gas come from and go, step by step, in the units that people use."""

from collections.abc import Sequence

import numpy as np

from moegf.arrays import Floats
from moegf.dataset.commitment import generator_fuel
from moegf.dataset.view import View
from moegf.validation.residuals.gas import electrolyser_gas
from moegf.validation.residuals.measure import wanted

Series = dict[str, Floats]  # by name, one value a step


def terajoules(view: View, kilograms: Floats) -> Floats:
    return kilograms * view.scalar("gas_heating_value") / 1e6


def terajoules_a_day(view: View, flow: Floats) -> Floats:
    return terajoules(view, flow) * 86400


def megawatt_hours(view: View, power: Floats) -> float:
    return float(view["step_length"] @ power)


def terajoules_in_all(view: View, daily_rate: Floats) -> float:
    return float(view["step_length"] @ daily_rate) / 24


def power_demand(view: View) -> Floats:
    """MW wanted by the loads."""
    return wanted(view, "load_p").sum(axis=1)


def line_losses(view: View) -> Floats:
    """MW lost in the branches."""
    return (view["branch_p_from"] + view["branch_p_to"]).sum(axis=1)


def gas_demand(view: View) -> Floats:
    """TJ/d wanted by the fixed demands."""
    return terajoules_a_day(view, wanted(view, "demand_flow").sum(axis=1))


def generation_by_fuel(view: View) -> Series:
    """MW by fuel, largest first; negative for exports and flexible loads."""
    burning = view.positions("generator_junction") >= 0
    fuels = [
        fuel or ("gas" if on_gas else "other")
        for fuel, on_gas in zip(view.text("generator_fuel"), burning, strict=True)
    ]
    return grouped(fuels, view["generator_p"])


def gas_sources(view: View) -> Series:
    """TJ/d entering the network by source, largest first; negative while a store fills."""
    flows = np.hstack([view["supply_flow"], view["storage_flow"], electrolyser_gas(view)])
    names = [*view.labels("supply"), *view.labels("storage"), *view.labels("electrolyser")]
    return grouped(names, terajoules_a_day(view, flows))


def gas_uses(view: View) -> Series:
    """TJ/d leaving the network, by the kinds of use that the case has."""
    burning = view.positions("generator_junction") >= 0
    uses = {
        "demand served": wanted(view, "demand_flow") - view["demand_shed"],
        "power generation": generator_fuel(view)[:, burning],
        "offtakes": view["offtake_flow"],
        "compressor fuel": view["compressor_fuel"],
    }
    return {
        use: terajoules_a_day(view, flow.sum(axis=1)) for use, flow in uses.items() if flow.size
    }


def total_linepack(view: View) -> Floats:
    """TJ in the pipes at the start and at the end of each step."""
    held, initial = view["pipe_linepack"].sum(axis=1), view["pipe_linepack_initial"].sum()
    return terajoules(view, np.append(held[-1] if np.isnan(initial) else initial, held))


def grouped(names: Sequence[str], values: Floats) -> Series:
    """Columns of the same name added up, largest first."""
    series: Series = {}
    for name, column in zip(names, values.T, strict=True):
        series[name] = series.get(name, 0.0) + column
    return dict(sorted(series.items(), key=lambda item: -np.abs(item[1]).sum()))
