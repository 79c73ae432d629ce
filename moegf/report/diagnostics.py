"""Figures of when limits bind, and of how the method got there."""

from itertools import cycle

import numpy as np
import plotly.graph_objects as go

from moegf.arrays import Floats
from moegf.dataset.units import currency_of
from moegf.dataset.view import View
from moegf.report import style
from moegf.report.style import as_text, clock, new_figure, time_figure
from moegf.report.words import AFTER_THE_SEARCH
from moegf.validation.binding import Binding, binding_limits

MOST_BINDING_ROWS = 24


def binding(view: View) -> go.Figure | None:
    every = binding_limits(view)
    rows = _of_every_kind(every)
    if not rows or view.steps < 2:
        return None
    names = [f"{as_text(b.element, 28)} · {b.words}" if b.element else b.words for b in rows]
    starts, lengths = clock(view), view["step_length"] * style.MILLISECONDS_PER_HOUR
    traces = [
        go.Bar(
            orientation="h",
            y=[row] * len(limit.steps),
            base=starts[limit.steps],
            x=lengths[limit.steps],
            width=0.62,
            marker=style.solid(style.POWER if limit.carrier == "power" else style.GAS),
            name=names[row],
            hovertemplate="%{fullData.name}<br>%{base}<extra></extra>",
        )
        for row, limit in enumerate(rows)
    ]
    axis = {"tickvals": list(range(len(rows))), "ticktext": names, "zeroline": False}
    drawn = time_figure(
        view, "When limits bind (blue: gas, orange: power)", "", traces
    ).update_layout(
        yaxis=axis | {"range": [len(rows) - 0.4, -0.6]},
        height=130 + 22 * len(rows),
        barmode="overlay",
        hovermode="closest",
        showlegend=False,
    )
    which = "some of each kind, without units at their output limits"
    return style.noted(drawn, style.some_of(len(rows), len(every), "binding limits", which))


def _of_every_kind(limits: list[Binding]) -> list[Binding]:
    """As many as fit, taking from each kind in turn, in their original order."""
    # Units at their output limits are the merit order, which the dispatch shows better.
    limits = [b for b in limits if not b.limit.startswith("generator_p_")] or limits
    first = {limit.limit: k for k, limit in reversed(list(enumerate(limits)))}
    by_turn = sorted(range(len(limits)), key=lambda k: k - first[limits[k].limit])
    return [limits[k] for k in sorted(by_turn[:MOST_BINDING_ROWS])]


def cost_history(view: View) -> go.Figure | None:
    unit = as_text(currency_of(view))
    figure = _history(view, view["iteration_cost"], "Cost of each iterate", unit)
    if figure and np.isfinite(bound := view.scalar("lower_bound")):
        _add_level(figure, view, bound, "lower bound")
    return figure


def convergence(view: View) -> go.Figure | None:
    title, unit = "Worst residual of each iterate", "multiple of its tolerance"
    figure = _history(view, view["iteration_violation"], title, unit)
    if figure:
        _add_level(figure, view, 1.0, "tolerance")
        values = np.append(view["iteration_violation"], 1.0)
        decades = np.ptp(np.log10(values[np.isfinite(values) & (values > 0)]))
        figure.update_yaxes(type="log", exponentformat="power", dtick=1 + int(decades / 7))
    return figure


def _history(view: View, values: Floats, title: str, unit: str) -> go.Figure | None:
    phases, number = np.array(view.text("iteration_phase")), np.arange(1, len(values) + 1)
    values = np.where(np.isin(phases, AFTER_THE_SEARCH), np.nan, values)
    if np.isfinite(values).sum() < 2:
        return None
    thread = {"color": style.GREY, "width": 1}
    traces = [
        go.Scatter(
            x=number, y=values, mode="lines", line=thread, showlegend=False, hoverinfo="skip"
        )
    ]
    for phase, colour in zip(dict.fromkeys(phases[np.isfinite(values)]), cycle(style.PALETTE)):
        here = phases == phase
        name = as_text(f"phase {phase}" if phase.isupper() else phase or "iterate", 28)
        marker = {"color": colour, "size": 7 if len(values) < 50 else 5}
        traces.append(
            go.Scatter(x=number[here], y=values[here], mode="markers", name=name, marker=marker)
        )
    axis = {"title": {"text": "Iteration"}, "dtick": 1 if len(values) < 12 else None}
    return new_figure(title, unit, traces, xaxis=axis, height=320)


def _add_level(figure: go.Figure, view: View, level: float, name: str) -> None:
    line = {"color": style.GOOD, "dash": "dash", "width": 1.5}
    figure.add_scatter(
        x=[1, view.size("iteration")],
        y=[level] * 2,
        mode="lines",
        name=name,
        line=line,
        legendgroup=name,
    )
