"""Run a search in a process of its own.

SCIP and Bonmin overrun time limits, take over Ctrl-C and write to the terminal. A process can be
stopped at once, and what it has told so far is kept.
"""

import importlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

from moegf.arrays import Floats
from moegf.model.core.problem import Problem
from moegf.solvers.backends.exact import Finding
from moegf.solvers.core.clock import Clock

POLL = 0.05  # seconds between looks at the clock


class SearchError(RuntimeError):
    """The solver crashed. The message is the last that it wrote."""


def findings(
    backend: str, problem: Problem, start: Floats | None, clock: Clock
) -> Iterator[Finding]:
    """What the function `search` of the module `backend` tells, until it or the clock ends."""
    told: queue.SimpleQueue[Finding | None] = queue.SimpleQueue()
    request = pickle.dumps((backend, problem, start, clock.remaining))
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=log, env=environment) as child,
    ):
        talk = threading.Thread(target=_talk, args=(child.stdin, child.stdout, request, told))
        talk.start()
        try:
            while not clock.expired:
                with suppress(queue.Empty):
                    if (finding := told.get(timeout=POLL)) is None:
                        break
                    yield finding
            if not clock.expired and (code := child.wait()):
                log.seek(0)
                said = log.read().decode(errors="replace").strip().rpartition("\n")[2]
                raise SearchError(f"exit code {code}; {said}")
        finally:
            child.kill()
            talk.join()
            with suppress(OSError):  # a part of the request may be unsent
                child.communicate()


def _talk(
    to: IO[bytes], source: IO[bytes], request: bytes, told: "queue.SimpleQueue[Finding | None]"
) -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError):  # the process has ended
        to.write(request)
        to.flush()
        while True:
            told.put(pickle.load(source))
    told.put(None)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    backend, problem, start, seconds = pickle.load(sys.stdin.buffer)
    clock = Clock(seconds)

    def end_with_parent() -> None:
        os.read(0, 1)
        os._exit(0)

    def tell(finding: Finding) -> None:
        pickle.dump(finding, answers)
        answers.flush()

    # On Windows, loading a library hangs while another thread waits on standard input.
    module = importlib.import_module(backend)
    threading.Thread(target=end_with_parent, daemon=True).start()
    module.search(problem, start, clock, tell)


if __name__ == "__main__":
    _serve()
