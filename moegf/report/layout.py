"""Where the map draws each bus and junction."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, laplacian, shortest_path
from scipy.sparse.linalg import spsolve
from scipy.spatial.distance import cdist

from moegf.arrays import Floats
from moegf.dataset.schema import GAS_LINKS
from moegf.dataset.view import View

LINKS = {"junction": GAS_LINKS, "bus": ("branch", "dcline")}
PIVOTS = 50
MOST_REFINED = 1200  # refining takes time and memory in the square of the nodes


@dataclass(frozen=True)
class Layout:
    places: dict[str, Floats]  # by "bus" and "junction", shaped (node, 2)
    note: str  # what was computed or moved, for the caption


def layout_of(view: View) -> Layout:
    """The case's own coordinates where it has them, and computed ones elsewhere."""
    places, notes, given = {}, [], []
    for node in (node for node in LINKS if view.size(node)):
        xy = np.column_stack([view[f"{node}_x"], view[f"{node}_y"]])
        known = np.isfinite(xy).all(axis=1)
        network = "gas" if node == "junction" else "power"
        if len(np.unique(xy[known], axis=0)) < max(2, len(xy) / 5):
            places[node] = _from_distances(_graph(view, node))
            notes.append(f"The {network} network's layout is computed.")
            continue
        places[node] = xy if known.all() else _fill_in(_graph(view, node), xy)
        given.append(node)
        if not known.all():
            notes.append(f"Places of {(~known).sum()} {network} nodes are computed.")
    if len(places) == 2 and not (len(given) == 2 and _share_a_frame(*places.values())):
        places = _side_by_side({k: _flat(v, v) if k in given else v for k, v in places.items()})
    elif given:
        places = {k: _flat(v, np.vstack(list(places.values()))) for k, v in places.items()}
    return Layout(_part_coincident(places), " ".join(notes))


def _graph(view: View, node: str) -> sparse.csr_matrix:
    first, second = (
        np.concatenate([view.positions(f"{link}_{end}") for link in LINKS[node]])
        for end in ("from", "to")
    )
    graph = sparse.csr_matrix((np.ones(len(first)), (first, second)), (view.size(node),) * 2)
    return ((graph + graph.T) > 0).astype(float)


def _from_distances(graph: sparse.csr_matrix) -> Floats:
    """Places whose distances follow the hops between nodes: pivot scaling, then less stress."""
    size = graph.shape[0]
    if size < 3:
        return np.column_stack([np.arange(size, dtype=float), np.zeros(size)])
    pivots = np.linspace(0, size - 1, min(size, PIVOTS)).astype(int)
    graph = _join_islands(graph)
    squared = shortest_path(graph, directed=False, indices=pivots).T ** 2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1, keepdims=True) + squared.mean()
    axes, lengths, _ = np.linalg.svd(centred, full_matrices=False)
    xy = axes[:, :2] * np.sqrt(lengths[:2])
    xy += np.random.default_rng(0).normal(scale=1e-2 * xy.std(), size=xy.shape)  # parts twins
    return _lessen_stress(xy, shortest_path(graph, directed=False)) if size <= MOST_REFINED else xy


def _join_islands(graph: sparse.csr_matrix) -> sparse.csr_matrix:
    """Tie islands together with long links, so that every distance is finite."""
    _, firsts = np.unique(connected_components(graph)[1], return_index=True)
    ties = (np.full(len(firsts) - 1, 3.0), (np.zeros(len(firsts) - 1, dtype=int), firsts[1:]))
    return graph + sparse.csr_matrix(ties, graph.shape)


def _lessen_stress(xy: Floats, hops: Floats) -> Floats:
    """Stress majorisation (Gansner, Koren and North), with weights of 1 / hops²."""
    pull = np.divide(1, hops, out=np.zeros_like(hops), where=hops > 0)
    solve = np.linalg.inv(laplacian(pull**2) + 1 / len(xy))
    for _ in range(40):
        xy = solve @ (laplacian(pull / np.maximum(cdist(xy, xy), 1e-9)) @ xy)
    centred = xy - xy.mean(axis=0)
    return centred @ np.linalg.svd(centred, full_matrices=False)[2].T  # longest side across


def _fill_in(graph: sparse.csr_matrix, xy: Floats) -> Floats:
    """Put each node without coordinates amid its neighbours, and lone ones at the centre."""
    known = np.isfinite(xy).all(axis=1)
    centre, rows = xy[known].mean(axis=0), sparse.csr_matrix(laplacian(graph))[~known]
    springs = rows[:, ~known] + 1e-9 * sparse.identity(rows.shape[0])
    filled = xy.copy()
    filled[~known] = centre + spsolve(springs.tocsc(), -rows[:, known] @ (xy[known] - centre))
    return filled


def _share_a_frame(first: Floats, second: Floats) -> bool:
    spans = [np.ptp(xy, axis=0).max() for xy in (first, second)]
    return bool(np.ptp(np.vstack([first, second]), axis=0).max() < min(sum(spans), 20 * min(spans)))


def _flat(xy: Floats, everything: Floats) -> Floats:
    """Shorten degrees of longitude, if the coordinates look like a region of the globe."""
    latitude = everything[:, 1].mean()
    on_globe = (np.abs(everything) <= (180, 80)).all() and np.ptp(everything[:, 1]) < abs(latitude)
    return xy * (np.cos(np.radians(latitude)), 1) if on_globe else xy


def _side_by_side(places: dict[str, Floats]) -> dict[str, Floats]:
    placed, left = {}, 0.0
    for node, xy in places.items():
        unit = (xy - xy.min(axis=0)) / (np.ptp(xy, axis=0).max() or 1.0)
        placed[node] = unit + np.array([left, -unit[:, 1].max() / 2])
        left += unit[:, 0].max() + 0.15
    return placed


def _part_coincident(places: dict[str, Floats]) -> dict[str, Floats]:
    """Scale to a unit square, and ring the nodes that share a place, such as a station's ends."""
    xy = np.vstack([np.empty((0, 2)), *places.values()])
    if len(xy):
        xy = (xy - xy.min(axis=0)) / (np.ptp(xy, axis=0).max() or 1.0)
    _, site, counts = np.unique(xy.round(3), axis=0, return_inverse=True, return_counts=True)
    for crowded in np.flatnonzero(counts > 1):
        turn = 2 * np.pi * np.arange(counts[crowded]) / counts[crowded]
        xy[site.ravel() == crowded] += 0.008 * np.column_stack([np.cos(turn), np.sin(turn)])
    ends = np.cumsum([len(nodes) for nodes in places.values()], dtype=int)
    return dict(zip(places, np.split(xy, ends), strict=False))
