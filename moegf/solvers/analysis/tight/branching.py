"""Branch and bound on the ranges of the laws' arguments and on whole numbers, in every block.

The trees advance in step, so that one evaluation of the laws serves a node of each.
"""

import heapq
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from moegf.arrays import Flags, Floats
from moegf.solvers.analysis.tight.blocks import Block, box_of
from moegf.solvers.analysis.tight.budget import Budget
from moegf.solvers.analysis.tight.enclosure import Cuts, Enclosure
from moegf.solvers.backends.simplex import Proof, Simplex

# The duals of one node miss laws that matter, so an instance's mean dual is added,
MEMORY = 0.9  # in which each node fades by this factor,
SHARED_PULL = 0.1  # and this share of the block's mean.
UNPRICED = 1e-9  # a dual for laws that have none
LEAST_DEPTH = 1e-6  # of a cut that is worth a row
LEAST_RANGE = 1e-4  # that is split


@dataclass(order=True, frozen=True)
class _Node:
    """Not yet solved: the bound, the point and the basis are its parent's."""

    bound: float
    x: Floats = field(compare=False)
    cuts: Cuts = field(compare=False)  # that hold here and not in the whole block
    basis: Any = field(default=None, compare=False)
    splits: tuple[tuple[int, float, float], ...] = field(default=(), compare=False)


class _Tree:
    def __init__(self, block: Block, x: Floats, enough: float, budget: Budget) -> None:
        self.block, self._enough, self._budget = block, enough, budget
        # Earlier bounds would take all duals, and leave none to say where to branch.
        rows = block.program.rows[~block.learnt]
        self._simplex = Simplex(replace(block.program, rows=rows), budget.clock)
        self._open = [_Node(-np.inf, x[block.columns], block.planes.only(np.zeros(0, int)))]
        self._closed = np.inf  # the least bound of a node that is not split further
        self._sizes = abs(rows.matrix).T.tocsr()

    @property
    def bound(self) -> float:
        return min(self._open[0].bound if self._open else np.inf, self._closed)

    @property
    def growing(self) -> bool:
        return bool(self._open) and self._open[0].bound < min(self._closed, self._enough)

    def take(self, lower: Floats, upper: Floats, x: Floats) -> None:
        """Begin the lowest node, and write its ranges and point into the whole's."""
        self._node, program = heapq.heappop(self._open), self.block.program
        self._lower, self._upper = program.lower.copy(), program.upper.copy()
        for column, least, most in self._node.splits:
            self._lower[column], self._upper[column] = least, most
        own = self.block.own
        at = self.block.columns[own]
        lower[at], upper[at], x[at] = self._lower[own], self._upper[own], self._node.x[own]

    def solve(self, new: Cuts) -> Proof:
        node, simplex = self._node, self._simplex
        cuts = node.cuts.joined(new)
        columns = np.searchsorted(self.block.columns, cuts.columns)
        simplex.set_bounds(self._lower, self._upper)
        simplex.set_added_rows(
            columns, cuts.weights, cuts.offset, node.basis, len(node.cuts.offset)
        )
        proof = simplex.solve()
        self._budget.count_simplex(proof.pivots, simplex.height)
        bound = max(node.bound, proof.bound)
        if proof.x is None:
            self._closed = min(self._closed, bound)
        else:
            self._node = _Node(bound, proof.x, cuts, simplex.basis(), node.splits)
        return proof

    def pulls(self, duals: Floats, count: int) -> Floats:
        """How hard the optimum presses on the planes of each instance."""
        instance = np.concatenate([self.block.planes.instance, self._node.cuts.instance])
        return np.asarray(np.bincount(instance, duals[len(duals) - len(instance) :], count), float)

    def fractions(self, duals: Floats, discrete: Flags) -> Floats:
        """About what each whole number saves by lying between two values."""
        pull = self._sizes @ np.abs(duals[: self._sizes.shape[1]]) + np.abs(self.block.program.cost)
        off = np.abs(self._node.x - self._node.x.round())
        return np.asarray(discrete * (off > LEAST_RANGE) * off * pull)

    def split(self, column: int, whole: bool) -> None:
        node, least, most = self._node, self._lower[column], self._upper[column]
        if whole:
            below, above = np.floor(node.x[column]), np.ceil(node.x[column])
        elif most - least > LEAST_RANGE:
            below = above = (node.x[column] + (least + most) / 2) / 2
        else:
            return self.close()
        for part in ((column, least, below), (column, above, most)):
            heapq.heappush(self._open, replace(node, splits=(*node.splits, part)))
        return None

    def cut_again(self) -> None:
        heapq.heappush(self._open, self._node)

    def close(self) -> None:
        self._closed = min(self._closed, self._node.bound)


class Forest:
    """A tree stops when its bound reaches what is `enough`."""

    def __init__(
        self, blocks: list[Block], enclosure: Enclosure, discrete: Flags, budget: Budget
    ) -> None:
        self._blocks, self._enclosure, self._budget = blocks, enclosure, budget
        self._discrete = discrete
        self.savings = np.zeros(enclosure.count)  # by breaking each instance, summed over nodes
        self._pulls = np.zeros(enclosure.count)
        self._home = np.full(enclosure.count, -1)
        self._lower, self._upper = box_of(blocks)
        for number, block in enumerate(blocks):
            self._home[block.instances] = number

    def grow(self, x: Floats, enough: list[float], negligible: float, until: float) -> bool:
        """Raise the blocks' bounds from the relaxation's optimum `x`. True if no tree can grow."""
        budget, x = self._budget, x.copy()
        trees = [_Tree(b, x, e, budget) for b, e in zip(self._blocks, enough, strict=True)]
        if len(trees) == 1:  # stopping early would leave its work to no other
            negligible = UNPRICED * LEAST_RANGE
        while budget.left and budget.spent < until:
            if not (growing := {n: tree for n, tree in enumerate(trees) if tree.growing}):
                break
            self._branch(self._solve(growing, x), trees, x, negligible)
        for tree in trees:
            tree.block.bound = max(tree.block.bound, tree.bound)
        return not any(tree.growing for tree in trees)

    def _solve(self, growing: dict[int, _Tree], x: Floats) -> dict[int, Floats]:
        """The next node of each tree. Gives the duals of those with an optimum, which is in `x`."""
        lower, upper, enclosure = self._lower, self._upper, self._enclosure
        for tree in growing.values():
            tree.take(lower, upper, x)
        cuts = enclosure.facets(lower, upper, x)
        moved = (x < lower) | (x > upper)
        cuts = cuts.only((cuts.depth(x) > LEAST_DEPTH) | moved[cuts.columns].any(axis=1))
        home, duals = self._home[cuts.instance], {}
        for number, tree in growing.items():
            proof, own = tree.solve(cuts.only(home == number)), tree.block.own
            if proof.x is not None:
                x[tree.block.columns[own]], duals[number] = proof.x[own], proof.duals
        return duals

    def _branch(
        self, duals: dict[int, Floats], trees: list[_Tree], x: Floats, negligible: float
    ) -> None:
        """Split each node where it saves most by breaking a law, unless cuts would cure more."""
        lower, upper, enclosure = self._lower, self._upper, self._enclosure
        cuts = enclosure.facets(lower, upper, x)
        depth, curable = cuts.depth(x), np.zeros(enclosure.count)
        np.maximum.at(curable, cuts.instance, depth * (depth > LEAST_DEPTH))
        enclosed = np.bincount(cuts.instance, None, enclosure.count) > 0  # else no split helps
        lasting = (enclosure.distances(x) - curable).clip(0) * enclosed
        bent = enclosure.most_bent(lower, upper, x)
        for number, y in duals.items():
            tree = trees[number]
            columns, instances = tree.block.columns, tree.block.instances
            pulls = tree.pulls(y, enclosure.count)[instances]
            self._pulls[instances] = MEMORY * self._pulls[instances] + (1 - MEMORY) * pulls
            pulls += self._pulls[instances] + SHARED_PULL * pulls.sum() / max(len(pulls), 1)
            pulls += UNPRICED
            savings = tree.fractions(y, self._discrete[columns] & tree.block.own)
            at = np.searchsorted(columns, bent[instances])
            np.add.at(savings, at, pulls * lasting[instances])
            self.savings[instances] += pulls * lasting[instances]
            by_cuts, column = (pulls * curable[instances]).sum(), int(savings.argmax())
            if savings.sum() + by_cuts <= negligible:
                tree.close()
            elif by_cuts > savings[column]:
                tree.cut_again()
            else:
                value = x[columns[column]]
                whole = self._discrete[columns[column]] and abs(value - round(value)) > LEAST_RANGE
                tree.split(column, whole)
