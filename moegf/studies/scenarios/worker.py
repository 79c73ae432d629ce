"""A local worker: jobs come on standard input, and answers leave on standard output."""

import os
import pickle
import queue
import threading
import warnings
from typing import IO, Any


def _listen(requests: IO[bytes], jobs: "queue.Queue[Any]") -> None:
    """The input ends when the sweep does, even a killed one, and no solve may outlive it."""
    try:
        while True:
            jobs.put(pickle.load(requests))
    finally:
        os._exit(1)


def main() -> None:
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Solvers print banners. And on Windows, a library that inspects the standard input as it loads
    # hangs while a thread waits there.
    for standard in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), standard)
    from moegf.errors import DataWarning
    from moegf.studies.scenarios.job import answer

    warnings.simplefilter("ignore", DataWarning)  # the sweep has shown them
    jobs: queue.Queue[Any] = queue.Queue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    while True:
        answers.write(pickle.dumps(answer(jobs.get())))
        answers.flush()


if __name__ == "__main__":
    main()
