"""What users state in Pyomo, added to the problem that every method solves."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
import xarray as xr
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.repn import generate_standard_repn
from scipy import sparse

from moegf.arrays import Floats, Ints
from moegf.dataset.values import with_values
from moegf.dataset.view import View
from moegf.errors import Fault, InputError, raise_if_any
from moegf.model.core.problem import Problem
from moegf.model.core.rows import Rows
from moegf.model.pyomo.statement import Statement

_DATA = (pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Param, pyo.Expression, pyo.Suffix, pyo.Block)
_SUPPORTED = (pyo.Var, pyo.Constraint, pyo.Objective, *_DATA)
_ELSEWHERE = "or add it to moegf.build_model(case) and solve that with another solver."


class Extension:
    """`problem` has the variables, linear constraints and cost that `extend` adds to its model."""

    def __init__(self, case: View, problem: Problem, extend: Callable[[Any], object]) -> None:
        if not callable(extend):
            remedy = "Give a function that adds constraints to the Pyomo model that it is given."
            raise InputError(Fault("is not a function", remedy, attribute="extend"))
        statement = Statement(case, problem)
        model = self._model = statement.model
        own = [variable for variables, _ in statement.meanings for variable in variables]
        cost, domains, limits = model.cost.expr, [v.domain for v in own], _bounds(own)
        returned = extend(model)

        known = set(map(id, own))
        self._added = [v for v in model.component_data_objects(pyo.Var) if id(v) not in known]
        self._variables = [*own, *self._added]
        self._position = {id(variable): k for k, variable in enumerate(self._variables)}
        self._meaning, self._constant = _meanings(statement, problem.width, len(self._added))
        self._constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        self._faults = list(_unsupported(model, cost, returned))
        narrowed = self._narrowed(own, domains, limits)
        rows, self._sizes = _normalised(self._rows())
        self._cost, self._step_constants = self._step_costs(case, len(own))
        raise_if_any(self._faults)

        whole = np.array([v.is_integer() for v in self._added], dtype=bool)
        wider = problem.with_columns(np.zeros(len(whole)), *_bounds(self._added), whole)
        self._ids = len(problem.rows) + np.arange(len(rows))
        wider = wider.with_rows(replace(rows, numbers=self._ids), priced=True).with_rows(narrowed)
        self.problem = replace(
            wider,
            cost=wider.cost + self._cost.sum(axis=0) / problem.currency,
            offset=wider.offset + self._step_constants.sum() / problem.currency,
        )

    def _narrowed(self, own: list[Any], domains: list[Any], before: tuple[Floats, Floats]) -> Rows:
        lower, upper = _bounds(own)
        loosened = (lower < before[0]) | (upper > before[1])
        self._faults += (
            _about(
                v, "may be narrowed, but not widened or given another domain", "Change the case."
            )
            for v, domain, loose in zip(own, domains, loosened, strict=True)
            if loose or v.domain is not domain
        )
        at = np.flatnonzero((lower > before[0]) | (upper < before[1]))
        constant = self._constant[at]
        return _normalised(Rows(self._meaning[at], lower[at] - constant, upper[at] - constant))[0]

    def _terms(self, component: Any, expression: Any) -> tuple[list[int], list[float], float]:
        """Positions among the variables, their weights, and the constant."""
        terms = generate_standard_repn(expression, quadratic=False)
        if not terms.is_linear():
            fault = "is not linear", f"Make it linear, {_ELSEWHERE}"
        elif not all(id(variable) in self._position for variable in terms.linear_vars):
            remedy = "Use only the variables of the model that is given."
            fault = "holds a variable of another model", remedy
        elif not np.isfinite([terms.constant, *terms.linear_coefs]).all():
            fault = "holds NaN or infinity", "Give finite numbers."
        else:
            positions = [self._position[id(variable)] for variable in terms.linear_vars]
            return positions, list(terms.linear_coefs), terms.constant
        self._faults.append(_about(component, *fault))
        return [], [], 0.0

    def _rows(self) -> Rows:
        positions: list[int] = []
        weights: list[float] = []
        starts, limits = [0], []
        for constraint in self._constraints:
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            ends = [-np.inf if lower is None else lower, np.inf if upper is None else upper]
            terms = self._terms(constraint, np.nan if np.isnan(ends).any() else body)
            positions += terms[0]
            weights += terms[1]
            starts.append(len(positions))
            limits.append(np.array(ends) - terms[2])
        shape = (len(limits), len(self._variables))
        matrix = sparse.csr_array((weights, positions, starts), shape, dtype=float)
        floors, ceilings = np.array(limits).reshape(-1, 2).T - matrix @ self._constant
        return Rows(matrix @ self._meaning, floors, ceilings)

    def _step_costs(self, case: View, own: int) -> tuple[sparse.csr_array, Floats]:
        """A term counts in the step of its variable, or else in the first; a constant by hours."""
        positions, weights, constant = self._terms(
            self._model.extra_cost, self._model.total_extra_cost
        )
        steps = [_step_of(self._variables[k], self._model, k < own) for k in positions]
        shape = (case.steps, len(self._variables))
        matrix = sparse.csr_array((weights, (steps, positions)), shape, dtype=float)
        shares = case.hours[:, 0] / case.hours.sum()
        return matrix @ self._meaning, constant * shares + matrix @ self._constant

    def costs(self, x: Floats) -> dict[str, Floats]:
        if not (self._cost.nnz or self._step_constants.any()):
            return {}
        by_step = self._cost @ x + self._step_constants
        return {"extra_cost": by_step.sum(), "step_extra_cost": by_step}

    def loaded(
        self, result: xr.Dataset, x: Floats, duals: Callable[[Ints], Floats] | None
    ) -> xr.Dataset:
        """The result with the additions' values and duals, which the Pyomo model also gets."""
        values = self._meaning @ x + self._constant
        for variable, value in zip(self._variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        prices = np.full(len(self._ids), np.nan)
        if duals:
            prices = duals(self._ids) * self.problem.currency / self._sizes
            if self._model.component("dual") is None:
                self._model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
            self._model.dual.update(zip(self._constraints, prices.tolist(), strict=True))
        for dimension, attribute, components, numbers in (
            ("extra_variable", "value", self._added, values[len(values) - len(self._added) :]),
            ("extra_constraint", "dual", self._constraints, prices),
        ):
            if components:
                names = np.array([component.name for component in components], dtype=object)
                result = result.assign_coords({dimension: names})
                result = with_values(result, {f"{dimension}_{attribute}": numbers})
        return result


def _meanings(statement: Statement, width: int, added: int) -> tuple[sparse.csr_array, Floats]:
    """The matrix and the constants that give every Pyomo variable from the columns."""
    new = width + np.arange(added)[:, None]
    parts = [Rows.of_terms(m.columns, m.weights, m.constant, 0) for _, m in statement.meanings]
    rows = Rows.stack([*parts, Rows.of_terms(new, np.ones(new.shape), 0, 0)], width + added)
    return rows.matrix, rows.lower


def _normalised(rows: Rows) -> tuple[Rows, Floats]:
    """Each row over its largest weight, and those weights."""
    matrix = rows.matrix.copy()
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    sizes, row = np.zeros(len(rows)), np.repeat(np.arange(len(rows)), np.diff(matrix.indptr))
    np.maximum.at(sizes, row, np.abs(matrix.data))
    sizes[sizes == 0] = 1
    matrix.data /= sizes[row]
    return Rows(matrix, rows.lower / sizes, rows.upper / sizes), sizes


def _step_of(variable: Any, model: Any, own: bool) -> int:
    sets = [model.steps] if own else list(variable.parent_component().index_set().subsets())
    for position, each in enumerate(sets):
        if each is model.steps:
            index = variable.index()
            return int(index[position] if isinstance(index, tuple) else index)
    return 0


def _about(component: Any, problem: str, remedy: str) -> Fault:
    element = f"{component.ctype.__name__} {component.name}"
    return Fault(problem, remedy, element=element, attribute="extend")


def _bounds(variables: list[Any]) -> tuple[Floats, Floats]:
    ends = [(v.value, v.value) if v.fixed else v.bounds for v in variables]
    lower, upper = np.array(ends, dtype=float).reshape(-1, 2).T
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


def _unsupported(model: Any, cost: Any, returned: object) -> Iterator[Fault]:
    """What the methods would otherwise ignore without a word."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if [(o.expr is cost, o.sense) for o in objectives] != [(True, pyo.minimize)]:
        remedy = "Give your cost as model.extra_cost = pyo.Expression(expr=...)."
        yield Fault("changed the objective", remedy, attribute="extend")
    loose = isinstance(returned, pyo.Constraint | pyo.Block) and returned.model() is not model
    if isinstance(returned, RelationalExpression) or loose:
        remedy = "Add it to the model that is given: model.name = pyo.Constraint(expr=...)."
        yield Fault("returned something that is not in its model", remedy, attribute="extend")
    for component in model.component_objects(active=True):
        if component.ctype not in _SUPPORTED:
            yield _about(component, "is not supported", f"Use linear constraints, {_ELSEWHERE}")
    for variable in model.component_data_objects(pyo.Var):
        if not (variable.is_continuous() or variable.is_integer()):
            yield _about(
                variable, "is neither continuous nor integer", f"Make it one, {_ELSEWHERE}"
            )
