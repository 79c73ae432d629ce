"""The exact model in Pyomo, for other solvers."""

from os import PathLike
from typing import Any

import numpy as np
import pyomo.environ as pyo
import xarray as xr
from pyomo.core.expr.numeric_expr import LinearExpression

from moegf.arrays import Floats, Ints
from moegf.dataset.checks import require_valid
from moegf.dataset.normalise import as_dataset, case_of
from moegf.dataset.schema import COMPONENTS
from moegf.dataset.view import View
from moegf.model.formulate import formulate
from moegf.model.problem import Problem


def build_model(case: xr.Dataset | str | PathLike[str]) -> pyo.ConcreteModel:
    """The whole mixed-integer nonlinear problem.

    Each result variable, such as `model.generator_p[step, id]`, is an expression in the format's
    unit. The variables behind them, in `model.scaled`, and the constraints are scaled to be near
    one. The objective `model.cost` is in money.
    """
    data = case_of(as_dataset(case))
    require_valid(data)
    view = View(data)
    problem = formulate(view)
    statement = Statement(view, problem)
    statement.add_rows()
    statement.add_laws()
    return statement.model


class Statement:
    """A problem's variables, result expressions and objective in Pyomo."""

    def __init__(self, case: View, problem: Problem) -> None:
        self._case, self._problem = case, problem
        model = self.model = pyo.ConcreteModel(name=str(case.data.attrs.get("title", "moegf")))
        model.steps = pyo.RangeSet(0, case.steps - 1)
        model.hours = pyo.Param(model.steps, initialize=dict(enumerate(case.hours[:, 0].tolist())))
        for component in COMPONENTS:
            model.add_component(f"{component}_ids", pyo.Set(initialize=case.ids(component)))
        self._add_variables()
        for name, output in problem.outputs.items():
            expressions = [
                self._linear(output.columns[at], output.weights[at], output.constant[at])
                for at in np.ndindex(output.shape)
            ]
            keys = self._sets(name.split("_")[0])
            values = dict(zip(keys[0] * keys[1], expressions, strict=True))
            model.add_component(name, pyo.Expression(*keys, initialize=values))
        cost = self._linear(np.arange(problem.width), problem.cost, problem.offset) + sum(
            float(problem.curvature[k]) / 2 * self.x[k] ** 2
            for k in np.flatnonzero(problem.curvature)
        )
        model.cost = pyo.Objective(expr=problem.currency * cost)

    def _sets(self, component: str) -> tuple[Any, Any]:
        return self.model.steps, self.model.component(f"{component}_ids")

    def _add_variables(self) -> None:
        problem, binary = self._problem, self._problem.binary
        self.model.scaled = pyo.Block()
        self.x: list[Any] = []
        for name, family in problem.variables.items():
            domain = pyo.Binary if binary[family.index].any() else pyo.Reals
            variables = pyo.Var(*self._sets(family.component), domain=domain)
            self.model.scaled.add_component(name, variables)
            self.x += variables.values()
        guess = np.where(binary, np.round(problem.guess), problem.guess)
        columns = zip(problem.lower.tolist(), problem.upper.tolist(), guess.tolist(), strict=True)
        for variable, (lower, upper, value) in zip(self.x, columns, strict=True):
            variable.bounds, variable.value = (lower, upper), value

    def _linear(self, columns: Ints, weights: Floats, constant: Floats | float = 0.0) -> Any:
        terms = zip(columns.tolist(), weights.tolist(), strict=True)
        return LinearExpression([float(constant), *(w * self.x[k] for k, w in terms if w)])

    def _add_constraints(
        self, name: str, component: str, places: Any, relations: list[Any]
    ) -> None:
        ids = self._case.ids(component) if component else [""]
        keys = [(int(step), ids[element]) for step, element in places]
        rule = dict(zip(keys, relations, strict=True))
        self.model.add_component(name, pyo.Constraint(keys, rule=rule))

    def add_rows(self) -> None:
        rows, starts = self._problem.rows, self._problem.rows.matrix.indptr
        for name, family in self._problem.constraints.items():
            relations = []
            for row in family.index[family.index >= 0]:
                entries = slice(starts[row], starts[row + 1])
                body = self._linear(rows.matrix.indices[entries], rows.matrix.data[entries])
                lower, upper = float(rows.lower[row]), float(rows.upper[row])
                relations.append((body, lower) if lower == upper else (lower, body, upper))
            places = np.argwhere(family.index >= 0)
            self._add_constraints(f"{name}_rule", family.component, places, relations)

    def add_laws(self) -> None:
        for law in self._problem.laws:
            relations = [
                (law.equation([self.x[k] for k in columns], at), 0.0)
                for at, columns in enumerate(law.columns.T)
            ]
            name = f"{law.component}_{law.name}_law"
            self._add_constraints(name, law.component, np.argwhere(law.present), relations)
