"""Write a benchmark's table into the page that shows it."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def machine(*packages: str) -> str:
    """The hardware, and the versions of Python and of the given packages."""
    described = Path("/proc/cpuinfo")
    named = described.exists() and re.search(r"model name\s*: (.*)", described.read_text())
    processor = named[1] if named else platform.processor()
    versions = [f"Python {platform.python_version()}", *(f"{p} {version(p)}" for p in packages)]
    return f"{processor}, {os.cpu_count()} cores; {', '.join(versions)}."


def publish(page: str, name: str, text: str) -> None:
    """Print the text, and put it between `<!-- name -->` and `<!-- /name -->` in docs/`page`."""
    print(text, flush=True)
    path, opening, closing = DOCS / page, f"<!-- {name} -->", f"<!-- /{name} -->"
    before, _, rest = path.read_text(encoding="utf-8").partition(opening)
    _, found, after = rest.partition(closing)
    if not found:
        raise SystemExit(f"{path} lacks the markers {opening} and {closing}.")
    path.write_text(f"{before}{opening}\n{text}\n{closing}{after}", encoding="utf-8")
