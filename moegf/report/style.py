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
from moegf.dataset.zones import step_edges

INK, GREY, FAINT = "#1f2933", "#8a94a0", "#e8ebef"
GAS, POWER, ALARM, GOOD, COUPLING = "#1f78a8", "#d9822b", "#cf2e3b", "#23915a", "#8e44ad"
PALETTE = (GAS, "#e6a23c", "#3aa68b", "#9271b8", "#d4705a", "#7cb5d9", "#a3a847", "#c9739f")
FONT = '-apple-system, "Segoe UI", "Liberation Sans", Arial, sans-serif'
MILLISECONDS_PER_HOUR = 3.6e6


def as_text(name: str, most: int = 60) -> str:
    """A name that Plotly shows as it is, and does not take for its own markup."""
    return html.escape(shortened(name, most), quote=False)


def shortened(name: str, most: int) -> str:
    return name if len(name) <= most else name[: most - 1] + "…"


def paler(colour: str) -> str:
    return "#" + bytes(255 - (255 - part) * 3 // 5 for part in bytes.fromhex(colour[1:])).hex()


def named_ticks(names: Sequence[str]) -> dict[str, Any]:
    """An axis of positions with names, which may repeat or look like numbers."""
    ticks = [as_text(name, 28) for name in names]
    crowded = len(ticks) * max(map(len, ticks), default=0) > 70
    axis = {"tickvals": list(range(len(ticks))), "ticktext": ticks, "tickfont": {"size": 11}}
    return axis | {"tickangle": -50 if crowded else 0}


def without_noise(figure: go.Figure, values: Floats) -> go.Figure:
    """Keep the y axis from magnifying the rounding in values that are all but equal."""
    middle = np.nanmean(values)
    margin = 0.005 * abs(middle) + 1e-9
    return figure.update_yaxes(autorangeoptions_include=[middle - margin, middle + margin])


def new_figure(title: str, y_title: str, traces: Sequence[Any] = (), **layout: Any) -> go.Figure:
    axis: dict[str, Any] = {"gridcolor": FAINT, "zerolinecolor": "#c8ced6", "automargin": True}
    axis |= {"ticklabelstandoff": 4, "title": {"standoff": 10, "font": {"size": 12}}}
    top_left = {"x": 0.01, "y": 1, "yanchor": "top", "pad": {"t": 10}}
    figure = go.Figure(
        list(traces),
        {
            "template": "none",
            "title": {"text": title, "font": {"size": 16}, **top_left},
            "font": {"family": FONT, "size": 12, "color": INK},
            "colorway": PALETTE,
            "height": 360,
            "margin": {"l": 60, "r": 28, "t": 96, "b": 44},  # for the title and the legend
            "xaxis": {**axis, "showgrid": False, "zeroline": False, "ticks": "outside"},
            "yaxis": {**axis, "exponentformat": "none", "separatethousands": True},
            "legend": {
                "orientation": "h",
                "x": 0,
                "y": 1.03,
                "yanchor": "bottom",
                "tracegroupgap": 0,
                "traceorder": "grouped",
            },
            "hoverlabel": {"namelength": -1},
        },
    )
    # Groups wrap like words, where plain entries would stand in columns as wide as the longest.
    for position, trace in enumerate(figure.data):
        trace.legendgroup = trace.legendgroup or f"trace {position}"
    return figure.update_layout(layout, yaxis_title_text=y_title)


def noted(figure: go.Figure, note: str) -> go.Figure:
    """With words under its title, such as what it leaves out."""
    words = " ".join(filter(None, [figure.layout.title.subtitle.text, note]))
    subtitle = {"text": words, "font": {"size": 11, "color": GREY}}
    return figure.update_layout(title_subtitle=subtitle, margin_t=112) if note else figure


def some_of(shown: int, whole: int, nouns: str, which: str) -> str:
    """A note for a figure that has only some of its rows."""
    return f"Only {shown:,} of the {whole:,} {nouns}: {which}." * (shown < whole)


def time_figure(view: View, title: str, y_title: str, traces: Sequence[Any]) -> go.Figure:
    edges = clock(view)
    start, shifts = step_edges(view)[0], len({edge.utcoffset() for edge in step_edges(view)}) > 1
    zone = f"{start:%Z}" if f"{start:%Z}".isalpha() and not shifts else f"UTC{start:%z}"
    axis = {
        "type": "date",
        "title": {"text": f"Time ({as_text(zone)})"},
        "range": [edges[0], edges[-1]],
        "hoverformat": "%a %-d %b, %H:%M",
        "tickformatstops": [
            {"dtickrange": [None, 23 * MILLISECONDS_PER_HOUR], "value": "%H:%M\n%a %-d %b"},
            {"dtickrange": [23 * MILLISECONDS_PER_HOUR, None], "value": "%a %-d %b"},
        ],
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
    starts = clock(view)[:-1]
    return go.Bar(x=starts, y=values, width=width, offset=0, name=name, marker=solid(colour))


def solid(colour: str) -> dict[str, Any]:
    """A bar's marker, with an outline that closes the seams between neighbours."""
    return {"color": colour, "line": {"color": colour, "width": 0.7}}
