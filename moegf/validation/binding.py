"""The limits that a schedule rests on."""

from dataclasses import dataclass

import numpy as np

from moegf.arrays import Flags, Floats
from moegf.dataset.schema import POWER_COMPONENTS, SCHEMA
from moegf.dataset.view import View
from moegf.validation.residuals import measures_of
from moegf.validation.residuals.measure import Measure

# A limit counts as reached within so many tolerances or this share of itself, since an interior
# point stops short of a limit that is worth little.
NEARNESS = 2.0
NEAR_SHARE = 5e-4

# The network's limits come first: units at their limits are the ordinary merit order.
WORDS = {
    "branch_rating": "branch rating",
    "branch_rating_emergency": "emergency rating",
    "junction_pressure_min": "pressure floor",
    "junction_pressure_max": "pressure ceiling",
    "linepack_final_min": "final linepack",
    "emission_cap": "emission cap",
    "supply_flow_max": "supply capacity",
    "supply_daily_max": "daily quantity",
    "compressor_ratio_max": "compressor ratio",
    "compressor_power_max": "compressor power",
    "compressor_flow_max": "compressor flow",
    "regulator_flow_max": "regulator flow",
    "pipe_flow_max": "pipe flow",
    "dcline_p_max": "DC line capacity",
    "storage_withdrawal_max": "storage withdrawal",
    "storage_injection_max": "storage injection",
    "storage_level_min": "store empty",
    "storage_level_max": "store full",
    "storage_level_final_min": "final storage level",
    "supply_flow_min": "least supply",
}
LAST_WORDS = {
    "battery_charge_max": "battery charging",
    "battery_discharge_max": "battery discharging",
    "battery_energy_min": "battery empty",
    "battery_energy_max": "battery full",
    "battery_energy_final_min": "final battery energy",
    "reserve_requirement": "reserve",
    "generator_up_min": "least run time",
    "generator_down_min": "least rest time",
    "generator_start_p_max": "output on starting",
    "generator_stop_p_max": "output before stopping",
    "generator_reserve_max": "reserve offer",
    "generator_ramp_up": "ramp up",
    "generator_ramp_down": "ramp down",
    "generator_p_min": "least output",
    "generator_p_max": "full output",
}


@dataclass(frozen=True)
class Binding:
    """One element's limit, and the steps in which it is reached."""

    limit: str  # the variable that sets it
    words: str
    element: str  # "" for a limit on the whole network
    position: int
    steps: list[int]

    @property
    def carrier(self) -> str:
        of_power = SCHEMA[self.limit].component in POWER_COMPONENTS
        return "power" if of_power or self.limit == "reserve_requirement" else "gas"


def binding_limits(view: View) -> list[Binding]:
    """By kind of limit, the network's first; within a kind, the most often reached first."""
    found = []
    for measure in measures_of(view):
        if not measure.limit:
            continue
        reached = is_reached(view, measure) & _is_telling(view, measure)
        labels = view.labels(measure.component) if measure.component else [""]
        words = (WORDS | LAST_WORDS).get(measure.limit, measure.limit.replace("_", " "))
        for k in np.flatnonzero(reached.any(axis=0)).tolist():
            steps = np.flatnonzero(reached[:, k]).tolist()
            found.append(Binding(measure.limit, words, labels[k], k, steps))
    order = {limit: k for k, limit in enumerate([*WORDS, "", *LAST_WORDS])}
    return sorted(found, key=lambda b: (order.get(b.limit, order[""]), b.limit, -len(b.steps)))


def is_reached(view: View, measure: Measure) -> Flags:
    room = NEARNESS * measure.tolerance
    if measure.unit == "of the pressure":
        return measure.excess >= -5 * room  # that share, except in small networks
    if SCHEMA[measure.limit].unit in ("MW", "kg s-1"):
        size = np.nan_to_num(np.abs(_limit_of(view, measure)), posinf=0)
        return measure.excess >= -np.maximum(room, NEAR_SHARE * size)
    return measure.excess >= -room


def _limit_of(view: View, measure: Measure) -> Floats:
    value = view[measure.limit]
    return value[:, None] if SCHEMA[measure.limit].component == "time" else value


def _is_telling(view: View, measure: Measure) -> Flags:
    """Idle equipment and fixed set-points rest on a limit that explains nothing."""
    value = _limit_of(view, measure)
    if measure.limit.endswith(("level_min", "energy_min", "lift_max")):
        return np.ones_like(value, dtype=bool)
    telling = value != (1 if "ratio" in measure.limit else 0)
    least, most = (f"{measure.limit[:-4]}_{side}" for side in ("min", "max"))
    if least in SCHEMA and most in SCHEMA:
        telling &= view[least] != view[most]
    return telling
