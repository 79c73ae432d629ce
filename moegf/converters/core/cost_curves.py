"""Piecewise-linear costs that are given as points."""

import numpy as np

from moegf.arrays import Floats

ROUNDING = 1e-3  # share of a curve's greatest cost by which its points may fall short of convex


def lines_through(power: Floats, cost: Floats) -> Floats:
    """Rows of slope and intercept. The `ValueError` says what is wrong with the curve."""
    if len(power) < 2 or (np.diff(power) <= 0).any():
        raise ValueError("needs two or more points of rising output")
    slope = np.diff(cost) / np.diff(power)
    shortfall = np.maximum(0, np.maximum.accumulate(slope) - slope) @ np.diff(power)
    if shortfall > ROUNDING * np.abs(cost).max():
        raise ValueError("is not convex")
    return np.column_stack([slope, cost[:-1] - slope * power[:-1]])
