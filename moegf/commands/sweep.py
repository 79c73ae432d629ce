"""`moegf sweep`."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from moegf.commands import _solving
from moegf.commands._progress import progress_display
from moegf.commands._shared import Exit, json_option, print_json


@click.command("sweep")
@click.argument("case", type=click.Path(path_type=Path), default="case.nc")
@click.argument("scenarios", type=click.Path(path_type=Path), required=False)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    default="sweep.nc",
    show_default=True,
    help="All results in one data set. Each is also saved at once in FILE.scenarios/.",
    metavar="FILE",
)
@click.option(
    "--outages",
    multiple=True,
    metavar="KINDS",
    help="Take out each element of these kinds in turn, such as pipe,compressor,branch.",
)
@click.option("--workers", type=int, metavar="N", help="Local processes.  [default: one a core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this dask.distributed cluster.")
@click.option(
    "--shed/--no-shed", default=True, help="Allow priced shedding of power and gas (the default)."
)
@click.option("--encoding", help="Of a CSV table that is not Unicode, such as cp1250.")
@click.option("--decimal", type=click.Choice([".", ","]), help="Decimal mark, where ambiguous.")
@_solving.solve_options
@json_option
def command(
    case: Path, scenarios: Path | None, output: Path, quiet: bool, as_json: bool, **options: Any
) -> None:
    """Solve scenarios of a case side by side, and rank them by unserved energy and cost.

    SCENARIOS is a CSV file or workbook with a row for each change. A rerun solves only the
    scenarios whose inputs have changed.

    \b
      scenario,action,component,element,attribute,value,unit,from,until
      cold,scale,demand,*,flow,1.1,,,
      cold,set,supply,longford,flow_max,500,TJ/d,16:00,
      no LNG,outage,storage,dandenong_lng,,,,,
    """
    from rich.console import Console

    from moegf.dataset.netcdf import save
    from moegf.report.ranking import ranking_of
    from moegf.report.terminal import plain, print_ranking
    from moegf.studies.scenarios.shelf import Shelf
    from moegf.studies.sweep import sweep

    inputs, folder = (case, scenarios, options["start"]), Path(f"{output}.scenarios")
    _solving.require_writable(output, *inputs)
    with (
        _solving.naming_case(case, {*options, "scenarios"}),
        _solving.stdout_kept_clean(),
        progress_display(quiet, "Reading the scenarios") as show,
    ):
        data = sweep(case, scenarios, folder=folder, progress=show, **options)
    ranking = ranking_of(data)
    code = max(_solving.exit_code(row.status) for row in ranking)
    if code == Exit.INTERRUPTED:
        output = _solving.beside_earlier(output, *inputs)
    save(data, output)
    if as_json:
        rows = [
            asdict(row) | {"file": Shelf(folder).path(row.scenario) if row.method else None}
            for row in ranking
        ]
        content = {"output": output, "currency": data.attrs.get("currency", ""), "scenarios": rows}
        print_json({"ok": code == Exit.DONE, **content})
    else:
        console = Console()
        if title := data.attrs.get("title"):
            console.print(plain(str(title), "bold"))
        print_ranking(
            ranking, str(data.attrs.get("currency", "")), [*map(str, data.sizes)], console
        )
        reused = sum(row.reused for row in ranking)
        click.echo(f"Saved {output}; {reused} of {len(ranking)} results were reused from {folder}")
    raise SystemExit(code)
