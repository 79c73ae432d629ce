"""Workers on this machine, each a process with its own pipes.

A `multiprocessing` pool would not do: one killed worker breaks it, and it runs the caller's
script again in each worker.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import cloudpickle

from moegf.studies.scenarios.job import Answer, Job, WorkerLost, Workers

# The cores are already shared among the workers.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@contextmanager
def local_workers(count: int) -> Iterator[Workers]:
    processes = _Processes()
    with ThreadPoolExecutor(count) as threads:
        try:
            yield Workers(lambda job: threads.submit(processes.run, job), lambda: count)
        finally:
            processes.close()


class _Processes:
    """One for each calling thread, started when it is needed."""

    def __init__(self) -> None:
        self._by_thread: dict[int, subprocess.Popen[bytes]] = {}
        self._lock = threading.Lock()
        self._closed = False

    def run(self, job: Job) -> Answer:
        with self._lock:
            if self._closed:
                raise WorkerLost("The sweep has ended.")
            thread = threading.get_ident()
            if thread not in self._by_thread:
                self._by_thread[thread] = _start()
            process = self._by_thread[thread]
        assert process.stdin is not None and process.stdout is not None
        try:
            process.stdin.write(cloudpickle.dumps(job))  # `extend` may be a lambda
            process.stdin.flush()
            answer: Answer = pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            with self._lock:
                del self._by_thread[thread]
                _end(process)
            raise WorkerLost(f"Its worker ended with exit code {process.returncode}.") from None
        return answer

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for process in self._by_thread.values():
                _end(process)


def _start() -> "subprocess.Popen[bytes]":
    path = os.pathsep.join(str(entry) or os.curdir for entry in sys.path)
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "moegf.studies.scenarios.worker"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**_ONE_THREAD, **os.environ, "PYTHONPATH": path},
        # Ctrl-C is for the sweep to handle.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _end(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    process.wait()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()
