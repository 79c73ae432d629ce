"""The report's figures, for notebooks."""

from collections.abc import Callable

import plotly.graph_objects as go
import xarray as xr

from moegf.dataset.checks import require_valid
from moegf.dataset.files import StrPath
from moegf.dataset.normalise import as_dataset
from moegf.dataset.view import View
from moegf.report import charts, diagnostics, prices
from moegf.report.network_map import network_map
from moegf.validation.check import has_schedule

Drawers = dict[str, Callable[[View], go.Figure | None]]

OF_A_SCHEDULE: Drawers = {
    "dispatch": charts.dispatch,
    "gas_balance": charts.gas_balance,
    "linepack": charts.linepack,
    "storage": charts.storage,
    "batteries": charts.batteries,
    "pressures": diagnostics.pressure_ranges,
    "lowest_pressures": diagnostics.lowest_pressures,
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


def figures_of(data: xr.Dataset | StrPath) -> dict[str, go.Figure]:
    """The Plotly figures of a case or result, by name. Those with nothing to show are absent."""
    data = as_dataset(data)
    require_valid(data)
    view = View(data)
    chosen = OF_A_SCHEDULE if has_schedule(view) else WITHOUT_A_SCHEDULE
    drawers: Drawers = {"map": network_map, **chosen, **OF_THE_METHOD}
    return {name: figure for name, draw in drawers.items() if (figure := draw(view)) is not None}
