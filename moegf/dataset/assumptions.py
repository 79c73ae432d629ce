"""The list of what converters assumed, kept in the attribute `assumptions`, one a line."""

from collections.abc import Iterable

import xarray as xr


def assumptions_of(data: xr.Dataset) -> list[str]:
    return [line for line in str(data.attrs.get("assumptions", "")).split("\n") if line.strip()]


def with_assumptions(data: xr.Dataset, lines: Iterable[str]) -> xr.Dataset:
    """A shallow copy of `data` with `lines` added to its assumptions, each once."""
    added = (" ".join(line.split()) for line in lines)
    listed = dict.fromkeys([*assumptions_of(data), *filter(None, added)])
    return data.assign_attrs(assumptions="\n".join(listed)) if listed else data.copy()
