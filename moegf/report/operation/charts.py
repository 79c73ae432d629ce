"""Figures of the stations and units: all of them as a timetable, and each one in detail."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from moegf.arrays import Floats, Ints
from moegf.dataset.spelling import figure
from moegf.dataset.view import View
from moegf.report import style
from moegf.report.operation.states import STATE_WORDS, State, Units, stations_of, units_of
from moegf.report.panels import height_of, most_choices, stacked, with_choices
from moegf.report.style import as_text, clock, noted, some_of, stairs, time_figure

MOST_ROWS = 60
MOST_STEPS_WRITTEN = 36  # beyond which the cells have no room for figures
_STATES = {  # the colour of each, by its place in the timetable's scale
    "idle or closed": "#f1f3f5",
    "compressor running": "#7fd3a5",
    "bypassed": "#f6d98a",
    "out of service": "#6b7580",
    "regulating": "#b5d9f0",
}


def stations(view: View) -> go.Figure | None:
    every = stations_of(view)
    if not every:
        return None
    busiest = np.argsort([-np.abs(s.flow).sum() for s in every], kind="stable")[:MOST_ROWS]
    shown = [every[k] for k in sorted(busiest)]
    shades = np.array(
        [np.where((s.state == State.WORKING) & (s.kind == "regulator"), 4, s.state) for s in shown]
    )
    hover = [
        [
            f"<b>{as_text(s.name)}</b><br>{s.kind} {STATE_WORDS[s.kind][state]}"
            + f"<br>{figure(s.inlet[t])} to {figure(s.outlet[t])} barg"
            + f"<br>{figure(s.flow[t])} TJ/d" * (state != State.IDLE)
            + f"<br>{figure(s.power[t])} MW" * bool(s.power[t] > 0)
            for t, state in enumerate(s.state.tolist())
        ]
        for s in shown
    ]
    colours = list(_STATES.values())
    scale = [[(k + end) / len(colours), c] for k, c in enumerate(colours) for end in (0, 1)]
    cells = {"z": shades, "zmin": -0.5, "zmax": len(colours) - 0.5, "colorscale": scale}
    keys = [
        go.Bar(x=[None], y=[None], name=name, marker_color=colour)
        for shade, (name, colour) in enumerate(_STATES.items())
        if (shades == shade).any()
    ]
    written = np.array([s.set_point for s in shown])
    title = "Stations: mode, and outlet set-point in barg"
    drawn = _timetable(view, title, [s.name for s in shown], cells, written, hover, keys)
    return noted(drawn, some_of(len(shown), len(every), "stations", "those that carry most"))


def station(view: View) -> go.Figure | None:
    every = sorted(stations_of(view), key=lambda s: (-np.nansum(s.power), -np.abs(s.flow).sum()))
    if not every or view.steps < 2:
        return None
    shown, first = every[: most_choices(5 * view.steps)], every[0]
    ends = {"x": clock(view)[1:], "mode": "lines"}
    traces = [
        stairs(view, first.set_point, "set-point", color=style.GOOD, width=3),
        go.Scatter(name="outlet", line={"color": style.GAS, "width": 1.5}, **ends),
        go.Scatter(name="inlet", line={"color": style.GREY, "width": 1.5}, **ends),
        stairs(view, first.flow, "flow", color=style.GAS).update(yaxis="y2", showlegend=False),
        stairs(view, first.power, "power", color=style.POWER).update(yaxis="y3", showlegend=False),
    ]
    choices = [
        (f"{s.name} ({s.kind})", [s.set_point, s.outlet, s.inlet, s.flow, s.power]) for s in shown
    ]
    drawn = stacked(time_figure(view, "One station", "barg", traces), ["TJ/d", "MW"])
    drawn.update_layout(yaxis2_rangemode="tozero", yaxis3_rangemode="tozero")
    note = some_of(len(shown), len(every), "stations", "those that work most")
    return noted(with_choices(drawn, choices), note)


def _in_order(view: View, units: Units) -> Ints:
    """Units on the gas network, then those that start most often, then the largest."""
    on_gas = view.positions("generator_junction") >= 0
    energy = np.nan_to_num(view["step_length"] @ np.abs(units.output))
    return np.lexsort([-energy, -units.starts.sum(axis=0), ~on_gas, ~units.on.any(axis=0)])


def units(view: View) -> go.Figure | None:
    found = units_of(view)
    running = int(found.on.any(axis=0).sum())
    if not running:
        return None
    rows, labels = _in_order(view, found)[: min(running, MOST_ROWS)], view.labels("generator")
    output, on = found.output[:, rows].T, found.on[:, rows].T
    capacity = np.nan_to_num(view["generator_p_max"][:, rows].max(axis=0), posinf=0)
    size = np.maximum(capacity, np.abs(output).max(axis=1) + 1e-12)
    shades = np.where(on, 0.15 + 0.85 * np.abs(output) / size[:, None], 0)
    scale = [[0, "#f1f3f5"], [0.14, "#f1f3f5"], [0.15, "#fdeedb"], [1, "#f0a355"]]
    hover = [
        [f"<b>{as_text(labels[k])}</b><br>" + (f"{figure(p)} MW" if o else "off") for p, o in cells]
        for k, cells in zip(rows, map(zip, output, on), strict=True)
    ]
    steps, started = np.nonzero(found.starts[:, rows])
    marker = {"symbol": "triangle-right", "size": 10, "color": style.INK}
    starts = go.Scatter(x=clock(view)[steps], y=started, mode="markers", marker=marker)
    starts.update(name="start", hoverinfo="skip", cliponaxis=False)
    drawn = _timetable(
        view,
        "Units: output in MW, darker towards full output",
        [labels[k] for k in rows],
        {"z": shades, "zmin": 0, "zmax": 1, "colorscale": scale},
        np.where(on, output, np.nan),
        hover,
        [starts] * bool(len(steps)),
    )
    which = (
        "those that run" if len(rows) == running else "gas-fired ones, then by starts and energy"
    )
    notes = [some_of(len(rows), len(labels), "units", which)]
    if not found.committed[rows][started].all():
        notes.append("A unit that is not committable starts when its output leaves zero.")
    return noted(drawn, " ".join(filter(None, notes)))


def unit(view: View) -> go.Figure | None:
    if not view.size("generator") or view.steps < 2:
        return None
    found, labels = units_of(view), view.labels("generator")
    shown = _in_order(view, found)[: most_choices(4 * view.steps)]
    blank = np.zeros(view.steps)
    marker = {"symbol": "triangle-right", "size": 11, "color": style.INK}
    traces = [
        stairs(view, blank, "output", color=style.POWER, width=2.5),
        stairs(view, blank, "greatest", color=style.GREY, width=1, dash="dash"),
        stairs(view, blank, "least", color=style.GREY, width=1, dash="dot"),
        go.Scatter(x=clock(view)[:-1], name="start", mode="markers", marker=marker),
    ]
    series = [found.output, view["generator_p_max"], view["generator_p_min"]]
    series.append(np.where(found.starts, found.output, np.nan))
    choices = [(labels[k], [values[:, k] for values in series]) for k in shown]
    drawn = time_figure(view, "One unit", "MW", traces).update_layout(
        yaxis_rangemode="tozero", height=height_of(3)
    )
    note = some_of(len(shown), len(labels), "units", "gas-fired ones, then by starts and energy")
    return noted(with_choices(drawn, choices), note)


def unit_rows(view: View) -> list[list[str]]:
    """Name, fuel, energy, peak, hours on and starts of every unit."""
    found, hours = units_of(view), view["step_length"]
    labels, fuels = view.labels("generator"), view.text("generator_fuel")
    totals = np.array([hours @ found.output, found.output.max(axis=0), hours @ found.on])
    starts = np.where(found.switched, found.starts.sum(axis=0).astype(str), "").tolist()
    return [
        [labels[k], fuels[k], *map(figure, totals[:, k]), starts[k]] for k in _in_order(view, found)
    ]


def _timetable(
    view: View,
    title: str,
    names: Sequence[str],
    cells: dict[str, Any],
    written: Floats,
    hover: list[list[str]],
    others: list[Any],
) -> go.Figure:
    """A row an element and a cell a step, with the figures `written` in them."""
    rows = np.arange(len(names) + 1) - 0.5
    grid = go.Heatmap(x=clock(view), y=rows, ygap=2, showscale=False, **cells)
    grid.update(hovertext=hover, hovertemplate="%{hovertext}<extra></extra>")
    if view.steps <= MOST_STEPS_WRITTEN:
        texts = [["" if np.isnan(value) else figure(value) for value in row] for row in written]
        grid.update(text=texts, texttemplate="%{text}", textfont_color=style.INK, xgap=1)
    axis = style.named_ticks(names) | {"tickangle": 0, "zeroline": False, "showgrid": False}
    return time_figure(view, title, "", [grid, *others]).update_layout(
        yaxis=axis | {"range": [rows[-1], rows[0]]},
        height=150 + 20 * len(names),
        hovermode="closest",
        showlegend=bool(others),
    )
