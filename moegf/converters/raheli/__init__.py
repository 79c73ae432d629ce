"""The case folders of Raheli, Werner and Kazempour (arXiv 2311.05744).

The speed of sound is 350 m/s, and shedding costs 1,000 a MWh and 10 a kg, as in the authors' code.
Gas-fired units pay only for their gas, and `Compression_cost` is not used, in either model. Their
compressors have no flow limit and take fuel from any node; here the limit is twice all supplies,
and fuel comes from the inlet or outlet.
"""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from moegf.converters.parsing.text_files import file_matches, only_one

if TYPE_CHECKING:
    from moegf.converters.core.draft import Draft, ReadOptions

_NODE_TABLES = {"gas_nodes": r"node[ _]?no", "buses_el": r"bus[ _]?no"}


def recognises(source: object) -> bool:
    if not isinstance(source, Path) or not source.is_dir():
        return False
    files = files_of([source])
    return any(
        file_matches(files[name][0], re.compile(header, re.IGNORECASE))
        for name, header in _NODE_TABLES.items()
        if name in files
    )


def read(sources: list[Path], options: "ReadOptions") -> "Draft":
    from moegf.converters.raheli.case import read_case

    files = {name: only_one(paths, f"{name} table") for name, paths in files_of(sources).items()}
    return read_case(files, sources[0])


def files_of(folders: list[Path]) -> dict[str, list[Path]]:
    """The CSV files in the folders and in their `gas` and `power`, by lower-case stem."""
    files: dict[str, list[Path]] = {}
    for folder in folders:
        for path in sorted(p for part in ("", "gas", "power") for p in (folder / part).glob("*")):
            if path.suffix.lower() == ".csv" and path.is_file() and not path.name.startswith("."):
                files.setdefault(path.stem.lower(), []).append(path)
    return files
