"""The scenarios' results as one data set, ranked."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from moegf.dataset.normalise import SWEEP_ATTRIBUTE
from moegf.dataset.schema import EXTRAS, HISTORY, SCHEMA
from moegf.dataset.tolerances import Tolerances
from moegf.dataset.view import View
from moegf.report.balances import terajoules

MEGAWATT_HOURS_PER_TERAJOULE = 1e6 / 3600
RANKED_DIGITS = 4  # unserved energies that agree so far are ranked by cost
_TOLD = ("status", "method", "explanation")


@dataclass(frozen=True)
class Outcome:
    name: str
    changes: str
    data: xr.Dataset  # a result; without one, the case with the attributes `status`, `explanation`
    reused: bool = False


def combined(case: xr.Dataset, outcomes: Sequence[Outcome]) -> xr.Dataset:
    """Only the case's variables that differ among scenarios get the dimension `scenario`."""
    results = [outcome.data.drop_dims(HISTORY, errors="ignore") for outcome in outcomes]
    extras = {  # what `extend` adds may differ among scenarios
        dim: list(dict.fromkeys(id_ for result in results for id_ in View(result).ids(dim)))
        for dim in EXTRAS
        if any(dim in result.dims for result in results)
    }
    results = [r.reindex({dim: extras[dim] for dim in extras if dim in r.dims}) for r in results]
    names = dict.fromkeys(str(name) for result in results for name in result.data_vars)
    variables = {name: _stacked(name, results) for name in names}
    variables.setdefault("objective", xr.Variable("scenario", np.full(len(results), np.nan)))

    power, gas = np.array([_unserved(result) for result in results]).T
    energy = power + gas * MEGAWATT_HOURS_PER_TERAJOULE
    own = {
        **{key: _texts([r.attrs.get(key, "") for r in results]) for key in _TOLD},
        "changes": _texts([outcome.changes for outcome in outcomes]),
        "reused": xr.Variable("scenario", np.array([o.reused for o in outcomes], dtype=np.int8)),
        "unserved_power": xr.Variable("scenario", power, {"units": "MW h"}),
        "unserved_gas": xr.Variable("scenario", gas, {"units": "TJ"}),
        "unserved_energy": xr.Variable("scenario", energy, {"units": "MW h"}),
        "rank": xr.Variable("scenario", _ranks(energy, variables["objective"].values)),
    }
    attrs = case.attrs | {SWEEP_ATTRIBUTE: 1}
    lines = (str(result.attrs.get("assumptions", "")).splitlines() for result in results)
    if assumptions := dict.fromkeys(line for some in lines for line in some):
        attrs["assumptions"] = "\n".join(assumptions)
    coords = {**case.coords, "scenario": _texts([outcome.name for outcome in outcomes])}
    coords |= {dim: xr.Variable(dim, np.array(ids, dtype=object)) for dim, ids in extras.items()}
    return xr.Dataset(variables | own, coords, attrs)


def _texts(texts: Sequence[str]) -> xr.Variable:
    return xr.Variable("scenario", np.array(texts, dtype=object))


def _stacked(name: str, results: Sequence[xr.Dataset]) -> xr.Variable:
    """Where a scenario lacks the variable it is NaN, which means the default."""
    each = [result.variables.get(name) for result in results]
    present = [variable for variable in each if variable is not None]
    widest = max(present, key=lambda variable: variable.ndim)
    if name not in SCHEMA or not SCHEMA[name].is_numeric:  # no scenario can change these
        return widest
    if SCHEMA[name].role == "case" and all(v is not None and v.equals(widest) for v in each):
        return widest
    values = np.full((len(each), *widest.shape), np.nan)
    for k, variable in enumerate(each):
        if variable is not None:
            values[k] = variable.set_dims(dict(widest.sizes)).values
    return xr.Variable(("scenario", *widest.dims), values, widest.attrs)


def _unserved(result: xr.Dataset) -> tuple[float, float]:
    """MWh of power and TJ of gas shed, but for rounding; NaN without a solution."""
    if result.attrs["status"] not in ("feasible", "relaxation"):
        return np.nan, np.nan
    view = View(result)
    tolerances = Tolerances.of(view)
    power, gas = (
        (view.hours * view[name]).sum(where=view[name] > tolerance)
        for name, tolerance in (("load_shed", tolerances.power), ("demand_shed", tolerances.flow))
    )
    return float(power), float(terajoules(view, 3600 * gas))


def _ranks(energy: np.ndarray, cost: np.ndarray) -> np.ndarray:
    """1 is the worst: first those without a solution, then by unserved energy, then by cost."""
    solved = ~np.isnan(energy)
    rounded = np.array([float(f"{value:.{RANKED_DIGITS}g}") for value in energy])
    keys = np.where(solved, -cost, 0), np.where(solved, -rounded, -np.inf)
    return np.argsort(np.lexsort(keys)) + 1
