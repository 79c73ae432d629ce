"""A good commitment without a proof: a dive in the LP, then small MILPs around its result.

On a loaded grid HiGHS takes minutes over all units' states, and a second over a few dozen.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from moegf.arrays import Floats, Ints, dot
from moegf.solvers.backends.highs import HeldLp, Highs
from moegf.solvers.backends.program import Program, Solution
from moegf.solvers.core.clock import Clock


@dataclass(frozen=True)
class NeighbourhoodSettings:
    whole: float = 1e-6  # the distance from 0 or 1 that counts as none
    batch: float = 0.05  # a dive turns on all states this near to the highest fraction
    size: int = 40  # free states in the first MILP
    growth: float = 1.4  # of the size after a MILP that was easy and saved nothing
    most_milps: int = 6
    patience: int = 2  # MILPs in a row that save nothing
    most_nodes: int = 50


SETTINGS = NeighbourhoodSettings()
# These MILPs are themselves what HiGHS's heuristics would try, and too small for strong branching.
_LEAN: dict[str, Any] = {
    "mip_pscost_minreliable": 0,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")},
}


class Neighbourhoods:
    def __init__(self, states: Ints, thorough: bool) -> None:
        """`states` are the columns of the units' states, shaped (time, unit).

        Only a `thorough` search widens them, which pays where the MILP is no approximation.
        """
        self._thorough = thorough
        self._states, self._size = states, float(SETTINGS.size)
        self._random = np.random.default_rng(0)

    def covers(self, program: Program) -> bool:
        """Whether one neighbourhood would be the whole program."""
        return bool((program.lower < program.upper)[self._states].sum() <= self._size)

    def search(self, program: Program, start: Floats | None, gap: float, clock: Clock) -> Solution:
        """The bound is the LP's. `gap` is the least saving that counts, as a share."""
        lp = HeldLp(program, clock)
        if (relaxed := lp.solved()).x is None:
            return relaxed
        bound = dot(program.cost, relaxed.x)
        highs = Highs(None, gap / 2, mip_max_nodes=SETTINGS.most_nodes, **_LEAN)
        none = np.zeros(0, dtype=np.int64)
        x = None if start is None else highs.solve(self._around(program, start, none), clock).x
        if x is None and (dived := self._dive(lp, relaxed.x)) is not None:
            x = highs.solve(self._around(program, dived, none), clock).x
        idle = 0
        for _ in range(SETTINGS.most_milps):
            cost = np.inf if x is None else dot(program.cost, x)
            if x is None or cost - bound <= gap * abs(cost) or idle == SETTINGS.patience:
                break
            free = self._doubtful(program, x, relaxed.x)
            found = highs.solve(self._around(program, x, free), clock, x)
            saving = -np.inf if found.x is None else cost - dot(program.cost, found.x)
            x = found.x if saving > 0 else x
            idle = 0 if saving > gap * abs(cost) else idle + 1
            if found.status != "optimal":
                self._size /= SETTINGS.growth
            elif idle and self._thorough:
                self._size *= SETTINGS.growth
        return Solution("stopped", x, bound=bound)

    def _dive(self, lp: HeldLp, x: Floats) -> Floats | None:
        """Units go on in the order of their fractions: one too many is seldom infeasible."""
        states = self._states.ravel()
        while len(open_ := states[np.abs(x[states] - x[states].round()) > SETTINGS.whole]):
            batch = open_[x[open_] >= x[open_].max() - SETTINGS.batch]
            first = batch[[x[batch].argmax()]]
            for columns, value in ((batch, 1.0), (first, 1.0), (first, 0.0)):
                lp.bound(columns, value, value)
                if (found := lp.solved().x) is not None:
                    break
                lp.bound(columns, 0.0, 1.0)
            if found is None:
                return None
            x = found
        return x

    def _doubtful(self, program: Program, x: Floats, relaxed: Floats) -> Ints:
        """States on which the LP differs or that lie beside a switch, near a random step."""
        on, steps = x[self._states].round(), np.arange(len(self._states))[:, None]
        switches = np.pad(np.abs(np.diff(on, axis=0)), ((1, 1), (0, 0)))
        doubt = np.abs(on - relaxed[self._states]) + (switches[1:] + switches[:-1]) / 4
        around = np.pad(doubt, ((1, 1), (0, 0)))
        doubt += (around[2:] + around[:-2]) / 4
        weights = doubt.sum(axis=1) + SETTINGS.whole
        centre = self._random.choice(len(weights), p=weights / weights.sum())
        score = (doubt + self._random.uniform(0, 0.1, on.shape[1])) / (4 + np.abs(steps - centre))
        score[(program.lower == program.upper)[self._states]] = 0
        return self._states.ravel()[np.argsort(-score.ravel())[: round(self._size)]]

    def _around(self, program: Program, x: Floats, free: Ints) -> Program:
        fixed = np.setdiff1d(self._states, free)
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[fixed] = upper[fixed] = x[fixed].round()
        return replace(program, lower=lower, upper=upper)
