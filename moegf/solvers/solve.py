"""`moegf.solve`: from a case to a checked result."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np
import xarray as xr

from moegf.dataset.checks import require_valid
from moegf.dataset.files import StrPath
from moegf.dataset.normalise import as_dataset, case_of, is_result
from moegf.dataset.operating_point import at_operating_point, follows_operating_point
from moegf.dataset.spelling import did_you_mean
from moegf.dataset.view import View
from moegf.errors import Fault, InputError, raise_if_any
from moegf.solvers import methods, variations
from moegf.solvers.attempt import Attempt
from moegf.solvers.clock import Clock
from moegf.solvers.options import Options, Parameters
from moegf.solvers.run import Progress

MOST_PROPERTY_UPDATES = 15
SETTLED_PROPERTIES = 5e-4  # change of a pipe's drop, as a share of the largest drop


def solve(
    case: xr.Dataset | StrPath,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    bound: str = "quick",
    start: xr.Dataset | StrPath = "warm",
    continuous: bool = False,
    prices: bool = True,
    shed: bool = False,
    lossless: bool = False,
    solver: str | None = None,
    extend: Callable[[Any], object] | None = None,
    progress: Progress | None = None,
    **parameters: float,
) -> xr.Dataset:
    """Schedule the case, and return it with the result variables and the attribute `status`.

    Bad input raises `InputError`. A case without a schedule does not raise, nor does the first
    Ctrl-C: the status and the attribute `explanation` tell. docs/methods.md has the options.
    """
    options = Options(
        method=method,
        time_limit=time_limit,
        bound=bound,
        cold=isinstance(start, str) and start == "cold",
        continuous=continuous,
        prices=prices,
        solver=solver,
        parameters=_parameters(parameters),
    )
    data = variations.varied(case_of(as_dataset(case)), shed=shed, lossless=lossless)
    require_valid(data)
    earlier, run_method = _earlier_result(start), methods.load(method)
    clock = Clock(time_limit)
    with clock.catching_signals():
        attempt = Attempt(data, options, clock, extend, progress)
        attempt.search(run_method, earlier)
        for _ in range(MOST_PROPERTY_UPDATES if follows_operating_point(data) else 0):
            if not attempt.found:
                break
            schedule = attempt.schedule()
            updated = at_operating_point(data, schedule)
            if _drop_change(View(schedule), View(updated)) <= SETTLED_PROPERTIES:
                break
            again = attempt.successor(updated)
            again.search(run_method, schedule)
            if not again.found:
                attempt.remarks.append("Friction and compressibility had not settled.")
                break
            attempt.discard()
            attempt, data = again, updated
        return attempt.conclude()


def _parameters(given: dict[str, Any]) -> Parameters:
    known = [field.name for field in fields(Parameters)]
    raise_if_any(
        Fault("is not an option", did_you_mean(name, known) or "Leave it out.", attribute=name)
        for name in given
        if name not in known
    )
    return Parameters(**given)


def _earlier_result(start: xr.Dataset | StrPath | None) -> xr.Dataset | None:
    if start is None or (isinstance(start, str) and start in ("warm", "cold")):
        return None
    earlier = as_dataset(start)
    if not is_result(earlier):
        file = "" if isinstance(start, xr.Dataset) else str(start)
        raise InputError(Fault("the start is not a result", "Give warm, cold or a result.", file))
    return earlier


def _drop_change(used: View, updated: View) -> float:
    """How much the new properties would change a drop in pressure, as a share of the largest."""
    pressure, drops, changes = used["junction_pressure"], [1e-9], [0.0]
    for kind, drag in (("pipe", "pipe_friction"), ("resistor", "resistor_drag")):
        a, b = (pressure[:, used.positions(f"{kind}_{end}")] for end in ("from", "to"))
        drop = np.abs(a - b) * used.in_service(kind)
        before, after = (view[drag] * view[f"{kind}_compressibility"] for view in (used, updated))
        drops.append(drop.max(initial=0))
        changes.append((drop * np.abs(after / before - 1)).max(initial=0))
    return float(max(changes) / max(drops))
