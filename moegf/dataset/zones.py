"""The zone in which people read a case's times."""

import re
from datetime import timedelta, timezone, tzinfo
from itertools import pairwise
from typing import Protocol
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd
import xarray as xr

from moegf.arrays import Floats
from moegf.errors import Fault, InputError


class _Case(Protocol):
    """A `View`, which needs this module for its gas days."""

    data: xr.Dataset

    def __getitem__(self, name: str) -> Floats: ...

    def setting(self, name: str) -> str: ...


def zone_of(name: str) -> tzinfo:
    """An IANA zone, or a fixed offset such as +10:00."""
    if offset := re.fullmatch(r"(?:UTC)?([+-])(0?\d|1[0-4]):?([0-5]\d)?", name):
        shift = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(shift if offset[1] == "+" else -shift)
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        remedy = "Use a name such as Australia/Melbourne or UTC, or an offset such as +10:00."
        fault = Fault("is not a time zone", remedy, attribute="timezone", value=repr(name))
        raise InputError(fault) from None


def local_times(data: xr.Dataset) -> pd.DatetimeIndex:
    """The start of each step in the case's zone."""
    zone = zone_of(str(data.attrs.get("timezone") or "UTC"))
    return pd.DatetimeIndex(data["time"].values, tz="UTC").tz_convert(zone)


def step_edges(view: _Case) -> pd.DatetimeIndex:
    """The start of each step and the end of the last, in the case's time zone."""
    elapsed = pd.to_timedelta(np.append(0, np.cumsum(view["step_length"])), unit="h").round("s")
    return local_times(view.data)[0] + elapsed


def step_labels(view: _Case) -> list[str]:
    """Each step by the clock, such as "17:00-18:00"; with its date if the horizon exceeds a day."""
    edges = step_edges(view)
    dated = edges[-1] - edges[0] > pd.Timedelta(hours=24)
    clock = "%H:%M:%S" if edges.second.any() else "%H:%M"
    return [
        f"{start.day} {start:%b} {start:{clock}} to {end.day} {end:%b}"
        if end - start == pd.Timedelta(hours=24)
        else f"{start.day} {start:%b} " * dated + f"{start:{clock}}-{end:{clock}}"
        for start, end in pairwise(edges)
    ]


def gas_days(view: _Case) -> Floats:
    """The day of each step by the case's `gas_day_rule`, counted from 0."""
    hours = view["step_length"]
    start = np.cumsum(hours) - hours
    plain = np.floor(start / 24 + 1e-9)
    if view.setting("gas_day_rule") != "clock" or "time" not in view.data.variables:
        return plain
    wall = step_edges(view)[:-1].tz_localize(None)
    clock = np.asarray((wall - wall[0]) / pd.Timedelta(hours=1))
    # Once the clocks have changed, a step may straddle two days: it goes where most of it lies.
    by_start, by_middle = (np.floor(t / 24 + 1e-9) for t in (clock, clock + hours / 2))
    return np.maximum.accumulate(np.where(by_start == plain, plain, by_middle))
