"""What each station and unit is doing in each step."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from moegf.arrays import Flags, Floats, Ints
from moegf.dataset import commitment
from moegf.dataset.schema import STATIONS
from moegf.dataset.tolerances import Tolerances
from moegf.dataset.units import to_shown
from moegf.dataset.view import View
from moegf.report.margins import ATMOSPHERE
from moegf.validation.binding import NEAR_SHARE, NEARNESS
from moegf.validation.residuals.stations import compressor_power, station_modes


class State(IntEnum):
    IDLE = 0  # carries no gas, whatever its mode
    WORKING = 1
    BYPASSED = 2
    OUT = 3


STATE_WORDS = {
    "compressor": ("idle", "running", "bypassed", "out of service"),
    "regulator": ("closed", "regulating", "bypassed", "out of service"),
}


@dataclass(frozen=True)
class Station:
    """One compressor or regulator, step by step."""

    kind: str
    id: str
    name: str
    state: Ints
    inlet: Floats  # barg, at the step's end
    outlet: Floats
    flow: Floats  # TJ/d
    power: Floats  # MW; NaN for a regulator

    @property
    def set_point(self) -> Floats:
        return np.where(self.state == State.WORKING, self.outlet, np.nan)


def station_states(view: View, kind: str) -> Ints:
    """A `State` by step and station."""
    active, bypassed, _ = station_modes(view, kind)
    carrying = np.abs(view[f"{kind}_flow"]) > NEARNESS * Tolerances.of(view).flow
    return np.select(
        [~view.in_service(kind), carrying & active, carrying & bypassed],
        [State.OUT, State.WORKING, State.BYPASSED],
        State.IDLE,
    )


def stations_of(view: View) -> list[Station]:
    gauge, stations = to_shown(view, "junction_pressure")[0] - ATMOSPHERE, []
    for kind in filter(view.size, STATIONS):
        state = station_states(view, kind)
        inlet, outlet = (gauge[:, view.positions(f"{kind}_{end}")] for end in ("from", "to"))
        flow = np.where(state == State.IDLE, 0.0, to_shown(view, f"{kind}_flow")[0])
        power = np.full_like(flow, np.nan)
        if kind == "compressor":
            power = np.where(state == State.WORKING, np.maximum(compressor_power(view), 0), 0.0)
        columns = (array.T for array in (state, inlet, outlet, flow, power))
        rows = zip(view.ids(kind), view.labels(kind), *columns, strict=True)
        stations += [Station(kind, *row) for row in rows]
    return stations


@dataclass(frozen=True)
class Units:
    """Arrays are by step and unit."""

    output: Floats  # MW, without the solver's distance from 0
    on: Flags
    starts: Flags
    stops: Flags
    switched: Flags  # by unit: somebody starts it, unlike a wind farm or a link to a neighbour
    committed: Flags  # by unit: the result says when it is on; else its output tells


def units_of(view: View) -> Units:
    output, most = view["generator_p"], view["generator_p_max"]
    size = np.abs(output).max(axis=0)
    least = np.maximum(NEARNESS * Tolerances.of(view).power, NEAR_SHARE * size)
    producing, committed = np.abs(output) > least, commitment.committed(view, "generator")
    initial = view["generator_p_initial"]
    produced = np.vstack(
        [np.where(np.isnan(initial), producing[0], np.abs(initial) > least), producing[:-1]]
    )
    on = np.where(committed, commitment.running(view, "generator"), producing)
    before = np.where(committed, commitment.running_before(view, "generator"), produced)
    steady = (most == most[0]).all(axis=0) & (view["generator_p_min"] >= 0).all(axis=0)
    switched = committed | steady | (view.positions("generator_junction") >= 0)
    return Units(
        output=np.where(producing | np.isnan(output), output, 0.0),
        on=on,
        starts=on & ~before & switched,
        stops=~on & before & switched,
        switched=switched,
        committed=committed,
    )
