"""The look that all figures share, and the time axis."""

import html
from collections.abc import Sequence
from datetime import timezone
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from moegf.arrays import Floats
from moegf.dataset.view import View
from moegf.report.words import step_edges, time_zone

INK, GREY, FAINT = "#1f2933", "#8a94a0", "#e8ebef"
GAS, POWER, ALARM, GOOD, COUPLING = "#1f78a8", "#d9822b", "#cf2e3b", "#23915a", "#8e44ad"
PALETTE = (GAS, "#e6a23c", "#3aa68b", "#9271b8", "#d4705a", "#7cb5d9", "#a3a847", "#c9739f")
FONT = '-apple-system, "Segoe UI", "Liberation Sans", Arial, sans-serif'
MILLISECONDS_PER_HOUR = 3.6e6


def as_text(name: str, most: int = 60) -> str:
    """A name that Plotly shows as it is, and does not take for its own markup."""
    return html.escape(name if len(name) <= most else name[: most - 1] + "…", quote=False)


def new_figure(title: str, y_title: str, traces: Sequence[Any] = (), **layout: Any) -> go.Figure:
    axis: dict[str, Any] = {"gridcolor": FAINT, "zerolinecolor": "#c8ced6", "automargin": True}
    axis |= {"ticklabelstandoff": 4, "title": {"standoff": 10, "font": {"size": 12}}}
    figure = go.Figure(
        list(traces),
        {
            "template": "none",
            "title": {"text": title, "x": 0, "xref": "paper", "font": {"size": 16}},
            "font": {"family": FONT, "size": 12, "color": INK},
            "colorway": PALETTE,
            "height": 360,
            "margin": {"l": 60, "r": 16, "t": 50, "b": 44},
            "xaxis": {**axis, "showgrid": False, "zeroline": False, "ticks": "outside"},
            "yaxis": {**axis, "exponentformat": "none"},
            "legend": {
                "orientation": "h",
                "x": 0,
                "y": 1.03,
                "yanchor": "bottom",
                "tracegroupgap": 0,
            },
            "hoverlabel": {"namelength": -1},
        },
    )
    return figure.update_layout(layout, yaxis_title_text=y_title)


def time_figure(view: View, title: str, y_title: str, traces: Sequence[Any]) -> go.Figure:
    edges = clock(view)
    shifts = len({moment.utcoffset() for moment in step_edges(view)}) > 1
    zone = f"UTC{step_edges(view)[0]:%z}" if shifts else time_zone(view)
    axis = {
        "type": "date",
        "title": {"text": f"Time ({as_text(zone)})"},
        "range": [edges[0], edges[-1]],
        "hoverformat": "%a %-d %b, %H:%M",
        "tickformat": "%H:%M\n%a %-d %b" if view.hours.sum() <= 72 else "%a\n%-d %b",
    }
    hover = {"hoverformat": ",.5~r"}
    return new_figure(title, y_title, traces, xaxis=axis, yaxis=hover, hovermode="x unified")


def clock(view: View) -> pd.DatetimeIndex:
    """The steps' edges at the first step's offset from UTC, so that no hour repeats or is lost."""
    edges = step_edges(view)
    return edges.tz_convert(timezone(edges[0].utcoffset())).tz_localize(None)


def stairs(view: View, values: Floats, name: str, **line: Any) -> go.Scatter:
    """A line that holds each value for its step."""
    held = np.append(values, values[-1])
    return go.Scatter(x=clock(view), y=held, name=name, mode="lines", line={"shape": "hv", **line})


def bars(view: View, values: Floats, name: str, colour: str) -> go.Bar:
    """Bars that each span their step."""
    width = view["step_length"] * MILLISECONDS_PER_HOUR
    marker = {"color": colour, "line": {"color": colour, "width": 0.5}}
    return go.Bar(x=clock(view)[:-1], y=values, width=width, offset=0, name=name, marker=marker)
