"""pandapipes gas nets and MultiNets, from JSON or from memory."""

from collections.abc import Mapping
from pathlib import Path

from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.parsing import safe_json

_KINDS = ("pandapipesNet", "MultiNet")


def recognises(source: object) -> bool:
    if isinstance(source, Path):
        return safe_json.kind_of(source) in _KINDS
    return isinstance(source, Mapping) and any(c.__name__ in _KINDS for c in type(source).__mro__)


def read(sources: list[object], options: ReadOptions) -> Draft:
    from moegf.converters.pandapipes.reader import read_sources

    return read_sources(sources, options)
