"""Correlations for the friction and compressibility of a pipe."""

from typing import Any, NamedTuple

import numpy as np

from moegf.arrays import Floats

AIR_GAS_CONSTANT = 287.052  # J kg-1 K-1


def mean_pressure(a: Any, b: Any) -> Any:
    """The mean over a pipe's length, from its end pressures: numbers or a solver's symbols."""
    return 2 / 3 * (a + b - a * b / (a + b + 1e-9))  # both ends may be at zero


def weymouth_friction(diameter: Floats) -> Floats:
    return 4 / (20.621 * diameter ** (1 / 6)) ** 2


def rough_pipe_friction(diameter: Floats, roughness: Floats) -> Floats:
    """Colebrook's factor in fully rough flow."""
    return 1 / (2 * np.log10(3.7 * diameter / roughness)) ** 2


class Compressibility(NamedTuple):
    """`Z = (offset + slope p) / (1 + damping p)`, of which the paper's law and a line are cases."""

    offset: Any
    slope: Any = 0.0
    damping: Any = 0.0

    @classmethod
    def of_paper(cls, gas_constant: float, temperature: float) -> "Compressibility":
        gravity = AIR_GAS_CONSTANT / gas_constant
        return cls(1.0, damping=49.9511 * 10 ** (1.785 * gravity) / (1.8 * temperature) ** 3.825)

    def at(self, pressure: Any) -> Any:
        return (self.offset + self.slope * pressure) / (1 + self.damping * pressure)

    def derivative(self, pressure: Floats) -> Floats:
        change = self.slope - self.offset * self.damping
        return np.asarray(change / (1 + self.damping * pressure) ** 2)


def paper_compressibility(a: Floats, b: Floats, gas_constant: float, temperature: float) -> Floats:
    """The paper's correlation at the mean of the end pressures `a` and `b`, in Pa."""
    return np.asarray(Compressibility.of_paper(gas_constant, temperature).at(mean_pressure(a, b)))
