"""Figures of the scheduled and simulated pressures against their limits."""

import numpy as np
import plotly.graph_objects as go
import xarray as xr

from moegf.arrays import Floats, Ints
from moegf.dataset.units import to_shown
from moegf.dataset.view import View
from moegf.report import style
from moegf.report.margins import floor_margins, limits_of
from moegf.report.panels import height_of, most_choices, panels, with_choices
from moegf.report.simulated import pressure_history
from moegf.report.style import as_text, clock, new_figure, noted, some_of, stairs, time_figure

MOST_JUNCTIONS = 60
MOST_PANELS = 4
SIMULATED = "#e0822d"
_NEAREST = "those nearest to their floors"


def _scheduled(view: View) -> list[Floats]:
    """Pressure, floor and ceiling in bar."""
    return [to_shown(view, f"junction_pressure{end}")[0] for end in ("", "_min", "_max")]


def _nearest_first(view: View, run: xr.Dataset | None) -> Ints:
    """The junctions by how near they come to their floors, as shares of those."""
    floor, margins = limits_of(view)[0], floor_margins(view)
    if run is not None:
        times, history = pressure_history(view, run)
        steps = np.clip(clock(view).searchsorted(times[1:]) - 1, 0, view.steps - 1)
        np.fmin.at(margins, steps, history[1:] - floor[steps])
    room = np.nan_to_num(margins / np.maximum(floor, 1e-3), nan=np.inf).min(axis=0)
    return np.argsort(room, kind="stable")


def pressure_ranges(view: View, run: xr.Dataset | None = None) -> go.Figure | None:
    if not view.size("junction"):
        return None
    pressure, floor, ceiling = _scheduled(view)
    shown, labels = _nearest_first(view, run)[:MOST_JUNCTIONS], view.labels("junction")
    ranges = [("allowed", floor, ceiling, -0.4, 0.8, "#dde3ea")]
    if run is None:
        ranges.append(("in the schedule", pressure, pressure, -0.18, 0.36, style.GAS))
    else:
        history = pressure_history(view, run)[1]
        ranges.append(("in the schedule", pressure, pressure, -0.28, 0.22, style.GAS))
        ranges.append(("in the simulator", history, history, 0.06, 0.22, SIMULATED))
    traces = []
    for name, lows, highs, offset, width, colour in ranges:
        low, high = lows[:, shown].min(axis=0), highs[:, shown].max(axis=0)
        trace = go.Bar(
            name=name,
            base=low,
            y=np.where(np.isfinite(high), high, pressure[:, shown].max(axis=0)) - low,
            offset=offset,
            width=width,
            marker={"color": colour, "line": {"color": colour, "width": 1.5}},
            hovertext=[as_text(labels[k]) for k in shown],
            customdata=np.column_stack([low, high]),
            hovertemplate="%{hovertext}<br>%{customdata[0]:.4~r} to %{customdata[1]:.4~r} bar",
        )
        traces.append(trace)
    axis = style.named_ticks([labels[k] for k in shown])
    axis |= {"title": {"text": "From the left, the junctions nearest to their floors"}}
    title = "Pressures against their limits"
    drawn = new_figure(title, "bar, absolute", traces, xaxis=axis, barmode="overlay", height=470)
    return noted(drawn, some_of(len(shown), len(labels), "junctions", _NEAREST))


def _traces(
    view: View, run: xr.Dataset | None, k: int, name: str = "simulated"
) -> list[go.Scatter]:
    """One junction's floor, its scheduled pressure, and the simulated one if there is any."""
    pressure, floor, _ = _scheduled(view)
    scheduled = {"line": {"color": style.GAS, "width": 1.5}, "marker": {"size": 5}}
    mode = "lines+markers" if view.steps <= 48 else "lines"
    traces = [
        stairs(view, floor[:, k], "floor", color=style.ALARM, dash="dot", width=1.5),
        go.Scatter(x=clock(view)[1:], y=pressure[:, k], name="scheduled", mode=mode, **scheduled),
    ]
    if run is not None:
        times, history = pressure_history(view, run)
        line = {"color": SIMULATED, "width": 1.5}
        traces.append(go.Scatter(x=times, y=history[:, k], name=name, mode="lines", line=line))
    return traces


def lowest_pressures(view: View, run: xr.Dataset | None = None) -> go.Figure | None:
    if not view.size("junction") or view.steps < 2:
        return None
    shown, labels = _nearest_first(view, run)[:MOST_PANELS], view.labels("junction")
    named = [(labels[k], _traces(view, run, k)) for k in shown]
    drawn = panels(view, "The tightest absolute pressures", "bar", named)
    return noted(drawn, some_of(len(shown), len(labels), "junctions", _NEAREST))


def junction(view: View, run: xr.Dataset | None = None) -> go.Figure | None:
    if not view.size("junction") or view.steps < 2:
        return None
    pressure, floor, ceiling = _scheduled(view)
    series = [ceiling, floor, pressure, *([] if run is None else [pressure_history(view, run)[1]])]
    shown = _nearest_first(view, run)[: most_choices(sum(map(len, series)))]
    top = stairs(view, ceiling[:, 0], "ceiling", color=style.GREY, dash="dash", width=1.5)
    drawn = time_figure(view, "One junction", "bar, absolute", [top, *_traces(view, run, 0)])
    drawn.update_layout(height=height_of(MOST_PANELS))
    labels = view.labels("junction")
    choices = [(labels[k], [values[:, k] for values in series]) for k in shown]
    note = some_of(len(shown), len(labels), "junctions", _NEAREST)
    return noted(with_choices(drawn, choices), note)


def after_trips(view: View, runs: list[xr.Dataset]) -> go.Figure | None:
    """For each single trip, the junction whose floor breaks first, or that comes nearest to it."""
    ids, labels, named = view.ids("junction"), view.labels("junction"), []
    for run in (run for run in runs if "survival_time" in run and "instant" in run.dims):
        first = str(run["survival_junction"].item())
        k = ids.index(first) if first else _nearest_first(view, run)[0]
        name = f"{labels[k]}, after {run.attrs['trip']}"
        named.append((name, _traces(view, run, k, "after the trip")))
    return panels(view, "Absolute pressure after a trip", "bar", named) if named else None
