"""What all commands share: `--json`, exit codes, and errors without tracebacks."""

import json
import math
import sys
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from enum import IntEnum
from typing import Any, NoReturn

import click

from moegf.errors import DataWarning, Fault, InputError

MOST_FAULTS_PRINTED = 50


class Exit(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    UNVERIFIED = 4
    INTERRUPTED = 130


json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."
)


def print_json(content: Mapping[str, Any]) -> None:
    click.echo(json.dumps(_plain(content), allow_nan=False))


def _plain(value: Any) -> Any:
    """Strict JSON has no NaN, infinity, NumPy types or paths."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if value is None or isinstance(value, str | int | float) else str(value)


class MoegfGroup(click.Group):
    """Turns bad input, bad usage and Ctrl-C into a message and an exit code."""

    def main(self, args: Sequence[str] | None = None, *rest: Any, **options: Any) -> Any:
        as_json = "--json" in (sys.argv[1:] if args is None else args)
        options["standalone_mode"] = False
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("default", DataWarning)
                warnings.showwarning = _show_warning
                code = super().main(args, *rest, **options)
        except InputError as error:
            _refuse(error.faults, as_json)
        except OSError as error:
            remedy = "Check the path, its permissions and the free space."
            fault = Fault(error.strerror or str(error), remedy, file=str(error.filename or ""))
            _refuse([fault], as_json)
        except click.ClickException as error:
            error.show()
            if as_json:
                print_json({"ok": False, "error": error.format_message()})
            sys.exit(Exit.BAD_INPUT)
        except (click.Abort, KeyboardInterrupt):
            click.echo("Interrupted.", err=True)
            if as_json:
                print_json({"ok": False, "status": "interrupted"})
            sys.exit(Exit.INTERRUPTED)
        sys.exit(code if isinstance(code, int) else Exit.DONE)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"warning: {message}", err=True)


def _refuse(faults: Sequence[Fault], as_json: bool) -> NoReturn:
    for fault in faults[:MOST_FAULTS_PRINTED]:
        click.echo(f"error: {fault}", err=True)
    if (more := len(faults) - MOST_FAULTS_PRINTED) > 0:
        click.echo(f"... and {more} more; --json lists them all.", err=True)
    if as_json:
        message = "\n".join(str(fault) for fault in faults)
        print_json({"ok": False, "error": message, "faults": [asdict(f) for f in faults]})
    sys.exit(Exit.BAD_INPUT)
