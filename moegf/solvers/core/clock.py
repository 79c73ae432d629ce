"""One wall-clock deadline for a whole solve, which Ctrl-C brings forward."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Clock:
    def __init__(self, limit: float | None = None, parent: "Clock | None" = None) -> None:
        self._start = time.perf_counter()
        self._limit = math.inf if limit is None else limit
        self._parent = parent
        self._interrupted = False

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def interrupted(self) -> bool:
        return self._interrupted or (self._parent is not None and self._parent.interrupted)

    @property
    def remaining(self) -> float:
        own = 0.0 if self._interrupted else max(self._limit - self.elapsed, 0.0)
        return min(own, self._parent.remaining) if self._parent else own

    @property
    def expired(self) -> bool:
        return self.remaining <= 0

    def within(self, seconds: float) -> "Clock":
        """A budget for one part of the work."""
        return Clock(seconds, self)

    def interrupt(self) -> None:
        self._interrupted = True

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        """Let the first Ctrl-C or SIGTERM stop the clock; a second one acts as usual."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

        def restore() -> None:
            for number, handler in before.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)

        def stop(*_: object) -> None:
            self.interrupt()
            restore()

        for number in before:
            signal.signal(number, stop)
        try:
            yield
        finally:
            restore()
