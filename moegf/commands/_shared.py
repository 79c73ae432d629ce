"""What all commands share: `--json`, exit codes, and errors without tracebacks."""

import errno
import io
import json
import math
import sys
import traceback
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from enum import IntEnum
from functools import partial
from typing import Any, NoReturn

import click

from moegf.errors import DataWarning, Fault, InputError

MOST_FAULTS_PRINTED = 50
_OUT_OF_MEMORY = Fault(
    "there is not enough memory",
    "Solve in parts with --window, such as --window 24h, or convert with a shorter --length or a "
    "longer --step.",
)
# How the loader and `threading` say that memory has run out.
_MEMORY_WORDS = ("failed to map segment", "allocate memory", "paging file", "start new thread")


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
    """Turns bad input, bad usage, lack of memory and Ctrl-C into a message and an exit code."""

    def main(self, args: Sequence[str] | None = None, *rest: Any, **options: Any) -> Any:
        as_json = "--json" in (sys.argv[1:] if args is None else args)
        options["standalone_mode"] = False
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):  # its code page may lack a letter of a name
                stream.reconfigure(errors="backslashreplace")
        try:
            with warnings.catch_warnings(), _naming_lack_of_memory():
                warnings.simplefilter("always", DataWarning)
                warnings.showwarning = partial(_show_once, set())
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


@contextmanager
def _naming_lack_of_memory() -> Iterator[None]:
    try:
        yield
    except (MemoryError, ImportError, OSError, RuntimeError) as error:
        lacking = isinstance(error, MemoryError) or getattr(error, "errno", 0) == errno.ENOMEM
        if not lacking and not any(words in str(error) for words in _MEMORY_WORDS):
            raise
        traceback.clear_frames(error.__traceback__)  # frees the arrays, to leave room for a message
        raise InputError(_OUT_OF_MEMORY) from None


def _show_once(shown: set[str], message: Warning | str, *_: Any, **__: Any) -> None:
    """Python's own record of warnings is cleared whenever a library sets a filter."""
    if str(message) not in shown:
        shown.add(str(message))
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
