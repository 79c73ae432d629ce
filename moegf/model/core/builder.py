"""Collects variables, rows and costs stated in people's units into a scaled `Problem`."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from moegf.arrays import Flags, Floats, Ints
from moegf.dataset.view import View
from moegf.model.core.algebra import Linear, Mode, Numbers
from moegf.model.core.law import Conditional, Law
from moegf.model.core.problem import Family, Problem
from moegf.model.core.rows import RowGenerator, Rows
from moegf.model.core.units import PLAIN, Unit, Units

# A big-M lies this share of the unit beyond what can occur, so that it never takes a price.
BIG_M_MARGIN = 0.02

Terms = list[tuple[Ints, Linear]]  # expressions, each with the flat position of its sum


class Builder:
    """A model for solvers substitutes what it can. One that is `spelt_out` is for people."""

    def __init__(self, case: View, spelt_out: bool = False) -> None:
        self.case, self._spelt_out = case, spelt_out
        self.units = Units.of(case)
        self.outputs: dict[str, Linear] = {}
        self.generators: list[RowGenerator] = []
        self.inflows: dict[str, Terms] = {"bus": [], "junction": []}
        self.emissions: list[Linear] = []
        self._variables: dict[str, Family] = {}
        self._constraints: dict[str, Family] = {}
        self._laws: list[Law] = []
        self._parameters: set[str] = set()
        self._columns = np.zeros((6, 0))  # lower, upper, reach, guess, cold, integer
        self._switches = [np.zeros((0, 2), dtype=np.int64)]
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._rows: list[Floats] = []  # lower, upper, tolerance, lazy, priced, balance
        self._row_count = 0
        self._costs: list[Linear] = []
        self._squares: list[tuple[Linear, Floats]] = []

    def variable(
        self,
        component: str,
        attribute: str,
        unit: Unit,
        lower: Numbers = -np.inf,
        upper: Numbers = np.inf,
        *,
        where: Flags | bool = True,
        reach: float = np.inf,
        guess: Numbers = 0.0,
        cold: Numbers | None = None,
        integer: bool = False,
    ) -> Linear:
        """One variable for each step and element; outside `where` it is fixed at zero."""
        shape = (self.case.steps, self.case.size(component))
        values = np.empty((6, *shape))
        values[0], values[1] = np.where(where, lower, 0), np.where(where, upper, 0)
        values[2], values[3] = reach, np.clip(guess, values[0], values[1])
        values[4] = values[3] if cold is None else np.clip(cold, values[0], values[1])
        values[5] = integer
        index = self._columns.shape[1] + np.arange(shape[0] * shape[1]).reshape(shape)
        self._columns = np.hstack([self._columns, values.reshape(6, -1) / unit.size])
        self._variables[f"{component}_{attribute}"] = Family(component, index, unit.size)
        return Linear(np.full((*shape, 1), unit.size), index[..., None], np.zeros(shape))

    def result(
        self,
        component: str,
        attribute: str,
        unit: Unit,
        lower: Numbers,
        upper: Numbers,
        where: Flags | bool = True,
    ) -> Linear:
        """A variable that the result holds under the same name."""
        variable = self.variable(component, attribute, unit, lower, upper, where=where)
        self.outputs[f"{component}_{attribute}"] = variable
        return variable

    def derived(
        self, component: str, attribute: str, unit: Unit, expression: Linear, define: bool = True
    ) -> Linear:
        """A result that follows from variables: by `expression`, or by identities that give it."""
        name = f"{component}_{attribute}"
        self.outputs[name] = expression
        if self._spelt_out:
            self.outputs[name] = self.variable(
                component, attribute, unit, guess=expression.value(self._columns[3])
            )
            if define:
                self.identity(component, attribute, unit, self.outputs[name] - expression)
        return self.outputs[name]

    def identity(self, component: str, name: str, unit: Unit, expression: Linear) -> None:
        """`expression = 0`, which holds by itself where derived results are substituted."""
        if self._spelt_out:
            self.constrain(component, name, unit, 0.0, expression, 0.0)

    def parameter(self, component: str, attribute: str, values: Floats) -> Linear | Floats:
        """Data that people may want to change in a model that is spelt out."""
        if not self._spelt_out:
            return values
        self._parameters.add(f"{component}_{attribute}")
        return self.variable(component, attribute, PLAIN, values, values)

    def switch(self, component: str, **ranges: tuple[Numbers, Numbers]) -> list[Linear]:
        """One or two binaries for each step and element, of which at most one is 1."""
        binaries = [
            self.variable(component, attribute, PLAIN, *limits, guess=0.5)
            for attribute, limits in ranges.items()
        ]
        columns = np.full((binaries[0].column.size, 2), -1)
        for position, binary in enumerate(binaries):
            columns[:, position] = binary.column.ravel()
        self._switches.append(columns)
        return binaries

    def columns_of(self, name: str) -> Ints:
        return self._variables[name].index

    def span(self, expression: Linear) -> tuple[Floats, Floats]:
        return expression.span(self._columns[0], self._columns[1])

    def constrain(
        self,
        component: str,
        name: str,
        unit: Unit,
        lower: Numbers,
        expression: Linear | Terms,
        upper: Numbers,
        *,
        where: Flags | bool = True,
        lazy: bool = False,
        priced: bool = False,
        balance: bool = False,
    ) -> None:
        """`lower <= expression <= upper`. Terms are summed into the shape of the limits."""
        if isinstance(expression, Linear):
            shape = expression.shape
            terms = [(np.arange(expression.constant.size).reshape(shape), expression)]
        else:
            shape, terms = np.broadcast_shapes(np.shape(lower), np.shape(upper)), expression
        present = np.broadcast_to(where & (np.isfinite(lower) | np.isfinite(upper)), shape)
        count = int(present.sum())
        if not count:
            return
        index = np.full(shape, -1)
        index[present] = self._row_count + np.arange(count)
        constant = np.zeros(index.size)
        for position, term in terms:
            target = np.broadcast_to(position, term.shape)
            np.add.at(constant, target, term.constant)
            row = np.broadcast_to(index.ravel()[target][..., None], term.weights.shape)
            used = (row >= 0) & (term.weights != 0)
            self._entries.append((row[used], term.columns[used], term.weights[used] / unit.size))
        rows = np.empty((6, count))
        for side, limit in enumerate((lower, upper)):
            rows[side] = (limit - constant.reshape(shape))[present] / unit.size
        rows[2:] = np.array([[unit.tolerance / unit.size], [lazy], [priced or balance], [balance]])
        self._rows.append(rows)
        self._row_count += count
        self._constraints["_".join(filter(None, (component, name)))] = Family(
            component, index, unit.size
        )

    def constrain_by_mode(
        self, component: str, name: str, unit: Unit, expression: Linear, modes: Sequence[Mode]
    ) -> None:
        """Hold `expression` in the range of whichever mode is chosen."""
        least, greatest = self.span(expression)
        margin = BIG_M_MARGIN * unit.size
        for side, sign, limits, extreme in (
            ("min", 1.0, [mode.lower for mode in modes], least),
            ("max", -1.0, [mode.upper for mode in modes], greatest),
        ):
            floors = [np.maximum(sign * limit, sign * extreme - margin) for limit in limits]
            needed = np.any([floor > sign * extreme for floor in floors], axis=0)
            if needed.any():
                slack = sign * expression
                for mode, floor in zip(modes, floors, strict=True):
                    slack = slack - mode.chosen * np.where(needed, floor, 0)
                self.constrain(component, f"{name}_{side}", unit, 0.0, slack, np.inf, where=needed)

    def obey(self, law: Law) -> None:
        if law.mode is not None:
            chosen, lower, upper = law.mode
            name = f"{law.name}_release"
            release = self.variable(law.component, name, PLAIN, lower, upper, where=law.present)
            modes = [Mode(chosen, 0.0, 0.0), Mode(1 - chosen, lower, upper)]
            unit = Unit(1.0, float(law.tolerance.min(initial=PLAIN.tolerance)))
            self.constrain_by_mode(law.component, name, unit, release, modes)
            columns = np.vstack([law.columns, release.column[law.present]])
            law = Conditional(
                columns, law.present, law.tolerance, law.paper_scale, law.component, law
            )
        if len(law):
            self._laws.append(law)

    def inject(self, node: str, reference: str, inflow: Linear) -> None:
        """Add `inflow` to the balance of the bus or junction that `reference` names."""
        nodes = self.case.positions(reference)
        attached = np.flatnonzero(nodes >= 0)
        position = np.arange(self.case.steps)[:, None] * self.case.size(node) + nodes[attached]
        self.inflows[node].append((position, inflow.at(attached)))

    def pay(self, cost: Linear) -> None:
        self._costs.append(cost)

    def pay_squared(self, variable: Linear, factor: Floats) -> None:
        self._squares.append((variable, factor))

    def problem(self) -> Problem:
        width = self._columns.shape[1]
        cost, curvature = np.zeros(width), np.zeros(width)
        for term in self._costs:
            cost += np.bincount(term.columns.ravel(), term.weights.ravel(), width)
        for variable, factor in self._squares:
            curvature[variable.column] += 2 * factor * variable.weights[..., 0] ** 2
        lower, upper, reach, guess, cold, integer = self._columns
        currency = self._typical_cost(np.where(lower < upper, np.abs(cost) + curvature, 0))
        rows = np.hstack([np.zeros((6, 0)), *self._rows])
        buses = self._constraints.get("bus_balance")
        return Problem(
            cost=cost / currency,
            curvature=curvature / currency,
            offset=sum(float(term.constant.sum()) for term in self._costs) / currency,
            currency=currency,
            units=self.units,
            lower=lower,
            upper=upper,
            reach=reach,
            guess=guess,
            cold=cold,
            integer=integer > 0,
            rows=Rows(self._matrix(width), rows[0], rows[1], np.arange(self._row_count)),
            row_tolerance=rows[2],
            lazy=rows[3] > 0,
            priced=rows[4] > 0,
            balance=rows[5] > 0,
            laws=tuple(self._laws),
            generators=tuple(self.generators),
            switches=np.vstack(self._switches),
            bus_balances=buses.index.ravel() if buses else np.zeros(0, dtype=np.int64),
            variables=self._variables,
            constraints=self._constraints,
            outputs=self.outputs,
            parameters=frozenset(self._parameters),
        )

    def _typical_cost(self, costs: Floats) -> float:
        """The median cost of a unit of a variable, but for those that are seldom marginal."""
        ordinary = costs.copy()
        for name, family in self._variables.items():
            if name.endswith(("_shed", "_on", "_start", "_stop")):
                ordinary[family.index] = 0
        if ordinary.any():
            return float(np.median(ordinary[ordinary > 0]))
        return float(costs.max(initial=0)) / 100 or 1.0

    def _matrix(self, width: int) -> sparse.csr_array:
        empty = (np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros(0))
        row, column, weight = map(np.concatenate, zip(empty, *self._entries, strict=True))
        matrix = sparse.csr_array((weight, (row, column)), (self._row_count, width))
        matrix.data[np.abs(matrix.data) < 1e-14] = 0  # what is left of terms that cancel
        matrix.eliminate_zeros()
        return matrix
