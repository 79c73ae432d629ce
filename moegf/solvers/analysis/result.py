"""From a point of the problem to a result data set, and back."""

from typing import Any

import numpy as np
import xarray as xr

from moegf.arrays import Floats
from moegf.dataset.operating_point import properties_at
from moegf.dataset.schema import RECORDS, SCHEMA, fields_of
from moegf.dataset.values import with_values
from moegf.dataset.view import Overlay, View
from moegf.errors import Fault, InputError
from moegf.model.components.branches import branch_constants
from moegf.model.components.stations import compression_constants
from moegf.model.core.problem import Problem
from moegf.solvers.core.run import Log, Run
from moegf.validation.check import cost_of, residuals_of

_NODES = ("bus", "junction")
_SHED = {"load_shed": "load_shed_cost", "demand_shed": "demand_shed_cost"}


class Schedules:
    """What the points of a problem mean for its case."""

    def __init__(self, case: View, problem: Problem) -> None:
        self._case, self._problem = case, problem

    def at(self, x: Floats | None) -> xr.Dataset:
        x = np.full(self._problem.width, np.nan) if x is None else x
        return with_values(self._case.data, schedule_of(self._case, self._problem, x))

    def passes_check(self, x: Floats) -> bool:
        solved = Overlay(self._case, schedule_of(self._case, self._problem, x))
        return all(residual.ok for residual in residuals_of(solved))


def status_of(run: Run) -> str:
    if run.clock.interrupted:
        return "interrupted"
    if run.best is not None:
        return "feasible"
    if run.infeasible:
        return "infeasible"
    if run.relaxed is not None:
        return "relaxation"
    return "time_limit" if run.clock.expired else "not_converged"


def point_to_show(run: Run) -> Floats | None:
    return run.best.x if run.best else run.latest if run.relaxed is None else run.relaxed


def remarks_on(run: Run, solved: xr.Dataset, stopped: bool) -> list[str]:
    if run.best is not None:
        return stopped * ["Stopped early. This schedule passes the check; a cheaper one may exist."]
    if point_to_show(run) is None:
        return ["Stopped before the first iterate."]
    worst = max(residuals_of(View(solved)), key=lambda residual: residual.ratio)
    what = "The last iterate" if run.relaxed is None else "A relaxation"
    valid = bool(stopped and np.isfinite(run.bound)) * ["Stopped early. The lower bound is valid."]
    return [*valid, f"{what}, not a verified schedule. Worst residual: {worst}."]


def totals_of(solved: View, problem: Problem, run: Run, x: Floats | None) -> dict[str, Any]:
    """What every result holds besides its schedule."""
    objective = np.nan if x is None else cost_of(solved)
    # A schedule within the tolerances may cost a hair less than any exact one.
    floor = min(run.bound, objective) if run.best else run.bound
    floor = floor if np.isfinite(floor) else np.nan
    gap = 0.0 if objective == floor else (objective - floor) / max(abs(objective), 1e-9)
    return {
        **{f"{node}_price": np.full((solved.steps, solved.size(node)), np.nan) for node in _NODES},
        **({} if x is None else _paper_violations(problem, x)),
        **_records_of(run.log),
        "objective": objective,
        "lower_bound": floor,
        "gap": gap if run.best else np.nan,
        "solve_seconds": run.clock.elapsed,
    }


def schedule_of(case: View, problem: Problem, x: Floats) -> dict[str, Floats]:
    """The result variables at `x`, and the gas properties that they assume."""
    values = {name: output.value(x) for name, output in problem.outputs.items()}
    values["compressor_power"] = _shaft_power(case, values)
    for shed, cost in _SHED.items():
        if np.isnan(case[cost]).all():
            del values[shed]
    if short := problem.variables.get("bus_reserve_shed"):
        values["reserve_shortfall"] = short.size * x[short.index].sum(axis=1)
    flow = (values["pipe_flow_in"] + values["pipe_flow_out"]) / 2
    for name, series in properties_at(case, values["junction_pressure"], flow).items():
        values[name] = series[0] if (series == series[0]).all() else series
    if case.setting("compressibility_law") or case.setting("friction_law"):
        values["gas_laws_exact"] = np.ones(())
    return values


def _shaft_power(case: View, values: dict[str, Floats]) -> Floats:
    work, exponent = compression_constants(case)
    inlet, outlet = (
        values["junction_pressure"][:, case.positions(f"compressor_{end}")]
        for end in ("from", "to")
    )
    ratio = np.divide(outlet, inlet, out=np.ones_like(inlet), where=inlet > 0)
    boosted = values["compressor_flow"].clip(0) * (values["compressor_active"] > 0)
    return np.asarray(work * boosted * (ratio**exponent - 1))


def _records_of(log: Log) -> dict[str, np.ndarray]:
    """The iterations and the attempts."""
    records = {}
    for component, entries in (("iteration", log.history), ("attempt", log.attempts)):
        for field in fields_of(component, "result"):
            column = [getattr(entry, field.attribute) for entry in entries]
            records[field.name] = np.array(column, dtype=float if field.is_numeric else object)
    records["attempt_cost"][np.isinf(records["attempt_cost"])] = np.nan
    return records


def _paper_violations(problem: Problem, x: Floats) -> dict[str, float]:
    residuals = np.concatenate([[], *(law.paper_residual(x) for law in problem.laws)])
    return {
        "violation_max": float(residuals.max(initial=0)),
        "violation_mean": float(residuals.sum() / max(len(residuals), 1)),
    }


def point_of(case: View, problem: Problem, earlier: xr.Dataset) -> Floats:
    """A start from an earlier result, matched by id and by the position of the step.

    What the result lacks keeps the cold start's value.
    """
    ids = {name: case.ids(str(name)) for name in earlier.indexes if name not in ("time", *RECORDS)}
    if not any(set(own) & set(View(earlier).ids(str(name))) for name, own in ids.items()):
        raise InputError(
            Fault(
                "the start shares no element with the case", "Start from a result of this network."
            )
        )
    steps = np.minimum(np.arange(case.steps), earlier.sizes["time"] - 1)
    names = [
        name for name in earlier.data_vars if name in SCHEMA and SCHEMA[str(name)].role == "result"
    ]
    aligned = earlier[names].isel(time=steps, missing_dims="ignore")
    stale = {
        name: own
        for name, own in ids.items()
        if name in aligned.dims and own != View(earlier).ids(str(name))
    }
    known = _Aligned(case, aligned.reindex(stale) if stale else aligned)
    x = problem.guess.copy()
    for name, values in _variables_from(case, known).items():
        if family := problem.variables.get(name):
            x[family.index] = np.where(np.isfinite(values), values / family.size, x[family.index])
    for law in problem.laws:
        if law.explicit:
            x[law.columns[-1]] -= law.residual(x)
    return x


class _Aligned(dict[str, Floats]):
    def __init__(self, case: View, data: xr.Dataset) -> None:
        super().__init__()
        for name, field in SCHEMA.items():
            if field.role == "result" and field.timed:
                missing = np.full((case.steps, case.size(field.component)), np.nan)
                self[name] = data.variables[name].values.astype(float) if name in data else missing


def _variables_from(case: View, known: dict[str, Floats]) -> dict[str, Floats]:
    share = branch_constants(case)[0]
    sent, loss = known["branch_p_from"], known["branch_p_from"] + known["branch_p_to"]
    values = known | {
        "branch_flow": (sent - loss / 2) / np.where(share == 0, np.nan, share),
        "branch_loss": loss,
        "pipe_flow": (known["pipe_flow_in"] + known["pipe_flow_out"]) / 2,
        "storage_withdrawal": known["storage_flow"].clip(0),
        "storage_injection": (-known["storage_flow"]).clip(0),
        "battery_charging": 1.0 * (known["battery_charge"] > known["battery_discharge"]),
    }
    for kind in ("compressor", "regulator"):
        # Clipping to the bounds leaves each of the two with its own part of the flow.
        values[f"{kind}_metered_flow"] = values[f"{kind}_other_flow"] = known[f"{kind}_flow"]
    return values
