"""A case's costs as pandapower's two cost tables."""

import numpy as np

from moegf.arrays import Floats
from moegf.converters.pandapower.columns import OWN
from moegf.converters.pandapower.sheet import Sheet, finite, rows_of
from moegf.converters.pandapower.sheets import Sheets

_NO_REACTIVE_COST = {"cq0_eur": 0.0, "cq1_eur_per_mvar": 0.0, "cq2_eur_per_mvar2": 0.0}


def add_cost_sheets(sheets: Sheets, step: int) -> None:
    """Piecewise costs are those of `step`."""
    case, is_gen = sheets.case, sheets.rows["gen"]
    table = np.where(is_gen, "gen", "sgen").astype(object)
    element = np.where(is_gen, np.cumsum(is_gen), np.cumsum(~is_gen)) - 1
    owner = case.positions("segment_generator")
    piecewise = np.isin(np.arange(len(is_gen)), owner)
    lines = case.size("dcline")
    nothing = np.zeros((case.steps, lines))
    polynomial = {
        "et": np.append(table, ["dcline"] * lines),
        "element": np.append(element, np.arange(lines)),
        "cp0_eur": np.hstack([case["generator_cost_0"], nothing]),
        "cp1_eur_per_mw": np.hstack([case["generator_cost_1"], case["dcline_cost"]]),
        "cp2_eur_per_mw2": np.hstack([case["generator_cost_2"], nothing]),
    }
    costed = np.append(~piecewise, case["dcline_cost"].any(axis=0))
    sheets.tables["poly_cost"] = rows_of(polynomial | _NO_REACTIVE_COST, costed)

    points, offset = np.empty(len(is_gen), dtype=object), np.full(len(is_gen), np.nan)
    low, high = case["generator_p_min"].min(axis=0), case["generator_p_max"].max(axis=0)
    for unit in np.flatnonzero(piecewise):
        slopes = case["segment_slope"][step, owner == unit] + case["generator_cost_1"][step, unit]
        intercepts = case["segment_intercept"][step, owner == unit]
        points[unit], offset[unit] = _ranges(
            slopes, intercepts, *finite(np.array([low[unit], high[unit]]))
        )
    ranges: Sheet = {"et": table, "element": element, "power_type": "p", "points": points}
    sheets.tables["pwl_cost"] = rows_of(ranges, piecewise)
    if piecewise.any():  # pandapower gives a unit one kind of cost, and ranges no constant
        rest = {
            f"{OWN}cost_0": case["generator_cost_0"] + offset,
            f"{OWN}cost_2": np.where(piecewise, case["generator_cost_2"], np.nan),
        }
        for name in ("gen", "sgen"):
            sheets.tables[name] |= rows_of(rest, sheets.rows[name])


def _ranges(
    slopes: Floats, intercepts: Floats, low: float, high: float
) -> tuple[list[list[float]], float]:
    """The greatest of the lines as [from, to, slope], and the intercept of the first."""
    line = int(np.lexsort((slopes, slopes * low + intercepts))[-1])
    offset, ranges = float(intercepts[line]), []
    high = max(high, low + 1)  # pandapower divides by the width
    while True:
        steeper = np.flatnonzero(slopes > slopes[line])
        crossings = (intercepts[line] - intercepts[steeper]) / (slopes[steeper] - slopes[line])
        end = min(high, crossings.min(initial=np.inf))
        if end > low:
            ranges.append([float(low), float(end), float(slopes[line])])
        if end == high:
            return ranges, offset
        low, line = max(low, end), int(steeper[crossings.argmin()])
