"""The exact model in Pyomo, for people and for other solvers."""

from os import PathLike
from typing import Any

import numpy as np
import pyomo.environ as pyo
import xarray as xr
from pyomo.core.expr.numvalue import as_numeric

from moegf.arrays import Floats, Ints
from moegf.dataset.checks import require_valid
from moegf.dataset.normalise import as_dataset, case_of
from moegf.dataset.schema import COMPONENTS
from moegf.dataset.view import View
from moegf.dataset.zones import step_edges
from moegf.model.core.algebra import Linear
from moegf.model.core.problem import Family, Problem
from moegf.model.core.rows import Rows
from moegf.model.formulate import formulate


def build_model(case: xr.Dataset | str | PathLike[str]) -> pyo.ConcreteModel:
    """The whole mixed-integer nonlinear problem; docs/extending.md lists its parts."""
    data = case_of(as_dataset(case))
    require_valid(data)
    view = View(data)
    statement = Statement(view, formulate(view, spelt_out=True))
    statement.add_constraints()
    return statement.model


class Model(pyo.ConcreteModel):
    """Whatever is assigned to `extra_cost` becomes part of the objective."""

    def __setattr__(self, name: str, value: Any) -> None:
        old = self.__dict__.get(name) if name == "extra_cost" else None
        replaced = old is not None and value is not old and isinstance(value, pyo.Component)
        if replaced:
            self.del_component(name)
        super().__setattr__(name, value)
        if replaced and value.ctype in (pyo.Expression, pyo.Var, pyo.Param):
            self.total_extra_cost.set_value(sum(value.values()))


class Statement:
    """A problem's variables and objective in Pyomo."""

    def __init__(self, case: View, problem: Problem) -> None:
        self._case, self._problem = case, problem
        model = self.model = Model(name=str(case.data.attrs.get("title", "moegf")))
        model.steps = pyo.RangeSet(0, case.steps - 1)
        model.hours = pyo.Param(model.steps, initialize=dict(enumerate(case.hours[:, 0].tolist())))
        starts = dict(enumerate(step_edges(case)[:-1]))
        model.time = pyo.Param(model.steps, initialize=starts, within=pyo.Any)
        for component in COMPONENTS:
            model.add_component(f"{component}_ids", pyo.Set(initialize=case.ids(component)))
        self._scaled = pyo.Block(concrete=True)
        # For each column: its size, its variable in the format's unit or 0, and its scaled twin
        self._sizes = np.ones(problem.width)
        self._named: list[Any] = [0.0] * problem.width
        self._twins: list[Any] = [None] * problem.width
        # Each variable, with the expression in the problem's columns that it stands for
        self.meanings: list[tuple[list[Any], Linear]] = []
        for name, family in problem.variables.items():
            self._add_family(name, family)
        for name, output in problem.outputs.items():
            if name not in problem.variables:
                variables = pyo.Var(*self._sets(name.split("_")[0]))
                model.add_component(name, variables)
                self.meanings.append(
                    (list(variables.values()), output[np.ones(output.shape, bool)])
                )
        model.extra_cost = pyo.Expression(expr=0.0)
        model.total_extra_cost = pyo.Expression(expr=model.extra_cost)
        model.cost = pyo.Objective(expr=self._cost() + model.total_extra_cost)
        model.scaled = self._scaled

    def _sets(self, component: str) -> tuple[Any, Any]:
        return self.model.steps, self.model.component(f"{component}_ids")

    def _keys(self, component: str, where: Any) -> list[tuple[int, str]]:
        ids = self._case.ids(component) if component else [""]
        return [(step, ids[element]) for step, element in np.argwhere(where).tolist()]

    def _add_family(self, name: str, family: Family) -> None:
        problem, index, sets = self._problem, family.index, self._sets(family.component)
        self._sizes[index] = family.size
        if name in problem.parameters:
            values = problem.lower[index.ravel()].tolist()
            keys = self._keys(family.component, index >= 0)
            data = pyo.Param(*sets, initialize=dict(zip(keys, values, strict=True)), mutable=True)
            self.model.add_component(name, data)
            for column, value in zip(index.ravel().tolist(), data.values(), strict=True):
                self._named[column] = value
            return
        whole = problem.discrete[index].any()
        domain = pyo.Binary if whole else pyo.Reals
        # A variable that no result holds exists only where it has a meaning.
        used = (problem.lower[index] != 0) | (problem.upper[index] != 0) | (name in problem.outputs)
        named = pyo.Var(
            *(sets if used.all() else [self._keys(family.component, used)]), domain=domain
        )
        self.model.add_component(name, named)
        self._scaled.add_component(name, twins := pyo.Var(*sets, domain=domain))
        for variables, columns, size, known in (
            (named, index[used], family.size, self._named),
            (twins, index.ravel(), 1.0, self._twins),
        ):
            guess = problem.guess[columns].round() if whole else problem.guess[columns]
            numbers = size * np.array([problem.lower[columns], problem.upper[columns], guess])
            for variable, at, row in zip(variables.values(), columns, numbers.T, strict=True):
                lower, upper, value = map(_tidy, row.tolist())
                variable.bounds = lower, upper
                variable.set_value(value, skip_validation=True)
                known[at] = variable
            count = len(columns)
            meaning = Linear(np.full((count, 1), size), columns[:, None], np.zeros(count))
            self.meanings.append((list(variables.values()), meaning))

    def _cost(self) -> Any:
        """In a model that is spelt out, each coefficient is a parameter that may be changed."""
        problem, terms = self._problem, []
        for name, family in problem.variables.items():
            for suffix, power, scaled in (
                ("cost", 1, problem.cost),
                ("cost_2", 2, problem.curvature / 2),
            ):
                priced = (scaled[family.index] != 0) & (name not in problem.parameters)
                if priced.any():
                    keys, columns = self._keys(family.component, priced), family.index[priced]
                    costs = map(
                        _tidy, (problem.currency * scaled[columns] / family.size**power).tolist()
                    )
                    data = pyo.Param(
                        keys,
                        initialize=dict(zip(keys, costs, strict=True)),
                        mutable=bool(problem.parameters),
                    )
                    self.model.add_component(f"{name}_{suffix}", data)
                    terms += [
                        data[k] * self._named[c] ** power
                        for k, c in zip(keys, columns, strict=True)
                    ]
        return pyo.quicksum(terms) + _tidy(problem.currency * problem.offset)

    def add_constraints(self) -> None:
        problem, model = self._problem, self.model
        model.del_component("scaled")  # so that it is printed last
        for name, family in problem.constraints.items():
            present = family.index >= 0
            relations = self._relations(problem.rows[family.index[present]], family.size)
            _add(model, f"{name}_rule", self._keys(family.component, present), relations)
        for source in problem.generators:
            keys = source.within(problem.guess, np.inf)
            relations = self._relations(source.rows(keys), source.size)
            _add(model, f"{source.name}_rule", keys.tolist(), relations)
        for law in problem.laws:
            relations = []
            for at, columns in enumerate(law.columns.T):
                h = law.equation([self._twins[k] for k in columns], at, pyo.log)
                relations.append(h == 0 if law.sense == "==" else h <= 0)
            name = f"{law.component}_{law.name}_law"
            _add(model, name, self._keys(law.component, law.present), relations)
        model.scaled = self._scaled
        for name, family in problem.variables.items():
            if name not in problem.parameters:
                named, twins = model.component(name), self._scaled.component(name)
                relations = [named[key] == _tidy(family.size) * twins[key] for key in named]
                _add(self._scaled, f"{name}_scaling", list(named), relations)

    def _relations(self, rows: Rows, size: float) -> list[Any]:
        matrix, relations = rows.matrix, []
        weights = matrix.data * size / self._sizes[matrix.indices]
        for row, entries in enumerate(map(slice, matrix.indptr, matrix.indptr[1:])):
            body = self._sum(matrix.indices[entries], weights[entries])
            lower, upper = _tidy(size * rows.lower[row]), _tidy(size * rows.upper[row])
            relations.append((body, lower) if lower == upper else (lower, body, upper))
        return relations

    def _sum(self, columns: Ints, weights: Floats) -> Any:
        terms = zip(columns.tolist(), weights.tolist(), strict=True)
        body = sum(_tidy(weight) * self._named[column] for column, weight in terms)
        return as_numeric(body)  # a row may have no variable left


def _add(block: Any, name: str, keys: list[Any], relations: list[Any]) -> None:
    if keys:
        block.add_component(
            name, pyo.Constraint(keys, rule=dict(zip(keys, relations, strict=True)))
        )


def _tidy(number: float) -> float:
    """Without the noise that scaling leaves in the last digits."""
    return float(f"{number:.13g}")
