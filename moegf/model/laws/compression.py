"""A compressor's shaft power: `power = work flow ((outlet / inlet)^exponent - 1)`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from moegf.arrays import Floats
from moegf.model.core.law import LEAST_PRESSURE, Law, Planes


@dataclass(eq=False)
class CompressionLaw(Law):
    work: Floats
    exponent: Floats
    ratio_min: Floats  # the ratio's limits hold wherever the flow is not zero
    ratio_max: Floats

    name = "shaft_power"
    explicit = True

    def equation(self, arguments: Any, at: Any = ..., log: Any = np.log) -> Any:
        inlet, outlet, flow, power = arguments
        gain = ((outlet + LEAST_PRESSURE) / (inlet + LEAST_PRESSURE)) ** self.exponent[at] - 1
        return power - self.work[at] * flow * gain

    def gradient(self, arguments: Floats) -> Floats:
        inlet, outlet, flow = (
            arguments[0] + LEAST_PRESSURE,
            arguments[1] + LEAST_PRESSURE,
            arguments[2],
        )
        raised = self.work * (outlet / inlet) ** self.exponent
        slope = flow * self.exponent * raised
        return np.array([slope / inlet, -slope / outlet, self.work - raised, np.ones(len(self))])

    def curvature(self, arguments: Floats) -> Floats:
        # The law is a saddle. This diagonal covers its cross term, and mostly at the flow's
        # expense, since holding both pressures back would also hold their common level.
        cross = -self.work * self.exponent / (arguments[0] + LEAST_PRESSURE)
        return np.array([cross / 4, cross / 4, 4 * cross, np.zeros(len(self))])

    def narrow(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        least, most = self._work_range(lower, upper)
        lower, upper = lower.copy(), upper.copy()
        lower[3] = np.minimum(least * lower[2], least * upper[2])
        upper[3] = np.maximum(most * lower[2], most * upper[2])
        return lower, upper

    def envelope(self, lower: Floats, upper: Floats) -> list[Planes]:
        least, most = self._work_range(lower, upper)
        zero, one = np.zeros(len(self)), np.ones(len(self))
        return [
            Planes(np.array([zero, zero, -least, one]), zero),
            Planes(np.array([zero, zero, most, -one]), zero),
        ]

    def facets(self, lower: Floats, upper: Floats, near: Floats) -> list[Planes]:
        """McCormick's planes of flow times work, with planes of the pressures beside the work."""
        low, high = lower[:2] + LEAST_PRESSURE, upper[:2] + LEAST_PRESSURE
        slopes, (below, above) = self._work_planes(low, high)
        # Without flow the ratio's limits need not hold, so only the pressures limit the work.
        least, most = self._work(high[0], low[1]), self._work(low[0], high[1])
        planes = self.envelope(lower, upper)
        for side, flow, work, constant in (
            (1, lower[2], least, below),
            (1, upper[2], most, below),
            (-1, lower[2], most, above),
            (-1, upper[2], least, above),
        ):
            normal = np.array([*-flow * slopes, -work, np.ones(len(self))])
            planes.append(Planes(side * normal, side * flow * (constant - work)))
        return planes

    def _work(self, inlet: Floats, outlet: Floats) -> Floats:
        return np.asarray(self.work * ((outlet / inlet) ** self.exponent - 1))

    def _work_planes(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The work's slopes in the middle of a box, and its least and greatest rest within it."""
        (inlet, outlet), e = (low + high) / 2, self.exponent
        slopes = self.work * e * (outlet / inlet) ** e / np.array([-inlet, outlet])
        # The rest is convex in the inlet and concave in the outlet.
        inlets, outlets = np.array([low, high]).swapaxes(0, 1)
        lowest = (inlet * (outlets / outlet) ** (e / (1 + e))).clip(low[0], high[0]), outlets
        highest = inlets, (outlet * (inlet / inlets) ** (e / (1 - e))).clip(low[1], high[1])
        below, above = (
            self._work(a, b) - slopes[0] * a - slopes[1] * b for a, b in (lowest, highest)
        )
        rest = np.array([below.min(axis=0), above.max(axis=0)])
        return slopes, rest + LEAST_PRESSURE * slopes.sum(axis=0)

    def _work_range(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The least and greatest power for a unit of flow."""
        most = np.minimum(self.ratio_max, (upper[1] + LEAST_PRESSURE) / (lower[0] + LEAST_PRESSURE))
        least = np.minimum(
            most,
            np.maximum(self.ratio_min, (lower[1] + LEAST_PRESSURE) / (upper[0] + LEAST_PRESSURE)),
        )
        return self.work * (least**self.exponent - 1), self.work * (most**self.exponent - 1)
