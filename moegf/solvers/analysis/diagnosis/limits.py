"""The limits that a diagnosis may move, and where the model holds each."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from moegf.arrays import Floats
from moegf.dataset.schema import SCHEMA, STATIONS
from moegf.dataset.view import View
from moegf.model.core.algebra import Linear
from moegf.model.core.problem import Problem

ATMOSPHERE = 101_325.0  # Pa
WIDEST = 4.0  # factor by which the floor of a pressure or a ratio may fall

Quantities = Callable[[View, Problem], list[Linear]]


@dataclass(frozen=True)
class Limit:
    """A limit is either a family of the model's rows, or is stated anew on `quantities`.

    Bounds and big-Ms derive from the second kind, so the model is built with those widened.
    """

    name: str  # the case variable
    rows: str = ""
    quantities: Quantities | None = None

    @property
    def component(self) -> str:
        return SCHEMA[self.name].component

    @property
    def sign(self) -> float:
        """1 for a ceiling, -1 for a floor."""
        return -1.0 if self.name.endswith(("_min", "_down", "_requirement")) else 1.0

    @property
    def is_ratio(self) -> bool:
        return "_ratio_" in self.name

    def is_in(self, case: View) -> bool:
        if self.name == "reserve_requirement":
            return bool(case[self.name].any())
        secured = self.name != "branch_rating_emergency" or case["branch_contingency"].any()
        return bool(secured and np.isfinite(case[self.name]).any())

    def widened(self, case: View, reach: float) -> Floats:
        """`reach` is more than any flow of the limit's kind could need to move."""
        value, field = case[self.name], SCHEMA[self.name]
        if field.unit == "Pa" and self.sign < 0:
            return np.maximum(value / WIDEST, np.minimum(value, ATMOSPHERE))
        if field.unit == "Pa" or self.is_ratio:
            return np.asarray(value * (2.0 if self.sign > 0 else 1 / WIDEST))
        if self.component == "generator":  # their summed capacity sets the model's scale
            reach /= case.size("generator")
        return value + np.maximum(value, reach) if self.sign > 0 else np.minimum(value, 0)


def _on(name: str, *variables: str) -> Limit:
    """A limit on these variables, or on the one that it is named after."""
    names = variables or (name[:-4],)
    return Limit(name, quantities=lambda _, problem: [problem.variable(n) for n in names])


def _both_ways(component: str, *ends: str) -> Limit:
    """`flow_max` also limits the reverse flow, unless a `flow_min` does."""

    def quantities(case: View, problem: Problem) -> list[Linear]:
        mirrored = np.isnan(case.given(f"{component}_flow_min")) | (component in STATIONS)
        flows = [problem.outputs[f"{component}_{end}"] for end in ends or ["flow"]]
        return [*flows, *(-flow * mirrored for flow in flows)]

    return Limit(f"{component}_flow_max", quantities=quantities)


def _at_station(kind: str, attribute: str, end: str = "to") -> Limit:
    def quantities(case: View, problem: Problem) -> list[Linear]:
        return [problem.outputs["junction_pressure"].at(case.positions(f"{kind}_{end}"))]

    return Limit(f"{kind}_{attribute}", quantities=quantities)


# They guard the pipes, so they are offered only where nothing else serves.
CEILINGS = _on("junction_pressure_max")
EMERGENCY_RATINGS = Limit("branch_rating_emergency")  # whose rows are generated

# Limits that move together, in the order tried.
GROUPS = (
    (
        Limit("linepack_final_min", rows="linepack_final"),
        Limit("zone_linepack_min", rows="zone_linepack_min"),
        Limit("storage_level_final_min", rows="storage_level_final"),
        Limit("battery_energy_final_min", rows="battery_energy_final"),
        Limit("emission_cap", rows="emission_cap"),
    ),
    (_on("branch_rating", "branch_p_from", "branch_p_to"), _on("dcline_p_max")),
    (EMERGENCY_RATINGS,),
    (Limit("reserve_requirement", rows="reserve"),),
    (
        *(
            Limit("generator_ramp_up", f"generator_{rows}")
            for rows in ("ramp", "reserve_ramp", "rise")
        ),
        *(Limit("generator_ramp_down", f"generator_{rows}") for rows in ("ramp", "fall")),
        *(Limit(f"supply_ramp_{way}", "supply_ramp") for way in ("up", "down")),
    ),
    (
        Limit("supply_daily_max", rows="supply_daily_quantity"),
        _on("supply_flow_max"),
        _on("storage_withdrawal_max"),
    ),
    (_on("junction_pressure_min"),),
    (
        *(
            _at_station(kind, f"{quantity}_{side}")
            for kind in STATIONS
            for quantity in ("ratio", "outlet_pressure")
            for side in ("min", "max")
        ),
        *(_at_station(kind, "inlet_pressure_min", "from") for kind in STATIONS),
        _on("compressor_power_max"),
    ),
    (
        *(_both_ways(component) for component in (*STATIONS, "valve", "resistor")),
        _both_ways("pipe", "flow_in", "flow_out"),
    ),
    (_on("generator_p_max"),),
    tuple(
        map(_on, ("generator_p_min", "electrolyser_p_min", "supply_flow_min", "offtake_flow_min"))
    ),
    (CEILINGS,),
)
