"""The model in Pyomo: solved elsewhere, extended by users, and its LPs on other solvers."""

import os
from pathlib import Path

import casadi
import pyomo.environ as pyo
import pyscipopt
import pytest
from round_cases import case_of, solved

import moegf
from moegf.cases.generator import generate
from moegf.dataset.view import View
from moegf.model.formulate import formulate
from moegf.solvers.analysis.result import point_of
from moegf.solvers.backends.pyomo_solver import PyomoSolver
from moegf.solvers.core.options import METHODS


def coal_and_gas():
    """100 MW for two hours. Coal costs 10 and emits 1 t a MWh; gas costs 3.6 * 4 / 0.5 = 28.8."""
    return case_of(
        (1, 1),
        bus={"N": {}},
        load={"city": {"bus": "N", "p": 100}},
        generator={
            "coal": {"bus": "N", "p_max": 200, "cost_1": 10},
            "gas": {"bus": "N", "p_max": 200, "junction": "B", "efficiency": 0.5},
        },
        junction={"A": {}, "B": {}},
        pipe={"P": {"ends": "AB"}},
        supply={"field": {"junction": "A", "flow_max": 50, "cost": 0.2}},
    )


def cap_emissions(model, tonnes=140):
    factors = {"coal": 1.0, "gas": 0.4}
    emitted = sum(
        factor * model.hours[step] * model.generator_p[step, unit]
        for unit, factor in factors.items()
        for step in model.steps
    )
    model.emission_cap = pyo.Constraint(expr=emitted <= tonnes)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_honours_an_emission_cap(method):
    """140 t allow 100 MWh of each fuel."""
    result = moegf.solve(coal_and_gas(), method, extend=cap_emissions)
    assert result.status in ("feasible", "relaxation")
    assert result["generator_p"].sum("time").values == pytest.approx([100, 100], abs=0.02)
    assert result["objective"].item() == pytest.approx(1000 + 2880, rel=1e-4)
    assert 3879 < result["lower_bound"] <= 3880.001


def test_prices_include_the_cap():
    """Another MWh under the cap takes 5/3 of gas, and 2/3 less of coal."""
    result = moegf.solve(coal_and_gas(), extend=cap_emissions)
    assert result["bus_price"].values == pytest.approx(5 / 3 * 28.8 - 2 / 3 * 10, rel=1e-3)


@pytest.mark.parametrize("method", ["auto", "slp", "nlp", "polyhedral", "micp"])
def test_added_variables_and_blocks(method):
    def limit_peak(model):
        model.own = pyo.Block()
        peak = model.own.peak = pyo.Var(bounds=(0, 60))
        model.own.below = pyo.Constraint(
            model.steps, rule=lambda _, step: model.generator_p[step, "coal"] <= peak
        )

    result = moegf.solve(coal_and_gas(), method, extend=limit_peak)
    assert result["objective"].item() == pytest.approx(2 * (600 + 40 * 28.8), rel=1e-4)


@pytest.mark.parametrize("method", ["auto", "slp", "smilp", "nlp", "minlp"])
def test_constraint_on_modes(method):
    """Either of two valves lets in 4 kg/s of cheap gas, but only one may be open."""
    valve = {"ends": "AB", "switchable": 1, "flow_max": 4}
    case = case_of(
        junction={"A": {}, "B": {}},
        valve={"V": valve, "W": valve},
        supply={
            name: {"junction": name, "flow_max": 50, "cost": c}
            for name, c in (("A", 0.1), ("B", 0.5))
        },
        demand={"town": {"junction": "B", "flow": 10}},
    )

    def one_open(model):
        model.one = pyo.Constraint(expr=model.valve_open[0, "V"] + model.valve_open[0, "W"] <= 1)

    result = moegf.solve(case, method, extend=one_open)
    assert result.status == "feasible"
    assert result["objective"].item() == pytest.approx(3600 * (0.4 + 3), rel=1e-4)


def pay_for_coal_hours(model):
    """Coal pays 1,500 for each hour in which it runs, and makes at most 100 MW or 50."""
    model.on = pyo.Var(model.steps, domain=pyo.Binary)
    model.most = pyo.Constraint(
        model.steps,
        rule=lambda m, t: m.generator_p[t, "coal"] <= (100, 50)[m.time[t].hour % 2] * m.on[t],
    )
    model.extra_cost = pyo.Expression(expr=1500 * sum(model.on.values()))


@pytest.mark.parametrize("method", ["auto", "sqp", "slp", "smilp", "nlp", "minlp"])
def test_binaries_and_their_cost(method):
    """Coal saves 18.8 a MWh: 1,880 in the first hour, but only 940 in the second."""
    result = solved(coal_and_gas(), method=method, extend=pay_for_coal_hours)
    assert result["extra_variable_value"].to_series().to_dict() == {"on[0]": 1, "on[1]": 0}
    assert result["extra_cost"].item() == pytest.approx(1500)
    assert result["objective"].item() == pytest.approx(1000 + 1500 + 2880, rel=1e-4)
    assert result["lower_bound"] <= 5380.001


def test_integers():
    """Engines of 30 MW at 400 each let coal run: three save 3 * (564 - 400), a fourth loses."""

    def hire(model):
        model.engines = pyo.Var(domain=pyo.NonNegativeIntegers, bounds=(0, 9))
        model.most = pyo.Constraint(expr=model.generator_p[0, "coal"] <= 30 * model.engines)
        model.extra_cost = 400 * model.engines

    result = solved(coal_and_gas(), extend=hire)
    assert result["extra_variable_value"].item() == 3
    assert result["objective"].item() == pytest.approx(900 + 288 + 1200 + 1000, rel=1e-4)


def test_duals_of_added_constraints(tmp_path):
    """A tonne more moves 1 / 0.6 MWh from gas to coal."""
    models = []
    result = solved(coal_and_gas(), extend=lambda m: models.append(m) or cap_emissions(m))
    moegf.save(result, tmp_path / "result.nc")
    dual = moegf.load(tmp_path / "result.nc")["extra_constraint_dual"]
    assert dual.sel(extra_constraint="emission_cap") == pytest.approx(-18.8 / 0.6, rel=1e-3)
    assert models[0].dual[models[0].emission_cap] == pytest.approx(-18.8 / 0.6, rel=1e-3)


def test_extending_each_window():
    result = solved(coal_and_gas(), window="1h", extend=pay_for_coal_hours)
    assert result["step_extra_cost"].values == pytest.approx([1500, 0])
    assert result["extra_variable_value"].to_series().to_dict() == {"0/on[0]": 1, "1/on[0]": 0}
    assert result["objective"].item() == pytest.approx(5380, rel=1e-4)


def test_extending_each_scenario():
    swept = moegf.sweep(
        coal_and_gas(), outages="supply", workers=1, extend=lambda m: cap_emissions(m, 170)
    )
    assert swept["generator_p"].sum("time").sel(generator="coal").values == pytest.approx(
        [150, 170], abs=0.02
    )
    assert swept["extra_constraint_dual"][0].item() == pytest.approx(-18.8 / 0.6, rel=1e-3)


def test_impossible_cap_is_infeasible_and_blamed():
    result = moegf.solve(coal_and_gas(), extend=lambda model: cap_emissions(model, 70))
    assert result.status == "infeasible"
    assert "extend" in result.explanation


def adding(make):
    return lambda model: model.add_component("mine", make(model, model.generator_p[0, "coal"]))


def foreign_variable():
    other = pyo.ConcreteModel()
    other.x = pyo.Var()
    return other.x


@pytest.mark.parametrize(
    ("extend", "words"),
    [
        (adding(lambda _, p: pyo.Constraint(expr=p**2 <= 9)), "Constraint mine.*not linear"),
        (adding(lambda _, p: pyo.Constraint(expr=float("nan") * p <= 9)), "mine.*NaN"),
        (adding(lambda _, p: pyo.Constraint(expr=p <= foreign_variable())), "another model"),
        (adding(lambda *_: pyo.Var(domain=pyo.RangeSet(0, 6, 3))), "Var mine.*neither"),
        (adding(lambda m, _: pyo.SOSConstraint(var=m.scaled.generator_p, sos=1)), "not supported"),
        (adding(lambda _, p: pyo.Objective(expr=p)), "changed the objective"),
        (lambda model: model.cost.set_sense(pyo.maximize), "changed the objective"),
        (lambda model: model.cost.set_value(2 * model.cost.expr), "changed the objective"),
        (lambda model: model.scaled.generator_p[0, "coal"].setub(None), "not widened"),
        (lambda model: model.generator_p[0, "coal"] <= 9, "not in its model"),
        ("cap.py", "not a function"),
    ],
)
def test_what_would_be_ignored_is_refused(extend, words):
    with pytest.raises(moegf.InputError, match=words):
        moegf.solve(coal_and_gas(), extend=extend)


@pytest.mark.parametrize(
    ("case", "extend", "cost"),
    [(lambda: moegf.convert("belgium"), id, 89.08584), (coal_and_gas, cap_emissions, 3880)],
)
def test_model_solves_elsewhere(tmp_path, case, extend, cost):
    model = moegf.build_model(case())
    extend(model)
    model.write(str(tmp_path / "model.nl"))
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(tmp_path / "model.nl"))
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(cost, rel=1e-6)


def test_checked_schedule_satisfies_the_model_and_a_changed_one_does_not():
    case = generate(3, buses=3, junctions=4, steps=2, extras=True).drop_dims("segment")
    result, model = moegf.solve(case, "nlp"), moegf.build_model(case)
    assert moegf.check(result)
    view = View(result)
    problem = formulate(view, spelt_out=True)
    values = point_of(view, problem, result).clip(problem.lower, problem.upper)
    for name, family in problem.variables.items():
        if name not in problem.parameters:
            named, twins = model.component(name), model.scaled.component(name)
            for key, value in zip(twins, values[family.index].ravel(), strict=True):
                twins[key].set_value(value, skip_validation=True)
                if key in named:
                    named[key].set_value(value * family.size, skip_validation=True)

    def broken():
        constraints = model.component_data_objects(pyo.Constraint)
        return {c.parent_component().name for c in constraints if c.slack() < -allowed(c)}

    def allowed(constraint):
        family = problem.constraints.get(constraint.parent_component().name.removesuffix("_rule"))
        return 1e-5 * (family.size if family else 1)

    assert not broken()
    assert pyo.value(model.cost) == pytest.approx(result["objective"].item(), rel=1e-7)
    junction = result["junction"].values[0]
    pressure = pyo.value(model.junction_pressure[1, junction])
    assert pressure == pytest.approx(result["junction_pressure"].values[1, 0])
    model.scaled.junction_pressure[1, junction].value *= 0.99
    assert {"pipe_pressure_drop_law", "pipe_linepack_law"} <= broken()
    model.pipe_flow_in[1, result["pipe"].values[0]].value += 1
    assert {"pipe_linepack_continuity_rule", "junction_balance_rule"} <= broken()


def test_the_model_prints_in_the_formats_own_variables(capsys):
    model = moegf.build_model(coal_and_gas())
    model.pipe_linepack_continuity_rule.pprint()
    printed = capsys.readouterr().out
    for name in ("pipe_flow_in[1,P]", "pipe_flow_out[1,P]", "pipe_linepack[0,P]"):
        assert name in printed
    model.pprint()
    assert model.load_p[0, "city"].value == 100


@pytest.fixture
def cbc_on_path(monkeypatch):
    """CasADi's wheel holds CBC's program."""
    monkeypatch.setenv("PATH", f"{Path(casadi.__file__).parent}{os.pathsep}{os.environ['PATH']}")


@pytest.mark.usefixtures("cbc_on_path")
@pytest.mark.parametrize("solver", ["cbc", "scip"])
@pytest.mark.parametrize("method", ["slp", "smilp"])
def test_other_lp_solvers_reach_ipopts_cost(method, solver):
    case = generate(1, buses=4, junctions=4, steps=3)
    result = moegf.solve(case, method, solver=solver, time_limit=600)
    assert result.status == "feasible"
    cost = moegf.solve(case, "nlp")["objective"].item()
    assert result["objective"].item() == pytest.approx(cost, rel=1e-4)


@pytest.mark.parametrize(
    ("solver", "words"),
    [("gurobbi", "Did you mean 'gurobi'"), ("cplex", "not installed"), ("gdpopt", "solves no LPs")],
)
def test_unusable_solver_is_refused(monkeypatch, solver, words):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(moegf.InputError, match=words):
        moegf.solve(coal_and_gas(), "slp", solver=solver)


def test_one_failed_lp_does_not_end_the_solve(monkeypatch):
    solved, calls = PyomoSolver._solved, []

    def fail_once(self, program, clock):
        calls.append(len(program.cost) > 1)
        if sum(calls) == 2 and calls[-1]:
            raise RuntimeError("lost the licence")
        return solved(self, program, clock)

    monkeypatch.setattr(PyomoSolver, "_solved", fail_once)
    result = moegf.solve(coal_and_gas(), "slp", solver="scip")
    assert sum(calls) > 2
    assert result["objective"].item() == pytest.approx(2000, rel=1e-4)
