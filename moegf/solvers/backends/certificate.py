"""Bounds that rest on weak duality alone, and so on no solver's word."""

from typing import Any

import numpy as np

from moegf.arrays import Floats
from moegf.solvers.backends.program import Program

ROUNDING = 1e-12  # share of the summed magnitudes that is given up for rounding


def dual_bound(
    program: Program, duals: Floats, lower: Floats, upper: Floats, transpose: Any = None
) -> float:
    """The least of the Lagrangian over a box that holds an optimum: valid for any duals.

    A caller with many small programs keeps the matrix's `transpose`.
    """
    rows = program.rows
    limit = np.where(duals > 0, rows.lower, rows.upper)
    duals = np.where(np.isfinite(limit), duals, 0)
    slope = program.cost - (rows.matrix.T if transpose is None else transpose) @ duals
    bent = program.curvature > 0
    best = np.where(slope > 0, lower, upper)
    best[bent] = np.clip(-slope[bent] / program.curvature[bent], lower[bent], upper[bent])
    best[~bent & (slope == 0)] = 0
    if not np.isfinite(best).all():
        return -np.inf
    terms = np.concatenate(
        [duals * np.where(duals != 0, limit, 0), best * (slope + program.curvature * best / 2)]
    )
    return float(terms.sum() - ROUNDING * np.abs(terms).sum())
