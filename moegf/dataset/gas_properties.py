"""Correlations behind the default friction and compressibility of a pipe."""

import numpy as np

from moegf.arrays import Floats

AIR_GAS_CONSTANT = 287.052  # J kg-1 K-1


def weymouth_friction(diameter: Floats) -> Floats:
    return 4 / (20.621 * diameter ** (1 / 6)) ** 2


def rough_pipe_friction(diameter: Floats, roughness: Floats) -> Floats:
    """Colebrook's factor in fully rough flow."""
    return 1 / (2 * np.log10(3.7 * diameter / roughness)) ** 2


def paper_compressibility(a: Floats, b: Floats, gas_constant: float, temperature: float) -> Floats:
    """The paper's correlation at the mean of the end pressures `a` and `b`, in Pa."""
    mean_pressure = 2 / 3 * (a + b - a * b / (a + b))
    gravity = AIR_GAS_CONSTANT / gas_constant
    slope = 49.9511 * 10 ** (1.785 * gravity) / (1.8 * temperature) ** 3.825
    return np.asarray(1 / (1 + slope * mean_pressure))
