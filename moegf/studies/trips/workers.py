"""Simulates trips side by side. Each worker is this module, run with its share of them."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack

from moegf.cores import usable_cores
from moegf.errors import Fault, InputError
from moegf.simulation.plan import Trip
from moegf.simulation.replay import Replay
from moegf.simulation.survival import Survival, survival_of

Run = Callable[..., Replay]


def survivals(
    run: Run, calm: Replay, trips: list[Trip], workers: int | None, progress: Callable[[str], None]
) -> list[Survival]:
    """`calm` is the run without a trip. This process is the first of the workers."""
    count, found = min(workers or usable_cores(), len(trips)), []
    with ExitStack() as stack:
        shares = [_in_turn(run, calm, trips[::count])]
        others = [_started(stack) for _ in range(1, count)]
        for number, process in enumerate(others, start=1):
            shares.append(_answers(process, (run, calm, trips[number::count])))
        for number in range(len(trips)):
            progress(f"{number} of {len(trips)} trips done")
            found.append(next(shares[number % count]))
    return found


def _in_turn(run: Run, calm: Replay, trips: list[Trip]) -> Iterator[Survival]:
    return (survival_of(run(calm.result, trip=trip), calm, trip) for trip in trips)


def _started(stack: ExitStack) -> "subprocess.Popen[bytes]":
    path = os.pathsep.join(str(entry) or os.curdir for entry in sys.path)
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": path},
        start_new_session=True,  # Ctrl-C is for this process to handle
    )
    stack.enter_context(process)
    stack.callback(process.kill)
    return process


def _answers(process: "subprocess.Popen[bytes]", job: object) -> Iterator[Survival]:
    assert process.stdin is not None
    process.stdin.write(pickle.dumps(job))
    process.stdin.close()

    def read() -> Iterator[Survival]:
        assert process.stdout is not None
        while process.stdout.peek(1):  # type: ignore[attr-defined]
            yield pickle.load(process.stdout)
        remedy = "Memory may have run out: try fewer workers."
        raise InputError(Fault(f"a worker ended with exit code {process.wait()}", remedy))

    return read()


if __name__ == "__main__":
    for survival in _in_turn(*pickle.load(sys.stdin.buffer)):
        sys.stdout.buffer.write(pickle.dumps(survival))
        sys.stdout.buffer.flush()
