"""Proves that there is no schedule from one pressure zone alone, by branching and propagation.

A relaxation of a network with hundreds of valves is too loose to show a fault. But stations part
the network into zones, and a zone that fails whatever the others offer it has few valves to try.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from moegf.arrays import Flags, Ints
from moegf.dataset.schema import STATIONS
from moegf.model.core.problem import Problem
from moegf.model.core.rows import Rows
from moegf.solvers.core.task import Task
from moegf.solvers.subproblems import presolve


@dataclass(frozen=True)
class ZoneProofSettings:
    passes: int = 40  # of propagation, for each branch
    most_branches: int = 1500  # of a zone
    depth: int = 15  # splits beyond those of the modes, after which a zone seems to be sound
    work: int = 50  # branches times their columns, for each column of the whole


SETTINGS = ZoneProofSettings()


def refute_a_zone(task: Task) -> None:
    """Tries the smallest zones first, and tells the run of one that has no schedule."""
    run, problem = task.run, replace(task.problem, lower=task.lower, upper=task.upper)
    work = SETTINGS.work * problem.width
    for columns in sorted(_zones(problem), key=len):
        boxes = [_part(problem, columns)]
        deepest = boxes[0].integer.sum() + SETTINGS.depth
        for _ in range(min(SETTINGS.most_branches, work // len(columns))):
            boxes += _halves(boxes.pop())
            work -= len(columns)
            if not boxes:
                run.bound, run.refuted = np.inf, columns
                return
            if len(boxes) > deepest or run.clock.expired:
                break


def _zones(problem: Problem) -> Iterator[Ints]:
    """The columns of each, with those of the stations at its border."""
    laws = [
        Rows.of_terms(law.columns.T, np.ones(law.columns.T.shape), 0.0, 0.0) for law in problem.laws
    ]
    holds = abs(Rows.stack([problem.rows, *laws], problem.width).matrix)
    station = problem.columns_of(STATIONS)
    of_station = holds @ station > 0
    of_station[: len(problem.rows)] &= ~problem.balance
    inner = holds[~of_station] @ sparse.diags_array(1.0 * ~station)
    _, zone = connected_components(inner.T @ inner, directed=False)
    for number in np.unique(zone[problem.variables["junction_pressure"].index]):
        if len(columns := np.unique(holds[holds @ (zone == number) > 0].indices)):
            yield columns


def _part(problem: Problem, columns: Ints) -> Problem:
    """The rows and laws on these columns alone: a relaxation, fit only for propagation."""
    place = np.full(problem.width, -1)
    place[columns] = np.arange(len(columns))
    kept = ~problem.holding(place < 0)
    rows = problem.rows[kept]
    laws = [_instances(law, place[law.columns].min(axis=0) >= 0) for law in problem.laws]
    return replace(
        problem.with_only(kept, replace(rows, matrix=rows.matrix[:, columns])),
        cost=problem.cost[columns],
        lower=problem.lower[columns],
        upper=problem.upper[columns],
        reach=problem.reach[columns],
        integer=problem.discrete[columns],
        switches=problem.switches[:0],
        laws=tuple(replace(law, columns=place[law.columns]) for law in laws if len(law)),
    )


def _instances(value: Any, chosen: Flags) -> Any:
    """A law, or one of its constants, for some instances."""
    if is_dataclass(value) and not isinstance(value, type):
        names = {field.name for field in fields(value)} - {"present", "mode"}
        return replace(value, **{name: _instances(getattr(value, name), chosen) for name in names})
    return value[..., chosen] if isinstance(value, np.ndarray) else value


def _halves(box: Problem) -> list[Problem]:
    """None if the box is empty. Modes are split first, and then the widest argument of a law."""
    try:
        lower, upper = presolve.implied_bounds(box, SETTINGS.passes)
    except presolve.Contradiction:
        return []
    eligible = box.integer & (lower < upper)
    if not eligible.any():
        for law in box.laws:
            eligible[law.columns] = True
    column = np.argmax(np.where(eligible & np.isfinite(upper - lower), upper - lower, -1))
    below, above = upper.copy(), lower.copy()
    below[column] = above[column] = (lower[column] + upper[column]) / 2
    return [replace(box, lower=lower, upper=below), replace(box, lower=above, upper=upper)]
