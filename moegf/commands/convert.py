"""`moegf convert`: any mix of inputs to one case."""

from pathlib import Path
from typing import Any

import click

from moegf.commands._shared import json_option, print_json


@click.command("convert")
@click.argument("inputs", nargs=-1, metavar="[INPUT]...")
@click.option("-o", "--output", type=Path, default="case.nc", show_default=True, metavar="FILE")
@click.option("--start", metavar="TIME", help="First step, such as 2019-08-09T06:00.")
@click.option("--length", metavar="DURATION", help="Horizon, such as 24h or 7d.")
@click.option("--step", metavar="DURATION", help="Step, such as 30min; energy is conserved.")
@click.option("--timezone", metavar="ZONE", help="Zone of times that name none, and for display.")
@click.option("--lossless", is_flag=True, help="Set branch resistances to 0: the DC power flow.")
@click.option("--region", help="Market region to take from files that hold several.")
@click.option(
    "--friction",
    type=click.Choice(["colebrook", "nikuradse"]),
    help="Let the friction of pipes with a roughness follow the solved flow.",
)
@click.option(
    "--compressibility",
    type=click.Choice(["paper", "linear"]),
    help="Let compressibility follow the solved pressure.",
)
@click.option("--max-pipe-length", metavar="LENGTH", help="Split longer pipes, such as 20km.")
@click.option("--encoding", help="Of CSV tables that are not Unicode, such as cp1250.")
@click.option("--decimal", type=click.Choice([".", ","]), help="Decimal mark, where ambiguous.")
@click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="Of dates like 01/02/2024.")
@json_option
def command(inputs: tuple[str, ...], output: Path, as_json: bool, **options: Any) -> None:
    """Merge files, folders or bundled cases into one case.

    Formats are recognised by their content. Tables describe a whole case, or add by id what the
    other inputs lack. With no INPUT, the case is Victoria's peak day.
    """
    from moegf.converters.convert import convert
    from moegf.converters.sources import files_read
    from moegf.dataset.assumptions import assumptions_of
    from moegf.dataset.files import refuse_overwrite
    from moegf.dataset.netcdf import save
    from moegf.dataset.schema import COMPONENTS
    from moegf.dataset.zones import local_times

    refuse_overwrite(output, *files_read(inputs))
    case = convert(*inputs, **options)
    save(case, output)
    summary = {
        "ok": True,
        "output": output,
        "title": case.attrs["title"],
        "inputs": case.attrs["inputs"].split("\n"),
        "start": local_times(case)[0].isoformat(),
        "steps": case.sizes["time"],
        "hours": float(case["step_length"].sum()),
        "components": {name: case.sizes[name] for name in COMPONENTS if name in case.sizes},
        "assumptions": assumptions_of(case),
    }
    if as_json:
        print_json(summary)
    else:
        _print(summary)


def _print(summary: dict[str, Any]) -> None:
    counts = ", ".join(f"{name} {count:,}" for name, count in summary["components"].items())
    steps = f"{summary['steps']:,} step{'s' * (summary['steps'] > 1)}"
    lines = [
        summary["title"],
        *(f"Read {line}" for line in summary["inputs"]),
        f"Horizon: {steps}, {summary['hours']:g} h from {summary['start']}",
        f"Elements: {counts}",
        "Assumptions:" if summary["assumptions"] else "Assumptions: none",
        *(f"  - {line}" for line in summary["assumptions"]),
        f"Wrote {summary['output']}",
    ]
    for line in lines:  # a name from a file must not steer the terminal
        click.echo("".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(line)))
