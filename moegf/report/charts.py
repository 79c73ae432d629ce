"""Figures of what flows, is held and is paid in each step. None where there is nothing to show."""

import numpy as np
import plotly.graph_objects as go

from moegf.dataset.units import to_shown
from moegf.dataset.view import View
from moegf.report import balances, style
from moegf.report.style import as_text, bars, clock, stairs, time_figure
from moegf.validation.residuals.measure import previous, sum_at_nodes, wanted

# In stacking order, from the ground up. The first word found in a fuel's name decides.
FUEL_COLOURS = {
    "nuclear": "#b0649b",
    "lignite": "#7a5a43",
    "brown": "#7a5a43",
    "coal": "#4a4f57",
    "bio": "#7d8f3c",
    "gas": "#ee8a3c",
    "oil": "#b5483a",
    "hydro": "#3f86c0",
    "wind": "#58ab7f",
    "solar": "#f3c93f",
    "batter": "#6f5bd0",
    "inter": "#a9b4c2",
    "import": "#a9b4c2",
    "other": "#7f93a8",
}


def dispatch(view: View) -> go.Figure | None:
    if not view.size("bus"):
        return None
    series = _largest(balances.generation_by_fuel(view), 12)
    if view.size("battery"):
        net = (view["battery_discharge"] - view["battery_charge"]).sum(axis=1)
        series["batteries"] = series.get("batteries", 0.0) + net
    words = list(FUEL_COLOURS)
    rank = {f: next((k for k, w in enumerate(words) if w in f.lower()), len(words)) for f in series}
    unused, spare = dict(enumerate(FUEL_COLOURS.values())), iter(style.PALETTE[::-1] * 2)
    traces = [
        bars(view, series[fuel], as_text(fuel, 28), unused.pop(rank[fuel], "") or next(spare))
        for fuel in sorted(series, key=rank.__getitem__)
    ]
    if (shed := view["load_shed"].sum(axis=1)).max() > 1e-6:
        traces.append(bars(view, shed, "shed", style.ALARM))
    traces.append(stairs(view, balances.power_demand(view), "demand", color=style.INK, width=2))
    return _stacked(time_figure(view, "Dispatch by fuel", "MW", traces))


def gas_balance(view: View) -> go.Figure | None:
    if not view.size("junction"):
        return None
    sources = _largest(balances.gas_sources(view), len(style.PALETTE))
    traces = [
        bars(view, flow, as_text(name, 28), colour)
        for (name, flow), colour in zip(sources.items(), style.PALETTE, strict=False)
    ]
    shed = balances.terajoules_a_day(view, view["demand_shed"].sum(axis=1))
    if shed.max() > 1e-6:
        traces.append(bars(view, shed, "shed", style.ALARM))
    uses = balances.gas_uses(view)
    total = sum(uses.values(), shed)
    traces.append(stairs(view, total, "all demand", color=style.INK, width=2))
    if "power generation" in uses:
        others = total - uses["power generation"]
        traces.append(stairs(view, others, "without power", color=style.INK, width=1, dash="dot"))
    return _stacked(time_figure(view, "Gas supply against demand", "TJ/d", traces))


def _largest(series: balances.Series, most: int) -> balances.Series:
    """At most `most` series, of which the last is the sum of the smaller ones."""
    if len(series) <= most:
        return series
    names = list(series)
    rest = np.sum([series[name] for name in names[most - 1 :]], axis=0)
    return {name: series[name] for name in names[: most - 1]} | {"the others": rest}


def _stacked(figure: go.Figure) -> go.Figure:
    return figure.update_layout(barmode="relative", height=420)


def power_demand(view: View) -> go.Figure | None:
    trace = bars(view, balances.power_demand(view), "demand", style.POWER)
    return time_figure(view, "Power demand", "MW", [trace]) if view.size("load") else None


def gas_demand(view: View) -> go.Figure | None:
    trace = bars(view, balances.gas_demand(view), "demand", style.GAS)
    return time_figure(view, "Gas demand", "TJ/d", [trace]) if view.size("demand") else None


def linepack(view: View) -> go.Figure | None:
    if not view.size("pipe") or view.steps < 2:
        return None
    times, line = clock(view), {"color": style.GAS, "width": 2.5}
    total = balances.total_linepack(view)
    traces = [go.Scatter(x=times, y=total, name="in all pipes", mode="lines", line=line)]
    if np.isfinite(least := balances.terajoules(view, view["linepack_final_min"])):
        target = np.full(view.steps, least)
        traces.append(stairs(view, target, "least at the end", color=style.GREY, dash="dash"))
    return time_figure(view, "Linepack", "TJ", traces)


def storage(view: View) -> go.Figure | None:
    """Changes rather than levels, since one seasonal store would flatten all the others."""
    return _held(view, "storage", "level", "Gas in storage, change since the start", "TJ")


def batteries(view: View) -> go.Figure | None:
    return _held(view, "battery", "energy", "Energy in batteries, change since the start", "MWh")


def _held(view: View, component: str, state: str, title: str, unit: str) -> go.Figure | None:
    if not view.size(component):
        return None
    held, _ = to_shown(view, f"{component}_{state}")
    start = previous(held, to_shown(view, f"{component}_{state}_initial")[0])[0]
    change = balances.grouped(view.labels(component), np.vstack([start, held]) - start)
    traces = [
        go.Scatter(x=clock(view), y=values, name=as_text(name, 28), mode="lines")
        for name, values in _largest(change, len(style.PALETTE)).items()
    ]
    return time_figure(view, title, unit, traces).update_layout(showlegend=True)


def power_prices(view: View) -> go.Figure | None:
    return _prices(view, "Power prices", "bus", "load_bus", "load_p", style.POWER)


def gas_prices(view: View) -> go.Figure | None:
    return _prices(view, "Gas prices", "junction", "demand_junction", "demand_flow", style.GAS)


def _prices(
    view: View, title: str, node: str, reference: str, demand: str, colour: str
) -> go.Figure | None:
    values, unit = to_shown(view, f"{node}_price")
    prices = np.ma.masked_invalid(values)
    if not prices.count():
        return None
    weights = np.abs(sum_at_nodes(view, reference, wanted(view, demand))) + 1e-12
    mean = np.ma.filled(np.ma.average(prices, axis=1, weights=weights), np.nan)
    lowest, highest = (
        stairs(view, ends.filled(np.nan), "lowest to highest", color=colour, width=0.7).update(
            hovertemplate=f"{word} : %{{y}}<extra></extra>", legendgroup="range"
        )
        for word, ends in (("lowest", prices.min(axis=1)), ("highest", prices.max(axis=1)))
    )
    traces = [
        lowest.update(showlegend=False),
        highest.update(fill="tonexty", fillcolor=colour + "2b"),
        stairs(view, mean, "mean, weighted by demand", color=colour, width=2.5),
    ]
    return time_figure(view, title, as_text(unit), traces)
