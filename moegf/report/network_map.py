"""The map of both networks as one Plotly figure, with a frame for each step."""

import math

import numpy as np
import plotly.graph_objects as go

from moegf.arrays import Floats
from moegf.dataset.schema import COMPONENTS
from moegf.dataset.view import View
from moegf.dataset.zones import step_edges
from moegf.report import balances
from moegf.report.close_up import CloseUp, close_ups_of
from moegf.report.layout import BORDER, Layout, layout_of
from moegf.report.map_content import layers_of
from moegf.report.map_layers import Layer, Sketch, Trace
from moegf.report.map_names import name_layers
from moegf.report.style import INK, new_figure
from moegf.validation.check import has_schedule

MOST_CELLS = 1_000_000  # elements times frames, beyond which steps are left out
MOST_FRAMES = 400
VIEWS = {  # each view's topics, of which the first must exist for it to be offered
    "Gas pressures": ("pressure", "gas", "gas names"),
    "Gas close-up": ("junction close-up", "gas", "pressure"),
    "Gas prices": ("gas price", "gas", "gas names"),
    "Power": ("power", "power names"),
    "Power close-up": ("bus close-up", "power"),
    "Both networks": ("both names", "power", "gas", "pressure", "coupling"),
}


def network_map(view: View) -> go.Figure:
    """`layout.meta.note` says which places were computed and which steps left out."""
    layout, solved = layout_of(view), has_schedule(view)
    sketch = Sketch(view, layout)
    everything = np.vstack(list(layout.places.values()))
    close_ups = close_ups_of(layout)
    layers = [*layers_of(sketch, solved), *name_layers(sketch, close_ups)]
    first = _busiest_step(view)
    steps = _steps_drawn(view, first) if solved else [first]
    views = {
        name: [layer.topic in topics for layer in layers]
        for name, topics in VIEWS.items()
        if any(layer.topic == topics[0] for layer in layers)
    }
    traces = [
        _merged(layer, first) | {"visible": visible}
        for layer, visible in zip(layers, next(iter(views.values())), strict=True)
    ]
    gaps = f" The slider shows {len(steps)} of the {view.steps} steps."
    across, up = _view_ranges(next(iter(views)), layout, close_ups)
    figure = new_figure(
        "",
        "",
        traces,
        height=round(max(np.ptp(everything[:, 1]), 320)) + 2 * BORDER + 80,
        margin={"l": 10, "r": 110, "t": 10, "b": 10},
        xaxis={"visible": False, "range": across},
        yaxis={"visible": False, "range": up, "scaleanchor": "x"},
        legend={"y": 0, "yanchor": "top", "itemclick": False, "itemdoubleclick": False}
        | {"itemsizing": "constant" if layout.scale < 0.7 else "trace"},
        hovermode="closest",
        hoverlabel={"bgcolor": "white"},
        updatemenus=[_view_buttons(views, layout, close_ups)] if len(views) > 1 else [],
        meta={"note": layout.note + gaps * (solved and len(steps) < view.steps)},
    )
    if len(steps) > 1:
        figure.frames = [_frame(layers, step) for step in steps]
        figure.update_layout(sliders=[_slider(view, steps, first)])
    return figure


def _busiest_step(view: View) -> int:
    demand = balances.gas_demand(view) if view.size("demand") else balances.power_demand(view)
    return int(np.argmax(demand))


def _steps_drawn(view: View, busiest: int) -> list[int]:
    cells = view.steps * sum(view.size(component) for component in COMPONENTS)
    stride = math.ceil(max(cells / MOST_CELLS, view.steps / MOST_FRAMES))
    return list(range(busiest % stride, view.steps, stride))


def _merged(layer: Layer, step: int) -> Trace:
    varying = layer.at_step(step) if layer.at_step else {}
    trace = {"type": "scatter", **layer.trace, **varying}
    if "marker" in varying:
        trace["marker"] = layer.trace["marker"] | varying["marker"]
    return trace


def _frame(layers: list[Layer], step: int) -> Trace:
    changes = {k: layer.at_step(step) for k, layer in enumerate(layers) if layer.at_step}
    return {"name": str(step), "traces": list(changes), "data": list(changes.values())}


def _ranges(xy: Floats) -> list[list[float]]:
    border = np.array([2 * BORDER, BORDER])
    return np.column_stack([xy.min(axis=0) - border, xy.max(axis=0) + border]).tolist()


def _view_ranges(name: str, layout: Layout, close_ups: dict[str, CloseUp]) -> list[list[float]]:
    nodes = ["junction"] * ("gas" in VIEWS[name]) + ["bus"] * ("power" in VIEWS[name])
    if name.endswith("close-up"):
        return close_ups[nodes[0]].ranges
    return _ranges(np.vstack([layout.places[node] for node in nodes]))


def _view_buttons(
    views: dict[str, list[bool]], layout: Layout, close_ups: dict[str, CloseUp]
) -> Trace:
    """Each shows its layers, and fits the axes to its network."""
    buttons = []
    for name, visible in views.items():
        across, up = _view_ranges(name, layout, close_ups)
        changes = [{"visible": visible}, {"xaxis.range": across, "yaxis.range": up}]
        buttons.append({"label": name, "method": "update", "args": changes})
    place = {"x": 0, "xanchor": "left", "y": 1, "yanchor": "bottom"}
    return {"type": "buttons", "direction": "right", "buttons": buttons, **place}


def _slider(view: View, steps: list[int], first: int) -> Trace:
    edges = step_edges(view)
    at_once: Trace = {"mode": "immediate", "transition": {"duration": 0}}
    at_once |= {"frame": {"duration": 0, "redraw": False}}  # a redraw takes three times as long
    stops = [
        {
            "label": f"{edges[k]:%a} {edges[k].day} {edges[k]:%b, %H:%M} to {edges[k + 1]:%H:%M}",
            "method": "animate",
            "args": [[str(k)], at_once],
        }
        for k in steps
    ]
    unlabelled = {"font": {"color": "rgba(0, 0, 0, 0)"}, "currentvalue": {"font": {"color": INK}}}
    return {"active": steps.index(first), "steps": stops, "y": -0.1, **unlabelled}
