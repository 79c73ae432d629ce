"""What differs between two schedules: their totals, and each element's part in them."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from moegf.arrays import Floats
from moegf.dataset.units import currency_of, to_shown
from moegf.dataset.view import View
from moegf.report import balances
from moegf.report.difference.pairing import Pair
from moegf.report.margins import least_margin
from moegf.report.totals import schedule_of
from moegf.validation.residuals.cost import COST_TOLERANCE, cost_parts_of
from moegf.validation.residuals.measure import sum_at_nodes, wanted

COST_WORDS = {
    "generator": "generation, without network gas",
    "supply": "gas supplied",
    "offtake": "gas sold to offtakes",
    "storage": "gas stores",
    "battery": "batteries",
    "electrolyser": "power-to-gas",
    "dcline": "DC lines",
    "load": "power shed",
    "demand": "gas shed",
    "extra": "extra cost",
    "compressor": "starts of compressors",
    "reserve": "reserve not held",
    "zone": "missed linepack targets",
}
_SUMS = ("Cost by part", "Generation", "Gas supplied", "Gas used")
_Total = tuple[str, str, str, float]  # group, quantity, unit, value


def totals_of(pair: Pair) -> pd.DataFrame:
    """By group and quantity. A fuel or source that only one has is 0 in the other."""
    sides = [{total[:3]: total[3] for total in _totals(view)} for view in pair.views]
    groups = list(dict.fromkeys(key[0] for side in sides for key in side))
    keys = sorted(sides[0] | sides[1], key=lambda key: groups.index(key[0]))
    if len(monies := {currency_of(view) for view in pair.views}) > 1:
        keys = [key for key in keys if key[2].partition("/")[0] not in monies]
    rows = [
        (*key, *(side.get(key, 0.0 if key[0] in _SUMS else math.nan) for side in sides))
        for key in keys
    ]
    frame = pd.DataFrame(rows, columns=["group", "quantity", "unit", "before", "after"])
    return frame.assign(change=frame["after"] - frame["before"]).set_index(["group", "quantity"])


def _totals(view: View) -> Iterator[_Total]:
    schedule, money, cost = schedule_of(view), currency_of(view), view.scalar("objective")
    yield "Cost", "in all", money, cost
    parts = {COST_WORDS.get(k, k): float(part.sum()) for k, part in cost_parts_of(view).items()}
    rest = cost - sum(parts.values())
    if abs(rest) > COST_TOLERANCE * sum(map(abs, parts.values())):
        parts["not explained"] = rest
    yield from (("Cost by part", name, money, part) for name, part in parts.items())
    if view.size("bus"):
        yield "Unserved", "power", "MWh", sum(schedule.load_shed_mwh.values())
    if view.size("junction"):
        yield "Unserved", "gas", "TJ", sum(schedule.demand_shed_tj.values())
    for group, unit, amounts in (
        ("Generation", "MWh", schedule.generation_mwh),
        ("Gas supplied", "TJ", schedule.gas_sources_tj),
        ("Gas used", "TJ", schedule.gas_uses_tj),
    ):
        yield from ((group, name, unit, amount) for name, amount in amounts.items())
    if schedule.linepack_tj:
        for name, key in (("at the start", "start"), ("lowest", "min"), ("at the end", "end")):
            yield "Linepack", name, "TJ", schedule.linepack_tj[key]
    if margin := least_margin(view):
        yield "Pressure", "least margin over a floor", "bar", margin.bar
    for node, carrier, reference, demand in (
        ("bus", "power", "load_bus", "load_p"),
        ("junction", "gas", "demand_junction", "demand_flow"),
    ):
        price, unit = to_shown(view, f"{node}_price")
        taken = view.hours * np.abs(sum_at_nodes(view, reference, wanted(view, demand))) + 1e-12
        if (known := np.isfinite(price)).any():
            mean = np.average(price[known], weights=taken[known])
            yield "Mean price", f"{carrier}, weighted by demand", unit, float(mean)
    if view.size("branch"):
        yield "Other", "line losses", "MWh", schedule.losses_mwh
    yield "Other", "emissions", "t", schedule.emissions_t


def dispatch_of(pair: Pair) -> pd.DataFrame:
    """Each unit's energy in MWh over the common time, the largest change first."""
    energies = []
    names: dict[str, str] = {}
    for view, steps in zip(pair.views, pair.steps, strict=True):
        ids = view.ids("generator")
        energies.append(pd.Series(pair.hours @ view["generator_p"][steps], ids, dtype=float))
        names |= dict(zip(ids, view.labels("generator"), strict=True))
    before, after = (energy.reindex(list(names), fill_value=0.0) for energy in energies)
    frame = pd.DataFrame({"name": pd.Series(names, dtype=object), "before": before, "after": after})
    return _largest_first(frame.assign(change=after - before), "generator", "MWh")


def pressures_of(pair: Pair) -> pd.DataFrame:
    """Each junction's pressure in bar, absolute, when the two are furthest apart."""
    before, after = pair.states("junction", "junction_pressure")
    return _furthest_apart(pair, "junction", before, after, pair.times[1:], "bar")


def prices_of(pair: Pair, node: str) -> pd.DataFrame:
    """Each node's price in the step in which the two are furthest apart."""
    (first, unit), (second, other) = (to_shown(view, f"{node}_price") for view in pair.views)
    before, after = pair.aligned(node, [first, second if unit == other else second * np.nan])
    return _furthest_apart(pair, node, before, after, pair.times[:-1], unit)


def _furthest_apart(
    pair: Pair, node: str, before: Floats, after: Floats, times: pd.DatetimeIndex, unit: str
) -> pd.DataFrame:
    kept = pair.common(node)[1]
    span = np.nan_to_num(np.abs(after - before), nan=-1).argmax(axis=0)
    at = span, np.arange(len(kept))
    ids, names = (
        np.array(t, dtype=object)[kept] for t in (pair.after.ids(node), pair.after.labels(node))
    )
    columns = {"name": names, "before": before[at], "after": after[at]}
    frame = pd.DataFrame(columns | {"change": (after - before)[at], "time": times[span]}, ids)
    return _largest_first(frame.dropna(subset="change"), node, unit)


def _largest_first(frame: pd.DataFrame, component: str, unit: str) -> pd.DataFrame:
    frame = frame.sort_values("change", key=lambda c: -c.abs(), kind="stable").rename_axis(
        component
    )
    frame.attrs["unit"] = unit
    return frame


def changes_in_time(pair: Pair, series: list[balances.Series]) -> balances.Series:
    """After less before in each span, the largest first."""
    names = list(series[0] | series[1])
    before, after = (
        np.reshape([side.get(name, np.zeros(view.steps)) for name in names], (-1, view.steps)).T
        for side, view in zip(series, pair.views, strict=True)
    )
    return balances.grouped(names, after[pair.steps[1]] - before[pair.steps[0]])
