"""How long the pressures keep above their floors after a trip."""

from dataclasses import dataclass

import numpy as np

from moegf.arrays import Floats
from moegf.simulation.history import Stop
from moegf.simulation.limits import Watcher
from moegf.simulation.plan import Trip, interpolated
from moegf.simulation.replay import Replay

# A schedule rides on its floors, and its replay dips below them even without a trip.
LEAST_EFFECT = 0.005  # of the undisturbed pressure


@dataclass(frozen=True)
class Survival:
    hours: float  # from the trip to the first broken floor; inf if none breaks
    junction: str  # where it breaks; "" if none does
    watched_hours: float  # from the trip to the end of the simulation
    depth: float  # the greatest share by which a floor is broken until then
    stop: Stop | None  # why the simulation ended early


def survival_of(tripped: Replay, undisturbed: Replay, trip: Trip) -> Survival:
    history, calm = tripped.history, undisturbed.history
    first = max(int(np.searchsorted(history.seconds, trip.seconds + 1e-3)) - 1, 0)
    seconds, pressure = history.seconds[first:], history.junction_pressure[first:]
    floor = next(Watcher(tripped.plan, history).pressures()).bound[first:]
    floor[0] = floor[min(1, len(floor) - 1)]
    known = np.minimum(seconds, calm.seconds[-1])
    usual = interpolated(known, calm.seconds, calm.junction_pressure)
    margin = pressure - np.minimum(floor, (1 - LEAST_EFFECT) * usual)
    broken = margin < 0
    broken[0] = False

    ids, stop = tripped.result.ids("junction"), tripped.stop
    end, junction, depth = np.inf, "", 0.0
    if broken.any():
        row = int(broken.any(axis=1).argmax())
        share = np.where(broken[row], _crossing(margin[row - 1], margin[row]), np.inf)
        end = seconds[row - 1] + share.min() * (seconds[row] - seconds[row - 1])
        junction, depth = (
            ids[int(share.argmin())],
            float((1 - pressure[broken] / floor[broken]).max()),
        )
    if stop and stop.cause == "collapse":
        depth = 1.0
        if not junction:
            end, junction = stop.seconds, stop.junction
    hours, watched = (max(float(time) - trip.seconds, 0) / 3600 for time in (end, seconds[-1]))
    return Survival(hours, junction, watched, depth, stop)


def _crossing(before: Floats, after: Floats) -> Floats:
    """The share of the interval at which a margin that ends below 0 passes it."""
    return np.divide(
        before, before - after, out=np.zeros(len(after)), where=(before > 0) & (after < 0)
    )
