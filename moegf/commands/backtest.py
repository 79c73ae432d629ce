"""`moegf backtest`."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from moegf.commands._shared import json_option, print_json

_COMPARED = (
    ("linepack", "Linepack", "flat injection"),
    ("pressure", "Pressure", "first reading held"),
)


@click.command("backtest")
@click.argument("result", type=Path)
@click.argument("measured", type=Path, nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    type=Path,
    default="backtest.html",
    show_default=True,
    metavar="FILE",
    help="The page of plots to write.",
)
@click.option("--encoding", help="Of CSV tables that are not Unicode, such as cp1250.")
@click.option("--decimal", type=click.Choice([".", ","]), help="Decimal mark, where ambiguous.")
@click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="Of dates like 01/02/2024.")
@json_option
def command(
    result: Path, measured: tuple[Path, ...], output: Path, as_json: bool, **options: Any
) -> None:
    """Compare a result's linepack and pressures with measurements.

    MEASURED are AEMO's reports INT128 and INT276, or tables of `time`, `linepack [TJ]` and a
    column a junction, such as `Ballarat [barg]`; or folders of them.
    """
    from moegf.studies.backtest import backtest

    errors = backtest(result, *measured, plot=output, **options).to_dict()
    if as_json:
        print_json({"ok": True, "file": result, "output": output, **errors})
        return
    from rich.console import Console

    from moegf.report.terminal import plain

    console = Console(soft_wrap=True)
    for line in [*_lines(errors), *errors["notes"], f"Wrote {output}"]:
        console.print(plain(line))


def _lines(errors: dict[str, Any]) -> Iterator[str]:
    for key, label, guess in _COMPARED:
        if own := errors[key]:
            where = f" at {len(errors['junctions'])} junctions" if key == "pressure" else ""
            yield f"{label}, {own['readings']:,} readings{where}"
            for name, found in (("schedule", own), (guess, own["guess"])):
                worst = f"{datetime.fromisoformat(found['worst_time']):%Y-%m-%d %H:%M}"
                worst += f", {found['worst_junction']}" if "worst_junction" in found else ""
                yield (
                    f"  {name:19} mean error {found['mean_error_percent']:.2f} % "
                    f"({found['mean_error']:.3g} {own['unit']}), "
                    f"largest {found['max_error_percent']:.2f} % ({worst})"
                )
