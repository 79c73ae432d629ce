"""Figures that compare the worst scenarios of a sweep with its base."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
import xarray as xr

from moegf.arrays import Floats
from moegf.dataset.units import currency_of, to_shown
from moegf.dataset.view import View
from moegf.report import balances, style
from moegf.report.margins import floor_margins
from moegf.report.panels import most_choices, with_choices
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
        "pressures": _pressures(views, colours),
        "margin": over_time("Least margin over a pressure floor", "bar", _least_margins),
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
    bars = {
        "unserved_power": _unserved(solved[:MOST_BARS], "power", "MWh", style.POWER),
        "unserved_gas": _unserved(solved[:MOST_BARS], "gas", "TJ", style.GAS),
        "cost": _cost(solved[:MOST_BARS], money),
    }
    drawn: dict[str, go.Figure] = {}
    for group, shown, which in (
        (bars, min(len(solved), MOST_BARS), "the worst with a schedule"),
        (figures, len(views), "the base, and the worst with a schedule"),
    ):
        note = style.some_of(shown, len(ranking), "scenarios", which)
        drawn |= {name: style.noted(f, note) for name, f in group.items() if f is not None}
    return drawn


def _least_margins(view: View) -> Floats:
    """At each step's end, and unknown at the start."""
    return np.append(np.nan, np.fmin.reduce(floor_margins(view), axis=1, initial=np.nan))


def _power_shed(view: View) -> Floats:
    return view["load_shed"].sum(axis=1) * (view.data["unserved_power"].item() > 0)


def _gas_shed(view: View) -> Floats:
    shed = balances.terajoules_a_day(view, view["demand_shed"].sum(axis=1))
    return shed * (view.data["unserved_gas"].item() > 0)


def _gas_fired(view: View) -> Floats:
    return view["generator_p"][:, view.positions("generator_junction") >= 0].sum(axis=1)


def _unserved(rows: Sequence[Ranked], carrier: str, unit: str, colour: str) -> go.Figure | None:
    amounts = np.array([getattr(row, f"unserved_{carrier}_{unit.lower()}") for row in rows])
    if not amounts.any():
        return None
    drawn = _bars(f"Unserved {carrier}", unit, rows, [(carrier, amounts, colour)])
    return drawn.update_layout(showlegend=False)


def _pressures(views: dict[str, View], colours: dict[str, str]) -> go.Figure | None:
    """Every scenario at one junction, from a list that starts where they fall furthest."""
    view = next(iter(views.values()))
    if not view.size("junction") or view.steps < 2:
        return None
    series = [to_shown(one, "junction_pressure")[0] for one in views.values()]
    lowest, floor = np.min(series, axis=1), to_shown(view, "junction_pressure_min")[0]
    order = np.argsort(
        -np.ptp(lowest, axis=0) / np.maximum(lowest.max(axis=0), 1e-3), kind="stable"
    )
    shown, labels = order[: most_choices(view.steps * (len(views) + 1))], view.labels("junction")
    traces = [
        go.Scatter(
            x=clock(view)[1:], name=as_text(name, 28), mode="lines", line=_line(colours[name])
        )
        for name in views
    ]
    traces.append(stairs(view, floor[:, 0], "floor", color=style.ALARM, dash="dash", width=1))
    choices = [(labels[k], [values[:, k] for values in [*series, floor]]) for k in shown]
    drawn = with_choices(
        time_figure(view, "Pressure at a junction", "bar, absolute", traces), choices
    )
    note = style.some_of(len(shown), len(labels), "junctions", "where scenarios differ most")
    return style.noted(drawn, note)


def _line(colour: str) -> dict[str, Any]:
    return {"color": colour, "width": 2, "dash": "dot" if colour == style.INK else "solid"}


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
        label, line = as_text(name, 28), _line(colours[name])
        if len(values) == view.steps:
            traces.append(stairs(view, values, label, **line))
        else:
            traces.append(go.Scatter(x=clock(view), y=values, name=label, mode="lines", line=line))
    figure = time_figure(view, title, unit, traces).update_layout(showlegend=True)
    return style.without_noise(figure, everything)
