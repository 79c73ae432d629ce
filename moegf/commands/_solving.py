"""What `solve` and `sweep` share: the options of a solve, and care for its output."""

import ctypes
import os
import sys
import tempfile
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import fields, replace
from pathlib import Path

import click

from moegf.commands._shared import Exit
from moegf.errors import Fault, InputError
from moegf.solvers.core.options import BOUND_EFFORTS, METHODS, Parameters

_EXITS = {
    "feasible": Exit.DONE,
    "relaxation": Exit.DONE,
    "infeasible": Exit.INFEASIBLE,
    "interrupted": Exit.INTERRUPTED,
}

_OPTIONS = [
    click.option(
        "--method",
        type=click.Choice(METHODS, case_sensitive=False),
        default="auto",
        show_default=True,
        help="slp and smilp are the paper's; polyhedral and micp are relaxations.",
    ),
    click.option(
        "--time-limit", type=float, metavar="S", help="Stop a solve after this many seconds."
    ),
    click.option(
        "--bound",
        type=click.Choice(BOUND_EFFORTS, case_sensitive=False),
        default="quick",
        show_default=True,
        help="Effort spent on the lower bound.",
    ),
    click.option(
        "--start",
        default="warm",
        show_default=True,
        metavar="warm|cold|FILE",
        help="Where the iterations begin; FILE is an earlier result.",
    ),
    click.option("--paper", is_flag=True, help="slp, smilp: as published, with its parameters."),
    click.option(
        "--search/--no-search",
        default=None,
        help="Seek other local optima of a small case.  [default: unless --start is a file]",
    ),
    click.option(
        "--smoothing",
        type=float,
        metavar="FACTOR",
        help="Scales what a calm schedule may cost, 0.02 % at 1. 0 turns it off.  [default: 1]",
    ),
    click.option(
        "--transient", is_flag=True, help="Add margins until the limits hold in the simulator."
    ),
    click.option("--continuous", is_flag=True, help="Phase I alone: modes may be fractional."),
    click.option("--prices/--no-prices", default=True, help="Compute prices (the default)."),
    click.option(
        "--lossless", is_flag=True, help="Set branch resistances to 0: the DC power flow."
    ),
    click.option(
        "--secure",
        is_flag=True,
        help="Withstand the outage of any branch that leaves the grid whole.",
    ),
    click.option(
        "--window", metavar="DURATION", help="Solve in rolling windows of this length, such as 24h."
    ),
    click.option(
        "--overlap",
        metavar="DURATION",
        help="The end of each window that the next solves again, such as 12h.  [default: 0]",
    ),
    click.option(
        "--solver",
        metavar="NAME",
        help="slp, smilp: highs, barrier, or one that Pyomo knows. minlp: bonmin or scip.",
    ),
    *(
        click.option(
            f"--{field.name.replace('_', '-')}",
            type=field.type,
            show_default=str(field.default),
            help=field.metadata["help"],
        )
        for field in fields(Parameters)
    ),
    click.option("-q", "--quiet", is_flag=True, help="Show no progress."),
]


def solve_options(function: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        function = option(function)
    return function


def exit_code(status: str) -> Exit:
    return _EXITS.get(status, Exit.UNVERIFIED)


def require_writable(output: Path, *inputs: object) -> None:
    """Refuse a bad output now, not after a long solve."""
    from moegf.dataset.files import refuse_overwrite

    refuse_overwrite(output, *inputs)
    remedy = "Choose another output with -o."
    if output.exists() and not output.is_file():
        raise InputError(Fault("is not a regular file", remedy, str(output)))
    try:
        tempfile.TemporaryFile(dir=next(p for p in output.resolve().parents if p.exists())).close()
    except OSError as error:
        problem = f"cannot be written: {error.strerror}"
        raise InputError(Fault(problem, remedy, str(output))) from None


def beside_earlier(output: Path, *inputs: object) -> Path:
    """Where an interrupted run goes, so that it replaces neither an earlier output nor an input."""
    taken = [Path(path).resolve() for path in (output, *inputs) if isinstance(path, str | Path)]
    while output.exists() and output.resolve() in taken:
        output = output.with_suffix(f".interrupted{output.suffix}")
    return output


@contextmanager
def naming_case(case: Path, options: Collection[str]) -> Iterator[None]:
    """Name the case's file in the faults that name none and are not about an option."""
    try:
        yield
    except InputError as error:
        faults = [
            fault if fault.file or fault.attribute in options else replace(fault, file=str(case))
            for fault in error.faults
        ]
        raise InputError(*faults) from None


@contextmanager
def stdout_kept_clean() -> Iterator[None]:
    """Send what solvers print to standard error, whether from Python or from C."""
    sys.stdout.flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        os.dup2(original, 1)
        os.close(original)
