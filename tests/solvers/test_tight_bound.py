"""The tight bound against optima that enumeration and SCIP find.

No bound is reported above the schedule's cost, which would hide a wrong one. So the search for the
bound is also begun from schedules that are too dear.
"""

from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pytest
from round_cases import between, case_of, solved
from scipy.optimize import brentq

from moegf.cases.generator import generate
from moegf.model.core.rows import Rows
from moegf.solvers import strategy
from moegf.solvers.analysis.bound import Bounder
from moegf.solvers.analysis.tight import rounds
from moegf.solvers.analysis.tight.blocks import Block
from moegf.solvers.analysis.tight.budget import Budget
from moegf.solvers.analysis.tight.enclosure import Enclosure
from moegf.solvers.analysis.tight.joints import joint_bound
from moegf.solvers.backends.program import Program
from moegf.solvers.core.clock import Clock


@pytest.fixture(autouse=True)
def little_work(monkeypatch):
    monkeypatch.setattr(rounds, "SETTINGS", replace(rounds.SETTINGS, solves=2.0))


def from_a_dear_schedule(case):
    """The cost of the schedule that is cheapest at other prices, and the bound from there."""
    with patch("moegf.solvers.solve.Bounder", wraps=Bounder) as bounder:
        solved(case, bound="off", search=False)
    (task,), problem = bounder.call_args.args, bounder.call_args.args[0].problem
    dear = strategy.solved_aside(task, replace(problem, cost=-problem.cost)).best.x
    return problem.objective(dear), rounds.tight_bound(task, dear, -np.inf)


def two_paid_units():
    """Both are paid to run, so the best schedule is the one that loses most on the lines."""
    return case_of(
        bus={"X": {}, "Y": {}, "Z": {}},
        branch={
            "west": {"ends": "XZ", "r": 0.02, "x": 0.1, "rating": 400.0},
            "east": {"ends": "YZ", "r": 0.03, "x": 0.1, "rating": 400.0},
        },
        generator={
            "x": {"bus": "X", "p_max": 150.0, "cost_1": -51.0},
            "y": {"bus": "Y", "p_max": 190.0, "cost_1": -50.0},
        },
        load={"town": {"bus": "Z", "p": 200.0}},
    )


def sent(r, received):
    y = 100 / (r**2 + 0.01)
    angle = brentq(lambda t: 0.1 * y * t - r * y * t**2 / 2 - received, -1, 1)
    return 0.1 * y * angle + r * y * angle**2 / 2


def test_at_negative_prices_it_meets_the_best_of_all_dispatches():
    x, y = np.array([(sent(0.02, p), sent(0.03, 200 - p)) for p in np.arange(0, 200, 0.05)]).T
    optimum = (-51 * x - 50 * y)[(x <= 150) & (y <= 190)].min()
    assert solved(two_paid_units())["lower_bound"].item() < 1.002 * optimum
    result = solved(two_paid_units(), bound="tight")
    assert result["lower_bound"].item() == pytest.approx(optimum, rel=2e-4)
    cost, bound = from_a_dear_schedule(two_paid_units())
    assert cost > 0.995 * optimum
    assert 1.0005 * optimum < bound <= optimum


def driven_compressor():
    """A relaxation lifts the pressure for nothing."""
    return case_of(
        junction={"A": between(30, 40), "B": between(30, 60), "C": between(42, 60)},
        pipe={"main": {"ends": "BC"}},
        compressor={"station": {"ends": "AB", "ratio_max": 2.0, "drive_efficiency": 0.05}},
        supply={
            "field": {"junction": "A", "flow_max": 500.0, "cost": 0.1},
            "lng": {"junction": "C", "flow_max": 500.0, "cost": 0.105},
        },
        demand={"city": {"junction": "C", "flow": 80.0}},
    )


def ring(**settings):
    """A relaxation sends more gas round the ring than the pressures can drive."""
    return case_of(
        junction={"A": between(30, 60), "B": between(30, 60), "C": between(45, 60)},
        pipe={"direct": {"ends": "AC"}, "out": {"ends": "AB"}, "back": {"ends": "BC"}},
        supply={
            "field": {"junction": "A", "flow_max": 900.0, "cost": 0.1},
            "wells": {"junction": "B", "flow_max": 900.0, "cost": 0.08},
            "lng": {"junction": "C", "flow_max": 900.0, "cost": 0.2},
        },
        demand={"city": {"junction": "C", "flow": 500.0}},
    ).assign(settings)


@pytest.mark.parametrize(
    "case",
    [ring(), ring(compressibility_law="paper"), driven_compressor()],
    ids=["ring", "real gas", "shaft power"],
)
def test_it_closes_in_on_the_global_optimum_and_never_passes_it(case):
    optimum = solved(case, method="minlp", bound="off")["objective"].item()
    quick, tight = (solved(case, bound=b)["lower_bound"].item() for b in ("quick", "tight"))
    assert quick < optimum * (1 - 5e-3) and tight == pytest.approx(optimum, rel=2e-4)
    cost, bound = from_a_dear_schedule(case)
    assert cost > optimum * (1 + 1e-2)
    assert (quick + optimum) / 2 < bound <= optimum * (1 + 1e-6)


@pytest.mark.parametrize(("gain", "expected"), [(0.1, -0.9), (0.2, -0.8), (0.22, -0.88), (0.6, -1)])
def test_a_block_gains_no_more_than_the_owner_of_its_copy_would_pay(gain, expected):
    """`x` in [0, 1] costs its owner x / 4 and saves the next block x: the optimum is -0.75.

    The owner pays for the gain where x > 4 gain. Short of that, the next block saves 4 gain.
    """
    budget = Budget(1e6, Clock())
    enclosure, none = Enclosure([], budget), np.zeros(0, dtype=int)

    def block(own, cost, bound):
        columns, zeros = np.arange(len(own)), np.zeros(len(own))
        rows = Rows.of_terms(columns[None], zeros[None] + 1, -np.inf, 2.0)
        program = Program(np.array(cost), zeros, zeros, zeros + 1, rows, none)
        return Block(
            columns, np.array(own), program, enclosure.none, np.array([False]), none, bound
        )

    blocks = [block([True], [0.25], 0.0), block([False, True], [-1.0, 0.0], -1.0)]
    horizon = SimpleNamespace(enclosure=enclosure, discrete=np.zeros(2, bool), x=np.zeros(2))
    bound = joint_bound(horizon, blocks, np.array([0, gain]), none, 1e-6, budget, 1e6)
    assert expected - 1e-4 < bound <= expected


def test_a_bound_that_uses_up_its_work_repeats_exactly():
    case = generate(12, buses=6, junctions=8, steps=4)
    quick, first, second = (
        solved(case, bound=effort, search=False)["gap"].item()
        for effort in ("quick", "tight", "tight")
    )
    assert 0.001 < first == second < 0.8 * quick
