"""The files that commands take when none is named, and whether they belong together."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import click

from moegf.errors import DataWarning, InputError

if TYPE_CHECKING:
    import xarray as xr

CASE, RESULT = Path("case.nc"), Path("result.nc")
# What a solve adds to the case that it saves, where the case has none.
_ADDED = ("_compressibility", "_friction", "_shed_cost", "_initial")


def latest_file() -> Path:
    return RESULT if RESULT.exists() else CASE


def warn_if_stale(context: click.Context, parameter: click.Parameter, file: Path) -> Path:
    """A callback for an argument: result.nc outlives the case.nc that it was solved from."""
    if file == RESULT and CASE.is_file() and RESULT.is_file() and _is_stale():
        message = f"{RESULT} is not a result of {CASE}. Run `moegf solve`, or name {CASE}."
        warnings.warn(message, DataWarning, stacklevel=1)
    return file


def _is_stale() -> bool:
    from moegf.dataset.normalise import as_dataset, case_of

    try:
        with warnings.catch_warnings(action="ignore"):
            case, solved = (case_of(as_dataset(file)) for file in (CASE, RESULT))
    except InputError:  # the command says so, if it is about its own file
        return False
    # Options such as --lossless change the solved case, so values count only if the case is newer.
    newer = CASE.stat().st_mtime_ns >= RESULT.stat().st_mtime_ns
    return not case.coords.equals(solved.coords) or (newer and _differs(case, solved))


def _differs(case: "xr.Dataset", solved: "xr.Dataset") -> bool:
    if any(name not in case and not str(name).endswith(_ADDED) for name in solved):
        return True
    return any(
        name not in solved or ((given != solved.variables[name]) & given.notnull()).any()
        for name, given in case.variables.items()
        if name not in case.coords
    )
