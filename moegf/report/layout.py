"""Where the map draws each bus and junction."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, laplacian, shortest_path
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from moegf.arrays import Floats
from moegf.dataset.schema import GAS_LINKS, STATIONS
from moegf.dataset.view import View

LINKS = {"junction": GAS_LINKS, "bus": ("branch", "dcline")}
SIZE = np.array([960.0, 660.0])  # pixels for the drawing, at the page's full width
BORDER = 24  # pixels above and below it, and twice as many at its sides
GAP, STATION_GAP = 25.0, 56.0  # pixels between nodes; near stations, room for their markers
PIVOTS = 50
MOST_REFINED = 1200  # refining takes time and memory in the square of the nodes


@dataclass(frozen=True)
class Layout:
    places: dict[str, Floats]  # by "bus" and "junction", shaped (node, 2), in pixels
    scale: float  # of every marker and line
    note: str  # what was computed or moved, for the caption


def layout_of(view: View) -> Layout:
    """The case's own coordinates where it has them, and computed ones elsewhere."""
    places, notes, given, computed = {}, [], [], []
    for node in (node for node in LINKS if view.size(node)):
        xy = np.column_stack([view[f"{node}_x"], view[f"{node}_y"]])
        known = np.isfinite(xy).all(axis=1)
        network = "gas" if node == "junction" else "power"
        if len(np.unique(xy[known], axis=0)) < max(2, len(xy) / 5):
            places[node] = _from_distances(_graph(view, node))
            computed.append(network)
            continue
        places[node] = xy if known.all() else _fill_in(_graph(view, node), xy)
        given.append(node)
        if not known.all():
            notes.append(f"Places of {(~known).sum()} {network} nodes are computed.")
    if computed:
        notes.append(f"The {' and '.join(computed)} layout is computed, not geographic.")
    if len(places) == 2 and not (len(given) == 2 and _share_a_frame(*places.values())):
        places = _side_by_side({k: _flat(v, v) if k in given else v for k, v in places.items()})
    elif given:
        places = {k: _flat(v, np.vstack(list(places.values()))) for k, v in places.items()}
    return _on_the_page(view, places, notes)


def _on_the_page(view: View, places: dict[str, Floats], notes: list[str]) -> Layout:
    xy = _fitted(np.vstack(list(places.values())))
    scale = float(np.clip(np.sqrt(110 / len(xy)), 0.2, 1.25))
    gap = GAP * scale
    if np.median(KDTree(xy).query(xy, k=2)[0][:, 1]) < 0.6 * gap:
        xy = _evened(xy)
        notes = [*notes, "Crowded areas are enlarged, so the map is not to scale."]
    ends = np.cumsum([len(nodes) for nodes in places.values()])[:-1]
    gaps = np.concatenate([_gaps(view, node) for node in places])
    parted = np.split(_parted(xy, scale * gaps), ends)
    return Layout(dict(zip(places, parted, strict=True)), scale, " ".join(notes))


def _gaps(view: View, node: str) -> Floats:
    """Wider at the ends of stations and at their neighbours."""
    ends = np.zeros(view.size(node))
    for kind in STATIONS if node == "junction" else ():
        ends[view.positions(f"{kind}_from")] = ends[view.positions(f"{kind}_to")] = 1
    return np.where(ends + _graph(view, node) @ ends > 0, STATION_GAP, GAP)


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


def _fitted(xy: Floats, stretch: float = 1.0) -> Floats:
    """Scaled to pixels, with at most `stretch` times more to a unit across than up."""
    across, up = SIZE / np.maximum(np.ptp(xy, axis=0), 1e-12)
    return (xy - xy.min(axis=0)) * (min(across, up * stretch), min(across, up))


def _evened(xy: Floats) -> Floats:
    """Halfway to an even spread along each axis, which keeps what is north and east of what."""
    ranks = np.column_stack([np.searchsorted(np.sort(axis), axis) for axis in xy.T])
    return _fitted(xy + ranks / len(xy) * np.ptp(xy, axis=0), stretch=1.6)


def _parted(xy: Floats, gaps: Floats) -> Floats:
    """Nudge each two nodes apart, to the lesser of their `gaps`, so that none hides another."""
    nudge = np.random.default_rng(0).normal(scale=1e-3, size=xy.shape)  # parts those on one spot
    xy = xy + nudge
    for _ in range(60):
        first, second = KDTree(xy).query_pairs(gaps.max(), output_type="ndarray").T
        apart = xy[first] - xy[second]
        lacking = np.minimum(gaps[first], gaps[second]) / np.linalg.norm(apart, axis=1) - 1
        push = 0.4 * apart * np.maximum(lacking, 0)[:, None]
        np.add.at(xy, first, push)
        np.add.at(xy, second, -push)
    return xy - xy.min(axis=0)
