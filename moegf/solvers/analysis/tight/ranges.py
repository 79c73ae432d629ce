"""Narrows ranges to what a block's rows allow at no more than a given cost."""

from dataclasses import replace

import numpy as np

from moegf.arrays import Floats, Ints
from moegf.model.core.rows import Rows
from moegf.solvers.analysis.tight.blocks import Block
from moegf.solvers.analysis.tight.budget import Budget
from moegf.solvers.backends.simplex import Simplex

MARGIN = 1e-5  # left around a range, since a simplex method works badly in a sliver
NEAR_END = 0.02  # share of a range; an end that some optimum came so near is not tried


def narrowed(
    block: Block, columns: Ints, cutoff: float, budget: Budget, until: float
) -> tuple[Floats, Floats]:
    """The block's bounds, with those of the whole's `columns` narrowed while work is left."""
    program = block.program
    width, targets = len(program.cost), np.searchsorted(block.columns, columns)
    ceiling = Rows.of_terms(np.arange(width)[None], program.cost[None], -np.inf, cutoff)
    rows = Rows.stack([program.rows, ceiling], width)
    simplex = Simplex(replace(program, rows=rows), budget.clock)
    ends = np.array([program.lower, -program.upper])
    near = NEAR_END * (program.upper - program.lower) + 2 * MARGIN
    untried = np.ones(ends.shape, dtype=bool)
    for side, sign in enumerate((1.0, -1.0)):
        for column in targets:
            if not (untried[side, column] and budget.left and budget.spent < until):
                continue
            simplex.set_cost(sign * (np.arange(width) == column))
            proof = simplex.solve()
            budget.count_simplex(proof.pivots, simplex.height)
            if proof.x is not None:
                ends[side, column] = max(ends[side, column], proof.bound - MARGIN)
                untried &= np.array([proof.x, -proof.x]) - ends > near
    return ends[0], -ends[1]
