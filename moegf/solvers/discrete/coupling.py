"""Which discrete columns cannot be chosen one by one."""

import numpy as np

from moegf.arrays import Flags, Ints
from moegf.model.core.problem import Problem


def coupled_columns(problem: Problem) -> Flags:
    """Integers, and the binaries of switches that have a cost or share a row with another."""
    switch = _switch_of(problem)
    tied = np.isin(np.arange(problem.width), problem.rows[ties(problem)].matrix.indices)
    coupled = problem.binary & (tied | (problem.cost != 0))
    return (problem.integer | np.isin(switch, switch[coupled])) & (problem.lower < problem.upper)


def _switch_of(problem: Problem) -> Ints:
    """For each column a number that only the binaries of one switch share."""
    switch = np.arange(problem.width + 1)
    switch[problem.switches[:, 1]] = problem.switches[:, 0]
    return switch[:-1]


def ties(problem: Problem) -> Flags:
    """The rows that hold a switch's binary, and a discrete column that is not of that switch."""
    entries, switch = problem.rows.matrix.tocoo(), _switch_of(problem)
    discrete, binary = problem.discrete[entries.col], problem.binary[entries.col]
    owner = np.full(len(problem.rows), -1)
    owner[entries.row[binary]] = switch[entries.col[binary]]
    foreign = discrete & (owner[entries.row] >= 0) & (owner[entries.row] != switch[entries.col])
    return np.isin(np.arange(len(problem.rows)), entries.row[foreign])
