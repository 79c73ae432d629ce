"""`moegf solve`."""

from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from moegf.commands._progress import progress_display
from moegf.commands._shared import Exit, json_option, print_json
from moegf.errors import InputError
from moegf.solvers.options import BOUND_EFFORTS, METHODS, Parameters

_EXITS = {
    "feasible": Exit.DONE,
    "relaxation": Exit.DONE,
    "infeasible": Exit.INFEASIBLE,
    "interrupted": Exit.INTERRUPTED,
}


def _parameter_options(function: Callable[..., None]) -> Callable[..., None]:
    for field in reversed(fields(Parameters)):
        function = click.option(
            f"--{field.name.replace('_', '-')}",
            type=field.type,
            default=field.default,
            show_default=True,
            help=field.metadata["help"],
        )(function)
    return function


@click.command("solve")
@click.argument("case", type=click.Path(path_type=Path), default="case.nc")
@click.option("-o", "--output", type=click.Path(path_type=Path), default="result.nc", show_default=True)
@click.option("--method", type=click.Choice(METHODS), default="auto", show_default=True)
@click.option("--time-limit", type=float, metavar="S", help="Stop after this many seconds.")
@click.option(
    "--bound",
    type=click.Choice(BOUND_EFFORTS),
    default="quick",
    show_default=True,
    help="Effort spent on the lower bound.",
)
@click.option("--start", default="warm", show_default=True, metavar="warm|cold|FILE", help="Where the iterations begin; FILE is an earlier result.")
@click.option("--continuous", is_flag=True, help="Phase I alone: modes may be fractional.")
@click.option("--prices/--no-prices", default=True, help="Compute prices (the default).")
@click.option("--shed", is_flag=True, help="Allow priced shedding of power and gas.")
@click.option("--lossless", is_flag=True, help="Set branch resistances to 0: the DC power flow.")
@click.option(
    "--solver",
    metavar="NAME",
    help="For slp and smilp: highs, barrier, or one that Pyomo knows. For minlp: bonmin or scip.",
)
@_parameter_options
@click.option("-q", "--quiet", is_flag=True, help="Show no progress.")
@json_option
def command(case: Path, output: Path, quiet: bool, as_json: bool, **options: Any) -> None:
    """Find the cheapest schedule of a case, check it, and save it with its prices and bound."""
    from rich.console import Console

    from moegf.dataset.files import refuse_overwrite
    from moegf.dataset.netcdf import load, save
    from moegf.report.summary import print_summary, summarise
    from moegf.solvers.solve import solve

    refuse_overwrite(output, case, options["start"])
    data = load(case)
    with progress_display(quiet) as progress:
        try:
            result = solve(data, progress=progress, **options)
        except InputError as error:
            raise error.in_file(case) from None
    status = result.attrs["status"]
    if status == "interrupted" and output.exists():
        output = output.with_suffix(f".interrupted{output.suffix}")
        refuse_overwrite(output, case, options["start"])
    save(result, output)
    summary = summarise(result)
    code = _EXITS.get(status, Exit.UNVERIFIED)
    if as_json:
        print_json({"ok": code == Exit.DONE, "output": output, **summary.to_dict()})
    else:
        print_summary(summary, Console())
        click.echo(f"Saved {output}")
    raise SystemExit(code)
