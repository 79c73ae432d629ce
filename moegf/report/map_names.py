"""The names written on the map."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy.spatial import KDTree

from moegf.arrays import Floats
from moegf.dataset.schema import STATIONS
from moegf.report.close_up import REACH, CloseUp
from moegf.report.layout import BORDER, LINKS, SIZE
from moegf.report.map_content import NEAR
from moegf.report.map_layers import Layer, Sketch, coordinates
from moegf.report.margins import near_limits
from moegf.report.style import as_text, shortened
from moegf.validation.residuals.measure import sum_at_nodes

MOST_NAMES = 60
MOST_TRIED = 150
LINE = 16  # letters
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


def name_layers(sketch: Sketch, close_ups: Mapping[str, CloseUp]) -> Iterator[Layer]:
    """Names for the busiest nodes that have room, in each whole view and in each close-up."""
    view, places = sketch.view, sketch.layout.places
    importance = {
        "junction": sum_at_nodes(view, "demand_junction", view["demand_flow"])
        + sum_at_nodes(view, "supply_junction", 10 * view["supply_flow_max"])
        + sum_at_nodes(view, "storage_junction", 10 * view["storage_withdrawal_max"]),
        "bus": sum_at_nodes(view, "load_bus", view["load_p"])
        + sum_at_nodes(view, "generator_bus", view["generator_p_max"]),
    }
    if "junction" in places:  # those near their floors first, and of them the most hemmed in
        xy, tight = places["junction"], near_limits(view, NEAR)[0].any(axis=0)
        crowd = KDTree(xy).query_ball_point(xy, 100 * sketch.scale, return_length=True)
        rising = np.lexsort([importance["junction"].max(axis=0), tight * crowd])
        importance["junction"] = np.argsort(rising)[None].astype(float)
    scenes: list[tuple[str, list[str], CloseUp | None]] = [
        ("gas names", ["junction"], None),
        ("power names", ["bus"], None),
        ("both names", list(importance), None),
        *((f"{node} close-up", [node], close_up) for node, close_up in close_ups.items()),
    ]
    for topic, nodes, close_up in scenes:
        if not set(nodes) <= set(places):
            continue
        xy = np.vstack([places[node] for node in nodes])
        names = [label for node in nodes for label in view.labels(node)]
        rank = np.concatenate([np.argsort(np.argsort(-importance[n].max(axis=0))) for n in nodes])
        links = [sketch.ends(link) for node in nodes for link in LINKS[node]]
        seen, ends, visible = xy, np.concatenate(links, axis=1), np.arange(len(xy))
        if close_up:
            seen, ends = close_up.enlarged(xy), close_up.enlarged(ends)
            visible = np.flatnonzero(close_up.holds(xy, REACH))
        once = {names[k]: k for k in reversed(visible.tolist())}
        order = sorted(once.values(), key=rank.__getitem__)[:MOST_TRIED]
        drawn = np.linspace(ends[0], ends[1], 25).reshape(-1, 2)
        if "junction" in nodes:  # no name may cover a station
            stations = np.concatenate([sketch.ends(kind) for kind in STATIONS], axis=1).mean(axis=0)
            seen = np.vstack([seen, close_up.enlarged(stations) if close_up else stations])
        edge = REACH * SIZE[1] if close_up else np.inf  # a close-up cuts off what lies beyond
        sides = _with_room(seen, names, order, drawn, 9 * sketch.scale, edge)
        trace = {
            "mode": "markers+text",
            "marker": {"size": 19 * sketch.scale, "opacity": 0},
            "text": ["<br>".join(map(as_text, _lines(names[k]))) for k in sides],
            "textposition": list(sides.values()),
            "textfont": {"size": 11, "color": "#39434f", "shadow": "auto"},
            "hoverinfo": "skip",
            "showlegend": False,
            "cliponaxis": False,
        }
        yield Layer(topic, trace | coordinates(xy[list(sides)]))


def _lines(name: str) -> list[str]:
    """At most two, since a narrow name finds room where a wide one does not."""
    if len(name) <= LINE:
        return [name]
    spaces = [k for k, letter in enumerate(name[: 2 * LINE]) if letter == " "]
    if not spaces:
        return [shortened(name, 2 * LINE)]
    at = min(spaces, key=lambda k: (name[k + 1 : k + 2] != "(", abs(2 * k - len(name))))
    return [name[:at], shortened(name[at + 1 :], 2 * LINE)]


def _with_room(
    xy: Floats, names: list[str], order: list[int], links: Floats, radius: float, edge: float
) -> dict[int, str]:
    """The side on which each name covers no node or earlier name, and least of the links."""
    boxes = np.column_stack([xy, np.full_like(xy, 0.7 * radius)])  # centre and half size
    directions = np.array(list(SIDES.values()))
    sides: dict[int, str] = {}
    for k in order:
        lines = _lines(names[k])
        half = np.array([2.9 * max(map(len, lines), default=0), 7.0 * len(lines)])
        centres = (xy[k] + (half + radius + 2) * directions)[:, None]
        free = ~(np.abs(boxes[:, :2] - centres) < boxes[:, 2:] + half).all(axis=2).any(axis=1)
        free &= np.abs(centres[:, 0, 0] - SIZE[0] / 2) + half[0] < SIZE[0] / 2 + 2 * BORDER
        free &= np.abs(centres[:, 0, 1] - SIZE[1] / 2) + half[1] < edge
        distances = np.maximum(np.abs(xy[: len(names)] - centres) - half, 0)
        free &= np.hypot(*distances.T).argmin(axis=0) == k  # else it seems to name another node
        if not free.any():
            continue
        near = links[np.abs(links[:, 1] - xy[k, 1]) < 2 * half[1] + radius + 4]
        crossed = (np.abs(near - centres) < half + 2).all(axis=2).sum(axis=1)
        best = int(np.argmin(np.where(free, crossed, np.inf)))
        sides[k], boxes = list(SIDES)[best], np.vstack([boxes, [*centres[best, 0], *(half + 5)]])
        if len(sides) == MOST_NAMES:
            break
    return sides
