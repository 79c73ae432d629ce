"""pandapower networks: JSON files, workbooks and nets in memory."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.pandapower import workbook
from moegf.converters.parsing import safe_json
from moegf.errors import Fault, InputError

# Early 2.x releases saved the tables without naming the net's class.
_BARE_TABLES = re.compile(r'\s*\{\s*"bus"\s*:\s*\{\s*"_(module|class)"')


def recognises(source: object) -> bool:
    if not isinstance(source, Path):
        return any(kind.__name__ == "pandapowerNet" for kind in type(source).__mro__)
    return source.is_file() and (
        safe_json.kind_of(source) == "pandapowerNet"
        or _BARE_TABLES.match(safe_json.ends_of(source)[0]) is not None
        or workbook.holds_net(source)
    )


def read(sources: list[Any], options: ReadOptions) -> Draft:
    from moegf.converters.pandapower.reader import read_net

    if len(sources) > 1:
        problem = f"{len(sources)} pandapower networks are given, and their indices would clash"
        raise InputError(Fault(problem, "Give one, or join them with `pandapower.merge_nets`."))
    return read_net(_opened(sources[0]), options)


def _opened(source: Any) -> Mapping[str, Any]:
    if not isinstance(source, Path):
        return dict(source)
    return workbook.load(source) if workbook.holds_net(source) else safe_json.load(source)
