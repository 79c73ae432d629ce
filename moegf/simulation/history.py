"""Runs a plan from its start, and keeps what happens."""

from dataclasses import dataclass

import numpy as np

from moegf.arrays import Floats, Ints
from moegf.errors import Fault, InputError
from moegf.simulation.grid import Grid
from moegf.simulation.junctions import Unsettled
from moegf.simulation.plan import Plan
from moegf.simulation.start import Start, inside_pipes
from moegf.simulation.stepper import GAMMA, Runaway, State, Stepper

TIME_STEP = 300.0  # s
LEAST_STEPS = 12  # in a period, unless a time step is given
# A jump of the flows rings in the pipes, so the first step after it is taken in these parts.
FIRST_PARTS = (0.125, 0.125, 0.25, 0.5)
SWITCHING_PARTS = 4  # of a step in which a station meets or leaves a limit, where flows have a kink
MOST_HALVINGS = 8  # of a step that finds no state
MOST_VALUES = 200_000_000  # in a history


@dataclass(frozen=True)
class Stop:
    """Why a simulation ended early."""

    cause: str  # "collapse", "runaway" (gas flows into a dead end) or "no_convergence"
    junction: str  # its id; the lowest against the plan if the cause is "no_convergence"
    seconds: float  # after the start


@dataclass(frozen=True)
class History:
    """A row an instant. Flows are means since the instant before, and 0 in the first row."""

    seconds: Floats
    period: Ints  # of the plan, that ends at or runs through the instant; 0 at the start
    junction_pressure: Floats  # Pa
    junction_injection: Floats  # kg/s: all that enters the network there, less all that leaves it
    pipe_linepack: Floats  # kg
    pipe_flow_in: Floats
    pipe_flow_out: Floats
    link_flow: Floats  # compressors, regulators, valves, resistors
    link_flow_now: Floats  # at the instant itself
    stop: Stop | None


def run(plan: Plan, grid: Grid, start: Start, time_step: float | None = None) -> History:
    lengths = np.diff(plan.edges)
    counts = np.ceil(lengths / (time_step or TIME_STEP) - 1e-9).clip(
        1 if time_step else LEAST_STEPS
    )
    if counts.sum() * (2 * len(start.pressure) + 3 * grid.ends.shape[1]) > MOST_VALUES:
        problem = f"a history of {counts.sum():,.0f} instants of this network is too large"
        raise InputError(Fault(problem, "Choose a longer --step, or simulate a shorter result."))
    runner, stop = _Runner(plan, grid, start, int(counts.sum()) + 1), None
    with np.errstate(all="ignore"):  # a failing iteration is told by its result
        try:
            for period, count in enumerate(counts.astype(int)):
                runner.run_period(period, count)
        except Unsettled as failure:
            stop = runner.stop_at(failure)
    return runner.history(stop)


class _Runner:
    def __init__(self, plan: Plan, grid: Grid, start: Start, instants: int) -> None:
        self.plan, self.grid, self.stepper = plan, grid, Stepper(plan, grid)
        controls, pipes = self.stepper.controls, grid.ends.shape[1]
        self.state = State(
            *inside_pipes(plan.case, grid, start),
            np.append(start.pressure, 0) / controls.units.pressure,
            np.append(plan.flow[0], np.zeros(len(controls.fed))) / controls.units.flow,
            np.zeros(controls.size),
            np.zeros(2 * pipes),
        )
        self.time, self.period, self.kept = 0.0, 0, 0
        self.before: tuple[State, float] | None = None
        self.seconds, self.periods = np.zeros(instants), np.zeros(instants, dtype=np.int64)
        self.pressure = np.zeros((instants, len(start.pressure)))
        self.linepack, self.inflow = np.zeros((instants, pipes)), np.zeros((instants, 2 * pipes))
        self.link_flow, self.link_flow_now, self.fuel = np.zeros((3, instants, controls.size))
        self._keep()

    def run_period(self, period: int, count: int) -> None:
        self.stepper.enter(period)
        self.period, self.before = period, None
        begins, ends = self.plan.edges[period : period + 2]
        for number, instant in enumerate(np.linspace(begins, ends, count + 1)[1:].tolist()):
            whole = instant - self.time
            for part in (1.0,) if number else FIRST_PARTS:
                self._advance(part * whole, MOST_HALVINGS, whole / SWITCHING_PARTS)
            self.time = instant
            self._keep()

    def _advance(self, seconds: float, halvings: int, longest_switch: float) -> None:
        controls = self.stepper.controls
        ruling = controls.ruling.copy()
        try:
            stages = self.stepper.step(self.state, self.before, self.time, seconds)
        except Unsettled:
            if not halvings:
                raise
            stages, self.before = [], None
        if stages and seconds > longest_switch and (controls.ruling != ruling).any():
            stages, controls.ruling = [], ruling
        if not stages:
            self._advance(seconds / 2, halvings - 1, longest_switch)
            self._advance(seconds / 2, halvings - 1, longest_switch)
            return
        for stage, weight in stages:
            self.inflow[self.kept] += weight * stage.inflow
            self.link_flow[self.kept] += weight * stage.link_flow
            self.fuel[self.kept] += weight * stage.fuel
        self.state, self.before = stages[1][0], (stages[0][0], (1 - GAMMA) * seconds)
        self.time += seconds

    def _keep(self) -> None:
        row, state = self.kept, self.state
        self.seconds[row], self.periods[row] = self.time, self.period
        self.pressure[row] = state.junction_pressure[:-1]
        self.linepack[row] = self.grid.per_pipe(state.mass)
        self.link_flow_now[row] = state.link_flow
        self.kept += 1

    def stop_at(self, failure: Unsettled) -> Stop:
        if self.time > self.seconds[self.kept - 1]:
            self._keep()
        if isinstance(failure, Runaway):
            cause, junction = "collapse" if failure.falling else "runaway", failure.junction
        else:
            share = self.state.junction_pressure[:-1] / self.plan.pressure[self.period]
            cause, junction = "no_convergence", int(share.argmin())
        return Stop(cause, self.plan.case.ids("junction")[junction], self.time)

    def history(self, stop: Stop | None) -> History:
        plan, controls, rows = self.plan, self.stepper.controls, slice(self.kept)
        seconds, period, links = self.seconds[rows], self.periods[rows], plan.mode.shape[1]
        lengths = np.append(np.inf, np.diff(seconds))[:, None]
        flow = self.link_flow[rows] * (controls.units.flow / lengths)
        injection = plan.injection[period]
        injection[0] = 0.0
        injection[:, controls.fed] += flow[:, links:]
        fuel = self.fuel[rows, :links] * (controls.units.flow / lengths)
        np.subtract.at(injection.T, controls.inlet[:links], fuel.T)
        flow_in, flow_back = np.hsplit(self.inflow[rows] / lengths, 2)
        return History(
            seconds,
            period,
            self.pressure[rows] * controls.units.pressure,
            injection,
            self.linepack[rows],
            flow_in,
            -flow_back,
            flow[:, :links],
            self.link_flow_now[rows, :links] * controls.units.flow,
            stop,
        )
