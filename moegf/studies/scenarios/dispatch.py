"""Hands jobs to the workers, no more at a time than can run, and yields what comes back."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait

from moegf.solvers.core.clock import Clock
from moegf.studies.scenarios.cluster import SchedulerLost
from moegf.studies.scenarios.job import Answer, Job, WorkerLost, Workers

POLL_SECONDS = 0.2


def answers(
    names: list[str],
    job_of: Callable[[str], Job],
    workers: Workers,
    clock: Clock,
    tell: Callable[[int], None],
) -> Iterator[tuple[str, Answer]]:
    """Ends early if the clock is interrupted. `tell` hears how many workers there are."""
    waiting, retried = names[::-1], set()
    running: dict[Future[Answer], str] = {}
    while (waiting or running) and not clock.interrupted:
        try:
            capacity = workers.capacity()
        except SchedulerLost as error:
            yield from ((name, _answer(future, str(error))) for future, name in running.items())
            yield from ((name, str(error)) for name in waiting)
            return
        tell(capacity)
        while waiting and len(running) < capacity:
            name = waiting.pop()
            running[workers.submit(job_of(name))] = name
        if not running:
            time.sleep(POLL_SECONDS)
        for future in wait(running, POLL_SECONDS, FIRST_COMPLETED).done:
            name = running.pop(future)
            lost = future.cancelled() or isinstance(future.exception(), WorkerLost)
            if lost and name not in retried:
                retried.add(name)
                waiting.append(name)
            else:
                yield name, _answer(future, "The cluster cancelled it.")


def _answer(future: "Future[Answer]", unfinished: str) -> Answer:
    try:
        return future.result(timeout=0)
    except (CancelledError, TimeoutError):
        return unfinished
    except WorkerLost as error:
        return f"{error} Memory may have run out: try fewer workers."
    except Exception as error:  # from dask: the job kept killing workers, or they lack moegf
        return f"The cluster could not run it. {type(error).__name__}: {error}"
