"""The most crowded part of each network, which the map offers enlarged."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from moegf.arrays import Flags, Floats
from moegf.report.layout import SIZE, Layout

ZOOM = 2.8
REACH = 0.56  # of the window, from its centre: it has a border, as the whole map has
FEWEST_NODES = 10  # so few have room for their names without it


@dataclass(frozen=True)
class CloseUp:
    centre: Floats

    @property
    def ranges(self) -> list[list[float]]:
        half = REACH * SIZE / ZOOM
        return np.column_stack([self.centre - half, self.centre + half]).tolist()

    def holds(self, xy: Floats, reach: float = 0.5) -> Flags:
        return np.asarray((np.abs(xy - self.centre) <= reach * SIZE / ZOOM).all(axis=1))

    def enlarged(self, xy: Floats) -> Floats:
        """In the pixels of the close-up."""
        return (xy - self.centre) * ZOOM + SIZE / 2


def close_ups_of(layout: Layout) -> dict[str, CloseUp]:
    """By "bus" and "junction": the window with the most nodes."""
    found = {}
    for node, xy in layout.places.items():
        scaled = xy / (SIZE / ZOOM)
        counts = KDTree(scaled).query_ball_point(scaled, 0.5, p=np.inf, return_length=True)
        within = xy[CloseUp(xy[counts.argmax()]).holds(xy)]
        if len(within) >= FEWEST_NODES:
            found[node] = CloseUp((within.min(axis=0) + within.max(axis=0)) / 2)
    return found
