"""The progress of a solve on standard error: one live line on a terminal, plain lines elsewhere."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from moegf.solvers.run import Iteration, Progress


def _line(iteration: "Iteration") -> str:
    line = f"phase {iteration.phase:<6} iteration {iteration.number:>3}  cost {iteration.cost:>16,.2f}"
    if math.isfinite(iteration.violation):
        line += f"  worst violation {iteration.violation:8.2g} x tolerance"
    return f"{line}  {iteration.seconds:.1f} s"


@contextmanager
def progress_display(quiet: bool) -> Iterator["Progress | None"]:
    if quiet:
        yield None
    elif not sys.stderr.isatty():
        yield lambda iteration: click.echo(_line(iteration), err=True)
    else:
        from rich.console import Console

        with Console(stderr=True).status("Building the model") as status:
            yield lambda iteration: status.update(_line(iteration))
