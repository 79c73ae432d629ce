"""Constraints that users state in Pyomo, added to the problem that every method solves."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.repn import generate_standard_repn
from scipy import sparse

from moegf.arrays import Floats
from moegf.dataset.view import View
from moegf.errors import Fault, InputError, raise_if_any
from moegf.model.problem import Problem, Rows
from moegf.model.pyomo_model import Statement

_DATA = (pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Param, pyo.Expression, pyo.Suffix, pyo.Block)
_SUPPORTED = (pyo.Var, pyo.Constraint, pyo.Objective, *_DATA)
_ELSEWHERE = "or add it to moegf.build_model(case) and solve that with another solver."


def extended(case: View, problem: Problem, extend: Callable[[Any], object]) -> Problem:
    """The problem with the variables and linear constraints that `extend` adds to its model."""
    if not callable(extend):
        remedy = "Give a function that adds constraints to the Pyomo model that it is given."
        raise InputError(Fault("is not a function", remedy, attribute="extend"))
    statement = Statement(case, problem)
    model, own, cost = statement.model, statement.x, statement.model.cost.expr
    domains = [variable.domain for variable in own]
    returned = extend(model)

    known = set(map(id, own))
    added = [v for v in model.component_data_objects(pyo.Var) if id(v) not in known]
    variables = [*own, *added]
    lower, upper = _bounds(variables)
    wider = problem.with_columns(np.zeros(len(added)), lower[len(own) :], upper[len(own) :])
    loosened = (lower < wider.lower) | (upper > wider.upper)
    rows, faults = _rows_of(model, {id(v): column for column, v in enumerate(variables)})
    faults += _unsupported(model, cost, returned)
    faults += (
        _about(v, "may be narrowed, but not widened or given another domain", "Change the case.")
        for v, domain, loose in zip(own, domains, loosened, strict=False)
        if loose or v.domain is not domain
    )
    faults += (
        _about(v, "is not continuous", f"Make it continuous, {_ELSEWHERE}")
        for v in added
        if not v.is_continuous()
    )
    raise_if_any(faults)
    return replace(wider, lower=lower, upper=upper).with_rows(rows)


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
        yield Fault("changed the objective", "Put costs in the case.", attribute="extend")
    loose = isinstance(returned, pyo.Constraint | pyo.Block) and returned.model() is not model
    if isinstance(returned, RelationalExpression) or loose:
        remedy = "Add it to the model that is given: model.name = pyo.Constraint(expr=...)."
        yield Fault("returned something that is not in its model", remedy, attribute="extend")
    for component in model.component_objects(active=True):
        if component.ctype not in _SUPPORTED:
            yield _about(component, "is not supported", f"Use linear constraints, {_ELSEWHERE}")


def _rows_of(model: Any, column: dict[int, int]) -> tuple[Rows, list[Fault]]:
    """Each row is divided by its largest weight."""
    columns: list[int] = []
    weights: list[float] = []
    starts, limits, faults = [0], [], []
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        terms = generate_standard_repn(body, quadratic=False)
        ends = np.array([-np.inf if lower is None else lower, np.inf if upper is None else upper])
        if not terms.is_linear():
            faults.append(_about(constraint, "is not linear", f"Make it linear, {_ELSEWHERE}"))
        elif not all(id(variable) in column for variable in terms.linear_vars):
            remedy = "Use only the variables of the model that is given."
            faults.append(_about(constraint, "holds a variable of another model", remedy))
        elif np.isnan(ends).any() or not np.isfinite([terms.constant, *terms.linear_coefs]).all():
            faults.append(_about(constraint, "holds NaN or infinity", "Give finite numbers."))
        else:
            size = max(map(abs, terms.linear_coefs), default=0.0) or 1.0
            columns += [column[id(variable)] for variable in terms.linear_vars]
            weights += [weight / size for weight in terms.linear_coefs]
            starts.append(len(columns))
            limits.append((ends - terms.constant) / size)
    matrix = sparse.csr_array((weights, columns, starts), (len(limits), len(column)), dtype=float)
    matrix.eliminate_zeros()
    return Rows(matrix, *np.array(limits).reshape(-1, 2).T), faults
