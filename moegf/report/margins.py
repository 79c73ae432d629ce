"""How far the pressures keep from their limits."""

from dataclasses import dataclass

import numpy as np

from moegf.arrays import Flags, Floats
from moegf.dataset.units import to_shown
from moegf.dataset.view import View
from moegf.validation.binding import NEAR_SHARE

ATMOSPHERE = 1.01325  # bar


@dataclass(frozen=True)
class Margin:
    """The least by which a pressure exceeds its floor."""

    bar: float  # 0 on the floor, and negative below it
    junction: int
    step: int  # the first in which it is so low
    others: int  # further junctions that are on their floors too


def limits_of(view: View) -> tuple[Floats, Floats]:
    """Floors and ceilings in bar; NaN at a junction that is out of service or has one pressure."""
    floor, ceiling = (to_shown(view, f"junction_pressure_{end}")[0] for end in ("min", "max"))
    free = view.in_service("junction") & (ceiling > floor)
    return np.where(free, floor, np.nan), np.where(free, ceiling, np.nan)


def floor_margins(view: View) -> Floats:
    """In bar, by step and junction. What is no more than the solver's distance from it is 0."""
    pressure = to_shown(view, "junction_pressure")[0]
    margins = pressure - limits_of(view)[0]
    return np.where(np.abs(margins) < NEAR_SHARE * np.abs(pressure - ATMOSPHERE), 0, margins)


def least_margin(view: View) -> Margin | None:
    margins = floor_margins(view)
    if np.isnan(margins).all():
        return None
    least = margins == np.nanmin(margins)
    junction = int(least.sum(axis=0).argmax())
    others = int(least.any(axis=0).sum()) - 1
    return Margin(float(np.nanmin(margins)), junction, int(least[:, junction].argmax()), others)


def near_limits(view: View, share: float) -> tuple[Flags, Flags]:
    """Where a pressure is within that share of its range from its floor, and from its ceiling."""
    pressure, (floor, ceiling) = to_shown(view, "junction_pressure")[0], limits_of(view)
    near = share * (np.where(np.isinf(ceiling), 2 * floor, ceiling) - floor)
    return pressure <= floor + near, pressure >= ceiling - near
