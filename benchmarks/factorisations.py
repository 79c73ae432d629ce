"""Sparse factorisations with wheels for Linux, macOS and Windows, on the solver's Newton systems.

pip install cvxopt; OMP_NUM_THREADS=1 python benchmarks/factorisations.py
"""

import time
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from statistics import median
from unittest.mock import patch

import numpy as np
from _docs import machine, publish, table
from scipy import sparse
from scipy.sparse.linalg import splu

import moegf
from moegf.cases.generator import generate
from moegf.solvers.backends.interior_point import factorisation, kkt

STEP = 15  # of the interior point, by when the pivots are far apart
REPEATS, SOLVES = 3, 4  # a Newton step factorises once and solves about four times


class Caught(BaseException):
    """Ends a solve once it has given its matrix."""


def newton_system(case):
    """The upper triangle, and the time step of each leading column."""
    steps, matrices = count(1), []

    def recording(upper, stages):
        factors = factorisation.factoriser_for(upper, stages)
        factorise = factors.factorise

        def recorded(upper):
            if next(steps) == STEP:
                matrices.append((upper.copy(), stages))
                raise Caught
            factorise(upper)

        factors.factorise = recorded
        return factors

    with patch.object(kkt, "factoriser_for", recording), suppress(Caught):
        moegf.solve(case, bound="off")
    return matrices[0]


def whole(upper):
    return sparse.csc_array(upper + sparse.triu(upper, 1).T)


# Each of these analyses the pattern, and gives a function that factorises and gives a solver.


def own(factors, upper) -> Callable:
    def factorise():
        factors.factorise(upper)
        return factors.solve

    return factorise


def qdldl(upper, stages) -> Callable:
    return own(factorisation._Simplicial(upper, factorisation._cuts(upper, stages)), upper)


def rslab(upper, stages) -> Callable:
    return own(factorisation._Condensed(upper, len(stages)), upper)


def superlu(upper, stages) -> Callable:
    matrix, symmetric = whole(upper), {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    order = np.argsort(splu(matrix, "MMD_AT_PLUS_A", **symmetric).perm_c)
    ordered, back = matrix[order][:, order], np.argsort(order)

    def factorise():
        factors = splu(ordered, "NATURAL", **symmetric)
        return lambda target: factors.solve(target[order])[back]

    return factorise


def cholmod(upper, stages) -> Callable:
    """Its supernodal code needs a definite matrix, so it gets the normal equations."""
    from cvxopt import cholmod, matrix, spmatrix

    width, pivots = len(stages), upper.diagonal()
    rows, inverse = upper[:width, width:].T, 1 / pivots[:width]
    normal = sparse.tril((rows * inverse) @ rows.T - sparse.diags_array(pivots[width:])).tocoo()
    lower = spmatrix(normal.data, normal.row.tolist(), normal.col.tolist())
    factors = cholmod.symbolic(lower)

    def solve(target):
        duals = matrix(rows @ (inverse * target[:width]) - target[width:])
        cholmod.solve(factors, duals)
        duals = np.ravel(duals)
        return np.concatenate([inverse * (target[:width] - rows.T @ duals), duals])

    def factorise():
        cholmod.numeric(lower, factors)
        return solve

    return factorise


def measured(library: Callable, upper, stages) -> str:
    matrix = whole(upper)
    target = matrix @ np.random.default_rng(0).normal(size=upper.shape[0])
    start = time.process_time()
    factorise = library(upper, stages)
    analysis, steps = time.process_time() - start, []
    for _ in range(REPEATS):
        start = time.process_time()
        try:
            solve = factorise()
        except ArithmeticError:
            return "breaks down"
        solutions = [solve(target) for _ in range(SOLVES)]
        steps.append(time.process_time() - start)
    residual = np.abs(matrix @ solutions[0] - target).max() / np.abs(target).max()
    return f"{1000 * analysis:.0f}, {1000 * median(steps):.0f}, {residual:.0e}"


def main() -> None:
    cases = {
        "victoria-high": moegf.convert("victoria-high"),
        "800 buses, 500 junctions": generate(9001, buses=800, junctions=500, step_hours=1.0),
    }
    libraries = {"QDLDL": qdldl, "RSLAB": rslab, "SuperLU": superlu, "CHOLMOD": cholmod}
    rows = []
    for name, case in cases.items():
        upper, stages = newton_system(case)
        rows.append([name, f"{upper.shape[0]:,}"])
        for library in libraries.values():
            rows[-1].append(measured(library, upper, stages))
            print(rows[-1], flush=True)
    note = (
        f"Each cell gives the CPU milliseconds to analyse, those to factorise and solve {SOLVES} "
        f"times, and the relative residual. {machine('qdldl', 'rslab', 'scipy', 'cvxopt')}"
    )
    header = ("A day of", "Unknowns", *libraries)
    publish("benchmarks.md", "factorisations", f"{table(header, rows)}\n\n{note}")


if __name__ == "__main__":
    main()
