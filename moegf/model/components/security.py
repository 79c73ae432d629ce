"""Preventive N-1 security: the flows after an outage, by line outage distribution factors.

Each branch's loss stays what it was, drawn half at each end. The limit is on the flow at mid-line.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from moegf.arrays import Flags, Floats, Ints
from moegf.dataset.outages import contingencies, topologies
from moegf.dataset.view import View
from moegf.model.components.branches import branch_constants
from moegf.model.core.builder import Builder
from moegf.model.core.rows import RowGenerator, Rows

NEGLIGIBLE = 1e-10  # a factor that is rounding error


class Topology(NamedTuple):
    steps: Ints
    closed: Flags
    outages: Ints
    factors: Floats  # (branch, outage): the share of the lost branch's flow that a branch takes on


def security(model: Builder) -> None:
    case, power = model.case, model.units.power
    marked = contingencies(case)
    if not marked.any():
        return
    parts = []
    for steps, closed in topologies(case):
        if len(outages := np.flatnonzero(marked[steps].any(axis=0))):
            parts.append(Topology(steps, closed, outages, _factors(case, closed, outages)))
    emergency = case["branch_rating_emergency"]
    model.generators.append(
        OutageRows(
            power.size,
            power.tolerance / power.size,
            model.columns_of("branch_flow"),
            branch_constants(case)[0],
            emergency / power.size,
            emergency < case["branch_rating"],
            marked,
            parts,
        )
    )


def _factors(case: View, closed: Flags, outages: Ints) -> Floats:
    r, x, count = case["branch_r"], case["branch_x"], case.size("branch")
    ends = np.concatenate([case.positions("branch_from"), case.positions("branch_to")])
    entries = np.repeat([1.0, -1.0], count), (np.tile(np.arange(count), 2), ends)
    incidence = sparse.csr_array(entries, (count, case.size("bus")))
    island = connected_components(abs(incidence[closed]).T @ abs(incidence[closed]))[1]
    free = ~np.isin(np.arange(len(island)), np.unique(island, return_index=True)[1])
    incidence = incidence[:, free]
    driven = sparse.diags_array(closed * x / (r**2 + x**2) / case["branch_tap"]) @ incidence
    transfer = driven @ splu((incidence.T @ driven).tocsc()).solve(incidence[outages].T.toarray())
    factors = transfer / (1 - transfer[outages, np.arange(len(outages))])
    factors[outages, np.arange(len(outages))] = -1
    return np.where(np.abs(factors) > NEGLIGIBLE, factors, 0)


@dataclass(eq=False)
class OutageRows(RowGenerator):
    """`±(flow + factor lost flow) <= limit`, keyed by the flat (sign, step, branch, outage)."""

    size: float
    tolerance: float
    columns: Ints  # of the flows
    share: Floats  # turns a flow's variable into the power at mid-line
    limits: Floats
    stricter: Flags  # than the rating, so that it matters even where an outage changes nothing
    marked: Flags
    topologies: list[Topology]
    relief: Ints | None = None  # columns by which the limits may be passed

    name = "branch_outage"

    @property
    def shape(self) -> tuple[int, int, int, int]:
        steps, branches = self.columns.shape
        return 2, steps, branches, branches

    def within(self, x: Floats, margin: float) -> Ints:
        return self._slacks(x, margin)[0]

    def telling(self, x: Floats, margin: float) -> Ints:
        """Most outages load a branch alike, so only those that are its worst in some step."""
        keys, slack = self._slacks(x, margin)
        _, step, branch, outage = np.unravel_index(keys, self.shape)
        order, pair = np.argsort(slack), branch * self.shape[-1] + outage
        worst = order[np.unique((step * self.shape[-1] + branch)[order], return_index=True)[1]]
        return keys[np.isin(pair, pair[worst])]

    def _slacks(self, x: Floats, margin: float) -> tuple[Ints, Floats]:
        flows = self.share * x[self.columns]
        limits = self.limits if self.relief is None else self.limits + x[self.relief]
        keys, slacks = [], []
        for steps, closed, outages, factors in self.topologies:
            flow, limit = flows[steps], np.where(closed, limits[steps], np.inf)
            room, largest = (limit - np.abs(flow)).min(axis=0), np.abs(flow).max(axis=0)
            branch, k = np.nonzero(room[:, None] - np.abs(factors) * largest[outages] < margin)
            lost, factor = outages[k], factors[branch, k]
            after = flow[:, branch] + factor * flow[:, lost]
            slack = limit[:, branch] - np.array([after, -after])
            matters = (branch != lost) & ((factor != 0) | self.stricter[steps][:, branch])
            side, step, at = np.nonzero((slack < margin) & matters & self.marked[steps][:, lost])
            keys.append(np.ravel_multi_index((side, steps[step], branch[at], lost[at]), self.shape))
            slacks.append(slack[side, step, at])
        return np.concatenate(keys), np.concatenate(slacks)

    def rows(self, keys: Ints) -> Rows:
        side, step, branch, lost = np.unravel_index(keys, self.shape)
        factor = np.zeros(len(keys))
        for steps, _, outages, factors in self.topologies:
            own = np.isin(step, steps)
            factor[own] = factors[branch[own], np.searchsorted(outages, lost[own])]
        columns = np.column_stack([self.columns[step, branch], self.columns[step, lost]])
        weights = np.column_stack([self.share[branch], factor * self.share[lost]])
        weights *= 1 - 2 * side[:, None]
        if self.relief is not None:
            columns = np.column_stack([columns, self.relief[step, branch]])
            weights = np.column_stack([weights, -np.ones(len(keys))])
        rows = Rows.of_terms(columns, weights, -np.inf, self.limits[step, branch])
        rows.matrix.eliminate_zeros()
        return rows
