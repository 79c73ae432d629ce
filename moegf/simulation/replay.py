"""A schedule in the transient equations: the interface for the rest of moegf."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from moegf.arrays import Floats
from moegf.dataset.view import View
from moegf.simulation.grid import CELL_LENGTH, Grid
from moegf.simulation.history import History, Stop, run
from moegf.simulation.limits import Breach, Watcher, breaches_of
from moegf.simulation.plan import LEAST_PRESSURE, Plan, Trip, plan_of, step_seconds
from moegf.simulation.start import start_of


@dataclass(frozen=True)
class Deviation:
    """How far the simulation is from the schedule at the steps' ends, as shares of the latter."""

    mean: float
    largest: float
    element: str  # the id of the largest
    seconds: float


@dataclass(frozen=True)
class Replay:
    plan: Plan
    history: History
    hold: str
    cells: int

    @property
    def result(self) -> View:
        return self.plan.case

    @property
    def stop(self) -> Stop | None:
        """Why it ended early, if it did."""
        return self.history.stop

    @cached_property
    def junction_pressure(self) -> Floats:
        """(time, junction) at the ends of the result's steps; NaN after a stop."""
        return self._at_step_ends(self.history.junction_pressure)

    @cached_property
    def pipe_linepack(self) -> Floats:
        return self._at_step_ends(self.history.pipe_linepack)

    @cached_property
    def breaches(self) -> list[Breach]:
        """The junctions' broken limits, then all others; each lot from the deepest."""
        watches = Watcher(self.plan, self.history).all()
        return breaches_of(self.result, self.history.seconds, watches)

    @cached_property
    def depths(self) -> dict[str, Floats]:
        """For each limit, (time, element): the greatest share by which it is broken in the step.

        It is negative where a margin is left, and -inf where the limit does not apply.
        """
        steps, depths = self.plan.steps[self.history.period], {}
        for watch in Watcher(self.plan, self.history).all():
            depths[watch.limit] = np.full((self.result.steps, watch.value.shape[1]), -np.inf)
            np.maximum.at(depths[watch.limit], steps, watch.depth)
        return depths

    @property
    def pressure_error(self) -> Deviation | None:
        return self._deviation("junction", "pressure", self.junction_pressure)

    @property
    def linepack_error(self) -> Deviation | None:
        return self._deviation("pipe", "linepack", self.pipe_linepack)

    def _at_step_ends(self, rows: Floats) -> Floats:
        at = np.searchsorted(self.history.seconds, step_seconds(self.result)[1:] - 1e-6)
        return np.vstack([rows, np.full(rows.shape[1], np.nan)])[at]

    def _deviation(self, component: str, name: str, simulated: Floats) -> Deviation | None:
        scheduled = self.result[f"{component}_{name}"]
        counts = self.result.in_service(component) & (scheduled > 0) & np.isfinite(simulated)
        if not counts.any():
            return None
        error = np.where(counts, np.abs(simulated / np.where(counts, scheduled, 1) - 1), -1)
        step, at = np.unravel_index(error.argmax(), error.shape)
        place = self.result.ids(component)[at], float(step_seconds(self.result)[step + 1])
        return Deviation(float(error[counts].mean()), float(error.max()), *place)


def replay(
    result: View,
    hold: str = "flows",
    *,
    trip: Trip | None = None,
    cell_length: float | None = None,
    time_step: float | None = None,
) -> Replay:
    """Simulate a result that has a gas network and a whole schedule; it is not checked here.

    `cell_length` is in metres and `time_step` in seconds.
    """
    expected = np.maximum(result["junction_pressure"], LEAST_PRESSURE)
    grid = Grid(result, expected, cell_length or CELL_LENGTH)
    start = start_of(result, grid)
    plan = plan_of(result, start.pressure, hold, trip)
    return Replay(plan, run(plan, grid, start, time_step), hold, int(grid.real.sum()))
