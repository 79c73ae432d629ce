"""The names written on the map."""

from collections.abc import Iterator

import numpy as np

from moegf.arrays import Floats
from moegf.report.map_layers import Layer, Sketch, coordinates
from moegf.report.style import as_text
from moegf.validation.residuals.measure import sum_at_nodes

MOST_NAMES = 60
LONGEST = 26  # letters


def name_layers(sketch: Sketch) -> Iterator[Layer]:
    """Names for the busiest nodes that have room."""
    view, places = sketch.view, sketch.layout.places
    importance = {
        "junction": sum_at_nodes(view, "demand_junction", view["demand_flow"])
        + sum_at_nodes(view, "supply_junction", 10 * view["supply_flow_max"])
        + sum_at_nodes(view, "storage_junction", 10 * view["storage_withdrawal_max"]),
        "bus": sum_at_nodes(view, "load_bus", view["load_p"])
        + sum_at_nodes(view, "generator_bus", view["generator_p_max"]),
    }
    for topic, nodes in (("gas", ["junction"]), ("power", ["bus"]), ("both", list(importance))):
        if not set(nodes) <= set(places):
            continue
        xy = np.vstack([places[node] for node in nodes])
        names = [label for node in nodes for label in view.labels(node)]
        once = {name: k for k, name in reversed(list(enumerate(names)))}
        rank = np.concatenate([np.argsort(np.argsort(-importance[n].max(axis=0))) for n in nodes])
        order = sorted(once.values(), key=rank.__getitem__)[:MOST_NAMES]
        sides = _with_room(xy, names, order)
        trace = {
            "mode": "markers+text",
            "marker": {"size": 16 * sketch.scale, "opacity": 0},
            "text": [as_text(names[k], LONGEST) for k in sides],
            "textposition": list(sides.values()),
            "textfont": {"size": 11, "color": "#39434f", "shadow": "auto"},
            "hoverinfo": "skip",
            "showlegend": False,
            "cliponaxis": False,
        }
        yield Layer(f"{topic} names", trace | coordinates(xy[list(sides)]))


def _with_room(xy: Floats, names: list[str], order: list[int]) -> dict[int, str]:
    """The side on which each name covers no node and no earlier name."""
    boxes = np.column_stack([xy, np.full_like(xy, 5)])  # centre and half size
    sides = {}
    for k in order:
        half = np.array([3.1 * min(len(names[k]), LONGEST), 6.5])
        for side, direction in (
            ("top center", (0, 1)),
            ("bottom center", (0, -1)),
            ("middle right", (1, 0)),
            ("middle left", (-1, 0)),
        ):
            centre = xy[k] + (half + 10) * direction
            if not (np.abs(boxes[:, :2] - centre) < boxes[:, 2:] + half).all(axis=1).any():
                sides[k], boxes = side, np.vstack([boxes, [*centre, *(half + 4)]])
                break
    return sides
