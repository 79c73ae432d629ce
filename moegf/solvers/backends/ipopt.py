"""IPOPT and Bonmin from CasADi, on the scaled problem with exact sparse derivatives."""

from collections.abc import Callable
from typing import Any

import casadi
import numpy as np
from scipy import sparse

from moegf.arrays import Floats
from moegf.model.core.problem import Problem
from moegf.solvers.backends.exact import GAP, Finding, accuracy_needed
from moegf.solvers.core.clock import Clock

# No finer than the check needs. The adaptive barrier ends at cheaper schedules than the default.
_SETTINGS = {
    "sb": "yes",
    "print_level": 0,
    "tol": 1e-6,
    "mu_strategy": "adaptive",
    "max_iter": 1000,
}
_ROUGH = {"tol": 1e-5, "constr_viol_tol": 1e-4}  # enough to round the modes by
_QUIET = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
BONMIN_SHARE = 0.9  # of the time; Bonmin tells its best schedule only when it stops by itself


class _Statement:
    """The problem in its free columns. Laws are whole arrays, so differentiating costs little."""

    def __init__(self, problem: Problem) -> None:
        self.free = free = problem.lower < problem.upper
        self._fixed = np.where(free, 0, problem.lower)
        self.unknowns = casadi.MX.sym("x", int(free.sum()))
        x = _times(sparse.eye_array(problem.width, format="csc")[:, free], self.unknowns)
        x += self._fixed
        laws, floors = [], [problem.rows.lower]
        for law in problem.laws:
            if len(movable := np.flatnonzero(free[law.columns].any(axis=0))):
                h = law.equation([x[columns.tolist()] for columns in law.columns], log=casadi.log)
                laws.append(h[movable.tolist()])
                floors.append(np.full(len(movable), 0 if law.sense == "==" else -np.inf))
        constraints = casadi.densify(casadi.vertcat(_times(problem.rows.matrix, x), *laws))
        cost = casadi.dot(casadi.DM(problem.cost), x)
        if bent := np.flatnonzero(problem.curvature).tolist():
            cost += casadi.dot(casadi.DM(problem.curvature[bent] / 2), x[bent] ** 2)
        self.functions = {"x": self.unknowns, "f": cost, "g": constraints}
        zeros = np.zeros(constraints.numel() - len(problem.rows))
        self.limits = {
            "lbx": problem.lower[free],
            "ubx": problem.upper[free],
            "lbg": np.concatenate(floors),
            "ubg": np.concatenate([problem.rows.upper, zeros]),
        }
        accuracy = accuracy_needed(problem)
        self.settings = _SETTINGS | {
            "constr_viol_tol": accuracy,
            "acceptable_constr_viol_tol": accuracy,
            "bound_relax_factor": min(1e-8, accuracy / 100),
        }

    def point(self, unknowns: Any) -> Floats:
        x = self._fixed.copy()
        x[self.free] = unknowns.full().ravel()
        return x


def _times(matrix: sparse.sparray, vector: Any) -> Any:
    columns = sparse.csc_matrix(matrix)
    columns.sum_duplicates()
    return casadi.mtimes(casadi.DM(columns), vector)


class _Watcher(casadi.Callback):
    """Passes on each iterate, and stops the solver when the clock runs out."""

    def __init__(
        self, statement: _Statement, clock: Clock, watch: Callable[[Floats], None]
    ) -> None:
        super().__init__()
        self._statement, self._clock, self._watch = statement, clock, watch
        self.failure: BaseException | None = None
        self.construct("watcher", {})

    def get_n_in(self) -> int:
        return int(casadi.nlpsol_n_out())

    def get_sparsity_in(self, position: int) -> Any:
        wanted = casadi.nlpsol_out(position) == "x"
        return self._statement.unknowns.sparsity() if wanted else casadi.Sparsity(0, 0)

    def eval(self, arguments: Any) -> list[Any]:
        try:
            self._watch(self._statement.point(arguments[0]))
        except BaseException as failure:  # CasADi would print it and carry on
            self.failure = failure
        return [self.failure is not None or self._clock.expired]


def solve_continuous(
    problem: Problem, start: Floats, clock: Clock, watch: Callable[[Floats], None], rough: bool
) -> tuple[Floats, bool]:
    """IPOPT's last point, with binaries anywhere in their bounds, and whether it converged."""
    if (problem.lower == problem.upper).all():
        return problem.lower, problem.law_violation(problem.lower) <= 1
    statement = _Statement(problem)
    watcher = _Watcher(statement, clock, watch)
    settings = statement.settings | (_ROUGH if rough else {})
    options: Any = {"iteration_callback": watcher, "ipopt": settings, **_QUIET}
    solver = casadi.nlpsol("nlp", "ipopt", statement.functions, options)
    found = solver(x0=start[statement.free], **statement.limits)
    if watcher.failure:
        raise watcher.failure
    return statement.point(found["x"]), solver.stats()["success"]


def search(
    problem: Problem, start: Floats | None, clock: Clock, tell: Callable[[Finding], None]
) -> None:
    """Bonmin's branch and bound. Its bounds assume convexity, so it proves nothing here."""
    statement = _Statement(problem)
    settings = statement.settings | {
        "algorithm": "B-BB",
        "allowable_fraction_gap": GAP,
        "time_limit": min(BONMIN_SHARE * clock.remaining, 1e9),
    }
    options = {"discrete": problem.discrete[statement.free].tolist(), "bonmin": settings, **_QUIET}
    solver = casadi.nlpsol("minlp", "bonmin", statement.functions, options)
    found = solver(
        x0=(problem.guess if start is None else start)[statement.free], **statement.limits
    )
    if abs(float(found["f"])) < 1e30:
        tell(Finding(statement.point(found["x"])))
