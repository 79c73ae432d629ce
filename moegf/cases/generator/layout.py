"""What the generated power and gas networks share: geography, incidence and daily profiles."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay

from moegf.arrays import Floats, Ints

Random = np.random.Generator
# Attributes by component. Two-dimensional values are (time, element).
Column = npt.NDArray[Any]
Table = dict[str, Column]
Tables = dict[str, Table]

DAY = np.arange(0, 24, 0.25)  # hours at which limits are laid round the operating point
QUIET_DAY = 0.9  # demand on the quietest day, as a share of the busiest
ID_PREFIX = {"bus": "B", "junction": "J", "generator": "G", "branch": "L", "pipe": "P"}


@dataclass(frozen=True)
class Mesh:
    """A connected planar graph. Its first `nodes - 1` edges are a spanning tree."""

    points: Floats  # km
    ends: Ints  # (edge, 2)

    @property
    def lengths(self) -> Floats:
        return np.hypot(*(self.points[self.ends[:, 0]] - self.points[self.ends[:, 1]]).T)


def planar_mesh(random: Random, nodes: int, edges: int, side: float) -> Mesh:
    """Scatter nodes over a square and join neighbours, by up to `edges` edges."""
    cells = int(np.ceil(np.sqrt(1.5 * nodes)))
    chosen = random.choice(cells**2, nodes, replace=False)
    points = np.column_stack(np.divmod(chosen, cells)) + random.uniform(0.15, 0.85, (nodes, 2))
    triangles = Delaunay(points, qhull_options="QJ" if nodes > 3 else None).simplices
    sides = np.concatenate([triangles[:, pair] for pair in ([0, 1], [1, 2], [0, 2])])
    neighbours = Mesh(points * side / cells, np.unique(np.sort(sides), axis=0).astype(np.int64))
    tree = minimum_spanning_tree(graph(neighbours.ends, nodes, neighbours.lengths))
    in_tree = tree.toarray()[tuple(neighbours.ends.T)] > 0
    reluctance = neighbours.lengths * random.uniform(0.4, 1.6, len(in_tree))
    order = np.argsort(np.where(in_tree, 0, reluctance), kind="stable")
    return Mesh(neighbours.points, neighbours.ends[order[: max(edges, nodes - 1)]])


def graph(ends: Ints, nodes: int, weights: Floats | float = 1.0) -> sparse.csr_array:
    indices = tuple(ends.T.astype(np.int32))  # csgraph takes no wider index
    return sparse.csr_array((np.broadcast_to(weights, len(ends)), indices), shape=(nodes, nodes))


def incidence(ends: Ints, nodes: int, first: Floats | float = 1.0) -> sparse.csr_array:
    """(edge, node), with `first` at each edge's first end and -1 at its second."""
    rows = np.arange(len(ends))
    values = np.concatenate([np.broadcast_to(first, len(ends)), -np.ones(len(ends))])
    return sparse.csr_array((values, (np.tile(rows, 2), ends.T.ravel())), (len(ends), nodes))


def ids(component: str, positions: npt.ArrayLike) -> npt.NDArray[np.str_]:
    """The ids of elements; "" for a negative position."""
    prefix = ID_PREFIX.get(component, component)
    return np.array([f"{prefix}{k + 1}" if k >= 0 else "" for k in np.ravel(positions)], dtype=str)


def daily_shape(hours: Floats, lag: Floats, swing: Floats) -> Floats:
    """(time, element), between `1 - swing` and 1, with a morning and an evening peak."""
    angle = 2 * np.pi * (hours[:, None] - lag) / 24
    wave = 0.45 * np.cos(angle - np.pi * 16 / 12) + 0.55 * np.cos(2 * (angle - np.pi * 19 / 12))
    return np.asarray(1 - swing * (1 - wave) / 2)


def weather(hours: Floats) -> Floats:
    """(time, 1): how demand drifts from day to day, between QUIET_DAY and 1."""
    return 1 - (1 - QUIET_DAY) * np.sin(np.pi * hours[:, None] / 131) ** 2


def drift(random: Random, hours: Floats, count: int) -> Floats:
    """(time, element): smooth, irregular series between 0 and 1."""
    periods = random.uniform([7, 19], [15, 60], (count, 2))
    phases = random.uniform(0, 2 * np.pi, (count, 2))
    return np.asarray(
        0.5 + np.sin(2 * np.pi * hours[:, None, None] / periods + phases) @ [0.2, 0.3]
    )
