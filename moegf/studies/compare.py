"""`moegf.compare`: the paper's tables of methods, for any case."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from moegf.converters.bundled import or_bundled
from moegf.dataset.files import StrPath
from moegf.dataset.normalise import as_dataset
from moegf.errors import Fault, InputError
from moegf.solvers.solve import solve

DEFAULT_METHODS = ("auto", "slp", "smilp", "polyhedral")
STARTS = ("cold", "warm")
_WITH_STARTS = ("slp", "smilp")
_RELAXATIONS = ("polyhedral", "micp")


class _Entry(NamedTuple):
    name: str  # a method, method:solver or method:paper
    start: str  # "" where the method has no choice

    def solved(self, case: xr.Dataset, **options: Any) -> xr.Dataset:
        method, _, solver = self.name.partition(":")
        options |= {"paper": True} if solver == "paper" else {"solver": solver or None}
        options |= {"start": self.start or "warm"}
        return solve(case, method, bound="off", prices=False, smoothing=0, **options)


def compare(
    case: xr.Dataset | StrPath,
    methods: str | Iterable[str] = DEFAULT_METHODS,
    *,
    starts: str | Iterable[str] = STARTS,
    time_limit: float | None = 60.0,
    continuous: bool = False,
    progress: Callable[[str], None] | None = None,
) -> pd.DataFrame:
    """Solve a case, a file or a bundled case by each method in turn, and return a row for each.

    A method may name its solver, as in "slp:cbc"; "slp:paper" is the published algorithm.
    `slp` and `smilp` run from each of `starts`.
    `time_limit` holds for each run. Gaps are taken to the best bound known, which is kept in
    `attrs["lower_bound"]`. Ctrl-C returns the rows so far. docs/paper.md has the columns.
    """
    data, entries = as_dataset(or_bundled(case)), _entries(_words(methods), _words(starts))
    show = progress or (lambda _: None)
    rows, bounds, no_time = [], [], min(time_limit or 0, 0)
    for entry in entries:  # refuses bad options now, and keeps imports out of the timings
        if entry.solved(data, time_limit=no_time, continuous=continuous).status == "interrupted":
            raise KeyboardInterrupt
    for number, entry in enumerate(entries, 1):
        show(f"Run {number} of {len(entries)}: {entry.name} {entry.start}".strip())
        rows.append(_row(entry, entry.solved(data, time_limit=time_limit, continuous=continuous)))
        if rows[-1]["status"] == "interrupted":
            break
    else:
        if not continuous and any(row["status"] == "feasible" for row in rows):
            show("Bounding the cost")
            bounds.append(float(solve(data, time_limit=time_limit, prices=False).lower_bound))
    table = pd.DataFrame(rows)
    bound = float(pd.Series([*table["lower_bound"], *bounds]).max())
    attained = table["status"] == ("relaxation" if continuous else "feasible")
    cost = table["cost"].where(attained & ~table["method"].isin(_RELAXATIONS))
    # A schedule within the tolerances may cost a hair less than any exact one.
    table.insert(5, "gap", ((cost - bound) / cost.abs().clip(lower=1e-9)).clip(lower=0))
    table.attrs = {name: str(data.attrs.get(name, "")) for name in ("title", "currency")}
    table.attrs["lower_bound"] = bound
    return table


def _words(given: str | Iterable[str]) -> list[str]:
    text = given if isinstance(given, str) else " ".join(map(str, given))
    return list(dict.fromkeys(text.lower().replace(",", " ").split()))


def _entries(methods: list[str], starts: list[str]) -> list[_Entry]:
    if not methods:
        raise InputError(Fault("is empty", "Name one or more, such as slp.", attribute="methods"))
    if not starts or not set(starts) <= set(STARTS):
        remedy, value = "Give cold, warm or both.", ",".join(starts)
        raise InputError(Fault("is not a valid option", remedy, attribute="starts", value=value))
    return [
        _Entry(name, start)
        for name in methods
        for start in (starts if name.partition(":")[0] in _WITH_STARTS else [""])
    ]


def _row(entry: _Entry, result: xr.Dataset) -> dict[str, Any]:
    iterations = 0
    if "iteration_phase" in result:
        iterates = np.isfinite(result["iteration_violation"])  # not pricing or diagnosis
        iterations = int((iterates & (result["iteration_phase"] != "start")).sum())
    return {
        "method": entry.name,
        "start": entry.start,
        "status": result.attrs["status"],
        "cost": float(result["objective"]),
        "lower_bound": float(result["lower_bound"]),
        "violation_max": float(result.get("violation_max", math.nan)),
        "violation_mean": float(result.get("violation_mean", math.nan)),
        "iterations": iterations,
        "seconds": float(result["solve_seconds"]),
    }


def comparison_cells(table: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """Headings and cells for people. Those from the fourth on are numbers."""
    largest = table["cost"].abs().max()
    money = ",.2f" if largest >= 1e4 else ".5f"
    columns = {
        "Method": ("method", ""),
        "Start": ("start", ""),
        "Status": ("status", ""),
        "Cost": ("cost", money),
        "Own bound": ("lower_bound", money),
        "Gap": ("gap", ".4%"),
        "C_max": ("violation_max", ".1e"),
        "C_mean": ("violation_mean", ".1e"),
        "Iterations": ("iterations", "d"),
        "Seconds": ("seconds", ".2f"),
    }
    return list(columns), [
        ["" if pd.isna(row[name]) else format(row[name], style) for name, style in columns.values()]
        for row in table.to_dict("records")
    ]
