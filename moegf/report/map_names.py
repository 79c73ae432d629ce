"""The names written on the map."""

from collections.abc import Iterator

import numpy as np

from moegf.arrays import Floats
from moegf.report.layout import BORDER, LINKS, SIZE
from moegf.report.map_layers import Layer, Sketch, coordinates
from moegf.report.style import as_text
from moegf.validation.residuals.measure import sum_at_nodes

MOST_NAMES = 45
MOST_TRIED = 150
LONGEST = 26  # letters
SIDES = {
    "top center": (0, 1),
    "bottom center": (0, -1),
    "middle right": (1, 0),
    "middle left": (-1, 0),
    "top right": (1, 1),
    "top left": (-1, 1),
    "bottom right": (1, -1),
    "bottom left": (-1, -1),
}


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
        order = sorted(once.values(), key=rank.__getitem__)[:MOST_TRIED]
        links = [sketch.ends(link) for node in nodes for link in LINKS[node]]
        first, second = np.concatenate(links, axis=1)
        drawn = np.linspace(first, second, 25).reshape(-1, 2)
        sides = _with_room(xy, names, order, drawn, 9 * sketch.scale)
        trace = {
            "mode": "markers+text",
            "marker": {"size": 19 * sketch.scale, "opacity": 0},
            "text": [as_text(names[k], LONGEST) for k in sides],
            "textposition": list(sides.values()),
            "textfont": {"size": 11, "color": "#39434f", "shadow": "auto"},
            "hoverinfo": "skip",
            "showlegend": False,
            "cliponaxis": False,
        }
        yield Layer(f"{topic} names", trace | coordinates(xy[list(sides)]))


def _with_room(
    xy: Floats, names: list[str], order: list[int], links: Floats, radius: float
) -> dict[int, str]:
    """The side on which each name covers no node or earlier name, and least of the links."""
    boxes = np.column_stack([xy, np.full_like(xy, 0.7 * radius)])  # centre and half size
    directions = np.array(list(SIDES.values()))
    sides: dict[int, str] = {}
    for k in order:
        half = np.array([3.1 * min(len(names[k]), LONGEST), 6.5])
        centres = (xy[k] + (half + radius + 2) * directions)[:, None]
        free = ~(np.abs(boxes[:, :2] - centres) < boxes[:, 2:] + half).all(axis=2).any(axis=1)
        free &= np.abs(centres[:, 0, 0] - SIZE[0] / 2) + half[0] < SIZE[0] / 2 + 2 * BORDER
        if not free.any():
            continue
        crossed = (np.abs(links - centres) < half + 2).all(axis=2).sum(axis=1)
        best = int(np.argmin(np.where(free, crossed, np.inf)))
        sides[k], boxes = list(SIDES)[best], np.vstack([boxes, [*centres[best, 0], *(half + 5)]])
        if len(sides) == MOST_NAMES:
            break
    return sides
