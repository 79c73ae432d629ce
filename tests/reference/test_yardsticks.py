"""Every method against a published figure, a hand calculation and SCIP's global optimum."""

import functools
import importlib.util
import os
import signal

import numpy as np
import pytest
from round_cases import case_of

import moegf
from moegf.cases.generator import generate
from moegf.solvers.backends import subprocesses

SCHEDULING = ["auto", "sqp", "slp", "smilp", "nlp", "minlp", "minlp:bonmin"]
RELAXING = ["polyhedral", "micp"]
# What a relaxation may break: the nonlinear laws, and for `polyhedral` the modes.
LAWS = {"branch equation", "pipe law", "resistor law", "linepack", "compressor power"}
WITH_MODES = ("compressor", "regulator", "valve", "battery direction")

# Small enough for SCIP to prove in about a second: seed, buses, junctions, steps, extras.
SMALL = [
    (1, 3, 4, 2, False),
    (3, 3, 4, 2, False),
    (1, 4, 4, 3, False),
    (1, 3, 4, 1, True),
    (2, 3, 4, 1, True),
    (3, 3, 4, 2, True),
    (5, 3, 4, 2, True),
]
WITH_OUTAGES = SMALL[-2]


def solve(case, name, **options):
    method, _, solver = name.partition(":")
    return moegf.solve(case, method, solver=solver or None, **options)


@functools.cache
def proven(small):
    """A case, and the range in which SCIP proves its optimum to lie."""
    seed, buses, junctions, steps, extras = small
    case = generate(seed, buses=buses, junctions=junctions, steps=steps, extras=extras)
    result = moegf.solve(case, "minlp", bound="off", prices=False)
    assert result.status == "feasible"
    assert result["gap"] < 2e-5
    return case, result["lower_bound"].item(), result["objective"].item()


@pytest.fixture(scope="module")
def belgium():
    return moegf.convert("belgium")


@pytest.mark.parametrize("method", SCHEDULING + RELAXING)
def test_belgium_costs_what_is_published(belgium, method):
    result = solve(belgium, method)
    assert result.status == ("relaxation" if method in RELAXING else "feasible")
    assert result["objective"].item() == pytest.approx(89.08584, abs=2e-5)
    assert 89.08 < result["lower_bound"] <= 89.08584 + 1e-8


@pytest.mark.parametrize("small", SMALL, ids=str)
def test_default_method_meets_the_global_optimum(small):
    case, floor, optimum = proven(small)
    result = moegf.solve(case)
    assert result.status == "feasible"
    assert result["objective"].item() == pytest.approx(floor, rel=1e-4)
    assert result["lower_bound"] <= optimum + 1e-6 * abs(optimum)


@pytest.mark.parametrize("method", RELAXING)
@pytest.mark.parametrize("small", SMALL, ids=str)
def test_relaxation_stays_below_the_optimum_and_breaks_only_what_it_relaxes(small, method):
    case, _, optimum = proven(small)
    result = moegf.solve(case, method)
    assert result.status == "relaxation"
    assert result["lower_bound"] <= optimum + 1e-6 * abs(optimum)
    assert result["objective"].item() == pytest.approx(result["lower_bound"].item(), rel=5e-5)
    broken = {residual.family for residual in moegf.check(result).residuals if not residual.ok}
    modes = {name for name in broken if method == "polyhedral" and name.startswith(WITH_MODES)}
    # Results hold the exact shaft power, so an electric compressor's error shows at its bus.
    assert broken - modes <= LAWS | ({"bus balance"} if small[-1] else set())
    assert (result["violation_max"] > 1e-4) or not broken & LAWS


@pytest.mark.parametrize("method", ["sqp", "slp", "smilp", "nlp", "minlp:bonmin"])
def test_every_method_schedules_every_component(method):
    case, floor, _ = proven(WITH_OUTAGES)
    assert {"storage", "battery", "electrolyser", "valve", "dcline", "resistor"} <= set(case.sizes)
    assert (case["compressor_in_service"] == 0).any()
    result = solve(case, method)
    assert result.status == "feasible"
    assert moegf.check(result)
    assert floor * (1 - 1e-5) <= result["objective"] <= floor * 1.01


@pytest.mark.parametrize("method", SCHEDULING + RELAXING)
def test_stores_power_to_gas_and_a_valve_outage_by_hand(method):
    """Hour 1 buys 120 MW at 10, 4 kg/s at 0.1 and 7.5 at 0.3; hour 2, 30 at 100 and 8 at 0.5."""
    empty = {"charge_efficiency": 1, "discharge_efficiency": 1, "energy_initial": 0}
    cavern = {"injection_max": 2, "withdrawal_max": 9, "level_max": 1e6, "level_initial": 0}
    case = case_of(
        (1, 1),
        bus={"N": {}},
        generator={"grid": {"bus": "N", "p_max": 500, "cost_1": [10, 100]}},
        load={"city": {"bus": "N", "p": 50}},
        battery={
            "B": {"bus": "N", "charge_max": 50, "discharge_max": 50, "energy_max": 20, **empty}
        },
        electrolyser={"E": {"bus": "N", "junction": "B", "p_max": 50, "efficiency": 0.5}},
        junction={"A": {}, "B": {}},
        valve={"V": {"ends": "AB", "switchable": 1, "flow_max": 4, "in_service": [1, 0]}},
        supply={
            "cheap": {"junction": "A", "flow_max": 50, "cost": 0.1},
            "dear": {"junction": "B", "flow_max": 50, "cost": [0.3, 0.5]},
        },
        demand={"town": {"junction": "B", "flow": 10}},
        storage={"S": {"junction": "B", **cavern}},
    )
    result = solve(case, method)
    cost = 1200 + 3600 * (0.4 + 2.25) + 3000 + 3600 * 4
    assert result["objective"].item() == pytest.approx(cost, rel=1e-4)
    for name, values in (
        ("storage_flow", [-2, 2]),
        ("valve_flow", [4, 0]),
        ("electrolyser_p", [50, 0]),
    ):
        assert result[name].values.ravel() == pytest.approx(values, abs=0.02)
    if method not in RELAXING:
        assert result["bus_price"].values.ravel() == pytest.approx([10, 100], rel=1e-3)
        per_gigajoule = result["junction_price"].sel(junction="B").values
        assert per_gigajoule == pytest.approx([6, 10], rel=1e-3)


def test_nlp_turns_modes_whose_rounding_has_no_schedule():
    case = generate(4, buses=5, junctions=6, steps=4, extras=True)
    assert moegf.solve(case, "nlp", bound="off", prices=False).status == "feasible"


def test_nlp_alone_in_phase_one_is_a_relaxation():
    case, _, optimum = proven(WITH_OUTAGES)
    result = moegf.solve(case, "nlp", continuous=True)
    assert result.status == "relaxation"
    assert result["objective"] <= optimum * (1 + 1e-6)
    assert result["violation_max"] < 1e-4


@pytest.mark.parametrize("method", ["nlp", "minlp", "micp"])
def test_ctrl_c_stops_the_search_and_keeps_a_valid_bound(method):
    case = generate(4, buses=4, junctions=5, steps=6)
    seen = []

    def press(iteration):
        if not seen:
            os.kill(os.getpid(), signal.SIGINT)
        seen.append(iteration)

    result = moegf.solve(case, method, progress=press)
    assert result.status == "interrupted"
    assert sum(np.isfinite(iteration.violation) for iteration in seen) == 1
    assert not result["lower_bound"] > moegf.solve(case)["objective"]
    assert np.isfinite(result["lower_bound"]) or method != "micp"


@pytest.mark.parametrize("method", ["nlp", "minlp", "minlp:bonmin", *RELAXING])
def test_no_time_gives_no_answer(belgium, method):
    assert solve(belgium, method, time_limit=0).status == "time_limit"


@pytest.mark.parametrize("method", ["nlp", "minlp", *RELAXING])
def test_too_little_linepack_is_proved_infeasible(method):
    """Over two hours the demand exceeds the supply, and the pipe must end as it began."""
    case = case_of(
        (1, 1),
        junction={"A": {}, "B": {}},
        pipe={"P": {"ends": "AB"}},
        supply={"S": {"junction": "A", "flow_max": 50}},
        demand={"D": {"junction": "B", "flow": [45, 56]}},
    )
    assert moegf.solve(case, method).status == "infeasible"


@pytest.mark.parametrize(
    ("method", "package"), [("nlp", "casadi"), ("minlp", "pyscipopt"), ("minlp:bonmin", "casadi")]
)
def test_missing_package_names_the_extra(belgium, monkeypatch, method, package):
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda n, *a: find(n, *a) if n != package else None
    )
    with pytest.raises(moegf.InputError, match=rf"{package}.*moegf\[reference\]"):
        solve(belgium, method)


def test_unknown_minlp_solver_is_refused(belgium):
    with pytest.raises(moegf.InputError, match="scip or bonmin"):
        solve(belgium, "minlp:baron")


def test_crashed_solver_is_reported_and_proves_nothing(belgium, monkeypatch):
    findings = subprocesses.findings
    monkeypatch.setattr(
        subprocesses, "findings", lambda _, *rest: findings("no_such_solver", *rest)
    )
    with pytest.warns(RuntimeWarning, match="scip stopped.*no_such_solver"):
        assert moegf.solve(belgium, "minlp").status == "not_converged"
