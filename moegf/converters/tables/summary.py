"""What makes an export readable: its first sheet, names, and figures without noise."""

import math
from collections import Counter
from typing import Any

import numpy as np

from moegf.arrays import Floats
from moegf.dataset.normalise import RESULT_ATTRIBUTES, is_result
from moegf.dataset.schema import COMPONENTS, SCHEMA, Field
from moegf.dataset.tolerances import Tolerances
from moegf.dataset.units import currency_of, shown_factor
from moegf.dataset.view import View
from moegf.dataset.zones import step_edges

STATES = ("junction_pressure", "pipe_linepack", "storage_level", "battery_energy")
DECIMALS = 4  # of prices and of whatever else has no tolerance
_DIGITS = 6  # of pressures and linepack, which are never near 0


def without_noise(values: Floats, field: Field, view: View) -> Floats:
    """A result in its shown unit, rounded to the tolerance within which it was solved."""
    if field.name in STATES[:2]:
        return np.vectorize(lambda value: float(f"{value:.{_DIGITS}g}"), otypes=[float])(values)
    solved = Tolerances.of(view)
    tolerance = {
        **dict.fromkeys(("MW", "MW h"), solved.power),
        "kg s-1": solved.flow,
        "kg": 3600 * solved.flow,
    }.get(field.unit, 0) * shown_factor(view, field.name)
    decimals = math.ceil(-math.log10(tolerance) - 1e-9) if tolerance > 0 else DECIMALS
    return np.round(values, decimals) + 0.0  # which turns -0.0 into 0.0


def distinct_names(view: View, component: str) -> list[str]:
    """Each element's name, with its id where others share the name."""
    labels = view.labels(component)
    counts = Counter(labels)
    named = zip(view.ids(component), labels, strict=True)
    return [label if counts[label] == 1 else f"{label} ({id_})" for id_, label in named]


def overview(view: View) -> list[list[Any]]:
    """Rows of a name, a value and a remark."""
    attrs, edges = view.data.attrs, step_edges(view)
    rows: list[list[Any]] = [["title", str(attrs.get("title", "")), ""]]
    rows += [[name, str(attrs[name]), ""] for name in RESULT_ATTRIBUTES if name in attrs]
    period = f"{edges[0]:%Y-%m-%d %H:%M} to {edges[-1]:%Y-%m-%d %H:%M}"
    rows.append(["period", period, f"{view.steps:,} steps, in the zone {edges.tz}"])
    rows.append(["currency", currency_of(view), ""])
    if not is_result(view.data):
        sizes = {name: view.size(name) for name in COMPONENTS if view.size(name)}
        return rows + [[name, size, "Elements on that sheet"] for name, size in sizes.items()]
    states = "Pressures, linepack and the levels of stores are those at each step's end"
    return [*rows, *_energies(view), *_gas_states(view), ["states", "at the step's end", states]]


def _energies(view: View) -> list[list[Any]]:
    rows = []
    for kind, component, amount, solved, unit, hours in (
        ("power", "load", "load_p", "generator_p", "MWh", 1),
        ("gas", "demand", "demand_flow", "supply_flow", "TJ", 24),
    ):
        if view.size(component) and solved in view.data:
            for words, name in (("demand", amount), ("not served", f"{component}_shed")):
                rates = (view[name] * view.in_service(component)) * shown_factor(view, name)
                rates = without_noise(rates, SCHEMA[name], view)
                total = without_noise((view.hours * rates).sum() / hours, SCHEMA[name], view)
                rows.append([f"{kind} {words} [{unit}]", float(total), ""])
    return rows


def _gas_states(view: View) -> list[list[Any]]:
    rows, ends = [], step_edges(view)[1:]
    if np.isfinite(pressure := view["junction_pressure"] / 1e5).any():
        step, k = np.unravel_index(np.nanargmin(pressure), pressure.shape)
        where = f"{view.labels('junction')[k]}, {ends[step]:%Y-%m-%d %H:%M}"
        rows.append(["lowest pressure [bar]", round(float(pressure[step, k]), DECIMALS), where])
    total = view["pipe_linepack"].sum(axis=1) * shown_factor(view, "pipe_linepack")
    if view.size("pipe") and np.isfinite(total).all():
        total = without_noise(total, SCHEMA["pipe_linepack"], view)
        for words, step in (("lowest", total.argmin()), ("final", np.intp(-1))):
            when = f"{ends[step]:%Y-%m-%d %H:%M}"
            rows.append([f"{words} linepack [TJ]", float(total[step]), when])
    return rows
