"""Cuts a relaxation into blocks of steps, whose least costs add up to a bound on the whole.

A block has the rows of its steps, and copies of the other columns in them. Duals share out each
column's cost among its copies. The shares add up to the cost whatever the duals are.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from moegf.arrays import Flags, Floats, Ints, dot
from moegf.model.core.rows import Rows
from moegf.solvers.analysis.tight.enclosure import Cuts
from moegf.solvers.backends.certificate import dual_bound
from moegf.solvers.backends.program import Program


@dataclass
class Block:
    columns: Ints  # of the whole, in order
    own: Flags  # the other columns are copies
    program: Program  # its rows end with those of `planes`
    planes: Cuts
    learnt: Flags  # the rows that are earlier bounds of blocks
    instances: Ints  # of the laws that lie within it
    bound: float  # on its cost

    def cost_at(self, x: Floats) -> float:
        return dot(self.program.cost, x[self.columns])

    def within(self, lower: Floats, upper: Floats) -> "Block":
        return replace(self, program=replace(self.program, lower=lower, upper=upper))

    def priced_copies(self, negligible: float) -> Flags:
        """The copies whose cost, over their range, is more than `negligible`."""
        program = self.program
        return ~self.own & (np.abs(program.cost) * (program.upper - program.lower) > negligible)

    def as_row(self) -> Rows:
        """Its bound, as a row of the whole."""
        size = max(float(np.abs(self.program.cost).max(initial=0)), 1e-9)
        weights = self.program.cost[None] / size
        return Rows.of_terms(self.columns[None], weights, self.bound / size, np.inf)


def box_of(blocks: list[Block]) -> tuple[Floats, Floats]:
    """The whole's bounds, each as its owner has it."""
    lower, upper = np.zeros((2, sum(int(block.own.sum()) for block in blocks)))
    for block in blocks:
        at = block.columns[block.own]
        lower[at], upper[at] = block.program.lower[block.own], block.program.upper[block.own]
    return lower, upper


def split(
    whole: Program, planes: Cuts, learnt: Flags, arguments: Ints, duals: Floats, part: Ints
) -> list[Block]:
    """`whole` ends with the rows of `planes`, and `part` gives the block of each column.

    `arguments` are the columns of each instance of a law. One that spans blocks is never split.
    """
    rows, count = whole.rows, int(part.max()) + 1
    member = sparse.csr_array((np.ones(len(part)), (np.arange(len(part)), part)))
    home = ((rows.matrix != 0) @ member).toarray().argmax(axis=1)
    duals = np.where(np.isfinite(np.where(duals > 0, rows.lower, rows.upper)), duals, 0)
    reduced = whole.cost - rows.matrix.T @ duals
    blocks = []
    for number in range(count):
        mine = home == number
        own, y = rows[mine], duals[mine]
        columns = np.union1d(np.flatnonzero(part == number), own.matrix.indices)
        cost = (own.matrix.T @ y + reduced * (part == number))[columns]
        lower, upper = whole.lower[columns], whole.upper[columns]
        own = Rows(own.matrix[:, columns], own.lower, own.upper)
        program = Program(cost, 0 * cost, lower, upper, own, whole.stages[:0])
        instances = np.flatnonzero((part[arguments] == number).all(axis=1))
        its_planes = planes.only(mine[len(rows) - len(planes.offset) :])
        bound = dual_bound(program, y, lower, upper)
        owned = part[columns] == number
        blocks.append(Block(columns, owned, program, its_planes, learnt[mine], instances, bound))
    return blocks
