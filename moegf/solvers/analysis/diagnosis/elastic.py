"""The case without its costs, in which demand may go unserved and chosen limits may move."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from moegf.arrays import Floats, Ints
from moegf.dataset.commitment import available
from moegf.dataset.schema import SCHEMA, STATIONS
from moegf.dataset.tolerances import typical_flow, typical_power
from moegf.dataset.values import with_values
from moegf.dataset.variations import LOST_GAS, LOST_POWER
from moegf.dataset.view import View
from moegf.model.components.generators import IMPLIED_BY_RAMPS
from moegf.model.components.security import OutageRows
from moegf.model.core.algebra import Linear
from moegf.model.core.problem import Problem
from moegf.model.core.rows import Rows
from moegf.model.core.units import Units
from moegf.model.formulate import formulate
from moegf.solvers.analysis import result
from moegf.solvers.analysis.diagnosis.limits import CEILINGS, EMERGENCY_RATINGS, Limit

USERS = {"bus": "load", "junction": "demand"}

# Prices of a typical size for a step. A limit's is about 1, and rises with its rank to break ties.
UNSERVED_BESIDE_LIMITS = 100.0
IMBALANCE_OVER_UNSERVED = 10.0
RANK_PREMIUM = 0.02
EVENNESS = 0.02  # a little curvature spreads a change over the steps, where any of them would do

NOISE = 1e-5  # of a typical size: what an interior point leaves in a slack that it does not need


@dataclass(frozen=True)
class Relaxation:
    """A schedule, and what had to give way for it. Arrays are shaped (time, element)."""

    schedule: View  # with the case's own limits
    unserved: dict[str, Floats]  # by "load" and "demand"
    imbalance: dict[str, Floats]  # by "bus" and "junction"; negative is a surplus
    moves: dict[Limit, Floats]  # how far each limit is passed, in its unit; largest first

    @property
    def balanced(self) -> bool:
        return not any(part.any() for part in self.imbalance.values())

    @property
    def serves_all(self) -> bool:
        return self.balanced and not any(part.any() for part in self.unserved.values())


@dataclass(frozen=True)
class _Slack:
    columns: Ints  # -1 where there is none
    size: float

    def value(self, x: Floats) -> Floats:
        scaled = np.where(self.columns >= 0, x[self.columns], 0)
        return np.where(scaled > NOISE, scaled * self.size, 0)


class Elastic:
    def __init__(self, case: View, limits: Sequence[Limit]) -> None:
        self._case, self._wide = case, _widened(case, limits)
        self._units, self._duration = Units.of(self._wide), case.hours / case.hours.mean()
        self.problem: Problem = formulate(self._wide)
        cost = np.zeros(self.problem.width)
        lazy = np.zeros_like(self.problem.lazy)  # in a case that fails, any limit may bind
        self.problem = replace(self.problem, cost=cost, currency=1.0, offset=0.0, lazy=lazy)
        self._unserved: dict[str, _Slack] = {}
        self._imbalance: dict[str, list[_Slack]] = {}
        for node, price in self._node_prices().items():
            self._let_fall_short(node, price * (UNSERVED_BESIDE_LIMITS if limits else 1.0))
        self._moves = {
            limit: self._let_move(limit, 1 + RANK_PREMIUM * rank)
            for rank, limit in enumerate(limits)
        }
        families = self.problem.constraints
        implied = [families[name].index for name in IMPLIED_BY_RAMPS if name in families]
        self.problem = self.problem.with_only(~np.isin(range(len(self.problem.rows)), implied))

    def _node_prices(self) -> dict[str, float]:
        """Power and gas weigh as they do with `--shed`; the lesser of the two is 1."""
        gigajoules = 3.6 * self._case.scalar("gas_heating_value") * self._units.flow.size
        worth = {"bus": LOST_POWER * self._units.power.size, "junction": LOST_GAS * gigajoules}
        worth = {node: value for node, value in worth.items() if self._case.size(node)}
        return {node: min(value / min(worth.values()), 100) for node, value in worth.items()}

    def _let_fall_short(self, node: str, price: float) -> None:
        user, problem = USERS[node], self.problem
        shed, firm = problem.variables[f"{user}_shed"], np.isnan(self._case[f"{user}_shed_cost"])
        problem.cost[shed.index] = price * self._duration * firm
        self._unserved[user] = _Slack(np.where(firm, shed.index, -1), shed.size)
        balance = problem.constraints[f"{node}_balance"]
        dearer = IMBALANCE_OVER_UNSERVED * price * self._duration
        self._imbalance[node] = [
            self._slack(balance.index, sign, dearer, balance.size) for sign in (-1.0, 1.0)
        ]

    def _let_move(self, limit: Limit, price: float) -> list[_Slack]:
        if limit is EMERGENCY_RATINGS:
            return self._let_outages_overload(price)
        if limit.quantities is None:
            family = self.problem.constraints.get(limit.rows)
            if family is None:
                return []
            prices = np.array(price / self._case.hours.mean())
            return [self._slack(family.index, limit.sign, prices, family.size)]
        size, slacks = self._size_of(limit), []
        prices = price * self._duration * _reluctance(self._case, limit)
        for quantity in limit.quantities(self._case, self.problem):
            rows = self._restated(limit, quantity, size)
            slacks.append(self._slack(rows, 1.0, prices, size))
            added = slacks[-1].columns[rows >= 0]
            self.problem.curvature[added] = EVENNESS * self.problem.cost[added]
        return slacks

    def _let_outages_overload(self, price: float) -> list[_Slack]:
        before, shape = self.problem, (self._case.steps, self._case.size("branch"))
        prices = np.broadcast_to(price * self._duration, shape).ravel()
        relief = before.width + np.arange(len(prices)).reshape(shape)
        sources = tuple(
            replace(source, relief=relief) if isinstance(source, OutageRows) else source
            for source in before.generators
        )
        wider = before.with_columns(prices, 0 * prices, prices + np.inf)
        self.problem = replace(wider, generators=sources)
        return [_Slack(relief, self._units.power.size)]

    def _size_of(self, limit: Limit) -> float:
        by_unit = {"MW": self._units.power, "kg s-1": self._units.flow}
        return by_unit.get(SCHEMA[limit.name].unit, self._units.pressure).size

    def _restated(self, limit: Limit, quantity: Linear, size: float) -> Ints:
        """Add the rows `excess <= 0` where the limit was widened, and return their places."""
        case, problem, value = self._case, self.problem, self._case[limit.name]
        held = np.isfinite(value) & (self._wide[limit.name] != value)
        held &= case.in_service(limit.component)
        value = np.where(held, value, 0)
        excess = limit.sign * (quantity - (self._inlet(limit) * value if limit.is_ratio else value))
        if limit.component == "generator" and "generator_on" in problem.outputs:
            excess = limit.sign * (quantity - problem.outputs["generator_on"] * value)
        if limit.name == "generator_p_max" and "generator_reserve" in problem.outputs:
            excess += problem.outputs["generator_reserve"]
        if limit.component in STATIONS and not limit.name.endswith(("flow_max", "power_max")):
            most = excess.span(problem.lower, problem.upper)[1].clip(0)
            excess = excess - most * (1 - problem.outputs[f"{limit.component}_active"])
        held &= excess.span(problem.lower, problem.upper)[1] > 0
        scaled = excess[held] / size
        rows = Rows.of_terms(scaled.columns, scaled.weights, -np.inf, -scaled.constant)
        rows.matrix.sum_duplicates()
        rows.matrix.eliminate_zeros()
        index = np.full(held.shape, -1)
        index[held] = len(problem.rows) + np.arange(len(rows))
        self.problem = problem.with_rows(rows, NOISE)
        return index

    def _inlet(self, limit: Limit) -> Linear:
        pressure = self.problem.outputs["junction_pressure"]
        return pressure.at(self._case.positions(f"{limit.component}_from"))

    def _slack(self, rows: Ints, sign: float, price: Floats, size: float) -> _Slack:
        """A priced column for each row, by which it may pass its ceiling (1) or floor (-1)."""
        present, before = rows >= 0, self.problem
        count, prices = int(present.sum()), np.broadcast_to(price, rows.shape)[present]
        self.problem = before.with_slacks(rows[present], -sign, prices)
        columns = np.full(rows.shape, -1)
        columns[present] = before.width + np.arange(count)
        return _Slack(columns, size)

    def relaxation(self, x: Floats) -> Relaxation:
        def cost(limit: Limit) -> float:
            columns = (slack.columns[slack.columns >= 0] for slack in self._moves[limit])
            return sum(float(self.problem.cost[k] @ x[k]) for k in columns)

        moves = {}
        for limit in sorted(self._moves, key=cost, reverse=True):
            slacks = self._moves[limit]
            amount = np.max([slack.value(x) for slack in slacks] or [np.zeros(1)], axis=0)
            if amount.any() and limit.is_ratio:
                moves[limit] = amount / self._inlet(limit).value(x)
            elif amount.any():
                moves[limit] = amount / self._case.hours if "_ramp_" in limit.name else amount
        schedule = result.schedule_of(self._wide, self.problem, x)
        return Relaxation(
            View(with_values(self._case.data, schedule)),
            {user: slack.value(x) for user, slack in self._unserved.items()},
            {node: few.value(x) - many.value(x) for node, (few, many) in self._imbalance.items()},
            moves,
        )


def _reluctance(case: View, limit: Limit) -> Floats | float:
    """More is asked of a large source before a small one, and of a floor before a ceiling."""
    if limit is CEILINGS:
        return 4.0
    if limit.name not in ("supply_flow_max", "storage_withdrawal_max", "generator_p_max"):
        return 1.0
    peak = np.nan_to_num(case[limit.name], posinf=0).max(axis=0)
    return 2 - peak.clip(0) / max(peak.max(), NOISE)


def _widened(case: View, limits: Sequence[Limit]) -> View:
    """The case without costs, with free shedding, and with these limits out of the way."""
    values = {
        # Their defaults would follow the widened pressure limits.
        f"{component}_compressibility": case[f"{component}_compressibility"]
        for component in ("pipe", "resistor", "compressor")
    }
    values["branch_rating_emergency"] = case["branch_rating_emergency"]
    values["generator_in_service"] = available(case, "generator").astype(float)
    values |= {f"{user}_shed_cost": np.zeros(case.size(user)) for user in USERS.values()}
    values |= {name: 0 * case[name] for name in ("generator_cost_2", "supply_cost_2")}
    for limit in limits:
        if limit.quantities is not None:
            typical = typical_power if SCHEMA[limit.name].unit == "MW" else typical_flow
            values[limit.name] = limit.widened(case, 2 * typical(case))
    return View(with_values(case.data.drop_dims("segment", errors="ignore"), values))
