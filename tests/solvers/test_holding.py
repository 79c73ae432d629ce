"""`slp` leaves the grid out of an LP while moving it promises little."""

import numpy as np
import pytest
from round_cases import between, case_of, solved

from moegf.cases.generator import generate
from moegf.dataset.normalise import as_dataset
from moegf.dataset.view import View
from moegf.model.formulate import formulate
from moegf.solvers.backends.barrier import Barrier
from moegf.solvers.core.clock import Clock
from moegf.solvers.methods.improvements.holding import HeldGrid
from moegf.solvers.methods.improvements.segmented import SegmentedLp
from moegf.solvers.methods.improvements.settings import SlpSettings

# The pipe gives sqrt(5 (60² - 40²)) = 100 kg/s. `G` makes 2,500 MW of that at 20 a MWh.
LEAST_COST = 2500 * 20 + 500 * 30
QUICK = {"bound": "off", "prices": False, "smoothing": 0, "search": False}


@pytest.fixture
def pipe_to_a_unit():
    return case_of(
        bus={"A": {}},
        load={"L": {"bus": "A", "p": 3000}},
        generator={
            "G": {"bus": "A", "p_max": 3000, "junction": "b", "efficiency": 0.5},
            "H": {"bus": "A", "p_max": 3000, "cost_1": 30},
        },
        junction={"a": between(60, 60), "b": between(40, 60)},
        pipe={"P": {"ends": "ab"}},
        supply={"S": {"junction": "a", "flow_max": 500, "cost": 500 / 3600}},
    )


@pytest.fixture
def held_lps(monkeypatch):
    calls, restrict = [], HeldGrid.restrict
    monkeypatch.setattr(HeldGrid, "restrict", lambda *given: calls.append(1) or restrict(*given))
    return calls


@pytest.mark.parametrize("start", ["warm", "cold"])
def test_a_held_unit_is_released_when_the_pipe_law_asks_for_it(pipe_to_a_unit, held_lps, start):
    result = solved(pipe_to_a_unit, method="slp", solver="barrier", start=start, **QUICK)
    assert held_lps
    assert result["objective"].item() == pytest.approx(LEAST_COST, rel=1e-4)


def test_modes_chosen_with_the_grid_held_are_no_dearer_than_ipopts(held_lps):
    case = generate(1, buses=6, junctions=6, steps=4)
    result = solved(case, method="slp", solver="barrier", **QUICK)
    assert held_lps
    assert result["objective"] <= 1.0005 * solved(case, method="nlp", **QUICK)["objective"]


def test_the_restored_cost_takes_back_what_a_tangent_gave(pipe_to_a_unit):
    problem = formulate(View(as_dataset(pipe_to_a_unit)))
    start, flow = problem.guess.copy(), problem.variables["pipe_flow"]
    pressure = problem.variables["junction_pressure"]
    start[flow.index] = 90 / flow.size
    start[pressure.index] = np.array([60e5, 40e5]) / pressure.size
    lp = SegmentedLp(problem, start, Barrier(), Clock(), SlpSettings())
    assert lp.solve()
    # The tangent at 90 kg/s allows (100² + 90²) / 180 = 100.56, and a kg/s saves 250.
    assert problem.objective(lp.x) == pytest.approx(LEAST_COST - 139, abs=2)
    assert lp.restored_cost() == pytest.approx(LEAST_COST, abs=20)
