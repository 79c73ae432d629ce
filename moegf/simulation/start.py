"""The state inside the pipes at the start, which a result gives only as totals."""

from dataclasses import dataclass

import numpy as np

from moegf.arrays import Flags, Floats
from moegf.dataset.spelling import listed
from moegf.dataset.view import View
from moegf.errors import Fault, InputError
from moegf.simulation.gas import Density, Friction
from moegf.simulation.grid import Grid
from moegf.simulation.plan import LEAST_PRESSURE

ROUNDS = 8  # of the iterations here, which gain a digit or more in each


@dataclass(frozen=True)
class Start:
    pressure: Floats  # at the junctions
    linepack: Floats | None = None  # kg in each pipe; without it, what those pressures imply
    step: int = 0  # whose friction, compressibility and outages hold until then


def start_of(result: View, grid: Grid) -> Start:
    """Each pipe has the schedule's own mass, so the pressures suit the simulator's gas.

    Their pattern is that of the last step of a cyclic schedule, and else that of the first.
    """
    linepack, step = result["pipe_linepack_initial"], 0
    if np.isnan(linepack).all():
        linepack, step = result["pipe_linepack"][-1], result.steps - 1
    if len(empty := [result.ids("pipe")[at] for at in np.flatnonzero(linepack <= 0)]):
        remedy = "Give its junctions a pressure_min above 0, and solve again."
        raise InputError(Fault(f"{listed('pipe', empty)} starts without gas", remedy))
    pattern = np.maximum(result["junction_pressure"][step], LEAST_PRESSURE)
    density = Density.of(result, result["pipe_compressibility"][step, grid.pipe])
    profile = _steady_profile(grid, pattern[grid.junctions])
    scale = (_filled(grid, density, profile, profile, linepack) / profile)[grid.ends[0]]

    # A short, wide pipe has the most say in the pressure at its ends.
    working = result.in_service("pipe")[step]
    weight = working * np.sqrt(result["pipe_diameter"] ** 5 / result["pipe_length"])
    weights, weighted = (
        np.bincount(grid.junctions.ravel(), np.tile(values, 2), len(pattern))
        for values in (weight, weight * scale)
    )
    factor = np.divide(weighted, weights, out=np.ones(len(pattern)), where=weights > 0)
    return Start(pattern * factor, linepack, step)


def inside_pipes(case: View, grid: Grid, start: Start) -> tuple[Floats, Floats, Floats]:
    """The points' masses and pressures, and the flows that those pressures would keep up."""
    density = Density.of(case, case["pipe_compressibility"][start.step, grid.pipe])
    pressure = _steady_profile(grid, start.pressure[grid.junctions])
    if start.linepack is not None:
        working: Flags = case.in_service("pipe")[start.step, grid.pipe]
        # The ends stay at their junctions' pressures, and the middle takes up the difference.
        bulge = np.where(working, grid.along * (1 - grid.along), 1.0)
        pressure = np.where(working, pressure, pressure.max(initial=0))
        pressure = _filled(grid, density, pressure, pressure * bulge, start.linepack)
    rho = density.at(pressure)[0]
    mass = grid.volume * rho
    if start.linepack is not None:
        mass *= (start.linepack / grid.per_pipe(mass))[grid.pipe]

    mean = (rho[:-1] + rho[1:]) / 2
    drive = grid.real * (-np.diff(pressure) - grid.climb * mean) * mean / grid.resistance
    friction = Friction(case, start.step, grid.cell_pipe)
    size = np.sqrt(np.abs(drive) / friction.typical)
    for _ in range(ROUNDS):
        drag = friction.at(size)[0]
        size = np.sqrt(np.divide(np.abs(drive) * size, drag, out=size, where=drag > 0))
    return mass, pressure, np.sign(drive) * size


def _steady_profile(grid: Grid, ends: Floats) -> Floats:
    first, second = ends[:, grid.pipe] ** 2
    return np.sqrt(first + (second - first) * grid.along)


def _filled(grid: Grid, density: Density, pressure: Floats, shape: Floats, mass: Floats) -> Floats:
    """`pressure` plus the multiple of `shape` that gives each pipe its `mass`."""
    for _ in range(ROUNDS):
        rho, by_pressure = density.at(pressure)
        lacking = mass - grid.per_pipe(grid.volume * rho)
        more = lacking / grid.per_pipe(grid.volume * by_pressure * shape)
        pressure = np.maximum(pressure + more[grid.pipe] * shape, pressure / 10)
    return pressure
