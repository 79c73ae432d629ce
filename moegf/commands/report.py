"""`moegf report`."""

from pathlib import Path

import click

from moegf.commands._latest import RESULT, warn_if_stale
from moegf.commands._shared import json_option, print_json


@click.command("report")
@click.argument("file", type=click.Path(path_type=Path), default=RESULT, callback=warn_if_stale)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    default="report.html",
    show_default=True,
    help="The page to write.",
)
@click.option("--no-validate", is_flag=True, help="Skip the replay in pandapipes and pandapower.")
@click.option(
    "--simulation",
    "simulations",
    type=click.Path(path_type=Path),
    multiple=True,
    metavar="FILE",
    help="What `moegf simulate` made of the result; may be repeated.  "
    "[default: simulation.nc beside it, if it is of this result]",
)
@json_option
def command(
    file: Path, output: Path, no_validate: bool, simulations: tuple[Path, ...], as_json: bool
) -> None:
    """Write one HTML page that works offline.

    FILE is a result (result.nc by default), a sweep or a case.
    """
    from moegf.report.page import write_report
    from moegf.report.simulated import simulation_beside

    simulations = simulations or simulation_beside(file)
    write_report(file, output, validate=not no_validate, simulations=simulations)
    if as_json:
        print_json({"ok": True, "output": output})
    else:
        shown = f", with {', '.join(map(str, simulations))}" * bool(simulations)
        click.echo(f"Wrote {output}{shown}. Open it in a browser.")
