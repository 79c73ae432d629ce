"""Narrows ranges to what each block's rows allow at no more than a given cost."""

from dataclasses import replace

import numpy as np

from moegf.arrays import Floats, Ints
from moegf.model.core.rows import Rows
from moegf.solvers.analysis.tight.blocks import Block, box_of
from moegf.solvers.analysis.tight.budget import Budget
from moegf.solvers.analysis.tight.enclosure import Cuts, Enclosure
from moegf.solvers.backends.simplex import Simplex

MARGIN = 1e-5  # left around a range, since a simplex method works badly in a sliver
NEAR_END = 0.02  # share of a range; an end that some optimum came so near is not tried


def narrowed(
    blocks: list[Block],
    cutoffs: Floats,
    columns: Ints,
    enclosure: Enclosure,
    budget: Budget,
    work: float,
) -> list[Block]:
    """The blocks with the whole's `columns` narrowed by their owners, in order, within `work`."""
    lower, upper = box_of(blocks)
    cuts = enclosure.facets(lower, upper, (lower + upper) / 2)
    aimed_at = np.isin(enclosure.inputs, columns).all(axis=1)
    cuts = cuts.only(np.asarray(aimed_at)[cuts.instance])
    targets = [columns[np.isin(columns, block.columns[block.own])] for block in blocks]
    shares = [Budget(work * len(its) / max(len(columns), 1), budget.clock) for its in targets]
    its_cuts = [cuts.only(np.isin(cuts.instance, block.instances)) for block in blocks]
    blocks = list(map(_narrowed, blocks, cutoffs, targets, its_cuts, shares))
    budget.spent += sum(share.spent for share in shares)
    return blocks


def _narrowed(block: Block, cutoff: float, columns: Ints, cuts: Cuts, budget: Budget) -> Block:
    if not (len(columns) and budget.left):
        return block
    program = block.program
    width, targets = len(program.cost), np.searchsorted(block.columns, columns)
    ceiling = Rows.of_terms(np.arange(width)[None], program.cost[None], -np.inf, cutoff)
    planes = cuts._replace(columns=np.searchsorted(block.columns, cuts.columns)).rows()
    rows = Rows.stack([program.rows[~block.learnt], planes, ceiling], width)
    simplex = Simplex(replace(program, rows=rows), budget.clock)
    ends = np.array([program.lower, -program.upper])
    near = NEAR_END * (program.upper - program.lower) + 2 * MARGIN
    untried = np.ones(ends.shape, dtype=bool)
    for side, sign in enumerate((1.0, -1.0)):
        for column in targets:
            if not (untried[side, column] and budget.left):
                continue
            simplex.set_cost(sign * (np.arange(width) == column))
            proof = simplex.solve()
            budget.count_simplex(proof.pivots, simplex.height)
            if proof.x is None:  # the next LP has the same rows
                return block.within(ends[0], -ends[1])
            ends[side, column] = max(ends[side, column], proof.bound - MARGIN)
            untried &= np.array([proof.x, -proof.x]) - ends > near
    return block.within(ends[0], -ends[1])
