"""The form that every equation and limit takes, and the array helpers that they share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from moegf.arrays import Flags, Floats
from moegf.dataset.schema import SCHEMA
from moegf.dataset.tolerances import Tolerances
from moegf.dataset.view import View

SECONDS_PER_HOUR = 3600.0


@dataclass(frozen=True)
class Measure:
    """How far one equation or one side of a limit is from holding."""

    family: str
    component: str  # "" for a total over the network
    excess: Floats  # (time, element); negative is room to spare, -inf where it does not apply
    limit: str = ""  # the case variable that sets it, if it is a limit
    tolerance: float = 0.0
    unit: str = ""


Rule = Callable[[View, Tolerances], Iterator[Measure]]


@dataclass(frozen=True)
class Gauge:
    """Measures one component's equations and limits in one unit, to one tolerance."""

    view: View
    component: str
    tolerance: float
    unit: str

    def excess(
        self, family: str, excess: Floats, where: Flags | bool = True, limit: str = ""
    ) -> Measure:
        applied = np.where(where, excess, -np.inf)
        return Measure(family, self.component, applied, limit, self.tolerance, self.unit)

    def zero(self, family: str, error: Floats, where: Flags | bool = True) -> Measure:
        return self.excess(family, np.abs(error), where)

    def at_most(
        self,
        family: str,
        value: Floats,
        attribute: str,
        where: Flags | bool = True,
        per: Floats | float = 1.0,
    ) -> Measure:
        limit = f"{self.component}_{attribute}"
        return self.excess(family, (value - self.view[limit]) / per, where, limit)

    def at_least(
        self,
        family: str,
        value: Floats,
        attribute: str,
        where: Flags | bool = True,
        per: Floats | float = 1.0,
    ) -> Measure:
        limit = f"{self.component}_{attribute}"
        return self.excess(family, (self.view[limit] - value) / per, where, limit)

    def between(
        self,
        family: str,
        value: Floats,
        stem: str,
        where: Flags | bool = True,
        per: Floats | float = 1.0,
    ) -> Iterator[Measure]:
        """The limits `<stem>_min` and `<stem>_max`."""
        yield self.at_least(family, value, f"{stem}_min", where, per)
        yield self.at_most(family, value, f"{stem}_max", where, per)

    def dispatch(self, family: str, attribute: str) -> Iterator[Measure]:
        """A variable that lies within its own limits in service, and is zero out of service."""
        value = self.view[f"{self.component}_{attribute}"]
        working = self.view.in_service(self.component)
        yield from self.between(family, value, attribute, working)
        yield self.zero(family, value, ~working)

    def shedding(self, family: str, attribute: str) -> Iterator[Measure]:
        """Shedding lies between zero and what is wanted, and needs a price."""
        priced = np.isfinite(self.view[f"{self.component}_shed_cost"])
        most = np.maximum(wanted(self.view, f"{self.component}_{attribute}"), 0) * priced
        shed = self.view[f"{self.component}_shed"]
        yield self.excess(family, np.maximum(-shed, shed - most))

    def store(self, state: str, gain: Floats, duration: Floats) -> Iterator[Measure]:
        """Continuity, limits and end rule of a state that grows at the rate `gain`."""
        name = f"{self.component}_{state}"
        held, initial = self.view[name], self.view[f"{name}_initial"]
        growth = (held - previous(held, initial)) / duration
        yield self.zero(f"{self.component} continuity", growth - gain)
        working = self.view.in_service(self.component)
        yield from self.between(f"{self.component} {state}", held, state, working, duration)
        at_end = last_step(self.view) & ~np.isnan(initial)
        family = f"{self.component} final {state}"
        yield self.at_least(family, held, f"{state}_final_min", at_end, duration)


def wanted(view: View, name: str) -> Floats:
    """A load, demand or shunt, which is zero while its element is out of service."""
    return np.where(view.in_service(SCHEMA[name].component), view[name], 0.0)


def previous(state: Floats, initial: Floats) -> Floats:
    """The state before each step. Without an initial value the horizon is a cycle."""
    return np.vstack([np.where(np.isnan(initial), state[-1], initial), state[:-1]])


def last_step(view: View) -> Flags:
    return np.arange(view.steps)[:, None] == view.steps - 1


def at_ends(view: View, component: str, name: str) -> tuple[Floats, Floats]:
    """A variable of the nodes, at each link's `from` and `to`."""
    first, second = (view.positions(f"{component}_{end}") for end in ("from", "to"))
    return view[name][..., first], view[name][..., second]


def sum_at_nodes(view: View, reference: str, values: Floats) -> Floats:
    """Add up the elements' values at the nodes that they refer to, if any."""
    nodes = view.positions(reference)
    total = np.zeros((view.steps, view.size(SCHEMA[reference].kind)))
    np.add.at(total.T, nodes[nodes >= 0], values.T[nodes >= 0])
    return total


def pressure_gauge(view: View, component: str, tolerances: Tolerances) -> Gauge:
    return Gauge(view, component, tolerances.pressure, "of the pressure")


def pressure_scale(*pressures: Floats) -> Floats:
    """The mean pressure that an error is a share of; never so small that 0/0 arises."""
    return np.maximum(np.abs(pressures).mean(axis=0), 1.0)
