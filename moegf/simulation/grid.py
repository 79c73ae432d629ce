"""The pipes cut into cells, with pressures at the cells' ends and flows between."""

import numpy as np

from moegf.arrays import Floats
from moegf.dataset.view import View
from moegf.errors import Fault, InputError

GRAVITY = 9.80665  # m/s2
CELL_LENGTH = 2000.0  # m
CELL_DROP = 0.025  # of a pipe's lower end pressure; a steep profile needs cells however short it is
STEEPEST_RATIO = 6.0  # of a pipe's end pressures, beyond which it gets no more cells
MOST_CELLS = 5_000_000


class Grid:
    """All pipes' points in one row, so that the equations are slices of it.

    Cell `k` joins the points `k` and `k + 1`. Between two pipes lies a cell that is not `real`.
    """

    def __init__(self, case: View, pressure: Floats, cell_length: float) -> None:
        """`pressure` holds the junctions' expected pressures, a row an instant."""
        self.junctions = np.array([case.positions("pipe_from"), case.positions("pipe_to")])
        length, diameter = case["pipe_length"], case["pipe_diameter"]
        a, b = pressure[:, self.junctions[0]], pressure[:, self.junctions[1]]
        ratio = np.minimum(np.maximum(a / b, b / a).max(axis=0), STEEPEST_RATIO)
        usual = np.maximum(np.maximum(length / CELL_LENGTH, (ratio - 1) / CELL_DROP), 2)
        wanted = np.maximum(np.ceil(usual * CELL_LENGTH / cell_length - 1e-9), 2)
        if wanted.sum() > MOST_CELLS:
            problem = f"{wanted.sum():,.0f} cells exceed the limit of {MOST_CELLS:,}"
            raise InputError(Fault(problem, "Choose a longer --cell."))
        cells = wanted.astype(np.int64)

        last = np.cumsum(cells + 1) - 1
        self.ends = np.array([last - cells, last])  # points, shaped like `junctions`
        self.pipe = np.repeat(np.arange(len(cells)), cells + 1)  # of each point
        self.along = (np.arange(len(self.pipe)) - self.ends[0, self.pipe]) / cells[self.pipe]
        area, step = np.pi / 4 * diameter**2, length / cells
        self.volume = (area * step)[self.pipe]
        self.volume[self.ends] /= 2

        self.cell_pipe = self.pipe[:-1]
        self.real = (self.cell_pipe == self.pipe[1:]).astype(float)
        height = case["junction_height"][self.junctions]
        self.inertia = (step / area)[self.cell_pipe]
        self.resistance = (step / (2 * diameter * area**2))[self.cell_pipe]
        self.climb = (GRAVITY * (height[1] - height[0]) / cells)[self.cell_pipe]
        self.cells_of_pipe = cells[self.cell_pipe]

    def per_pipe(self, at_points: Floats) -> Floats:
        return np.bincount(self.pipe, at_points).astype(float)
