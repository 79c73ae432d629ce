"""Runs a replay on another core. A fork has the imports, which take longer than the replay."""

import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

Answer = TypeVar("Answer")


@contextmanager
def begun(work: Callable[[], Answer], fork: bool) -> Iterator[Callable[[], Answer]]:
    """Gives a function that returns the answer. Work that no fork finished is done there."""
    # Windows has no fork, and the system libraries of macOS do not survive one.
    if not (fork and sys.platform == "linux" and threading.active_count() == 1):
        yield work
        return
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as source, os.fdopen(writing, "wb") as sink:
        try:
            child = os.fork()
        except OSError:
            child = None
        if child == 0:
            try:
                source.close()
                pickle.dump(work(), sink)
                sink.close()
            finally:
                os._exit(0)
        sink.close()

        def answer() -> Answer:
            with suppress(EOFError, pickle.UnpicklingError):
                found: Answer = pickle.load(source)
                return found
            return work()

        try:
            yield answer
        finally:
            if child:
                with suppress(ProcessLookupError, ChildProcessError):  # if SIGCHLD is ignored
                    os.kill(child, signal.SIGKILL)
                    os.waitpid(child, 0)
