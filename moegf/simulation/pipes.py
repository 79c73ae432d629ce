"""The isothermal equations of mass and momentum, as finite volumes on a staggered grid.

A d(rho)/dt + dq/dx = 0
dq/dt / A + dp/dx = -f q |q| / (2 D A² rho) - rho g dh/dx
"""

import numpy as np
from scipy.linalg.lapack import dgtsv

from moegf.arrays import Flags, Floats
from moegf.dataset.view import View
from moegf.simulation.gas import Density, Friction
from moegf.simulation.grid import Grid


class Pipes:
    """The pipes during one step of the case. One out of service is closed at both ends."""

    def __init__(self, case: View, grid: Grid, step: int, working: Flags) -> None:
        self.grid, self.sloping = grid, bool(grid.climb.any())
        self.density = Density.of(case, case["pipe_compressibility"][step, grid.pipe])
        self.friction = Friction(case, step, grid.cell_pipe)
        self.ends = grid.ends.ravel()
        self.inner = (grid.ends + np.array([[1], [-1]])).ravel()  # the point next to each end
        self.first_cells, self.last_cells = grid.ends[0], grid.ends[1] - 1
        self.is_joined = np.tile(working, 2)
        self.joined = self.ends[self.is_joined]
        self.joined_to = grid.junctions.ravel()[self.is_joined]
        self.junctions = grid.junctions[:, grid.pipe]  # of each point's pipe
        self.free = np.ones(len(grid.pipe))
        self.free[self.joined] = 0.0
        self.unit_changes = np.zeros((3, len(grid.pipe)))
        for side, ends in enumerate(grid.ends, start=1):
            self.unit_changes[side, ends] = working
        self.curvature = self.friction.typical * grid.cells_of_pipe


class Tangent:
    """An implicit Euler step of `span` seconds from `mass` and `flow`, made linear at `p` and `q`.

    `into_ends` is (3, end): the flow into each pipe's end, and its derivatives by the pressures at
    the pipe's first and second junctions.
    """

    def __init__(
        self, pipes: Pipes, p: Floats, q: Floats, mass: Floats, flow: Floats, span: float
    ) -> None:
        grid, self._pipes, self._p = pipes.grid, pipes, p
        density, by_pressure = pipes.density.at(p)
        drag, by_flow = pipes.friction.at(q)
        inertia, mean = grid.inertia / span, (density[:-1] + density[1:]) / 2
        self._resistance = resistance = grid.resistance / mean
        loss = resistance * drag * q
        excess = inertia * (q - flow) + (p[1:] - p[:-1]) + loss
        by_density = loss / mean
        if pipes.sloping:
            excess += grid.climb * mean
            by_density -= grid.climb
        conductance = grid.real / (inertia + resistance * by_flow)
        by_density *= conductance / 2
        # A cell's flow is `level + left * change on its left - right * change on its right`.
        self._level = level = q - conductance * excess
        self._left = left = conductance + by_density * by_pressure[:-1]
        self._right = right = conductance - by_density * by_pressure[1:]

        volume = grid.volume / span
        diagonal = volume * by_pressure
        diagonal[:-1] += left
        diagonal[1:] += right
        surplus = mass / span - volume * density
        surplus[:-1] -= level
        surplus[1:] += level
        own = diagonal[pipes.ends]
        neighbour = np.concatenate([right[pipes.first_cells], left[pipes.last_cells]])

        self._response = pipes.unit_changes.copy()
        self._response[0] = surplus * pipes.free
        diagonal[pipes.joined] = 1.0
        if len(p):
            lower, upper = -left * pipes.free[1:], -right * pipes.free[:-1]
            solved = dgtsv(lower, diagonal, upper, self._response.T, True, True, True, True)[3]
            self._response = solved.T
        at_end, at_inner = (self._response.take(at, axis=1) for at in (pipes.ends, pipes.inner))
        self.into_ends = own * at_end - neighbour * at_inner
        self.into_ends[0] -= surplus[pipes.ends]
        self.into_ends *= pipes.is_joined

    def after(self, moved: Floats) -> tuple[Floats, Floats, Floats]:
        """The pressures' change, and the flows in cells and ends, once the junctions move."""
        first, second = moved[self._pipes.junctions]
        response, into, ends = self._response, self.into_ends, self._pipes.ends
        change = response[0] + response[1] * first + response[2] * second
        flow = self._level + self._left * change[:-1] - self._right * change[1:]
        return change, flow, into[0] + into[1] * first[ends] + into[2] * second[ends]

    def friction_error(self, flow_change: Floats) -> float:
        """The share of a pipe's pressure by which its friction departs from the tangent."""
        drop = self._pipes.curvature * self._resistance * flow_change**2
        return float((drop / self._p[1:]).max(initial=0))
