"""Margins that keep a schedule inside its limits by as much as the simulator departs from it."""

from collections.abc import Iterator, Mapping

import numpy as np

from moegf.arrays import Floats
from moegf.dataset.schema import STATIONS
from moegf.dataset.tolerances import typical_flow
from moegf.dataset.view import View
from moegf.model.core.algebra import Linear
from moegf.model.core.problem import Problem
from moegf.model.core.soft_terms import SoftTerms

NEAR = 0.03  # share of a limit within which the simulator must come for a margin to matter


class Margins:
    """For each limit, step and element, a share of the limit. They only grow."""

    def __init__(self, case: View, problem: Problem, x: Floats) -> None:
        self._beyond = list(_beyond_limits(case, problem, x))
        self._shares = [np.zeros(beyond.shape) for _, beyond in self._beyond]
        self._cyclic = case.cyclic_linepack

    def learn(self, x: Floats, depths: Mapping[str, Floats], overshoot: float) -> None:
        """`depths` are the greatest shares by which the simulated `x` passes a limit in a step.

        A step lies between two scheduled states, and both must make room for its error.
        """
        for (limit, beyond), share in zip(self._beyond, self._shares, strict=True):
            if (simulated := depths.get(limit)) is None:
                continue
            scheduled = beyond.value(x)
            applies = np.isfinite(simulated) & (scheduled >= -1)  # or a flow runs the other way
            nearest = self._with_neighbour(np.where(applies, scheduled, -np.inf), 1)
            near = applies & (simulated > -NEAR)
            error = np.subtract(simulated, nearest, out=0 * share, where=near)
            error = self._with_neighbour(error + overshoot * simulated.clip(0, NEAR), -1)
            np.maximum(share, error * applies, out=share)

    def _with_neighbour(self, values: Floats, lag: int) -> Floats:
        """The greater of each step's values and those of the step before (1) or after (-1)."""
        other = np.roll(values, lag, axis=0)
        if not self._cyclic:
            other[min(lag, 0)] = -np.inf
        return np.maximum(values, other)

    def imposed(self, problem: Problem, x: Floats, price: float) -> tuple[Problem, Floats]:
        """A margin has a price, as some cannot be had, such as at a set-point."""
        terms = SoftTerms(problem, x, price)
        for (_, beyond), share in zip(self._beyond, self._shares, strict=True):
            terms.excess(beyond + share, np.sign(share), 0.0)
        # An interior point starts better from broken rows than from dear slacks that are in use.
        return terms.problem, np.pad(x, (0, terms.problem.width - len(x)))


def _beyond_limits(case: View, problem: Problem, x: Floats) -> Iterator[tuple[str, Linear]]:
    """By what share of its size each quantity passes its limit. Held flows need no margin."""
    outputs, pressure = problem.outputs, problem.outputs["junction_pressure"]

    def beyond(limit: str, value: Linear, size: Floats | None = None) -> tuple[str, Linear]:
        bound = np.nan_to_num(case[limit], posinf=0, neginf=0)
        size = np.where(bound > 0, bound, np.abs(value.value(x))) if size is None else size
        return limit, (value - bound) * ((-1 if limit.endswith("min") else 1) / size.clip(1e-9))

    for end, sign in (("min", -1.0), ("max", 1.0)):
        yield beyond(f"junction_pressure_{end}", pressure)
        for kind in STATIONS:
            inlet, outlet = (pressure.at(case.positions(f"{kind}_{at}")) for at in ("from", "to"))
            ratio = np.nan_to_num(case[f"{kind}_ratio_{end}"], posinf=0)
            size = (ratio * inlet.value(x)).clip(1.0)
            yield f"{kind}_ratio_{end}", (outlet - ratio * inlet) * (sign / size)
            yield beyond(f"{kind}_lift_{end}", outlet - inlet, (inlet + outlet).value(x) / 2)
            yield beyond(f"{kind}_outlet_pressure_{end}", outlet)
            if end == "min":
                yield beyond(f"{kind}_inlet_pressure_min", inlet)
            else:  # a bypass carries whatever the pipes send back
                yield beyond(f"{kind}_flow_max", -outputs[f"{kind}_flow"])
    if "compressor_power" in problem.variables:
        yield beyond("compressor_power_max", problem.variable("compressor_power"))
    for link, flows in (
        ("pipe", ("flow_in", "flow_out")),
        ("valve", ("flow",)),
        ("resistor", ("flow",)),
    ):
        most = case[f"{link}_flow_max"]
        least = np.where(np.isnan(case[f"{link}_flow_min"]), -most, case[f"{link}_flow_min"])
        for end, sign, bound in (("min", -1.0, least), ("max", 1.0, most)):
            bound = np.nan_to_num(bound, posinf=0, neginf=0)
            size = np.where(bound != 0, np.abs(bound), typical_flow(case))
            for flow in flows:
                yield f"{link}_flow_{end}", (outputs[f"{link}_{flow}"] - bound) * (sign / size)
