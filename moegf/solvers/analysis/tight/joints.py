"""Raises the sum of the blocks' bounds by holding their copies to narrower ranges.

A block knows nothing of its copies but their ranges: it may begin with one pipe full and the next
one empty, which no branching within it takes away. But such a state is dear for the block that
owns it. So each block is given a gain to prove, and its ranges are narrowed to where it exceeds its
bound by no more than its own gain and those of the blocks that copy from it. In any schedule a
block then lies within the narrow ranges, where a tree proves its gain, or it or an owner of its
copies lies outside them, and pays for that gain. This holds for the sum, and not for each block.
"""

import numpy as np

from moegf.arrays import Floats, Ints
from moegf.solvers.analysis.tight.blocks import Block, box_of
from moegf.solvers.analysis.tight.branching import Forest
from moegf.solvers.analysis.tight.budget import Budget
from moegf.solvers.analysis.tight.horizon import Horizon
from moegf.solvers.analysis.tight.ranges import narrowed

PASSES = 3  # of narrowing, each with the planes that the one before allows


def joint_bound(
    horizon: Horizon,
    blocks: list[Block],
    gains: Floats,
    carriers: Ints,
    negligible: float,
    budget: Budget,
    work: float,
) -> float:
    """At most the sum of the blocks' bounds and `gains`, within `work`."""
    bounds, until = np.array([block.bound for block in blocks]), budget.spent + work
    copies = [block.priced_copies(negligible) for block in blocks]
    copied = [block.columns[its] for block, its in zip(blocks, copies, strict=True)]
    pays = np.array([[np.isin(its, b.columns[b.own]).any() for its in copied] for b in blocks])
    cutoffs, inner = bounds + gains + pays @ gains, blocks
    joints = np.unique(np.concatenate(copied))
    for left in range(PASSES, 0, -1):
        # The joints follow from the rest, so only the last pass narrows them.
        columns = carriers if left > 1 else np.append(joints, carriers[~np.isin(carriers, joints)])
        share = (until - budget.spent) / (left + 1)
        inner = narrowed(inner, cutoffs, columns, horizon.enclosure, budget, share)
    lower, upper = box_of(inner)
    inner = [
        block.within(
            np.where(its, lower[block.columns], block.program.lower),
            np.where(its, upper[block.columns], block.program.upper),
        )
        for block, its in zip(inner, copies, strict=True)
    ]
    forest = Forest(inner, horizon.enclosure, horizon.discrete, budget)
    forest.grow(horizon.x, list(bounds + gains), negligible, until)
    return float(np.minimum([block.bound for block in inner], bounds + gains).sum())
