"""Progress on standard error: one live line on a terminal, at most a line a second elsewhere."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from moegf.solvers.core.run import Iteration

SECONDS_BETWEEN_LINES = 1.0


def iteration_line(iteration: "Iteration") -> str:
    line = f"{iteration.seconds:.1f} s  phase {iteration.phase}  iteration {iteration.number}"
    if math.isfinite(iteration.cost):
        line += f"  cost {iteration.cost:,.2f}"
    if math.isfinite(iteration.violation):
        line += f"  violation {iteration.violation:.2g} x tolerance"
    return line


@contextmanager
def progress_display(quiet: bool, first: str) -> Iterator[Callable[[str], None]]:
    """Yield the function that shows a line. A terminal shows `first` until it is called."""
    if quiet:
        yield lambda _: None
    elif not sys.stderr.isatty():
        yield _Log()
    else:
        from rich.console import Console

        from moegf.report.terminal import plain

        with Console(stderr=True).status(first) as status:
            yield lambda line: status.update(plain(line))


class _Log:
    def __init__(self) -> None:
        self._due, self._last = -math.inf, ""

    def __call__(self, line: str) -> None:
        if line != self._last and (now := time.monotonic()) >= self._due:
            self._due, self._last = now + SECONDS_BETWEEN_LINES, line
            click.echo(line, err=True)
