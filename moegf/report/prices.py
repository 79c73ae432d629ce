"""Figures of the prices of power and gas. None for a result without them."""

import numpy as np
import plotly.graph_objects as go

from moegf.arrays import Floats
from moegf.dataset.units import to_shown
from moegf.dataset.view import View
from moegf.report import style
from moegf.report.style import as_text, new_figure, stairs, time_figure
from moegf.validation.residuals.measure import sum_at_nodes, wanted

MOST_NAMED = 30
_DEMANDS = {"bus": ("load_bus", "load_p"), "junction": ("demand_junction", "demand_flow")}


def power_prices(view: View) -> go.Figure | None:
    return _prices(view, "Power prices", "bus", style.POWER)


def gas_prices(view: View) -> go.Figure | None:
    return _prices(view, "Gas prices", "junction", style.GAS)


def mean_price(view: View, node: str) -> Floats:
    """The mean over the buses or junctions in each step, weighted by demand, as people read it."""
    reference, demand = _DEMANDS[node]
    prices = np.ma.masked_invalid(to_shown(view, f"{node}_price")[0])
    if not prices.count():
        return np.full(view.steps, np.nan)
    weights = np.abs(sum_at_nodes(view, reference, wanted(view, demand))) + 1e-12
    return np.ma.filled(np.ma.average(prices, axis=1, weights=weights), np.nan)


def _prices(view: View, title: str, node: str, colour: str) -> go.Figure | None:
    prices, unit = to_shown(view, f"{node}_price")
    if not np.isfinite(prices).any():
        return None
    if view.steps == 1:
        figure = _by_node(view, node, prices[0], colour)
    else:
        figure = _in_time(view, prices, mean_price(view, node), colour)
    figure.update_layout(title_text=title, yaxis_title_text=as_text(unit))
    return style.without_noise(figure, prices)


def _by_node(view: View, node: str, prices: Floats, colour: str) -> go.Figure:
    order, labels = np.argsort(-prices, kind="stable"), view.labels(node)
    trace = go.Scatter(
        y=prices[order],
        mode="markers",
        marker={"color": colour, "size": 8 if len(order) <= MOST_NAMED else 5},
        hovertext=[as_text(labels[k]) for k in order],
        hovertemplate="%{hovertext}: %{y:,.5~r}<extra></extra>",
    )
    figure = new_figure("", "", [trace], xaxis_title_text=f"Each {node}, the dearest first")
    if len(order) > MOST_NAMED:
        return figure.update_xaxes(showticklabels=False, ticks="")
    return figure.update_xaxes(style.named_ticks([labels[k] for k in order]))


def _in_time(view: View, values: Floats, mean: Floats, colour: str) -> go.Figure:
    prices = np.ma.masked_invalid(values)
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
    return time_figure(view, "", "", traces)
