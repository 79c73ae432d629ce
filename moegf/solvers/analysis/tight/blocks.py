"""Cuts a relaxation into blocks of steps, whose least costs add up to a bound on the whole.

A block has the rows of its steps, and copies of the other columns in them. Duals share out each
column's cost among its copies. The shares add up to the cost whatever the duals are.
"""

from dataclasses import dataclass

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
    program: Program  # its rows end with those of `planes`
    planes: Cuts
    learnt: Flags  # the rows that are earlier bounds of blocks
    instances: Ints  # of the laws that lie within it
    bound: float  # on its cost

    def cost_at(self, x: Floats) -> float:
        return dot(self.program.cost, x[self.columns])

    def as_row(self) -> Rows:
        """Its bound, as a row of the whole."""
        size = max(float(np.abs(self.program.cost).max(initial=0)), 1e-9)
        weights = self.program.cost[None] / size
        return Rows.of_terms(self.columns[None], weights, self.bound / size, np.inf)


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
        blocks.append(Block(columns, program, its_planes, learnt[mine], instances, bound))
    return blocks
