"""`moegf.solve`: the whole horizon at once, or in rolling windows."""

from collections.abc import Callable
from typing import Any, TypedDict, Unpack

import xarray as xr

from moegf.converters.bundled import or_bundled
from moegf.converters.core.options import Duration
from moegf.dataset.files import StrPath
from moegf.errors import Fault, raise_if_any
from moegf.solvers.solve import solve as solve_at_once
from moegf.studies.rolling.roll import solve_rolling


class SolveOptions(TypedDict, total=False):
    """What editors offer. The solver has the defaults."""

    time_limit: float | None
    bound: str
    start: xr.Dataset | StrPath
    continuous: bool
    prices: bool
    shed: bool
    lossless: bool
    secure: bool
    solver: str | None
    paper: bool
    search: bool | None
    smoothing: float | None
    transient: bool
    extend: Callable[[Any], object] | None
    progress: Callable[[Any], None] | None
    epsilon: float | None
    alpha: float | None
    alpha_max: float | None
    gamma: float | None
    sigma: float | None
    beta: float | None
    steering_period: int | None
    max_iterations: int | None
    mip_gap: float | None
    tangents: int | None


def solve(
    case: xr.Dataset | StrPath,
    method: str = "auto",
    *,
    window: Duration | None = None,
    overlap: Duration | None = None,
    checkpoint: StrPath | None = None,
    **options: Unpack[SolveOptions],
) -> xr.Dataset:
    """Schedule the case, and return it with the result variables and the attribute `status`.

    `case` may be a bundled name such as "victoria-high". docs/methods.md explains the options, and
    docs/long-horizons.md `window` and `overlap`. Finished windows are saved in the folder
    `checkpoint`, from which the same call resumes.

    Bad input raises `InputError`. A case without a schedule does not raise, nor does the first
    Ctrl-C: the status and the attribute `explanation` tell.
    """
    case = or_bundled(case)
    if window is not None:
        return solve_rolling(case, window, overlap, checkpoint, {"method": method, **options})
    raise_if_any(
        Fault("needs a window", "Give one, such as 24h, or leave this out.", attribute=name)
        for name, value in (("overlap", overlap), ("checkpoint", checkpoint))
        if value is not None
    )
    return solve_at_once(case, method, **options)
