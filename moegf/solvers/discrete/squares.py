"""Quadratic costs in the master: each lies above tangents, which gather where points have been."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from moegf.arrays import Flags, Floats
from moegf.model.core.problem import Problem
from moegf.model.core.rows import Rows
from moegf.solvers.core.task import Task
from moegf.solvers.subproblems.relaxation import WIDEST

SPREAD = 3.0 ** -np.arange(5)  # the first tangents' distances from the first point, in ranges


class Squares:
    def __init__(self, task: Task, kept: Flags, first: Floats, error: float) -> None:
        """A point gets no tangent where the others miss its share of `error` by less."""
        problem = task.problem
        self._columns = columns = np.flatnonzero(problem.curvature * kept)
        self._factor = problem.curvature[columns] / 2
        self._least_distance = np.sqrt(error / max(len(columns), 1) / self._factor)
        on = np.full(problem.width, -1)
        if states := problem.variables.get("generator_on"):
            on[problem.variables["generator_p"].index] = states.index
        self._on = on[columns]
        self._switched = (self._on >= 0) & (problem.lower < problem.upper)[self._on]
        lower, upper = (bound[columns].clip(-WIDEST, WIDEST) for bound in (task.lower, task.upper))
        self._at = np.where(self._switched, upper, first[columns])[None]
        for step in (*SPREAD, *-SPREAD):
            around = (first[columns] + step * (upper - lower)).clip(lower, upper)
            self._add(np.where(self._switched, np.nan, around))
        for share in (1 / 3, 2 / 3):
            self._add(np.where(self._switched, lower + share * (upper - lower), np.nan))

    def learn(self, x: Floats) -> None:
        on = np.where(self._switched, x[self._on], 1)
        self._add(x[self._columns] / np.where(on > 1e-3, on, np.nan))

    def _add(self, at: Floats) -> None:
        new = np.fmin.reduce(np.abs(self._at - at), axis=0) > self._least_distance
        self._at = np.vstack([self._at, np.where(new, at, np.nan)])

    def stated_in(self, milp: Problem) -> Problem:
        linear = replace(milp, curvature=np.zeros(milp.width))
        return self._as_segments(self._as_perspectives(linear))

    def _as_perspectives(self, milp: Problem) -> Problem:
        """A tangent's constant counts only while its unit is on, which is far tighter."""
        count = int(self._switched.sum())
        cost = milp.width + np.cumsum(self._switched) - 1
        line, k = np.nonzero(~np.isnan(self._at) & self._switched)
        at, factor = self._at[line, k], self._factor[k]
        columns = np.column_stack([cost[k], self._columns[k], self._on[k]])
        weights = np.column_stack([np.ones(len(k)), -2 * factor * at, factor * at**2])
        milp = milp.with_columns(np.ones(count), np.zeros(count), np.full(count, np.inf))
        return milp.with_rows(Rows.of_terms(columns, weights, 0.0, np.inf))

    def _as_segments(self, milp: Problem) -> Problem:
        """A column for each tangent, as rows slow an LP more."""
        plain = ~self._switched
        at, factor = np.sort(self._at[:, plain], axis=0), self._factor[plain]
        last = np.full((1, len(factor)), np.inf)
        ends = np.vstack([at[:1], np.nan_to_num((at[:-1] + at[1:]) / 2, nan=np.inf), last])
        line, k = np.nonzero(~np.isnan(at))
        widths = ends[line + 1, k] - ends[line, k]
        wider = milp.with_columns(
            2 * factor[k] * at[line, k], np.where(line == 0, -np.inf, 0), widths
        )
        own = np.arange(len(factor))
        places = (
            np.append(own, k),
            np.append(self._columns[plain], np.arange(milp.width, wider.width)),
        )
        signs = np.repeat([1.0, -1.0], [len(own), len(k)])
        sums = Rows(sparse.csr_array((signs, places), (len(own), wider.width)), at[0], at[0])
        return replace(wider.with_rows(sums), offset=milp.offset + float(factor @ at[0] ** 2))
