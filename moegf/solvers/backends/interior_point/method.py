"""Mehrotra's predictor and corrector with Gondzio's correctors, for convex separable QPs.

Libraries start each program afresh. Successive subproblems here differ little, so keeping the
iterate and the symbolic factorisation saves most of the work.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from moegf.arrays import Floats, Ints, dot
from moegf.solvers.backends.interior_point.condensation import numbered
from moegf.solvers.backends.interior_point.kkt import NewtonSystem
from moegf.solvers.backends.program import Program
from moegf.solvers.core.clock import Clock


@dataclass(frozen=True)
class InteriorPointSettings:
    bound_push: float = 0.2  # a cold start keeps this share of its range, or of 1, from each bound
    to_boundary: float = 0.995  # share of the way to the nearest bound that a step may go
    correctors: int = 2  # Gondzio's, at most
    long_step: float = 0.8  # one that needs no corrector
    least_step: float = 1e-8  # a shorter one ends the iteration
    regularisation: float = 1e-9
    regularisation_needed: float = 1e-6  # once the Newton system is solved badly; then tenfold,
    regularisation_max: float = 1e-5  # up to about this
    crossing: float = 0.002  # share of the entries that a projected step lets cross zero
    beyond: float = 0.3  # by which it may exceed twice the length that none would cross
    crossed: float = 0.004  # an entry that a projected step leaves less than this share of
    put_back: float = 0.1  # is put back at this share
    mu_of_new_rows: float = 1e-4  # the least at which their slacks begin


SETTINGS = InteriorPointSettings()


class _Move(NamedTuple):
    v: Floats
    y: Floats
    slack: Floats
    z: Floats


class InteriorPoint:
    """Works on `A v = b`, where `v` holds the free columns and the rows' slacks."""

    def __init__(
        self,
        program: Program,
        start: Floats,
        mu: float,
        bound_push: float = SETTINGS.bound_push,
        projected: bool = False,
        system: type[NewtonSystem] = NewtonSystem,
    ) -> None:
        """`projected` steps suit a program that changes after each."""
        self.projected, self._kind_of_system = projected, system
        self._regularisation = SETTINGS.regularisation
        self.mu_min = 0.0  # no step aims lower; it may be changed between steps
        self._begin(program, start, mu, bound_push)

    def iterate(self, clock: Clock, most_steps: int) -> Iterator[float]:
        """The one driving loop. Yields each step's length; the caller tells when it has enough."""
        for _ in range(most_steps):
            if clock.expired or not (length := self._step(self.mu_min)) > SETTINGS.least_step:
                return
            yield length

    def _begin(self, program: Program, start: Floats, mu: float, bound_push: float) -> None:
        stages = self._lay_out(program)
        self._take(program)
        self._system = self._kind_of_system(self._matrix, stages)
        self._y = np.zeros(len(program.rows))
        self._v = np.concatenate([start, program.rows.matrix @ start])[self._kept]
        self._move_inside(bound_push, mu)
        self._z = mu / self._slack

    def add_rows(self, program: Program) -> None:
        """Resume on a program that has further rows at its end."""
        y, v, slack, z = self._y, self._v, self._slack, self._z
        kept, keys, mu = self._kept, self._bound_keys(), max(self.mu, SETTINGS.mu_of_new_rows)
        self._begin(program, self.x, mu, min(mu**0.5, SETTINGS.bound_push))
        self._y[: len(y)], self._v[_positions(kept, self._kept)] = y, v
        same = _positions(keys, self._bound_keys())
        self._slack[same], self._z[same] = slack, z

    def _bound_keys(self) -> Ints:
        return 2 * self._kept[self._bounded] + (self._side > 0)

    def _lay_out(self, program: Program) -> Ints:
        """Returns the stages of the columns that have several entries, which come first."""
        rows, self._width = program.rows, len(program.cost)
        lower = np.concatenate([program.lower, rows.lower])
        upper = np.concatenate([program.upper, rows.upper])
        self._free = lower < upper
        entries = np.ones(len(lower), dtype=int)
        entries[: self._width] = np.bincount(rows.matrix.indices, None, self._width)
        curved = np.pad(program.curvature > 0, (0, len(rows)))
        lone = self._free & (entries <= 1) & (np.isfinite(lower) | np.isfinite(upper) | curved)
        lone[self._width :] = self._free[self._width :]
        core = np.flatnonzero(self._free & ~lone)
        self._fixed = np.where(self._free[: self._width], 0, program.lower)
        self._kept = np.concatenate([core, np.flatnonzero(lone)])

        # Entries are numbered first, so that later data can be copied straight into place.
        slacks = sparse.eye_array(len(rows), format="csr") * (rows.matrix.nnz + 1)
        self._matrix = sparse.hstack([numbered(rows.matrix), slacks], format="csr")[:, self._kept]
        self._matrix.sort_indices()
        self._source = self._matrix.data.astype(np.int64) - 1
        self._transpose = self._matrix.T  # shares the data

        self._lower, self._upper = lower[self._kept], upper[self._kept]
        below, above = np.isfinite(self._lower), np.isfinite(self._upper)
        self._bounded = np.concatenate([np.flatnonzero(below), np.flatnonzero(above)])
        self._side = np.repeat([1.0, -1.0], [below.sum(), above.sum()])
        self._limit = np.concatenate([self._lower[below], self._upper[above]])
        return program.stages_of(core)

    def update(self, program: Program) -> None:
        """Take new costs, matrix entries and right-hand sides; pattern and bounds stay."""
        self._take(program)
        self._system.set_matrix(self._matrix)

    def _take(self, program: Program) -> None:
        rows, padding = program.rows, np.zeros(len(program.rows))
        self._matrix.data[:] = np.append(rows.matrix.data, -1.0)[self._source]
        self._b = np.where(self._free[self._width :], 0, rows.lower) - rows.matrix @ self._fixed
        self._cost = np.concatenate([program.cost, padding])[self._kept]
        self._curvature = np.concatenate([program.curvature, padding])[self._kept]

    def _move_inside(self, share: float, mu: float) -> None:
        """Leave the bounds, but not far where a high cost holds a variable to its bound."""
        margin = share * np.minimum(self._upper - self._lower, 1)
        slope = self._cost + self._curvature * self._v
        with np.errstate(divide="ignore"):
            from_lower = np.minimum(margin, mu / np.maximum(slope, 0))
            from_upper = np.minimum(margin, mu / np.maximum(-slope, 0))
        self._v = np.clip(self._v, self._lower + from_lower, self._upper - from_upper)
        self._slack = self._side * (self._v[self._bounded] - self._limit)

    def reopen(self, mu: float) -> None:
        """Back away from the bounds to about this mu, before a change of the program."""
        # Of each pair the smaller member moves, which disturbs the equations least.
        wanted = np.minimum(mu / self._z, np.sqrt(mu))
        wanted = np.minimum(wanted, 0.25 * (self._upper - self._lower)[self._bounded])
        self._v = self._v + self._spread(np.maximum(wanted - self._slack, 0))
        self._slack = np.maximum(self._side * (self._v[self._bounded] - self._limit), wanted)
        self._z = np.maximum(self._z, mu / self._slack)

    @property
    def x(self) -> Floats:
        whole = np.concatenate([self._fixed, self._y])
        whole[self._kept] = self._v
        return whole[: self._width]

    @property
    def duals(self) -> Floats:
        return self._y

    @property
    def mu(self) -> float:
        """The mean product of a bound's distance and its multiplier: the barrier parameter."""
        return dot(self._slack, self._z) / max(len(self._z), 1)

    @property
    def pairs(self) -> int:
        return len(self._z)

    @property
    def primal_residual(self) -> Floats:
        return np.asarray(self._b - self._matrix @ self._v)

    @property
    def primal_error(self) -> float:
        return float(np.abs(self.primal_residual).max(initial=0))

    @property
    def dual_error(self) -> float:
        return float(np.abs(self._dual_residual()).max(initial=0))

    def _spread(self, per_bound: Floats) -> Floats:
        return np.asarray(np.bincount(self._bounded, self._side * per_bound, len(self._v)), float)

    def _reduced_cost(self) -> Floats:
        return np.asarray(self._cost + self._curvature * self._v - self._transpose @ self._y)

    def _dual_residual(self) -> Floats:
        return self._reduced_cost() - self._spread(self._z)

    def _step(self, mu_min: float) -> float:
        """One Newton step towards a mu no smaller than `mu_min`. Returns its length."""
        move, aim = self._predict_and_correct(mu_min)
        if not (np.isfinite(move.v).all() and np.isfinite(move.y).all()):
            return 0.0
        move, primal, dual = self._recentred(move, aim)
        slack, z = self._slack, self._z
        if self.projected:
            primal, dual = (
                _projected_length(slack, move.slack, primal),
                _projected_length(z, move.z, dual),
            )
        self._v, self._slack = self._v + primal * move.v, slack + primal * move.slack
        self._y, self._z = self._y + dual * move.y, z + dual * move.z
        crossed = self._slack < SETTINGS.crossed * slack
        if crossed.any():
            self._v += self._spread(np.where(crossed, SETTINGS.put_back * slack - self._slack, 0))
            inside = self._side * (self._v[self._bounded] - self._limit)
            self._slack = np.maximum(inside, SETTINGS.crossed * slack)
        self._z = np.where(self._z < SETTINGS.crossed * z, SETTINGS.put_back * z, self._z)
        return min(primal, dual)

    def _predict_and_correct(self, mu_min: float) -> tuple[_Move, float]:
        """Mehrotra's direction, and the mu at which it aims."""
        slack, z, mu = self._slack, self._z, self.mu
        pull, shortfall = -self._reduced_cost(), self.primal_residual
        diagonal = self._curvature + np.bincount(self._bounded, z / slack, len(self._v))
        while True:
            self._system.factorise(diagonal + self._regularisation, self._regularisation)
            plain, _ = self._move(pull, shortfall, -z)
            primal, dual = _longest(slack, plain.slack), _longest(z, plain.z)
            reached = dot(slack + primal * plain.slack, z + dual * plain.z) / max(len(z), 1)
            aim = max(mu * min(reached / max(mu, 1e-300), 1) ** 2, mu_min)
            centring = (aim - min(primal, dual) ** 0.5 * plain.slack * plain.z) / slack
            accuracy = max(min(1e-3 * aim, 1e-5), 1e-10)
            target = pull + self._spread(centring)
            move, error = self._move(target, shortfall, centring - z, accuracy)
            if (
                error <= max(1e3 * accuracy, 1e-5)
                or self._regularisation > SETTINGS.regularisation_max
            ):
                if error <= accuracy / 100:  # regularisation holds back variables with a wide range
                    self._regularisation = max(self._regularisation / 2, SETTINGS.regularisation)
                return move, aim
            self._regularisation = max(10 * self._regularisation, SETTINGS.regularisation_needed)

    def _recentred(self, move: _Move, aim: float) -> tuple[_Move, float, float]:
        """Gondzio's correctors: aim the products that would block a longer step at the target."""
        slack, z = self._slack, self._z
        primal, dual = self._lengths(move)
        for _ in range(SETTINGS.correctors):
            if min(primal, dual) >= SETTINGS.long_step:
                break
            longer_aim = min(1.5 * primal + 0.2, 1), min(1.5 * dual + 0.2, 1)
            products = (slack + longer_aim[0] * move.slack) * (z + longer_aim[1] * move.z)
            push = np.maximum(products.clip(0.1 * aim, 10 * aim) - products, -10 * aim) / slack
            extra, _error = self._move(self._spread(push), np.zeros(len(self._y)), push)
            for share in (1.0, 0.5):
                tried = _Move(*(own + share * more for own, more in zip(move, extra, strict=True)))
                longer = self._lengths(tried)
                if longer[0] * longer[1] > 1.02 * primal * dual:
                    move, (primal, dual) = tried, longer
                    break
            else:
                break
        return move, primal, dual

    def _move(
        self, pull: Floats, shortfall: Floats, z_change: Floats, accuracy: float = np.inf
    ) -> tuple[_Move, float]:
        v, y, error = self._system.solve(pull, shortfall, accuracy)
        slack = self._side * v[self._bounded]
        return _Move(v, y, slack, z_change - self._z / self._slack * slack), error

    def _lengths(self, move: _Move) -> tuple[float, float]:
        return _longest(self._slack, move.slack, SETTINGS.to_boundary), _longest(
            self._z, move.z, SETTINGS.to_boundary
        )


def _positions(keys: Ints, among: Ints) -> Ints:
    position = np.zeros(among.max(initial=0) + 1, dtype=np.int64)
    position[among] = np.arange(len(among))
    return position[keys]


def _longest(value: Floats, change: Floats, share: float = 1.0) -> float:
    """The longest step, up to 1, that uses `share` of the way to the first zero."""
    steepest = -float((change / value).min(initial=0))
    return 1.0 if steepest <= share else share / steepest


def _projected_length(value: Floats, change: Floats, length: float) -> float:
    """A longer step that lets a few entries cross zero.

    New tangents often leave a few of thousands of entries blocking the way. Putting those back
    costs less than halting all the others.
    """
    if length >= SETTINGS.long_step:
        return length
    few = min(int(SETTINGS.crossing * len(value)) + 1, len(value) - 1)
    steepest = -float(np.partition(change / value, few)[few])
    return max(length, min(0.9 / max(steepest, 0.9), 2 * length + SETTINGS.beyond))
