"""From a point of the problem to a result data set, and back."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from moegf.arrays import Floats
from moegf.dataset.schema import SCHEMA
from moegf.dataset.view import View
from moegf.errors import Fault, InputError
from moegf.model.laws.linepack import MeanPressureLaw
from moegf.model.power import branch_constants
from moegf.model.problem import Problem
from moegf.model.stations import compression_constants
from moegf.solvers.run import Iteration

_SHED = {"load_shed": "load_shed_cost", "demand_shed": "demand_shed_cost"}


def schedule_of(case: View, problem: Problem, x: Floats) -> dict[str, Floats]:
    """The result variables at `x`, and the gas properties that they assume."""
    values = {name: output.value(x) for name, output in problem.outputs.items()}
    values["compressor_power"] = _shaft_power(case, values)
    for shed, cost in _SHED.items():
        if np.isnan(case[cost]).all():
            del values[shed]
    for name in ("pipe_friction", "pipe_compressibility", "resistor_compressibility"):
        steady = (case[name] == case[name][0]).all()
        values[name] = case[name][0] if steady else case[name]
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


def with_values(case: xr.Dataset, values: Mapping[str, Floats | float]) -> xr.Dataset:
    variables = {}
    for name, value in values.items():
        field, array = SCHEMA[name], np.asarray(value)
        if array.size:
            dims = ("time", field.component)[2 - array.ndim :]
            variables[name] = xr.Variable(dims, array, {"units": field.unit} if field.unit else {})
    return case.assign(variables)


def history_of(history: Sequence[Iteration]) -> dict[str, np.ndarray]:
    columns = {
        name: np.array([getattr(iteration, name) for iteration in history], dtype=float)
        for name in ("cost", "violation", "seconds")
    }
    columns["phase"] = np.array([iteration.phase for iteration in history], dtype=object)
    return {f"iteration_{name}": column for name, column in columns.items()}


def paper_violations(problem: Problem, x: Floats) -> dict[str, float]:
    residuals = np.concatenate([[], *(law.paper_residual(x) for law in problem.laws)])
    return {
        "violation_max": float(residuals.max(initial=0)),
        "violation_mean": float(residuals.sum() / max(len(residuals), 1)),
    }


def point_of(case: View, problem: Problem, earlier: xr.Dataset) -> Floats:
    """A start from an earlier result, matched by id and by the position of the step.

    What the result lacks keeps the cold start's value.
    """
    ids = {
        name: case.ids(str(name)) for name in earlier.indexes if name not in ("time", "iteration")
    }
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
        if isinstance(law, MeanPressureLaw):
            x[law.columns[2]] -= law.residual(x)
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
