"""`moegf simulate`."""

from pathlib import Path
from typing import Any

import click

from moegf.commands._latest import RESULT, warn_if_stale
from moegf.commands._progress import progress_display
from moegf.commands._shared import Exit, json_option, print_json
from moegf.commands._solving import require_writable


@click.command("simulate")
@click.argument("result", type=click.Path(path_type=Path), default=RESULT, callback=warn_if_stale)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    default="simulation.nc",
    show_default=True,
    metavar="FILE",
    help="The data set to write.",
)
@click.option(
    "--hold",
    type=click.Choice(["flows", "pressures"], case_sensitive=False),
    help="What active stations keep as scheduled.  [default: flows; with a trip, pressures]",
)
@click.option("--cell", metavar="LENGTH", help="The longest cell of a pipe.  [default: 2km]")
@click.option("--step", metavar="DURATION", help="The longest step in time.  [default: 5min]")
@click.option(
    "--trip", metavar="NAME@TIME", help="Take out one element without warning: longford@18:00."
)
@click.option(
    "--trips", metavar="KINDS", help="Rank the trip of each of these kinds: supply,compressor."
)
@click.option("--at", metavar="TIME", help="When the trips happen.  [default: at the start]")
@click.option(
    "--remaining",
    type=float,
    default=0.0,
    metavar="SHARE",
    help="The share of a tripped supply's flow that goes on.",
)
@click.option("--workers", type=int, metavar="N", help="For --trips.  [default: one a core]")
@click.option("-q", "--quiet", is_flag=True, help="Show no progress.")
@json_option
def command(result: Path, output: Path, quiet: bool, as_json: bool, **options: Any) -> None:
    """Simulate a result's gas network in the transient equations.

    RESULT is result.nc unless given. Prints the errors against the schedule and each broken
    limit, or how long the pressures survive a trip. Exits with 1 if the schedule cannot be
    simulated to its end.
    """
    from rich.console import Console

    from moegf.dataset.netcdf import save
    from moegf.report.terminal import plain
    from moegf.studies.simulate import simulation_of

    require_writable(output, result)
    with progress_display(quiet, "Simulating") as show:
        simulation = simulation_of(result, progress=show, **options)
    save(simulation.data, output)
    if as_json:
        print_json({"ok": simulation.ok, "file": result, "output": output, **simulation.summary})
    else:
        console = Console(soft_wrap=True)
        for line in [*simulation.lines, f"Saved {output}"]:
            console.print(plain(line))
    if not simulation.ok:
        raise SystemExit(Exit.FAILED)
