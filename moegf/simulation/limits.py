"""Which of the case's limits a history breaks: where, when and by how much."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from moegf.arrays import Flags, Floats
from moegf.dataset.schema import SCHEMA
from moegf.dataset.tolerances import Tolerances, typical_flow
from moegf.dataset.view import View
from moegf.simulation.controls import shaft_work
from moegf.simulation.history import History
from moegf.simulation.plan import STATIONS, Mode, Plan, link_slices

LEAST_DEPTH = 1e-3  # the simulator's own accuracy


@dataclass(frozen=True)
class Breach:
    """One element's worst departure from one limit. Values are in the schema's units."""

    limit: str  # the case's variable, such as "junction_pressure_min"
    element: str  # its id
    depth: float  # a share of the limit
    value: float
    bound: float
    seconds: float  # after the start, when it is deepest
    first_seconds: float  # when it is first seen

    @property
    def component(self) -> str:
        return SCHEMA[self.limit].component


@dataclass(frozen=True)
class Watch:
    """A quantity against one limit, as arrays of (instant, element)."""

    limit: str
    value: Floats
    bound: Floats  # NaN where the limit does not apply
    scale: Floats | None = None  # without it, the limit or, if that is 0, the value

    @property
    def depth(self) -> Floats:
        """Negative within the limit, and -inf where there is none."""
        beyond = self.bound - self.value if self.limit.endswith("min") else self.value - self.bound
        scale = (
            np.where(self.bound > 0, self.bound, self.value) if self.scale is None else self.scale
        )
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.nan_to_num(beyond / scale, nan=-np.inf, neginf=-np.inf)


def breaches_of(case: View, seconds: Floats, watches: Iterable[Watch]) -> list[Breach]:
    """The junctions' broken limits, then all others; each lot from the deepest."""
    found = [breach for watch in watches for breach in _breaches(case, seconds, watch)]
    return sorted(found, key=lambda breach: (breach.component != "junction", -breach.depth))


def _breaches(case: View, seconds: Floats, watch: Watch) -> Iterator[Breach]:
    depth, ids = watch.depth, case.ids(SCHEMA[watch.limit].component)
    for at in np.flatnonzero(depth.max(axis=0) > LEAST_DEPTH):
        worst, first = depth[:, at].argmax(), (depth[:, at] > LEAST_DEPTH).argmax()
        figures = (array[worst, at] for array in (depth, watch.value, watch.bound))
        times = (seconds[worst], seconds[first])
        yield Breach(watch.limit, ids[at], *map(float, (*figures, *times)))


def compressor_power(plan: Plan, history: History) -> Floats:
    """Shaft power in MW, at each instant."""
    case, part = plan.case, link_slices(plan.case)["compressor"]
    inlet, outlet = _ends(case, history, "compressor")
    active = np.isin(plan.mode[history.period, part], (Mode.FLOW, Mode.PRESSURE))
    work = shaft_work(case, outlet / inlet)[0]
    return np.where(active, np.maximum(history.link_flow_now[:, part] * work, 0), 0.0)


def station_pressures(
    kind: str, inlet: Floats, outlet: Floats
) -> Iterator[tuple[str, Floats, Floats | None]]:
    """Each limit on a station's pressures, what it limits, and its scale if that is not its own."""
    for end in ("min", "max"):
        yield f"{kind}_ratio_{end}", outlet / inlet, None
        yield f"{kind}_lift_{end}", outlet - inlet, (inlet + outlet) / 2
        yield f"{kind}_outlet_pressure_{end}", outlet, None
    yield f"{kind}_inlet_pressure_min", inlet, None


def _ends(case: View, history: History, link: str) -> tuple[Floats, Floats]:
    first, second = (case.positions(f"{link}_{end}") for end in ("from", "to"))
    return history.junction_pressure[:, first], history.junction_pressure[:, second]


class Watcher:
    def __init__(self, plan: Plan, history: History) -> None:
        self.plan, self.history, self.case = plan, history, plan.case
        self._steps = plan.steps[history.period]
        self._begun = np.maximum(np.searchsorted(self._steps, self._steps) - 1, 0)
        ends = plan.edges[np.searchsorted(plan.steps, self._steps, side="right")]
        self._at_end = np.isclose(history.seconds, ends, rtol=1e-12)

    def pressures(self) -> Iterator[Watch]:
        working = self.case.in_service("junction")[self._steps]
        for end in ("min", "max"):
            yield self._state(f"junction_pressure_{end}", self.history.junction_pressure, working)

    def all(self) -> Iterator[Watch]:
        yield from self.pressures()
        case, history = self.case, self.history
        working = self.plan.pipe_working[history.period]
        ends = [self._mean(flow) for flow in (history.pipe_flow_in, history.pipe_flow_out)]
        yield self._flow("pipe_flow_min", np.minimum(*ends), working)
        yield self._flow("pipe_flow_max", np.maximum(*ends), working)
        for link, part in link_slices(case).items():
            mode, flow = (
                self.plan.mode[history.period, part],
                self._mean(history.link_flow[:, part]),
            )
            if link in STATIONS:
                # A station that carries no gas is a shut valve, whatever its mode.
                carrying = history.link_flow_now[:, part] > Tolerances.of(case).flow
                carrying &= mode != Mode.OPEN
                yield from self._station(link, carrying)
                yield self._flow(f"{link}_flow_min", flow, carrying)
                flow = np.abs(flow)
            else:
                yield self._flow(f"{link}_flow_min", flow, mode == Mode.OPEN)
            yield self._flow(f"{link}_flow_max", flow, mode != Mode.SHUT)

    def _station(self, kind: str, carrying: Flags) -> Iterator[Watch]:
        inlet, outlet = _ends(self.case, self.history, kind)
        for limit, value, scale in station_pressures(kind, inlet, outlet):
            yield self._state(limit, value, carrying, scale)
        if kind == "compressor":
            power = compressor_power(self.plan, self.history)
            yield self._state("compressor_power_max", power, carrying)

    def _state(
        self, limit: str, value: Floats, applies: Flags, scale: Floats | None = None
    ) -> Watch:
        """A limit that is new in a step, the first included, need only be met by its end.

        Until then the value must get no worse than it was when the step began.
        """
        bound = np.where(applies, self.case[limit][self._steps], np.nan)
        bound[0] = np.nan
        is_new = (bound != bound[self._begun]) & ~self._at_end[:, None]
        looser = np.minimum if limit.endswith("min") else np.maximum
        bound = np.where(is_new, looser(bound, value[self._begun]), bound)
        return Watch(limit, value, bound, scale)

    def _mean(self, flow: Floats) -> Floats:
        """Over the whole step, as the case's limits of flow are meant."""
        seconds = np.diff(self.history.seconds, prepend=0)
        total = np.zeros((self.case.steps, flow.shape[1]))
        np.add.at(total, self._steps, flow * seconds[:, None])
        return (total / (3600 * self.case.hours))[self._steps]

    def _flow(self, limit: str, value: Floats, applies: Flags) -> Watch:
        bound = self.case[limit]
        if limit == "pipe_flow_min":
            bound = np.where(np.isnan(bound), -self.case["pipe_flow_max"], bound)
        bound = np.where(applies & self._at_end[:, None], bound[self._steps], np.nan)
        scale = np.where(np.abs(bound) > 0, np.abs(bound), typical_flow(self.case))
        return Watch(limit, value, bound, scale)
