"""A local worker: jobs come on standard input, and answers leave on standard output."""

import os
import pickle
import queue
import sys
import threading
import warnings
from typing import Any


def _listen(jobs: "queue.Queue[Any]") -> None:
    """The input ends when the sweep does, even a killed one, and no solve may outlive it."""
    try:
        while True:
            jobs.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(1)


def main() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # solvers print banners
    from moegf.errors import DataWarning
    from moegf.studies.scenarios.job import answer

    warnings.simplefilter("ignore", DataWarning)  # the sweep has shown them
    jobs: queue.Queue[Any] = queue.Queue()
    threading.Thread(target=_listen, args=(jobs,), daemon=True).start()
    while True:
        answers.write(pickle.dumps(answer(jobs.get())))
        answers.flush()


if __name__ == "__main__":
    main()
