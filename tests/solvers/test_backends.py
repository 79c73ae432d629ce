"""The interior-point method, its factorisations and the dual bound, against SciPy's LP solver."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from round_cases import solved
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

from moegf.cases.generator import generate
from moegf.model.problem import Rows
from moegf.solvers.backends import factorisation
from moegf.solvers.backends.barrier import Barrier
from moegf.solvers.backends.program import Program
from moegf.solvers.certificate import dual_bound
from moegf.solvers.clock import Clock


def random_program(seed):
    """Feasible by construction, with equations, ranges, one-sided rows and fixed columns."""
    rng = np.random.default_rng(seed)
    matrix = sparse.csr_array(rng.normal(size=(8, 14)) * (rng.random((8, 14)) < 0.4))
    point = rng.normal(size=14)
    value, room = matrix @ point, rng.choice([0, 1, 3], size=14)
    rows = Rows(matrix, value - rng.choice([0, 1], 8), value + rng.choice([0, 1, np.inf], 8))
    stages = np.zeros(14, dtype=np.int64)
    program = Program(rng.normal(size=14), np.zeros(14), point - room, point + room, rows, stages)
    constraint = LinearConstraint(matrix, rows.lower, rows.upper)
    optimum = milp(program.cost, constraints=constraint, bounds=(program.lower, program.upper)).fun
    return program, optimum, rng


@given(st.integers(0, 10_000))
def test_the_barrier_finds_the_optimum_and_its_duals_prove_it(seed):
    program, optimum, _ = random_program(seed)
    solution = Barrier().solve(program, Clock())
    assert solution.status == "optimal"
    assert program.cost @ solution.x == pytest.approx(optimum, abs=1e-5)
    bound = dual_bound(program, solution.duals, program.lower, program.upper)
    assert optimum - 1e-4 <= bound <= optimum + 1e-7


@given(st.integers(0, 10_000))
def test_any_duals_give_a_valid_bound(seed):
    program, optimum, rng = random_program(seed)
    duals = Barrier().solve(program, Clock()).duals + rng.normal(size=8) * 10.0 ** rng.integers(
        -4, 1
    )
    assert dual_bound(program, duals, program.lower, program.upper) <= optimum + 1e-7


def test_the_factorisation_for_large_networks_gives_the_same_schedule(monkeypatch):
    case = generate(11, buses=6, junctions=5, steps=8)
    usual = solved(case, method="sqp")
    monkeypatch.setattr(factorisation, "WIDEST_CUT", 0)
    monkeypatch.delattr(factorisation, "_Simplicial")
    other = solved(case, method="sqp")
    assert other["objective"].item() == pytest.approx(usual["objective"].item(), rel=1e-5)
    assert other["gap"].item() == pytest.approx(usual["gap"].item(), abs=1e-3)
