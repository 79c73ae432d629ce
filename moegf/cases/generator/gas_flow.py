"""Steady states of a generated gas network, and pipe sizes that keep its pressures up."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from moegf.arrays import Flags, Floats, Ints
from moegf.cases.generator.layout import incidence
from moegf.dataset.gas_properties import weymouth_friction
from moegf.dataset.schema import SCHEMA

COMPRESSIBILITY = 0.87
ZRT = COMPRESSIBILITY * SCHEMA["gas_constant"].fill_value * SCHEMA["gas_temperature"].fill_value
HELD_PRESSURE = 64e5  # Pa, at the supplies that follow the demand


@dataclass
class Network:
    """Pipes and stations, with the settings of the reference operation."""

    ends: Ints
    length: Floats  # m; 0 for a station
    diameter: Floats  # m
    ratio: Floats  # outlet over inlet pressure; 1 for a pipe
    held: Flags  # junctions kept at HELD_PRESSURE

    def steady_state(self, withdrawal: Floats) -> tuple[Floats, Floats]:
        """Flows, and squared pressures over HELD_PRESSURE squared, by Newton's method."""
        drag = 16 * weymouth_friction(self.diameter) * ZRT * self.length
        drag /= np.pi**2 * self.diameter**5 * HELD_PRESSURE**2
        law = incidence(self.ends, len(self.held), self.ratio**2)
        balance = incidence(self.ends, len(self.held)).T.tocsr()[~self.held]
        flow, squared = np.full(len(drag), 10.0), np.ones(len(self.held))
        for _ in range(60):
            slope = sparse.diags_array(-2 * drag * np.maximum(np.abs(flow), 1e-3) - 1e-9)
            jacobian = sparse.block_array([[slope, law[:, ~self.held]], [balance, None]])
            law_error = law @ squared - drag * flow * np.abs(flow)
            error = np.concatenate([law_error, balance @ flow + withdrawal[~self.held]])
            step = spsolve(jacobian.tocsc(), -error)
            flow += step[: len(flow)]
            squared[~self.held] += step[len(flow) :]
            if np.abs(step).max() < 1e-5:
                break
        return flow, squared

    def size_pipes(self, withdrawal: Floats, lowest: float) -> None:
        """Fit diameters to the flows, so that the lowest pressure is `lowest` of the held one."""
        for _ in range(3):
            flow, _ = self.steady_state(withdrawal)
            self.diameter = 0.1 * (np.abs(flow) + 0.3 * np.abs(flow).mean()) ** 0.375
        drop = 1 - self.steady_state(withdrawal)[1].min()
        self.diameter *= (drop / (1 - lowest**2)) ** (3 / 16)
        self.diameter = np.maximum(np.ceil(self.diameter * 100) / 100, 0.15)

    def injection(self, flow: Floats, withdrawal: Floats) -> Floats:
        """What each junction must be fed beyond `withdrawal`; 0 unless it is held."""
        return np.asarray(incidence(self.ends, len(self.held)).T @ flow + withdrawal)

    def linepack(self, pressure: Floats) -> Floats:
        a, b = pressure[self.ends.T]
        volume = np.pi * self.diameter**2 / 4 * self.length
        return np.asarray(volume / ZRT * 2 / 3 * (a + b - a * b / (a + b)))
