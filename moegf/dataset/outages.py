"""Which branches can fail without splitting the grid."""

import numpy as np

from moegf.arrays import Flags, Ints
from moegf.dataset.view import View


def topologies(case: View) -> list[tuple[Ints, Flags]]:
    """Each set of branches that carry power together, after the steps in which they do."""
    closed = case.in_service("branch") & (case["branch_x"] != 0)
    patterns, number = np.unique(closed, axis=0, return_inverse=True)
    return [(np.flatnonzero(number.ravel() == k), each) for k, each in enumerate(patterns)]


def splitting(case: View) -> Flags:
    """Where the outage of a branch would split the grid."""
    splits = np.zeros((case.steps, case.size("branch")), dtype=bool)
    for steps, closed in topologies(case):
        splits[steps] = bridges(case, closed)
    return splits


def contingencies(case: View) -> Flags:
    """Where an outage must be withstood."""
    marked = (case["branch_contingency"] > 0) & case.in_service("branch") & (case["branch_x"] != 0)
    return marked & ~splitting(case) if marked.any() else marked


def bridges(case: View, closed: Flags) -> Flags:
    """The closed branches that lie on no loop, by Tarjan's search."""
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(case.size("bus"))]
    ends = case.positions("branch_from").tolist(), case.positions("branch_to").tolist()
    for branch in np.flatnonzero(closed).tolist():
        first, second = ends[0][branch], ends[1][branch]
        neighbours[first].append((second, branch))
        neighbours[second].append((first, branch))
    found = np.zeros(len(closed), dtype=bool)
    depth: dict[int, int] = {}
    reach: dict[int, int] = {}  # the least depth to which a loop leads back from below a bus
    for root in range(len(neighbours)):
        path = [] if root in depth else [(root, -1, iter(neighbours[root]))]
        while path:
            bus, entered_by, onward = path[-1]
            reach.setdefault(bus, depth.setdefault(bus, len(path)))
            for other, branch in onward:
                if other not in depth:
                    path.append((other, branch, iter(neighbours[other])))
                    break
                if branch != entered_by:
                    reach[bus] = min(reach[bus], depth[other])
            else:
                path.pop()
                if path:
                    found[entered_by] = reach[bus] == depth[bus]
                    reach[path[-1][0]] = min(reach[path[-1][0]], reach[bus])
    return found
