"""The linear equations that remain once the pipes' insides are eliminated."""

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from moegf.arrays import Floats, Ints
from moegf.simulation.controls import Controls

# Lets the pressure of a zone without a pipe run off, in the direction that shows which limit
# must rule, where its equations would be singular.
SOFTNESS = 1e-13
SWITCHES_TOGETHER = 6  # rounds, after which stations switch one by one, which breaks cycles
_OUTSIDE = np.zeros(1)


class Unsettled(Exception):
    """No state was found for the end of a step."""


class Junctions:
    """A balance for each junction and an equation for each link, in the controls' units."""

    def __init__(self, count: int, pipe_ends: Ints, controls: Controls) -> None:
        self.count, self.controls, self._pipe_ends = count, controls, pipe_ends.ravel()
        size, each = count + controls.size, np.arange(count)
        links, inlet, outlet = np.arange(count, size), controls.inlet, controls.outlet
        rows = [self._pipe_ends, self._pipe_ends, each, inlet, outlet, links, links, links]
        first, second = (np.tile(end, 2) for end in pipe_ends)
        columns = [first, second, each, links, links, inlet, outlet, links]
        self._inside = (inlet < count).astype(float)
        row, column = np.concatenate(rows), np.concatenate(columns)
        keys, self._slot = np.unique(column * size + row, return_inverse=True)
        starts = np.searchsorted(keys, size * np.arange(size + 1))
        self._matrix = csc_array(
            (np.zeros(len(keys)), (keys % size).astype(np.intc), starts.astype(np.intc)),
            shape=(size, size),
        )
        self._fixed = np.concatenate([np.full(count, SOFTNESS), self._inside, -np.ones(len(links))])

    def solve(
        self, pressure: Floats, injection: Floats, fuel: Floats, into_pipes: Floats
    ) -> tuple[Floats, Floats]:
        """The change of the pressures, whose last is the outside's, and the links' new flows.

        `into_pipes` is (3, end): the flow into each pipe's end, and its derivatives by the
        pressures at the pipe's first and second junctions.
        """
        controls, count = self.controls, self.count
        inlet, outlet = pressure[controls.inlet], pressure[controls.outlet]
        surplus = injection - np.bincount(self._pipe_ends, into_pipes[0], count)
        surplus -= np.bincount(controls.inlet, fuel, count + 1)[:count]
        balances = [into_pipes[1], into_pipes[2], self._fixed]
        for attempt in range(SWITCHES_TOGETHER + 10 * controls.size):
            a, b, c, d = controls.equations()
            entries = np.concatenate([*balances, a * self._inside, b, c])
            self._matrix.data = np.bincount(self._slot, entries)
            try:
                factors = splu(self._matrix, permc_spec="MMD_AT_PLUS_A", relax=1, panel_size=1)
            except RuntimeError:
                raise Unsettled from None
            solution = factors.solve(np.concatenate([surplus, d - a * inlet - b * outlet]))
            change, flow = np.concatenate([solution[:count], _OUTSIDE]), solution[count:]
            if not controls.selects:
                return change, flow
            wanted = controls.wanted(pressure + change, flow)
            switching = np.flatnonzero(wanted != controls.ruling)
            if not len(switching):
                return change, flow
            if attempt >= SWITCHES_TOGETHER:
                switching = switching[:1]
            controls.ruling[switching] = wanted[switching]
        raise Unsettled
