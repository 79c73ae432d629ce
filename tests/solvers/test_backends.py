"""The interior-point method, its factorisations and the dual bound, against SciPy's LP solver."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import highspy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from round_cases import solved
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

from moegf import cores
from moegf.cases.generator import generate
from moegf.model.core.rows import Rows
from moegf.solvers.backends import highs
from moegf.solvers.backends.barrier import Barrier
from moegf.solvers.backends.certificate import dual_bound
from moegf.solvers.backends.choice import backend_named
from moegf.solvers.backends.interior_point import factorisation
from moegf.solvers.backends.interior_point.condensation import Condensation
from moegf.solvers.backends.program import Basis, Program, Solution
from moegf.solvers.core.clock import Clock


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


@given(st.integers(0, 10_000))
def test_equal_columns_with_different_costs_fill_up_in_order(seed):
    program, _, rng = random_program(seed)
    source = rng.integers(14, size=12)
    rows = replace(program.rows, matrix=program.rows.matrix[:, np.r_[:14, source]])
    cost, upper = np.r_[program.cost, rng.normal(size=12)], np.r_[program.upper, np.ones(12)]
    lower, none = np.pad(program.lower, (0, 12)), np.zeros(26, dtype=np.int64)
    constraint = LinearConstraint(rows.matrix, rows.lower, rows.upper)
    optimum = milp(cost, constraints=constraint, bounds=(lower, upper)).fun
    solution = Barrier().solve(Program(cost, 0.0 * none, lower, upper, rows, none), Clock())
    assert cost @ solution.x == pytest.approx(optimum, abs=1e-5)


def test_the_barrier_gives_no_point_that_breaks_the_rows():
    rows = Rows(sparse.csr_array([[1.0, 1.0]]), np.array([3.0]), np.array([3.0]))
    none = np.zeros(2, dtype=np.int64)
    impossible = Program(none + 1.0, none + 0.0, none + 0.0, none + 1.0, rows, none)
    assert Barrier().solve(impossible, Clock()) == Solution("failed")
    assert Barrier().solve(random_program(1)[0], Clock(0)) == Solution("stopped")


def test_highs_takes_over_a_large_lp_on_which_the_barrier_fails(monkeypatch):
    program, optimum, _ = random_program(3)
    failures = []
    monkeypatch.setattr(highs, "SIMPLEX_ROWS", 0)
    monkeypatch.setattr(Barrier, "solve", lambda *_: failures.append(1) or Solution("failed"))
    solution = backend_named(None, integer=False).solve(program, Clock())
    assert len(failures) == 1
    assert program.cost @ solution.x == pytest.approx(optimum, abs=1e-5)


@given(st.integers(0, 10_000))
def test_simplex_reaches_the_optimum_from_any_basis(seed):
    program, optimum, rng = random_program(seed)
    basis = Basis(rng.random(14) < 0.4, rng.random(8) < 0.4)
    solution = highs.Highs().solve(replace(program, basis=basis), Clock())
    assert program.cost @ solution.x == pytest.approx(optimum, abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_highs_ends_within_the_gap_that_it_is_allowed(seed):
    program, optimum, rng = random_program(seed)
    guess, gap = rng.uniform(program.lower, program.upper), 1e-3
    solution = highs.Highs(simplex_rows=0).solve(replace(program, guess=guess, gap=gap), Clock())
    assert program.rows.excess(solution.x).max() < 1e-6
    allowed = gap * (1 + abs(optimum - program.cost @ guess))
    assert program.cost @ solution.x == pytest.approx(optimum, abs=allowed)


def test_an_early_stop_that_breaks_the_rows_is_solved_again(monkeypatch):
    program, optimum, _ = random_program(3)
    monkeypatch.setattr(Program, "from_point", lambda self, x: self)  # the answer is off by `x`
    early = replace(program, guess=np.ones(14), gap=1e-3)
    solution = highs.Highs(simplex_rows=0).solve(early, Clock())
    assert program.cost @ solution.x == pytest.approx(optimum, abs=1e-5)


def test_one_huge_pivot_does_not_hide_the_ordinary_ones():
    upper = sparse.csc_array(np.array([[1e18, 0, 1], [0, 2, 1], [0, 0, -0.5]]))
    factors = factorisation._Supernodal(upper)
    factors.factorise(upper)
    # 2 b + c = 4 and b - c / 2 = 0
    assert factors.solve(np.array([0.0, 4, 0])) == pytest.approx([0, 1, 2], abs=1e-9)


@pytest.mark.parametrize("density", [0.02, 0.15, 0.9], ids=["short", "mixed", "long"])
def test_a_condensed_system_is_solved_as_a_dense_factorisation_does(density):
    random = np.random.default_rng(0)
    pattern = random.uniform(size=(30, 50)) < density
    factors = None
    for _ in range(2):
        rows = pattern * random.uniform(1, 2, pattern.shape)
        whole = np.block([[np.diag(random.uniform(1, 2, 50)), rows.T], [rows, -np.eye(30)]])
        upper, target = sparse.csc_array(np.triu(whole)), random.normal(size=80)
        factors = factors or factorisation._Condensed(upper, 50)
        factors.factorise(upper)
        assert factors.solve(target) == pytest.approx(np.linalg.solve(whole, target), abs=1e-9)


def test_a_chain_is_condensed_until_next_to_nothing_is_left():
    rows = np.eye(199, 200) - np.eye(199, 200, 1)  # x[k] - x[k + 1]
    whole = np.block([[np.eye(200), rows.T], [rows, -0.1 * np.eye(199)]])
    upper, target = sparse.csc_array(np.triu(whole)), np.arange(399.0)
    assert Condensation(upper, 200).rest.shape[0] <= 2
    factors = factorisation._Condensed(upper, 200)
    factors.factorise(upper)
    assert factors.solve(target) == pytest.approx(np.linalg.solve(whole, target))


def test_a_pivot_that_rounding_cancels_is_not_divided_by():
    rows = np.ones((3, 1))  # each says that the one free column is 2
    whole = np.block([[2.0**-30 * np.eye(1), rows.T], [rows, -(2.0**-30) * np.eye(3)]])
    upper = sparse.csc_array(np.triu(whole))
    factors = factorisation._Condensed(upper, 1)
    factors.factorise(upper)
    assert factors.solve(np.array([0.0, 2, 2, 2]))[0] == pytest.approx(2)


SMALL = sparse.csc_array(np.array([[4.0, 0, 1], [0, 2, 1], [0, 0, -0.5]]))


class Panic(BaseException):
    pass


@pytest.mark.parametrize("fault", ["missing", "setting", "factorise", "solve"])
def test_qdldl_takes_over_when_rslab_is_missing_or_fails(fault, monkeypatch):
    def panic(*_):
        raise Panic

    monkeypatch.setattr(factorisation, "WIDEST_CUT", -1)
    if fault == "missing":
        monkeypatch.setitem(sys.modules, "rslab", None)
    elif fault == "setting":
        monkeypatch.setitem(factorisation._SUPERNODAL_SETTINGS, "withdrawn", 1)
    else:
        monkeypatch.setattr(factorisation._Supernodal, fault, panic)
    with pytest.warns(RuntimeWarning, match="QDLDL") as told:
        factors = factorisation.factoriser_for(SMALL, np.zeros(2, dtype=np.int64))
        for scale in (1, 2):
            factors.factorise(scale * SMALL)
            assert factors.solve(scale * np.array([7, 7, 1.5])) == pytest.approx([1, 2, 3])
    assert len(told) == 1


@pytest.mark.parametrize(("given", "threads"), [("1", 1), ("2,1", 2), ("8", 3), ("", 3), ("0", 3)])
def test_rslab_keeps_to_the_threads_that_the_user_allows(given, threads, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", given)
    monkeypatch.setattr(cores, "usable_cores", lambda: 3)
    factors = factorisation._Supernodal(SMALL)
    factors.factorise(SMALL)
    assert factors._factors.diagnostics()["threads"] == threads


@pytest.mark.parametrize(("pool", "threads"), [(None, 1), (3, 0)])
def test_highs_starts_no_threads_and_shares_a_pool_that_the_caller_has(pool, threads):
    def solve():  # HiGHS keeps a pool for each thread that calls it
        own, theirs = highs.QuietHighs(), highspy.Highs()
        if pool:
            theirs.setOptionValue("threads", pool)
            theirs.run()
        own.addVariable(lb=2, ub=5, obj=1)
        own.run()
        return own.getObjectiveValue(), own.getOptionValue("threads")[1]

    with ThreadPoolExecutor(1) as caller:
        assert caller.submit(solve).result() == (2, threads)


IN_THREADS = """
import threading, time
from scipy import sparse

def factorise():
    from moegf.solvers.backends.interior_point.factorisation import _Supernodal
    _Supernodal(matrix := sparse.eye_array(500, format="csc")).factorise(matrix)
    print("done")

for _ in range(3):
    (thread := threading.Thread(target=factorise)).start()
    thread.join()
    time.sleep(0.05)  # until the system has ended it too
"""


def test_rslab_outlives_the_thread_that_first_used_it():
    run = subprocess.run([sys.executable, "-c", IN_THREADS], capture_output=True, text=True)
    assert (run.returncode, run.stdout.split()) == (0, ["done"] * 3)


def test_the_factorisation_for_large_networks_gives_the_same_schedule(monkeypatch):
    case = generate(11, buses=6, junctions=5, steps=8)
    usual = solved(case, method="sqp")
    monkeypatch.setattr(factorisation, "WIDEST_CUT", 0)
    monkeypatch.delattr(factorisation, "_Simplicial")
    other = solved(case, method="sqp")
    assert other["objective"].item() == pytest.approx(usual["objective"].item(), rel=1e-5)
    assert other["gap"].item() == pytest.approx(usual["gap"].item(), abs=1e-3)
