"""The flows after each marked outage, from the schedule's own flows and the impedances."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, laplacian
from scipy.sparse.linalg import splu

from moegf.arrays import Floats, Ints
from moegf.dataset.outages import contingencies, topologies
from moegf.dataset.tolerances import Tolerances
from moegf.dataset.view import View
from moegf.validation.residuals.measure import Gauge, Measure, Rule


def flows_after_outages(view: View) -> Iterator[tuple[int, Ints, Floats]]:
    """Each outage, the steps in which it is marked, and every branch's mid-line flow then.

    To the others, losing a branch is like sending between its ends just what it then carries.
    """
    marked, size = contingencies(view), view.size("bus")
    first, second = view.positions("branch_from"), view.positions("branch_to")
    before = (view["branch_p_from"] - view["branch_p_to"]) / 2
    admittance = -(1 / (view["branch_r"] + 1j * view["branch_x"])).imag / view["branch_tap"]
    for steps, closed in topologies(view) if marked.any() else []:
        ends = first[closed], second[closed]
        island = connected_components(sparse.coo_array((np.ones(closed.sum()), ends), (size, size)))
        earthed = np.zeros(size)
        earthed[np.unique(island[1], return_index=True)[1]] = 1
        links = sparse.coo_array((admittance[closed], ends), (size, size))
        grid = splu(sparse.csc_array(laplacian(links + links.T) + sparse.diags_array(earthed)))
        for lost in np.flatnonzero(marked[steps].any(axis=0)).tolist():
            sent = np.zeros(size)
            sent[[first[lost], second[lost]]] = 1, -1
            angles = grid.solve(sent)
            shares = closed * admittance * (angles[first] - angles[second])
            when = steps[marked[steps, lost]]
            after = before[when] + np.outer(before[when, lost] / (1 - shares[lost]), shares)
            after[:, lost] = 0
            yield lost, when, after


def greatest_flows(view: View) -> Floats:
    """Of each branch in each step, after any marked outage."""
    greatest = np.zeros((view.steps, view.size("branch")))
    for _, steps, after in flows_after_outages(view):
        greatest[steps] = np.maximum(greatest[steps], np.abs(after))
    return greatest


def _outages(view: View, tolerances: Tolerances) -> Iterator[Measure]:
    if view["branch_contingency"].any():
        gauge, working = Gauge(view, "branch", tolerances.power, "MW"), view.in_service("branch")
        yield gauge.at_most(
            "flow after an outage", greatest_flows(view), "rating_emergency", working
        )


RULES: tuple[tuple[str, Rule], ...] = (("branch", _outages),)
