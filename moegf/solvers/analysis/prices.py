"""Prices and shadow prices of a schedule, with its modes fixed and no step penalty."""

from dataclasses import dataclass

import numpy as np

from moegf.arrays import Floats, Ints
from moegf.dataset.view import View
from moegf.model.components.branches import branch_constants, rated_flow
from moegf.model.components.security import OutageRows
from moegf.model.core.problem import GENERATED, Problem
from moegf.solvers.core.clock import Clock
from moegf.solvers.core.run import Run, Schedule
from moegf.solvers.methods.sqp import FIXED_MODES, Sqp
from moegf.solvers.subproblems import presolve
from moegf.solvers.subproblems.tangents import slack_penalty


@dataclass(frozen=True)
class PricingSettings:
    # Extra demand in typical flows. Much in all would carry the prices past nearby kinks.
    extra_in_all: float = 0.04
    extra_at_node: tuple[float, float] = (1e-6, 1e-5)  # at least and at most
    mu: float = 1e-8
    dual_error: float = 1e-3
    most_steps: int = 60
    # Damping saves steps where the duals are all but right, and would bias any others.
    damped_steps: int = 2
    # Where no more can be delivered, a row stays short while its dual creeps upwards.
    undelivered: float = 1e-7
    patience: int = 6  # steps after the duals have settled
    at_limit: float = 1e-3  # in typical sizes


SETTINGS = PricingSettings()


@dataclass(frozen=True)
class Marginals:
    """Per unit of the scaled rows and columns. NaN where no more can be delivered."""

    x: Floats
    ids: Ints
    duals: Floats
    reduced_cost: Floats

    def of_rows(self, ids: Ints) -> Floats:
        """0 for a row that the subproblem did without."""
        order = np.argsort(self.ids)
        at = order[np.searchsorted(self.ids, ids, sorter=order).clip(max=len(order) - 1)]
        return np.where((self.ids[at] == ids) & (ids >= 0), self.duals[at], 0)


def marginals_at(full: Problem, problem: Problem, at: Schedule, clock: Clock) -> Marginals | None:
    """`problem` is what presolve has made of `full`."""
    if at.state is not None and (marginals := _with_extra_demand(full, at.state, clock)):
        return marginals
    try:
        fixed = presolve.simplified(problem.with_fixed(problem.discrete, at.x))
    except presolve.Contradiction:
        return None
    sqp = Sqp(fixed, at.x, FIXED_MODES)
    sqp.converge(Run(fixed, clock))
    return _with_extra_demand(full, sqp, clock)


def _with_extra_demand(full: Problem, sqp: Sqp, clock: Clock) -> Marginals | None:
    """At a kink that picks the cost of more, where an interior point would give any value
    between that and the saving from less.
    """
    rows, method, problem = sqp.frame.rows, sqp.method, sqp.problem
    extra = np.clip(SETTINGS.extra_in_all / max(len(sqp.balances), 1), *SETTINGS.extra_at_node)
    rows.lower[sqp.balances] += extra
    rows.upper[sqp.balances] += extra
    # The subproblem stays at the schedule: if it moved along, the duals would never settle.
    method.update(sqp.subproblem())
    sqp.proximal, method.mu_min, method.projected = 0.0, SETTINGS.mu / 5, True
    last_step = SETTINGS.most_steps
    for step, _ in enumerate(method.iterate(clock, SETTINGS.most_steps), start=1):
        if method.mu < SETTINGS.mu and method.dual_error < SETTINGS.dual_error:
            short = np.abs(method.primal_residual) > SETTINGS.undelivered
            last_step = min(last_step, step + SETTINGS.patience)
            if step >= last_step or not short.any():
                break
        if step == SETTINGS.damped_steps:
            method.update(sqp.subproblem())
    else:
        return None
    x, own, dearest = method.x[: full.width], slice(full.width), slack_penalty(problem) / 2
    duals = np.where(short, np.nan, method.duals)
    reduced = (problem.cost + problem.curvature * method.x[: problem.width])[own]
    reduced -= (duals @ rows.matrix)[own]
    # A dual as large as the slack's penalty is no price, and neither has a balance without a row.
    balances = full.rows[full.balance]
    lost = np.setdiff1d(balances.ids, rows.ids)
    duals = np.concatenate([np.where(duals < dearest, duals, np.nan), np.full(len(lost), np.nan)])
    marginals = Marginals(x, np.concatenate([rows.ids, lost]), duals, reduced)
    # Presolve took the fixed columns out of the balances.
    unseen = marginals.of_rows(balances.ids) @ balances.matrix
    reduced -= np.where((problem.lower == problem.upper)[own], unseen, 0)
    reduced[np.abs(reduced) >= dearest] = np.nan
    return marginals


def prices_of(case: View, full: Problem, marginals: Marginals) -> dict[str, Floats]:
    return _Pricing(case, full, marginals).all()


class _Pricing:
    def __init__(self, case: View, full: Problem, marginals: Marginals) -> None:
        self._case, self._full, self._marginals = case, full, marginals
        self._x, self._reduced = marginals.x, marginals.reduced_cost
        self._gigajoules = 3.6 * case.hours * case.scalar("gas_heating_value")  # of 1 kg/s

    def all(self) -> dict[str, Floats]:
        case = self._case
        prices = {
            "bus_price": self._nodal("bus", "load", "p", 1.0) / case.hours,
            "junction_price": self._nodal("junction", "demand", "flow", 3600) / self._gigajoules,
            "branch_rating_price": self._rating() / case.hours,
        }
        if family := self._full.constraints.get("reserve"):
            worth = self._marginals.of_rows(family.index) * self._full.currency / family.size
            prices["reserve_price"] = (worth / case.hours)[:, 0].clip(0)
        if case["branch_contingency"].any():
            prices["branch_rating_emergency_price"] = self._emergency_rating() / case.hours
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
        price = self._marginals.of_rows(family.index) * self._full.currency / family.size
        drawing = case.in_service(user) & (case[f"{user}_{quantity}"] > 0)
        shedding = np.where(drawing, per_hour * case.hours * case[f"{user}_shed_cost"], np.nan)
        np.fmin.at(price.T, case.positions(f"{user}_{node}"), shedding.T)
        return np.asarray(price)

    def _savings(self, name: str) -> tuple[Floats, Floats]:
        """Money saved by a unit more of range below and above each variable of a family."""
        full, family = self._full, self._full.variables[name]
        x, worth = self._x[family.index], self._reduced[family.index] * full.currency / family.size
        at_floor = x - full.lower[family.index] < SETTINGS.at_limit
        at_ceiling = full.upper[family.index] - x < SETTINGS.at_limit
        return np.where(at_floor, worth.clip(0), 0), np.where(at_ceiling, (-worth).clip(0), 0)

    def _emergency_rating(self) -> Floats:
        saving, ids = np.where(self._case.in_service("branch"), 0, np.nan), self._marginals.ids
        for number, source in enumerate(self._full.generators, start=1):
            if isinstance(source, OutageRows):
                own = ids // GENERATED == number
                _, step, branch, _ = np.unravel_index(ids[own] % GENERATED, source.shape)
                worth = np.abs(self._marginals.duals[own]) * self._full.currency / source.size
                np.add.at(saving, (step, branch), worth)
        return saving

    def _rating(self) -> Floats:
        case, family = self._case, self._full.variables["branch_flow"]
        flow = np.abs(self._x[family.index]) * family.size
        share, curvature = np.abs(branch_constants(case))
        rated = rated_flow(case) - flow < SETTINGS.at_limit * family.size
        slope = np.maximum(share + curvature * flow, 1e-9)
        saving = np.where(rated, sum(self._savings("branch_flow")) / slope, 0)
        return np.where(case.in_service("branch"), saving, np.nan)
