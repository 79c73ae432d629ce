"""Figures of what flows and is held in each step. None where there is nothing to show."""

from itertools import cycle

import numpy as np
import plotly.graph_objects as go

from moegf.arrays import Floats
from moegf.dataset.tolerances import Tolerances
from moegf.dataset.units import to_shown
from moegf.dataset.view import View
from moegf.report import balances, style
from moegf.report.style import as_text, bars, clock, new_figure, stairs, time_figure
from moegf.validation.residuals.measure import previous

# In stacking order, from the ground up. The first word found in a fuel's name decides.
FUEL_COLOURS = {
    "nuclear": "#b0649b",
    "lignite": "#7a5a43",
    "brown": "#7a5a43",
    "coal": "#4a4f57",
    "thermal": "#8a7563",
    "bio": "#7d8f3c",
    "gas": "#ee8a3c",
    "oil": "#b5483a",
    "hydro": "#3f86c0",
    "wind": "#58ab7f",
    "solar": "#f3c93f",
    "batter": "#6f5bd0",
    "inter": "#a9b4c2",
    "import": "#a9b4c2",
    "external": "#a9b4c2",
    "other": "#7f93a8",
}


def dispatch(view: View) -> go.Figure | None:
    if not view.size("bus"):
        return None
    series = balances.generation_by_fuel(view)
    if view.size("battery"):
        net = (view["battery_discharge"] - view["battery_charge"]).sum(axis=1)
        series["batteries"] = series.get("batteries", 0.0) + net
    series = largest(in_use(series), 12)
    stack = [(fuel, series[fuel], colour) for fuel, colour in fuel_colours(list(series)).items()]
    if (view["load_shed"] > Tolerances.of(view).power).any():
        stack.append(("shed", view["load_shed"].sum(axis=1), style.ALARM))
    demand = balances.power_demand(view)
    levels = {"demand": demand}
    if (losses := balances.line_losses(view)).max() > 0.01 * demand.max():
        levels["with line losses"] = demand + losses
    return _balance(view, "Dispatch by fuel", "MW", stack, levels)


def fuel_colours(fuels: list[str]) -> dict[str, str]:
    """In stacking order. A second fuel of one kind gets a paler shade of the first's colour."""
    colours: dict[str, str] = {}
    for word, colour in FUEL_COLOURS.items():
        for fuel in sorted(f for f in fuels if word in f.lower() and f not in colours):
            while colour in colours.values() and colour != style.paler(colour):
                colour = style.paler(colour)
            colours[fuel] = colour
    others = [fuel for fuel in fuels if fuel not in colours]
    return colours | dict(zip(others, cycle(style.PALETTE[::-1])))


def gas_balance(view: View) -> go.Figure | None:
    if not view.size("junction"):
        return None
    sources = largest(in_use(balances.gas_sources(view)), len(style.PALETTE))
    stack = list(zip(sources, sources.values(), style.PALETTE, strict=False))
    shed = balances.terajoules_a_day(view, view["demand_shed"].sum(axis=1))
    if (view["demand_shed"] > Tolerances.of(view).flow).any():
        stack.append(("shed", shed, style.ALARM))
    uses = balances.gas_uses(view)
    levels = {"all demand": sum(uses.values(), shed)}
    if "power generation" in in_use(uses):
        levels["without power stations"] = levels["all demand"] - uses["power generation"]
    return _balance(view, "Gas supply against demand", "TJ/d", stack, levels)


def _balance(
    view: View, title: str, unit: str, stack: list[tuple[str, Floats, str]], levels: balances.Series
) -> go.Figure:
    """Coloured sources against lines of demand; side by side if there is only one step."""
    if view.steps == 1:
        columns = [*stack, *((name, level, style.INK) for name, level in levels.items())]
        names, values, colours = zip(*columns, strict=True)
        trace = go.Bar(y=np.concatenate(values), marker_color=colours, texttemplate="%{y:,.4~r}")
        trace.update(hoverinfo="skip", width=0.6, textposition="outside", cliponaxis=False)
        return new_figure(title, unit, [trace], xaxis=style.named_ticks(names))
    traces = [bars(view, values, as_text(name, 28), colour) for name, values, colour in stack]
    lines = ((2, "solid"), (1.2, "dot"))
    for (name, level), (width, dash) in zip(levels.items(), lines, strict=False):
        traces.append(stairs(view, level, name, color=style.INK, width=width, dash=dash))
    return time_figure(view, title, unit, traces).update_layout(barmode="relative", height=400)


def in_use(series: balances.Series, size: float = 0.0) -> balances.Series:
    """Without those that are no more than rounding, beside the largest or `size`."""
    sizes = {name: np.abs(values).max() for name, values in series.items()}
    least = 1e-6 * max([size, *sizes.values()])
    return {name: values for name, values in series.items() if not sizes[name] <= least}


def largest(series: balances.Series, most: int) -> balances.Series:
    """At most `most` series, of which the last is the sum of the smaller ones."""
    if len(series) <= most:
        return series
    names = list(series)
    rest = np.sum([series[name] for name in names[most - 1 :]], axis=0)
    return {name: series[name] for name in names[: most - 1]} | {
        f"the other {len(names) - most + 1}": rest
    }


def power_demand(view: View) -> go.Figure | None:
    trace = bars(view, balances.power_demand(view), "demand", style.POWER)
    return time_figure(view, "Power demand", "MW", [trace]) if view.size("load") else None


def gas_demand(view: View) -> go.Figure | None:
    trace = bars(view, balances.gas_demand(view), "demand", style.GAS)
    return time_figure(view, "Gas demand", "TJ/d", [trace]) if view.size("demand") else None


def power_shortfall(view: View) -> go.Figure | None:
    return _shortfall(view, "bus", "Power that falls short")


def gas_shortfall(view: View) -> go.Figure | None:
    return _shortfall(view, "junction", "Gas that falls short")


def _shortfall(view: View, node: str, title: str) -> go.Figure | None:
    short, unit = to_shown(view, f"{node}_shortfall")
    places = in_use(balances.grouped(view.labels(node), np.nan_to_num(short)))
    places = largest(places, len(style.PALETTE))
    stack = list(zip(places, places.values(), style.PALETTE, strict=False))
    return (
        _balance(view, title, unit, stack, {}).update_layout(showlegend=view.steps > 1)
        if stack
        else None
    )


def linepack(view: View) -> go.Figure | None:
    if not view.size("pipe") or view.steps < 2:
        return None
    times, line = clock(view), {"color": style.GAS, "width": 2.5}
    total = balances.total_linepack(view)
    traces = [go.Scatter(x=times, y=total, name="in all pipes", mode="lines", line=line)]
    if np.isfinite(least := balances.terajoules(view, view["linepack_final_min"])):
        target = np.full(view.steps, least)
        traces.append(stairs(view, target, "least at the end", color=style.GREY, dash="dash"))
    return style.without_noise(time_figure(view, "Linepack", "TJ", traces), total)


def storage(view: View) -> go.Figure | None:
    """Changes rather than levels, since one seasonal store would flatten all the others."""
    return _held(view, "storage", "level", "Gas in storage, change since the start", "TJ")


def batteries(view: View) -> go.Figure | None:
    return _held(view, "battery", "energy", "Energy in batteries, change since the start", "MWh")


def _held(view: View, component: str, state: str, title: str, unit: str) -> go.Figure | None:
    if not view.size(component) or view.steps < 2:
        return None
    held, _ = to_shown(view, f"{component}_{state}")
    start = previous(held, to_shown(view, f"{component}_{state}_initial")[0])[0]
    change = balances.grouped(view.labels(component), np.vstack([start, held]) - start)
    traces = [
        go.Scatter(x=clock(view), y=values, name=as_text(name, 28), mode="lines")
        for name, values in largest(change, len(style.PALETTE)).items()
    ]
    return time_figure(view, title, unit, traces).update_layout(showlegend=True)
