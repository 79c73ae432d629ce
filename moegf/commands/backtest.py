"""`moegf backtest`."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from moegf.commands._shared import json_option, print_json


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
@click.option(
    "--hindcast",
    is_flag=True,
    help="Drive the simulator with some readings and predict the others. RESULT may be a case.",
)
@click.option(
    "--drive",
    metavar="JUNCTIONS",
    help="The gauges that drive, with commas.  [default: at supplies, stores and station outlets]",
)
@click.option("--gauge-lag", metavar="DURATION", help="How late the pressures are stamped.")
@click.option("--encoding", help="Of CSV tables that are not Unicode, such as cp1250.")
@click.option("--decimal", type=click.Choice([".", ","]), help="Decimal mark, where ambiguous.")
@click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="Of dates like 01/02/2024.")
@json_option
def command(
    result: Path, measured: tuple[Path, ...], output: Path, as_json: bool, **options: Any
) -> None:
    """Compare a result's linepack and pressures with measurements.

    MEASURED are AEMO's reports INT128 and INT276, or tables of `time`, `linepack [TJ]` and a
    column a junction, such as `Ballarat [barg]`; or folders of them. A hindcast also reads flows,
    from INT236 or columns such as `supply:longford [TJ/d]`.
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
    from moegf.studies.backtest_page import HELD, names_in

    ours, of_linepack = names_in(errors)
    for key, guess in (("linepack", of_linepack), ("pressure", HELD)):
        if own := errors[key]:
            where = f" at {len(errors['junctions'])} junctions" if key == "pressure" else ""
            yield f"{key.capitalize()}, {own['readings']:,} readings{where}"
            for name, found in ((ours.lower(), own), (guess.lower(), own["guess"])):
                worst = f"{datetime.fromisoformat(found['worst_time']):%Y-%m-%d %H:%M}"
                worst += f", {found['worst_junction']}" if "worst_junction" in found else ""
                yield (
                    f"  {name:19} mean error {found['mean_error_percent']:.2f} % "
                    f"({found['mean_error']:.3g} {own['unit']}), "
                    f"largest {found['max_error_percent']:.2f} % ({worst})"
                )
