"""The report's figures, for notebooks."""

from collections.abc import Callable
from functools import partial

import plotly.graph_objects as go
import xarray as xr

from moegf.converters.bundled import or_bundled
from moegf.dataset.checks import require_valid
from moegf.dataset.files import StrPath
from moegf.dataset.kinds import any_dataset, refuse_simulation
from moegf.dataset.normalise import is_sweep
from moegf.dataset.view import View
from moegf.report import charts, diagnostics, pressures, prices, zones
from moegf.report.network_map import network_map
from moegf.report.operation import charts as operation
from moegf.report.panels import height_of
from moegf.report.ranking import ranking_of
from moegf.report.simulated import Simulations, simulations_of, undisturbed
from moegf.report.sweep_charts import sweep_figures
from moegf.validation.check import has_schedule

Drawers = dict[str, Callable[[View], go.Figure | None]]

OF_A_SCHEDULE: Drawers = {
    "stations": operation.stations,
    "station": operation.station,
    "units": operation.units,
    "unit": operation.unit,
    "dispatch": charts.dispatch,
    "gas_balance": charts.gas_balance,
    "linepack": charts.linepack,
    "zone_linepack": zones.zone_linepack,
    "storage": charts.storage,
    "batteries": charts.batteries,
    "power_prices": prices.power_prices,
    "gas_prices": prices.gas_prices,
    "binding": diagnostics.binding,
}
WITHOUT_A_SCHEDULE: Drawers = {"power_demand": charts.power_demand, "gas_demand": charts.gas_demand}
OF_THE_METHOD: Drawers = {
    "power_shortfall": charts.power_shortfall,
    "gas_shortfall": charts.gas_shortfall,
    "convergence": diagnostics.convergence,
    "cost_history": diagnostics.cost_history,
}


def figures_of(
    data: xr.Dataset | StrPath, *, simulations: Simulations = ()
) -> dict[str, go.Figure]:
    """The Plotly figures of a case, result or sweep by name, but for those with nothing to show.

    `simulations` are as for `write_report`.
    """
    opened = any_dataset(or_bundled(data))
    refuse_simulation(opened, data)
    view = View(opened)
    runs = simulations_of(view, simulations)
    if is_sweep(opened):
        return sweep_figures(opened, ranking_of(opened))
    require_valid(opened)
    chosen = OF_A_SCHEDULE | _of_pressures(runs) if has_schedule(view) else WITHOUT_A_SCHEDULE
    drawers: Drawers = {"map": network_map, **chosen, **OF_THE_METHOD}
    drawn = {name: figure for name, draw in drawers.items() if (figure := draw(view)) is not None}
    if {"linepack", "zone_linepack"} <= drawn.keys():  # the page sets the two side by side
        total, zoned = drawn["linepack"].layout, drawn["zone_linepack"].layout
        total.height = max(total.height, min(zoned.height, height_of(zones.MOST_PARTS)))
    return drawn


def _of_pressures(runs: list[xr.Dataset]) -> Drawers:
    run = undisturbed(runs)
    return {
        "pressures": partial(pressures.pressure_ranges, run=run),
        "lowest_pressures": partial(pressures.lowest_pressures, run=run),
        "junction": partial(pressures.junction, run=run),
        "trips": partial(pressures.after_trips, runs=runs),
    }
