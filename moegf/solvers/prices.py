"""Prices and shadow prices of a schedule, with its modes fixed and no step penalty."""

import numpy as np

from moegf.arrays import Floats, Ints
from moegf.dataset.view import View
from moegf.model.power import branch_constants, rated_flow
from moegf.model.problem import Problem
from moegf.solvers import presolve
from moegf.solvers.loop import Loop
from moegf.solvers.run import Run
from moegf.solvers.sqp import Descent, QuadraticSteps

# In typical flows. Much extra demand in all would carry the prices past kinks near the schedule.
EXTRA_IN_ALL, EXTRA_AT_NODE = 0.04, (1e-6, 1e-5)
AT_LIMIT = 1e-3  # in typical sizes


def prices_of(case: View, full: Problem, kept: Ints, run: Run) -> dict[str, Floats]:
    """`kept` lists the rows of `full` in the run's problem. Empty if no prices could be had."""
    steps, problem = run.state, run.problem
    extra = float(np.clip(EXTRA_IN_ALL / max(problem.priced.sum(), 1), *EXTRA_AT_NODE))
    marginal = steps.marginal_costs(extra, run.clock) if steps else None
    if marginal is None:
        assert run.best is not None
        try:
            problem, again = presolve.simplified(problem.with_modes_of(run.best))
        except presolve.Contradiction:
            return {}
        kept, steps = kept[again], QuadraticSteps(problem, run.best, Descent(gap=1e-2, inside=0.02))
        aside = Run(problem, run.clock, verify=lambda _: False)
        Loop(problem, steps, aside).converge("prices", closely=True)
        marginal = steps.marginal_costs(extra, run.clock)
    if marginal is None:
        return {}
    # Where no more can be delivered, the dual is the slack's penalty, and there is no price.
    duals = np.full(len(full.rows), np.nan)
    duals[kept[problem.priced]] = np.where(marginal[0] < steps.penalty / 2, marginal[0], np.nan)
    reduced = marginal[1][: problem.width] + np.where(
        problem.lower < problem.upper, 0, _unseen(full, duals)
    )
    reduced = np.where(np.abs(reduced) < steps.penalty / 2, reduced, np.nan)
    return _Pricing(case, full, steps.x, duals, reduced).all()


def _unseen(full: Problem, duals: Floats) -> Floats:
    """The balances' part in the reduced cost of a fixed column, which presolve took out."""
    return np.asarray(-duals[full.priced] @ full.rows.matrix[full.priced])


class _Pricing:
    def __init__(
        self, case: View, full: Problem, x: Floats, duals: Floats, reduced: Floats
    ) -> None:
        self._case, self._full, self._x, self._duals, self._reduced = case, full, x, duals, reduced
        self._gigajoules = 3.6 * case.hours * case.scalar("gas_heating_value")  # of 1 kg/s

    def all(self) -> dict[str, Floats]:
        case = self._case
        prices = {
            "bus_price": self._nodal("bus", "load", "p", 1.0) / case.hours,
            "junction_price": self._nodal("junction", "demand", "flow", 3600) / self._gigajoules,
            "branch_rating_price": self._rating() / case.hours,
        }
        for name, per in (("junction_pressure", case.hours), ("supply_flow", self._gigajoules)):
            floor, ceiling = self._savings(name)
            prices[f"{name}_min_price"], prices[f"{name}_max_price"] = floor / per, ceiling / per
        for side in ("min", "max"):
            prices[f"supply_flow_{side}_price"][~case.in_service("supply")] = np.nan
        return prices

    def _nodal(self, node: str, user: str, quantity: str, per_hour: float) -> Floats:
        """Money for a unit of flow during the step: at most what shedding it would cost."""
        case, family = self._case, self._full.constraints.get(f"{node}_balance")
        if family is None:
            return np.zeros((case.steps, 0))
        price = self._duals[family.index] * self._full.currency / family.size
        drawing = case.in_service(user) & (case[f"{user}_{quantity}"] > 0)
        shedding = np.where(drawing, per_hour * case.hours * case[f"{user}_shed_cost"], np.nan)
        np.fmin.at(price.T, case.positions(f"{user}_{node}"), shedding.T)
        return np.asarray(price)

    def _savings(self, name: str) -> tuple[Floats, Floats]:
        """Money saved by a unit more room below and above each variable of a family."""
        full, family = self._full, self._full.variables[name]
        x, worth = self._x[family.index], self._reduced[family.index] * full.currency / family.size
        at_floor = x - full.lower[family.index] < AT_LIMIT
        at_ceiling = full.upper[family.index] - x < AT_LIMIT
        return np.where(at_floor, worth.clip(0), 0), np.where(at_ceiling, (-worth).clip(0), 0)

    def _rating(self) -> Floats:
        case, family = self._case, self._full.variables["branch_flow"]
        flow = np.abs(self._x[family.index]) * family.size
        share, curvature = np.abs(branch_constants(case))
        rated = rated_flow(case) - flow < AT_LIMIT * family.size
        slope = np.maximum(share + curvature * flow, 1e-9)
        saving = np.where(rated, sum(self._savings("branch_flow")) / slope, 0)
        return np.where(case.in_service("branch"), saving, np.nan)
