"""Cases with several local optima, on which one method is the yardstick of another."""

import pytest
from round_cases import solved

import moegf
from moegf.cases.generator import generate
from moegf.solvers import descents, iterative
from moegf.solvers.backends import highs


def cost(case, method, **options):
    return solved(case, method=method, bound="off", prices=False, **options)["objective"].item()


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(generate(3867, buses=11, junctions=11, steps=12), id="a flat valley"),
        pytest.param(generate(3249, buses=9, junctions=5, steps=6), id="weights that stop early"),
    ],
)
def test_slp_comes_as_low_as_ipopt(case):
    assert cost(case, "slp") <= 1.0001 * cost(case, "nlp")


def test_random_starts_find_an_optimum_that_the_usual_start_misses(monkeypatch):
    case = generate(3296, buses=12, junctions=7, steps=4)
    searched = cost(case, "sqp")
    assert searched == pytest.approx(cost(case, "slp"), rel=1e-4)
    monkeypatch.setattr(descents, "SCATTERED", ())
    assert cost(case, "sqp") > 1.005 * searched


def test_auto_calls_slp_only_where_the_descents_disagree():
    agreed = solved(generate(4050, buses=7, junctions=5, steps=4), bound="off")
    assert "II" not in agreed["iteration_phase"].values
    case = generate(3774, buses=6, junctions=8, steps=8)
    disputed = solved(case, bound="off")
    assert disputed.attrs["method"] == "slp"
    assert disputed["objective"].item() < 0.999 * cost(case, "sqp")


def test_the_descent_for_large_networks_is_no_dearer_than_ipopt(monkeypatch):
    monkeypatch.setattr(descents, "LARGE", 0)
    monkeypatch.setattr(descents, "CAREFUL", ())
    monkeypatch.delattr(descents, "HASTY")
    assert cost(moegf.convert("victoria-medium"), "sqp") <= 8_239_081.41  # by `nlp`


def test_large_milps_start_from_a_steered_schedule(monkeypatch):
    case = generate(2, buses=4, junctions=5, steps=2)
    optimum = cost(case, "minlp")
    starts, solve = [], highs.Highs.solve

    def watched(self, program, clock, start=None):
        starts.append(start)
        return solve(self, program, clock, start)

    monkeypatch.setattr(iterative, "SMALL", 0)
    monkeypatch.setattr(highs, "SIMPLEX_ROWS", 0)
    monkeypatch.setattr(highs.Highs, "solve", watched)
    assert cost(case, "smilp") == pytest.approx(optimum, rel=1e-4)
    assert starts
    assert all(start is not None for start in starts)
