"""One scenario's solve, as a worker sees it: all arrives with the job, and all goes back."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

import xarray as xr

from moegf import __version__
from moegf.errors import InputError
from moegf.studies.solve import solve

MOST_FAULTS = 3

Answer = xr.Dataset | str  # a result, or why there is none


@dataclass(frozen=True, repr=False)
class Job:
    case: xr.Dataset
    options: dict[str, Any]
    version: str = __version__


@dataclass(frozen=True)
class Workers:
    submit: Callable[[Job], "Future[Answer]"]
    capacity: Callable[[], int]  # how many jobs can run now


class WorkerLost(Exception):
    """The process died, which may have nothing to do with its job."""


def answer(job: Job) -> Answer:
    if job.version != __version__:
        return f"The worker has moegf {__version__}. Install {job.version} there."
    try:
        return solve(job.case, **job.options)
    except InputError as error:
        more = len(error.faults) - MOST_FAULTS
        return "\n".join(
            [*map(str, error.faults[:MOST_FAULTS]), *[f"and {more} more"] * (more > 0)]
        )
    except Exception as error:  # whatever it is, the other scenarios go on
        return f"The solve raised {type(error).__name__}: {error}"
