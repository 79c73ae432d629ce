"""pandapower's polynomial and piecewise-linear costs."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from moegf.arrays import Floats
from moegf.converters.core.draft import Draft
from moegf.converters.pandapower.set_points import stated
from moegf.converters.pandapower.tables import Table
from moegf.converters.pandapower.target import Target
from moegf.converters.pandapower.timed_draft import in_any_step

_NUMBER = re.compile(r"(?<![\w.])[-+]?(?:\d+\.?\d*(?:[eE][-+]?\d+)?|inf|nan)")
_REACTIVE = ["cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2"]


def add_costs(target: Target, poly: Table, pwl: Table, priced: dict[str, Table]) -> None:
    """A load's output is minus the power that it draws; a DC line pays for `p_from_mw`."""
    text = "Costs of reactive power are left out"
    target.note(text, poly.where(poly.frame[_REACTIVE].any(axis=1).to_numpy()))
    target.note(text, pwl.where(pwl["power_type"] == "q"))
    for kind, rows, ids in _matched(target, poly, priced):
        _add_polynomial(target, kind, rows, ids)
    for kind, rows, ids in _matched(target, pwl.where(pwl["power_type"] != "q"), priced):
        _add_piecewise(target, kind, rows, ids)
    units = [id_ for kind, table in priced.items() if kind != "dcline" for id_ in table.ids]
    any_cost = len(poly) + len(pwl) > 0
    target.draft.defer(partial(_assume_costs, pd.Index(units, dtype=object), any_cost))


def _matched(
    target: Target, costs: Table, priced: dict[str, Table]
) -> Iterator[tuple[str, Table, pd.Index]]:
    twice = costs.frame.duplicated(["et", "element"]).to_numpy()
    target.faults += costs.faults(twice, "element", "has another row too", "Keep one of them.")
    used = twice | (costs["et"] == "storage")
    text = "Costs of storage are left out: a price on its net power cancels over a cycle"
    target.note(text, costs.where(costs["et"] == "storage"))
    for kind, table in priced.items():
        at = table.frame.index.get_indexer(costs["element"])
        own = (costs["et"] == kind) & (at >= 0) & ~twice
        used = used | own
        if own.any():
            yield kind, costs.where(own), table.ids[at[own]]
    text = "Costs of elements that are absent, left out or not controllable are not read"
    target.note(text, costs.where(~used))
    costs.where(~used | twice | (costs["et"] == "storage")).dismiss()


def _add_polynomial(target: Target, kind: str, rows: Table, ids: pd.Index) -> None:
    fixed, linear, square = map(rows.timed, ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"))
    if kind == "dcline":
        for column, values in (("cp0_eur", fixed), ("cp2_eur_per_mw2", square)):
            problem = "a DC line can have only a linear cost"
            target.faults += rows.faults(in_any_step(values), column, problem, "Set it to 0.")
        target.amend("dcline", ids, cost=linear * np.where(ids.isin(target.turned), -1, 1))
        return
    remedy = "Give 0 or more."
    if kind == "load":
        fixed, linear, square = 0.0 - fixed, 0.0 - linear, 0.0 - square
        remedy = "Give 0 or less: pandapower negates it for a load."
        text = "As in rundcopp, cp0_eur and cp2_eur_per_mw2 of a load count with the opposite sign"
        target.note(text, rows.where(in_any_step((fixed != 0) | (square != 0))))
    concave = in_any_step(square < 0)
    target.faults += rows.faults(concave, "cp2_eur_per_mw2", "the cost is not convex", remedy)
    target.amend("generator", ids, cost_0=fixed, cost_1=linear, cost_2=square)


def _add_piecewise(target: Target, kind: str, rows: Table, ids: pd.Index) -> None:
    rows.frame["points"] = rows.frame.get("points", "")
    segments = {}
    problems = np.full(len(rows), "", dtype=object)
    for k, (id_, index, points) in enumerate(zip(ids, rows.index, rows["points"], strict=True)):
        try:
            slopes, intercepts = _lines(points, linear=kind == "dcline")
        except ValueError as error:
            problems[k] = str(error)
            continue
        for n, line in enumerate(
            zip(-slopes if kind == "load" else slopes, intercepts, strict=True)
        ):
            segments[f"{id_}_{n}"] = (id_, *line, f"pwl_cost/{index}")
    remedy = "Give [[from MW, to MW, price], ...] without gaps, with prices that do not fall."
    for problem in sorted(set(problems) - {""}):
        target.faults += rows.faults(problems == problem, "points", problem, remedy)
    columns = ["generator", "slope", "intercept", "origin"]
    frame = pd.DataFrame.from_dict(segments, orient="index", columns=columns)
    if kind == "dcline":
        cost = frame["slope"] * np.where(frame["generator"].isin(target.turned), -1, 1)
        target.amend("dcline", frame["generator"], cost=cost)
    else:
        target.draft.add("segment", frame)


def _lines(points: object, *, linear: bool) -> tuple[Floats, Floats]:
    """Slopes and intercepts. As in pandapower, the first line passes through the origin."""
    text = str(points.tolist() if isinstance(points, np.ndarray) else points)  # a cell holds text
    numbers = np.array(_NUMBER.findall(text), dtype=np.float64)
    if not len(numbers) or len(numbers) % 3 or not np.isfinite(numbers[2::3]).all():
        raise ValueError("is not a list of ranges with prices")
    low, high, slopes = numbers.reshape(-1, 3).T
    if not np.allclose(low[1:], high[:-1]) or not (low <= high).all():
        raise ValueError("the ranges do not follow each other")
    if (np.diff(slopes) < -1e-9 * np.abs(slopes[1:])).any():
        raise ValueError("the cost is not convex")
    if linear and len(slopes) > 1:
        raise ValueError("a DC line can have only one range")
    return slopes, np.append(0.0, np.cumsum(-np.diff(slopes) * low[1:]))


def _assume_costs(units: pd.Index, any_cost: bool, draft: Draft) -> None:
    costed = {*draft.column("segment", "generator")}
    costed.update(*(stated(draft, "generator", f"cost_{power}") for power in range(3)))
    burning = draft.column("generator", "junction").fillna("") != ""
    wanting = units[~units.isin(costed) & ~units.isin(burning.index[burning])]
    if costed or any_cost:
        price, reason = 0.0, "Units without a cost run for free, as in pandapower"
    else:
        price, reason = 1.0, "No unit has a cost, so as in pandapower each MWh costs 1"
    draft.assume("generator", "cost_1", pd.Series(price, index=wanting), reason)
