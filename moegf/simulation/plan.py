"""What drives a simulation: the flows and pressures that are held, period by period."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from moegf.arrays import Flags, Floats, Ints
from moegf.dataset.commitment import generator_fuel
from moegf.dataset.schema import SCHEMA
from moegf.dataset.tolerances import Tolerances
from moegf.dataset.view import View

HOLDS = ("flows", "pressures")
STATIONS = ("compressor", "regulator")
LINKS = (*STATIONS, "valve", "resistor")  # the links that hold no gas, in the order of their arrays
LEAST_PRESSURE = 1.0  # Pa; a schedule may leave an unused junction at 0


class Mode(IntEnum):
    SHUT = 0
    FLOW = 1  # carries its planned flow
    OPEN = 2  # joins its ends, through its drag if it is a resistor
    PRESSURE = 3  # keeps its outlet at the planned pressure, within its limits


@dataclass(frozen=True)
class Trip:
    """An element that goes out of service, `seconds` after the start."""

    component: str
    position: int
    seconds: float
    remaining: float = 0.0  # the share of a supply's flow that goes on


@dataclass(frozen=True)
class Feeds:
    """Junctions that keep a pressure by taking in more or less gas than is planned.

    The arrays are (period, junction). `least` and `most` bound that make-up flow, in kg/s.
    """

    holding: Flags
    least: Floats
    most: Floats
    at_ceiling: Flags  # keeps its greatest pressure, not the planned one
    sole: Flags  # in a zone that has only its feed: no pipe, and no station that regulates it


@dataclass(frozen=True)
class Plan:
    """A period is a step of the case, or a part of one. Flows are constant within it."""

    case: View
    steps: Ints  # the case's step of each period
    edges: Floats  # s; the start of each period and the end of the last
    pressure: Floats  # (edge, junction); set-points move linearly between the edges
    injection: Floats  # (period, junction), less withdrawals, and without compressors' fuel
    pipe_working: Flags  # (period, pipe)
    mode: Ints  # (period, link)
    flow: Floats  # (period, link)
    fuel_share: Floats  # (period, link), drawn at the inlet
    feeds: Feeds


def link_ends(case: View) -> Ints:
    """Inlet and outlet junctions, shaped (2, link)."""
    ends = [[case.positions(f"{link}_{end}") for link in LINKS] for end in ("from", "to")]
    return np.array([np.concatenate(end) for end in ends])


def link_slices(case: View) -> dict[str, slice]:
    stops = np.cumsum([case.size(link) for link in LINKS]).tolist()
    return {k: slice(stop - case.size(k), stop) for k, stop in zip(LINKS, stops, strict=True)}


def link_values(case: View, attribute: str, default: float) -> Floats:
    """(time, link), with `default` for the kinds of link that lack the attribute."""
    values = np.full((case.steps, sum(map(case.size, LINKS))), float(default))
    for link, part in link_slices(case).items():
        if f"{link}_{attribute}" in SCHEMA:
            values[:, part] = case[f"{link}_{attribute}"]
    return values


def step_seconds(case: View) -> Floats:
    """The start of each step and the end of the last, in seconds after the start."""
    return np.append(0, np.cumsum(3600 * case["step_length"]))


def interpolated(at: Floats, known: Floats, rows: Floats) -> Floats:
    """`rows`, which hold at the times `known`, at the times `at` among them."""
    before = np.clip(np.searchsorted(known, at, side="right") - 1, 0, len(known) - 2)
    share = ((at - known[before]) / np.diff(known)[before])[:, None]
    return rows[before] * (1 - share) + rows[before + 1] * share


def zones(case: View, pipe_working: Flags, mode: Ints) -> tuple[Ints, Flags]:
    """Each junction's zone in one period, and whether that zone has a pipe to hold gas."""
    pipes = np.array([case.positions(f"pipe_{end}")[pipe_working] for end in ("from", "to")])
    first, second = np.hstack([pipes, link_ends(case)[:, mode == Mode.OPEN]])
    size = case.size("junction")
    graph = coo_array((np.ones(len(first)), (first, second)), shape=(size, size))
    zone = connected_components(graph, directed=False)[1]
    return zone, np.isin(zone, zone[pipes[0]])


def plan_of(
    result: View, start: Floats, hold: str, trip: Trip | None = None, fed: Flags | None = None
) -> Plan:
    """The result's schedule, from the junctions' pressures at the `start`.

    `fed` is (time, junction): where the scheduled pressure is kept, whatever gas that takes.
    """
    schedule = _Schedule(result, trip)
    pressure = np.maximum(np.vstack([start, result["junction_pressure"]]), LEAST_PRESSURE)
    mode = np.hstack([schedule.mode(link, hold) for link in LINKS])
    flow = np.where(mode == Mode.SHUT, 0.0, link_values(result, "flow", 0.0)[schedule.steps])
    return Plan(
        result,
        schedule.steps,
        schedule.edges,
        interpolated(schedule.edges, step_seconds(result), pressure),
        schedule.injection(),
        schedule.working("pipe"),
        mode,
        flow,
        np.where(mode == Mode.OPEN, 0.0, _fuel_share(result)[schedule.steps]),
        schedule.feeds(mode, hold, fed),
    )


def _fuel_share(result: View) -> Floats:
    """As scheduled, whatever law gave it; the case's share where no gas is scheduled."""
    flow, share = link_values(result, "flow", 0.0), link_values(result, "fuel_fraction", 0.0)
    flowing = flow > Tolerances.of(result).flow
    return np.divide(link_values(result, "fuel", 0.0), flow, out=share, where=flowing)


class _Schedule:
    """A result by period, with the trip in it."""

    def __init__(self, result: View, trip: Trip | None) -> None:
        self.result, self.trip = result, trip
        self.edges = known = step_seconds(result)
        if trip and np.abs(known - trip.seconds).min() > 1e-3:
            self.edges = np.sort(np.append(known, trip.seconds))
        self._middles = (self.edges[:-1] + self.edges[1:]) / 2
        self.steps = np.searchsorted(known, self._middles) - 1

    def __getitem__(self, name: str) -> Floats:
        return self.result[name][self.steps]

    def share(self, component: str) -> Floats:
        """1 in service and 0 out of it."""
        share = self.result.in_service(component)[self.steps].astype(float)
        if self.trip and self.trip.component == component:
            share[self._middles > self.trip.seconds, self.trip.position] *= self.trip.remaining
        return share

    def working(self, component: str) -> Flags:
        return self.share(component) > 0

    def mode(self, link: str, hold: str) -> Ints:
        mode = np.full((len(self.steps), self.result.size(link)), Mode.OPEN)
        if link == "valve":
            mode[self["valve_open"] < 0.5] = Mode.SHUT
        elif link in STATIONS:
            mode[self[f"{link}_active"] > 0.5] = Mode.FLOW if hold == "flows" else Mode.PRESSURE
            mode[self[f"{link}_closed"] > 0.5] = Mode.SHUT
        if link == "compressor":  # nobody starts an idle one, which would only fight a regulator
            idle = self["compressor_flow"] <= Tolerances.of(self.result).flow
            mode[idle & (mode == Mode.PRESSURE)] = Mode.FLOW
        return np.where(self.working(link), mode, Mode.SHUT)

    def at_junctions(self, component: str, flow: Floats, share: Floats | None = None) -> Floats:
        junction = self.result.positions(f"{component}_junction")
        share = self.share(component) if share is None else share
        flow = np.where(share > 0, flow, 0.0) * share
        total = np.zeros((len(self.steps), self.result.size("junction")))
        np.add.at(total.T, junction[junction >= 0], flow.T[junction >= 0])
        return total

    def injection(self) -> Floats:
        case, heat = self.result, self.result.scalar("gas_heating_value")
        flows = {
            "supply": self["supply_flow"],
            "storage": self["storage_flow"],
            "electrolyser": self["electrolyser_p"] * case["electrolyser_efficiency"] / heat,
            "demand": self["demand_shed"] - self["demand_flow"],
            "offtake": -self["offtake_flow"],
            "generator": -generator_fuel(case)[self.steps],
        }
        return np.sum([self.at_junctions(*item) for item in flows.items()], axis=0)

    def feeds(self, mode: Ints, hold: str, fed: Flags | None) -> Feeds:
        """Where no pipe can take up a difference of flows, supplies and stores must."""
        supply, store = self["supply_flow"], self["storage_flow"]
        whole = np.floor(self.share("supply"))  # one that has tripped in part gives no more
        least = self.at_junctions("supply", np.minimum(self["supply_flow_min"], 0) - supply)
        least += self.at_junctions("storage", -self["storage_injection_max"] - store)
        most = self.at_junctions("supply", self["supply_flow_max"] - supply, whole)
        most += self.at_junctions("storage", self["storage_withdrawal_max"] - store)
        has_source = most > least
        fixed = self["junction_pressure_min"] >= self["junction_pressure_max"]
        holding = has_source & fixed & (hold == "pressures")
        if fed is not None:
            holding |= fed[self.steps]
            least[fed[self.steps]], most[fed[self.steps]] = -np.inf, np.inf
        at_ceiling, sole = np.zeros_like(holding), np.zeros_like(holding)

        outlets, pipes = link_ends(self.result)[1], self.working("pipe")
        states = np.hstack([pipes, mode])
        for period in range(len(self.steps)):
            if not period or (states[period] != states[period - 1]).any():
                zone, has_pipe = zones(self.result, pipes[period], mode[period])
                regulated = np.isin(zone, zone[outlets[mode[period] == Mode.PRESSURE]])
            loose = np.flatnonzero(~has_pipe & ~np.isin(zone, zone[holding[period]]))
            loose = loose[np.argsort((least - most)[period, loose], kind="stable")]
            largest = loose[np.unique(zone[loose], return_index=True)[1]]
            holding[period, largest] = ~regulated[largest] | has_source[period, largest]
            at_ceiling[period, largest] = regulated[largest]
            sole[period] = ~has_pipe & ~regulated

        rounding = self.result.size("junction") * Tolerances.of(self.result).flow
        least, most = np.minimum(least, 0), np.maximum(most, 0)
        least = np.where(has_source & at_ceiling, least, np.minimum(least, -rounding))
        most = np.where(at_ceiling, 0.0, np.maximum(most, rounding))
        return Feeds(holding, least, most, at_ceiling, sole)
