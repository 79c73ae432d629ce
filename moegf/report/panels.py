"""Figures of several panels, and figures with a list to choose their element from."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from moegf.arrays import Floats
from moegf.dataset.view import View
from moegf.report.style import as_text, time_figure

MOST_VALUES = 200_000  # behind one list, which keeps the page to a few megabytes
PANEL_HEIGHT, PANEL_GAP, MARGINS = 110, 30, 150  # pixels


def most_choices(values_in_each: int) -> int:
    return max(1, MOST_VALUES // values_in_each)


def with_choices(figure: go.Figure, choices: Sequence[tuple[str, Sequence[Floats]]]) -> go.Figure:
    """Each choice has a name and the values of every trace. The first is drawn."""
    lengths = [len(trace.x) for trace in figure.data]

    def listed(series: Sequence[Floats]) -> list[Any]:
        # Stairs repeat their last value.
        held = (np.append(s, s[-1:])[:n] for s, n in zip(series, lengths, strict=True))
        return [np.where(np.isfinite(s), s, np.nan).astype(np.float32) for s in held]

    buttons = [
        {"name": name, "label": as_text(name), "method": "restyle", "args": [{"y": listed(series)}]}
        for name, series in choices
    ]
    for trace, values in zip(figure.data, listed(choices[0][1]), strict=True):
        trace.y = values
    place = {"x": 1, "xanchor": "right", "y": 1.03, "yanchor": "bottom"}
    menu = {"type": "dropdown", "buttons": buttons, **place}
    return figure.update_layout(updatemenus=[menu], showlegend=True)


def height_of(count: int) -> int:
    """Of a figure with so many panels."""
    return count * PANEL_HEIGHT + (count - 1) * PANEL_GAP + MARGINS


def stacked(figure: go.Figure, units: Sequence[str]) -> go.Figure:
    """Further panels below the first, on its time axis, for the traces on y2, y3 and so on."""
    count = len(units) + 1
    height = height_of(count) - MARGINS
    first = figure.layout.yaxis.to_plotly_json()
    for k, unit in enumerate([first["title"]["text"], *units]):
        top = height - k * (PANEL_HEIGHT + PANEL_GAP)
        axis = first | {"domain": [(top - PANEL_HEIGHT) / height, top / height], "anchor": "x"}
        figure.layout[f"yaxis{k + 1}"] = axis | {"title": first["title"] | {"text": unit}}
    return figure.update_layout(xaxis_anchor=f"y{count}" if units else "y", height=height_of(count))


def panels(
    view: View, title: str, unit: str, named: Sequence[tuple[str, Sequence[go.Scatter]]]
) -> go.Figure:
    """A panel with its own scale for each name. Traces of one name share an entry in the legend."""
    traces, seen = [], set()
    for k, (_, own) in enumerate(named):
        for trace in own:
            axis = f"y{k + 1}" if k else "y"
            trace.update(yaxis=axis, legendgroup=trace.name, showlegend=trace.name not in seen)
            traces.append(trace)
            seen.add(trace.name)
    figure = stacked(time_figure(view, title, unit, traces), [unit] * (len(named) - 1))
    for k, (name, _) in enumerate(named):
        top = figure.layout[f"yaxis{k + 1}"].domain[1]
        place = {"xref": "paper", "yref": "paper", "x": 0, "y": top, "yanchor": "bottom"}
        figure.add_annotation(text=as_text(name, 120), showarrow=False, xanchor="left", **place)
    return figure.update_layout(showlegend=True, legend_y=1 + 24 / (figure.layout.height - MARGINS))
