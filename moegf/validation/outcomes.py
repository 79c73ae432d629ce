"""What follows from a schedule and its prices: the units' losses, and the outages that bind."""

from typing import NamedTuple

import numpy as np

from moegf.arrays import Floats
from moegf.dataset.commitment import committed, generator_fuel
from moegf.dataset.tolerances import Tolerances
from moegf.dataset.view import View
from moegf.validation.binding import NEAR_SHARE, NEARNESS
from moegf.validation.residuals.cost import generator_costs
from moegf.validation.residuals.security import flows_after_outages, greatest_flows


class BindingOutage(NamedTuple):
    outage: str
    branch: str  # which it takes to the emergency rating
    steps: list[int]


def outcomes_of(view: View) -> dict[str, np.ndarray]:
    """The result variables that say so."""
    values: dict[str, np.ndarray] = {}
    if committed(view, "generator").any():
        values["generator_uplift"] = (-_profits(view)).clip(0)
    if view["branch_contingency"].any():
        outages: dict[str, list[str]] = {branch: [] for branch in view.ids("branch")}
        for pair in binding_outages(view):
            outages[pair.branch].append(pair.outage)
        values["branch_binding_outages"] = np.array([*map(", ".join, outages.values())], object)
        values["branch_outage_flow"] = greatest_flows(view)
    return values


def binding_outages(view: View) -> list[BindingOutage]:
    """Outages that leave a branch's flow as it was are none of its concern."""
    ids, limit, found = view.ids("branch"), view["branch_rating_emergency"], []
    near = NEARNESS * Tolerances.of(view).power
    reach = np.minimum(limit - near, limit * (1 - NEAR_SHARE))
    before = (view["branch_p_from"] - view["branch_p_to"]) / 2
    for lost, steps, after in flows_after_outages(view):
        binds = (np.abs(after) >= reach[steps]) & (np.abs(after - before[steps]) > near)
        binds[:, lost] = False
        for k in np.flatnonzero(binds.any(axis=0)):
            found.append(BindingOutage(ids[lost], ids[k], steps[binds[:, k]].tolist()))
    return found


def _profits(view: View) -> Floats:
    gas_price = np.pad(view["junction_price"], ((0, 0), (0, 1)))  # for units without a junction
    gigajoules = 3.6 * view.scalar("gas_heating_value") * generator_fuel(view)
    carbon = view.scalar("carbon_price") * view["generator_emission_factor"]
    trades = (
        (view["generator_p"], view["bus_price"][:, view.positions("generator_bus")] - carbon),
        (view["generator_reserve"], view["reserve_price"][:, None]),
        (-gigajoules, gas_price[:, view.positions("generator_junction")]),
    )
    hourly = sum(np.where(amount == 0, 0, amount * price) for amount, price in trades)
    return np.asarray((view.hours * hourly - generator_costs(view)).sum(axis=0))
