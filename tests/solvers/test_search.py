"""The strategy: what is tried when, on cases that may have several local optima."""

import numpy as np
import pytest
from round_cases import between, case_of, solved

import moegf
from moegf.cases.generator import generate
from moegf.solvers import strategy
from moegf.solvers.subproblems import presolve


def cost(case, method, **options):
    return solved(case, method=method, bound="off", prices=False, **options)["objective"].item()


@pytest.fixture(scope="module", params=range(2))
def tiny(request):
    case = generate(request.param, buses=6, junctions=6, steps=4)
    return case, cost(case, "nlp")


@pytest.mark.parametrize("method", ["auto", "slp"])
def test_a_search_ends_no_dearer_than_ipopt_or_its_own_first_attempt(tiny, method):
    case, by_ipopt = tiny
    result = solved(case, method=method, bound="off", prices=False, smoothing=0)
    assert result["objective"] <= by_ipopt + 1e-4 * abs(by_ipopt)
    assert result["objective"] == pytest.approx(np.nanmin(result["attempt_cost"]), rel=1e-5)
    assert all(result["attempt_reason"].values)


def test_only_its_own_option_turns_the_search_off(tiny):
    def stages(**options):
        return list(solved(tiny[0], bound="off", prices=False, **options)["attempt_stage"].values)

    assert stages(search=False) == ["descent", "calming"]
    assert len(stages(max_iterations=39)) > 2


def test_the_descent_for_large_networks_is_no_dearer_than_ipopt(monkeypatch):
    case = generate(5, buses=10, junctions=10, steps=8)
    by_ipopt = cost(case, "nlp")
    monkeypatch.setattr(strategy, "LARGE", 0)
    assert cost(case, "sqp", search=False) <= 1.0005 * by_ipopt


def test_large_milps_start_from_a_steered_schedule(monkeypatch):
    case = generate(2, buses=4, junctions=5, steps=2)
    monkeypatch.setattr(strategy, "SMALL", 0)
    result = solved(case, method="smilp")
    assert list(result["attempt_stage"].values) == ["slp", "smilp", "calming"]
    assert result["objective"].item() <= 1.0001 * cost(case, "nlp")


@pytest.mark.parametrize("method", ["slp", "smilp"])
@pytest.mark.parametrize("name", ["paper-a", "paper-b"])
def test_the_published_algorithms_solve_the_papers_cases(name, method):
    case = moegf.convert(name).isel(time=slice(16, 20))
    result = solved(case, method=method, paper=True, prices=False, bound="off")
    assert [stage[:9] for stage in result["attempt_stage"].values] == ["Algorithm"]
    assert result["objective"].item() == pytest.approx(cost(case, "nlp"), rel=5e-3)


def test_a_descent_that_sticks_between_two_modes_turns_the_station(monkeypatch):
    """A lift would save dear gas, but a trickle must pass the compressor backwards."""
    case = case_of(
        (1, 1),
        junction={"A": between(30, 40), "B": between(30, 60), "C": between(30, 60)},
        compressor={"station": {"ends": "AB", "ratio_max": 1.5}},
        pipe={"main": {"ends": "BC"}},
        supply={
            "field": {"junction": "B", "flow_max": 500, "cost": 0.1},
            "lng": {"junction": "C", "flow_max": 500, "cost": 1.0},
        },
        demand={"farm": {"junction": "A", "flow": 0.1}, "town": {"junction": "C", "flow": 200}},
    )
    monkeypatch.setattr(strategy, "SMALL", 0)
    monkeypatch.setattr(presolve, "PASSES", 0)  # or the bounds alone would decide the mode
    result = solved(case, smoothing=0, search=False)
    assert list(result["attempt_stage"].values) == ["descent"]
    assert result["compressor_flow"].values == pytest.approx(-0.1, abs=1e-3)
    assert result["pipe_flow_in"].values == pytest.approx((5 * (40**2 - 30**2)) ** 0.5, rel=1e-3)
