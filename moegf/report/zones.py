"""Linepack by zone, against what each must hold at the end of a gas day."""

from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go

from moegf.arrays import Flags, Floats
from moegf.dataset.connectivity import linked_by
from moegf.dataset.linepack_zones import day_ends, members
from moegf.dataset.spelling import figure
from moegf.dataset.view import View
from moegf.dataset.zones import step_edges
from moegf.report import balances, style
from moegf.report.panels import panels
from moegf.report.words import moment
from moegf.validation.residuals.measure import previous

MOST_PANELS, MOST_PARTS = 12, 4


@dataclass(frozen=True)
class Zone:
    """In TJ, at the start and at the end of each step. Marks are NaN but at a gas day's end."""

    name: str
    held: Floats
    least: Floats
    target: Floats


def zones_of(view: View) -> list[Zone]:
    """The case's zones or, if it has none, the parts of its network between stations."""
    linepack = view["pipe_linepack"]
    start = previous(linepack, view["pipe_linepack_initial"])[0]
    held = balances.terajoules(view, np.vstack([start, linepack]))
    if not view.size("zone"):
        unmarked, parts = np.full(len(held), np.nan), _parts(view)
        zones = [Zone(name, held @ pipes, unmarked, unmarked) for name, pipes in parts]
        return sorted(zones, key=lambda zone: -zone.held[-1]) if len(parts) > 1 else []
    least, target = (_marks(view, f"zone_linepack_{kind}") for kind in ("min", "target"))
    columns = zip(view.labels("zone"), members(view) @ held.T, least.T, target.T, strict=True)
    return [Zone(*column) for column in columns]


def _parts(view: View) -> list[tuple[str, Flags]]:
    """Each part's pipes. It is named from its highest mean pressure to its lowest."""
    island = linked_by(view, "junction", ("pipe", "resistor", "valve"))
    of_pipes, labels = island[view.positions("pipe_from")], view.labels("junction")
    falling = np.argsort(-view["junction_pressure"].mean(axis=0), kind="stable")
    parts = []
    for part in np.unique(of_pipes):
        first, *_, last = falling[island[falling] == part]
        parts.append((f"{labels[first]} to {labels[last]}", of_pipes == part))
    return parts


def _marks(view: View, name: str) -> Floats:
    marks = np.where(day_ends(view) & (view[name] > 0), view[name], np.nan)
    return balances.terajoules(view, np.vstack([np.full(view.size("zone"), np.nan), marks]))


def zone_linepack(view: View) -> go.Figure | None:
    zones = zones_of(view)
    if not zones or view.steps < 2:
        return None
    most = MOST_PANELS if view.size("zone") else MOST_PARTS
    largest = sorted(zones, key=lambda zone: -zone.held[-1])[:most]
    times, named = style.clock(view), []
    for zone in largest:
        line = {"color": style.GAS, "width": 2}
        traces = [go.Scatter(x=times, y=zone.held, name="scheduled", mode="lines", line=line)]
        for name, marks, symbol, colour in (
            ("minimum at the gas day's end", zone.least, "triangle-up", style.ALARM),
            ("target", zone.target, "diamond-open", style.INK),
        ):
            if (due := ~np.isnan(marks)).any():
                trace = go.Scatter(x=times[due], y=marks[due], name=name, mode="markers")
                marker = {"symbol": symbol, "color": colour, "size": 10}
                traces.append(trace.update(marker=marker, cliponaxis=False))
        named.append((zone.name, traces))
    note = style.some_of(len(largest), len(zones), "zones", "the largest")
    if not view.size("zone"):
        note = f"The case names no zones, so its stations part them. {note}".strip()
    return style.noted(panels(view, "Linepack by zone", "TJ", named), note)


def zone_rows(view: View) -> list[list[str]]:
    """Name, start, low point and its time, end; for the case's own zones, the least and target."""
    edges, marks = step_edges(view), 3 if view.size("zone") else 1
    return [
        [
            zone.name,
            figure(zone.held[0]),
            figure(zone.held.min()),
            moment(edges[zone.held.argmin()]),
            *(
                figure(v[-1]) * bool(np.isfinite(v[-1]))
                for v in (zone.held, zone.least, zone.target)[:marks]
            ),
        ]
        for zone in zones_of(view)
    ]
