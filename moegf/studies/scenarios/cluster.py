"""Workers of a dask.distributed cluster. Cases and results travel over its connections."""

import warnings
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager

from moegf.errors import Fault, InputError
from moegf.studies.scenarios.job import Answer, Job, Workers, answer

CONNECT_SECONDS = 10


class SchedulerLost(Exception):
    pass


@contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        remedy = "Install the extra moegf[cluster]: in a clone, pip install '.[cluster]'"
        raise InputError(Fault("needs dask.distributed", remedy, attribute="scheduler")) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        problem = f"cannot be reached ({str(error).splitlines()[0][:200]})"
        remedy = "Give the address that `dask scheduler` prints, such as tcp://10.0.0.5:8786."
        raise InputError(Fault(problem, remedy, attribute="scheduler", value=address)) from None
    executor = client.get_executor(pure=False)

    def submit(job: Job) -> "Future[Answer]":
        with warnings.catch_warnings():
            # Scattering the case, as dask advises, would lose it with the worker that held it.
            warnings.filterwarnings("ignore", "Sending large graph")
            future: Future[Answer] = executor.submit(answer, job)
        return future

    def capacity() -> int:
        try:
            if client.status == "running":
                return sum(client.nthreads().values())
        except (OSError, AttributeError):
            pass
        raise SchedulerLost(f"The connection to the scheduler at {address} was lost.")

    with client:
        yield Workers(submit, capacity)
