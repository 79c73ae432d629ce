"""Figures that compare the worst scenarios of a sweep with its base."""

from collections.abc import Callable, Sequence

import numpy as np
import plotly.graph_objects as go
import xarray as xr

from moegf.arrays import Floats
from moegf.dataset.units import currency_of
from moegf.dataset.view import View
from moegf.report import balances, style
from moegf.report.prices import mean_price
from moegf.report.ranking import Ranked
from moegf.report.style import as_text, clock, new_figure, stairs, time_figure

MOST_BARS = 20
MOST_LINES = 6


def sweep_figures(sweep: xr.Dataset, ranking: Sequence[Ranked]) -> dict[str, go.Figure]:
    """Those with nothing to show are absent."""
    solved = [row for row in ranking if row.solved]
    if not solved:
        return {}
    base = str(sweep["scenario"].values[0])
    worst = [row.scenario for row in solved if row.scenario != base][:MOST_LINES]
    colours = dict(zip(worst, style.PALETTE, strict=False))
    colours |= {row.scenario: style.INK for row in solved if row.scenario == base}
    views = {name: View(sweep.sel(scenario=name)) for name in colours}
    money = as_text(currency_of(next(iter(views.values()))))

    def over_time(title: str, unit: str, series: Callable[[View], Floats]) -> go.Figure | None:
        return _over_time(
            title, unit, {name: series(v) for name, v in views.items()}, views, colours
        )

    figures = {
        "unserved": _unserved(solved[:MOST_BARS]),
        "cost": _cost(solved[:MOST_BARS], money),
        "power_shed": over_time("Power not served", "MW", _power_shed),
        "gas_shed": over_time("Gas not served", "TJ/d", _gas_shed),
        "linepack": over_time("Linepack", "TJ", balances.total_linepack),
        "gas_fired": over_time("Output of units on the gas network", "MW", _gas_fired),
        "power_price": over_time(
            "Power price, weighted by demand", f"{money}/MWh", lambda v: mean_price(v, "bus")
        ),
        "gas_price": over_time(
            "Gas price, weighted by demand", f"{money}/GJ", lambda v: mean_price(v, "junction")
        ),
    }
    return {name: figure for name, figure in figures.items() if figure is not None}


def _power_shed(view: View) -> Floats:
    return view["load_shed"].sum(axis=1) * (view.data["unserved_power"].item() > 0)


def _gas_shed(view: View) -> Floats:
    shed = balances.terajoules_a_day(view, view["demand_shed"].sum(axis=1))
    return shed * (view.data["unserved_gas"].item() > 0)


def _gas_fired(view: View) -> Floats:
    return view["generator_p"][:, view.positions("generator_junction") >= 0].sum(axis=1)


def _unserved(rows: Sequence[Ranked]) -> go.Figure | None:
    if not any(row.unserved_energy_mwh for row in rows):
        return None
    power = np.array([row.unserved_power_mwh for row in rows])
    gas = np.array([row.unserved_energy_mwh for row in rows]) - power
    series = [("power", power, style.POWER), ("gas, by its heating value", gas, style.GAS)]
    return _bars("Unserved energy", "MWh", rows, [s for s in series if s[1].any()])


def _cost(rows: Sequence[Ranked], money: str) -> go.Figure:
    costs, title = np.array([row.cost_over_base for row in rows]), "Cost over the base"
    if np.isnan(costs).any():
        costs, title = np.array([row.objective for row in rows]), "Cost"
    return _bars(title, money, rows, [("with the price of shedding", costs, style.GREY)])


def _bars(
    title: str, unit: str, rows: Sequence[Ranked], series: Sequence[tuple[str, Floats, str]]
) -> go.Figure:
    traces = [
        go.Bar(x=values, orientation="h", name=name, marker_color=colour, hoverinfo="x+name")
        for name, values, colour in series
    ]
    figure = new_figure(title, "", traces, barmode="relative", showlegend=True)
    names = style.named_ticks([row.scenario for row in rows]) | {"tickangle": 0}
    figure.update_yaxes(names, autorange="reversed", showgrid=False, zeroline=False)
    figure.update_xaxes(title_text=unit, showgrid=True, zeroline=True, hoverformat=",.5~r")
    return figure.update_layout(height=130 + 24 * len(rows))


def _over_time(
    title: str,
    unit: str,
    series: balances.Series,
    views: dict[str, View],
    colours: dict[str, str],
) -> go.Figure | None:
    view, everything = next(iter(views.values())), np.concatenate(list(series.values()))
    if view.steps < 2 or not np.nan_to_num(everything).any():
        return None
    traces = []
    for name, values in series.items():
        label, colour = as_text(name, 28), colours[name]
        line = {"color": colour, "width": 2, "dash": "dot" if colour == style.INK else "solid"}
        if len(values) == view.steps:
            traces.append(stairs(view, values, label, **line))
        else:
            traces.append(go.Scatter(x=clock(view), y=values, name=label, mode="lines", line=line))
    figure = time_figure(view, title, unit, traces).update_layout(showlegend=True)
    return style.without_noise(figure, everything)
