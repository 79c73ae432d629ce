"""One step in time, by Alexander's two-stage implicit Runge-Kutta method.

It is of second order and L-stable, and needs nothing from before the step, so flows may jump and
valves open.
"""

from dataclasses import dataclass

import numpy as np

from moegf.arrays import Floats
from moegf.dataset.tolerances import Tolerances
from moegf.simulation.controls import Controls
from moegf.simulation.grid import Grid
from moegf.simulation.junctions import Junctions, Unsettled
from moegf.simulation.pipes import Pipes, Tangent
from moegf.simulation.plan import Plan

GAMMA = 1 - 0.5**0.5  # the share of a step at which its first stage ends
MOST_ITERATIONS = 30
MOST_CHANGE = 0.8  # of a pressure, in one iteration


@dataclass(frozen=True)
class State:
    mass: Floats  # kg, around each point
    pressure: Floats  # Pa, at each point
    flow: Floats  # kg/s, in each cell
    junction_pressure: Floats  # in the controls' units, and last the outside's
    link_flow: Floats  # in the controls' units
    fuel: Floats  # of each link, likewise
    inflow: Floats  # kg/s into each pipe's first end, then into each second end


class Runaway(Unsettled):
    """The iterations drove the pressure at or near a junction towards zero, or without bound."""

    def __init__(self, junction: int, falling: bool) -> None:
        self.junction, self.falling = junction, falling


class Stepper:
    def __init__(self, plan: Plan, grid: Grid) -> None:
        self.plan, self.grid, self.controls = plan, grid, Controls(plan)
        self._junctions = Junctions(plan.case.size("junction"), grid.junctions, self.controls)
        self._tolerance = Tolerances.of(plan.case).pressure
        units = self.controls.units
        self._per_unit = np.array([[1], [units.pressure], [units.pressure]]) / units.flow

    def enter(self, period: int) -> None:
        plan = self.plan
        self.controls.enter(period)
        self._pipes = Pipes(plan.case, self.grid, plan.steps[period], plan.pipe_working[period])
        self._begins, self._ends = plan.edges[period : period + 2].tolist()
        self._injection = plan.injection[period] / self.controls.units.flow

    def step(
        self, state: State, before: tuple[State, float] | None, time: float, seconds: float
    ) -> list[tuple[State, float]]:
        """The two stages of the step from `time`, each with the seconds for which its flows count.

        `before` is an earlier state and its age.
        """
        span, onward = GAMMA * seconds, (1 - GAMMA) / GAMMA
        guess = _beyond(before[0], state, span / before[1]) if before else state
        first = self._stage(guess, state.mass, state.flow, time + span, span)
        mass = state.mass + onward * (first.mass - state.mass)
        flow = state.flow + onward * (first.flow - state.flow)
        guess = _beyond(state, first, onward) if before else first
        was_shut = self.controls.shut()
        second = self._stage(guess, mass, flow, time + seconds, span)
        if not (self.controls.shut() & ~was_shut).any():
            return [(first, seconds - span), (second, span)]
        # The second stage takes back what the first overshoots, which a station that shuts
        # would prevent. Implicit Euler never overshoots.
        second = self._stage(second, first.mass, first.flow, time + seconds, seconds - span)
        return [(first, span), (second, seconds - span)]

    def _stage(self, guess: State, mass: Floats, flow: Floats, time: float, span: float) -> State:
        """An implicit Euler step of `span` seconds from `mass` and `flow`, by Newton's method."""
        controls, pipes, unit = self.controls, self._pipes, self.controls.units.pressure
        controls.aim((time - self._begins) / (self._ends - self._begins))
        p, q = guess.pressure.copy(), guess.flow
        junction, link = guess.junction_pressure, guess.link_flow
        p[pipes.joined] = unit * junction[pipes.joined_to]
        for _ in range(MOST_ITERATIONS):
            if not controls.is_linear:
                controls.linearise(junction, link)
            tangent = Tangent(pipes, p, q, mass, flow, span)
            into_pipes = tangent.into_ends * self._per_unit
            # Fuel lags by an iteration. Within it, a loop of stations that burns gas would seem
            # to lower the pressures by carrying more, and their rules would never settle.
            fuel = controls.fuel(link)
            moved, new_link = self._junctions.solve(junction, self._injection, fuel, into_pipes)
            change, new_q, inflow = tangent.after(unit * moved)
            shares = np.concatenate([moved[:-1] / junction[:-1], change / p])
            largest = float(np.abs(shares).max())
            if not np.isfinite(largest):
                raise Unsettled
            if largest > MOST_CHANGE:
                damping = MOST_CHANGE / largest
                change, moved = damping * change, damping * moved
                new_q, new_link = q + damping * (new_q - q), link + damping * (new_link - link)
            # What the tangents leave out is of second order in the changes.
            error = max(largest**2, tangent.friction_error(new_q - q))
            if controls.selects:
                error = max(error, np.abs(controls.fuel(new_link) - fuel).max())
            p, q, junction, link = p + change, new_q, junction + moved, new_link
            if error < self._tolerance and controls.error(junction, link) < self._tolerance:
                # The mass follows from the flows, so none is lost to the tolerance.
                gained = np.zeros(len(p))
                gained[pipes.ends] = inflow
                gained[1:] += q
                gained[:-1] -= q
                return State(mass + span * gained, p, q, junction, link, fuel, inflow)
        raise self._runaway(shares) if largest > MOST_CHANGE else Unsettled

    def _runaway(self, shares: Floats) -> Runaway:
        grid, at = self.grid, int(np.abs(shares).argmax())
        nearest = grid.junctions[np.rint(grid.along).astype(int), grid.pipe]
        junctions = np.append(np.arange(self._junctions.count), nearest)
        return Runaway(int(junctions[at]), bool(shares[at] < 0))


def _beyond(earlier: State, state: State, share: float) -> State:
    """A guess: `state`, moved on by `share` of its change since `earlier`."""

    def pressures(old: Floats, new: Floats) -> Floats:
        return np.maximum(new + share * (new - old), new / 2)

    return State(
        state.mass,
        pressures(earlier.pressure, state.pressure),
        state.flow + share * (state.flow - earlier.flow),
        pressures(earlier.junction_pressure, state.junction_pressure),
        state.link_flow,
        state.fuel,
        state.inflow,
    )
