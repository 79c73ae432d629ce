"""The one equation of each link that holds no gas, and of each junction that keeps a pressure.

A station that keeps a pressure works like an override controller: of its set-point and its limits,
one rules at a time. Each is a row `a inlet + b outlet + c flow - d` that grows with the flow.
Pressures and flows are in units of the network's typical ones.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from moegf.arrays import Flags, Floats, Ints
from moegf.dataset.tolerances import typical_flow
from moegf.dataset.view import View
from moegf.simulation.gas import Density
from moegf.simulation.plan import Mode, Plan, link_ends, link_slices, link_values

DROOP = 1e-8  # pressure given up for flow beyond the plan, which shares it among parallel links
DEAD_BAND = 1e-9  # a row of flow this close to 0 is met
# Far below the droop, or a shut station would never feel its share of a parallel one's flow.
PRESSURE_BAND = 1e-4 * DROOP
SUCTION_MARGIN = 1e-5  # of a supply's pressure; a station yields only once that is at its limit
_FAR = 1e100


class Rule(IntEnum):
    OWN = 0  # the set-point, the planned flow, or the law of an open link
    RATIO_MIN = 1  # these three ask for more gas than the set-point does
    LIFT_MIN = 2
    FLOW_MIN = 3
    RATIO_MAX = 4  # these six allow less, and overrule them
    LIFT_MAX = 5
    OUTLET_MAX = 6
    INLET_MIN = 7
    POWER_MAX = 8
    FLOW_MAX = 9
    NO_RETURN = 10  # overrules all


_ON_FLOW = [Rule.FLOW_MIN, Rule.FLOW_MAX, Rule.NO_RETURN]
_BANDS = np.where(np.isin(list(Rule), _ON_FLOW), DEAD_BAND, PRESSURE_BAND)[:, None]
_MOVING = [Rule.OWN, Rule.INLET_MIN]


def shaft_work(case: View, ratio: Floats) -> tuple[Floats, Floats]:
    """Each compressor's MW for a kg/s, and its derivative by the ratio."""
    exponent = 1 - 1 / case.scalar("gas_isentropic_exponent")
    zrt = case.scalar("gas_constant") * case.scalar("gas_temperature")
    scale = zrt * case["compressor_compressibility"] / (1e6 * case["compressor_efficiency"])
    raised = ratio**exponent
    return scale * (raised - 1) / exponent, scale * raised / ratio


@dataclass(frozen=True)
class Units:
    pressure: float
    flow: float


class Controls:
    """The plan's links, then its feeds as links from an outside at zero pressure."""

    def __init__(self, plan: Plan) -> None:
        self.plan, case = plan, plan.case
        self.units = Units(float(plan.pressure.max()), typical_flow(case))
        self.fed = np.flatnonzero(plan.feeds.holding.any(axis=0))
        outside = np.full(len(self.fed), case.size("junction"))
        self.inlet, self.outlet = np.hstack([link_ends(case), [outside, self.fed]])
        self.size = len(self.inlet)
        self._each, self._parts = np.arange(self.size), link_slices(case)
        self._links = slice(self.size - len(self.fed))
        self._feeds = slice(self._links.stop, None)
        self._limits = {
            name: link_values(case, name, np.nan)
            for name in (
                *(f"{k}_{end}" for k in ("ratio", "lift", "flow") for end in ("min", "max")),
                *("outlet_pressure_max", "inlet_pressure_min"),
            )
        }
        self.ruling = np.zeros(self.size, dtype=np.int64)

    def enter(self, period: int) -> None:
        plan, feeds, fed = self.plan, self.plan.feeds, self.fed
        self._step, none = int(plan.steps[period]), np.zeros(len(fed))
        holding = np.where(feeds.holding[period, fed], Mode.PRESSURE, Mode.SHUT)
        mode = np.append(plan.mode[period], holding)
        self.planned = np.append(plan.flow[period], none) / self.units.flow
        self._fuel_share, self._fixed = np.append(plan.fuel_share[period], none), mode <= Mode.FLOW
        self._keeping, is_open = mode == Mode.PRESSURE, mode == Mode.OPEN
        self.selects = bool(self._keeping.any())
        self.ruling[~self._keeping] = Rule.OWN

        self._rows = np.zeros((4, len(Rule), self.size))
        a, b, c, d = self._rows
        a[Rule.OWN], b[Rule.OWN] = -1.0 * is_open, is_open | self._keeping
        c[Rule.OWN] = np.where(is_open | self._keeping, DROOP, 1.0)
        d[Rule.OWN] = c[Rule.OWN] * self.planned
        self._resisting = np.flatnonzero(is_open[self._parts["resistor"]])
        self._powered = np.empty(0, dtype=np.int64)
        if self.selects:
            self._add_limits(period)
            self._targets = self._moving_targets(period)
        self.is_linear = not len(self._resisting) and not len(self._powered)

    def _add_limits(self, period: int) -> None:
        a, b, c, d = self._rows[:, :, self._links]
        limit = {name: values[self._step] for name, values in self._limits.items()}
        pressure, flow = self.units.pressure, self.units.flow
        d[1:] = np.nan
        for rule, inlet, outlet, bound in (
            (Rule.RATIO_MIN, -limit["ratio_min"], 1, 0.0),
            (Rule.RATIO_MAX, -limit["ratio_max"], 1, 0.0),
            (Rule.LIFT_MIN, -1, 1, limit["lift_min"]),
            (Rule.LIFT_MAX, -1, 1, limit["lift_max"]),
            (Rule.OUTLET_MAX, 0, 1, limit["outlet_pressure_max"]),
            (Rule.INLET_MIN, -1, 0, -limit["inlet_pressure_min"]),
        ):
            a[rule], b[rule], c[rule] = inlet, outlet, DROOP
            d[rule] = bound / pressure + DROOP * self.planned[self._links]
        d[Rule.FLOW_MIN] = np.where(limit["flow_min"] > 0, limit["flow_min"] / flow, np.nan)
        d[Rule.FLOW_MAX], d[Rule.NO_RETURN] = limit["flow_max"] / flow, 0.0

        a, b, c, d = self._rows
        c[_ON_FLOW] = 1.0
        d[1:, self._feeds] = np.nan
        d[Rule.FLOW_MAX, self._feeds] = self.plan.feeds.most[period, self.fed] / flow
        d[Rule.NO_RETURN, self._feeds] = self.plan.feeds.least[period, self.fed] / flow
        absent = ~np.isfinite(a + d) | ~self._keeping
        absent[Rule.OWN] = False
        self._rows[:, absent] = 0.0
        never = np.full((len(Rule), 1), -_FAR)
        never[Rule.RATIO_MAX : Rule.NO_RETURN] = _FAR
        d += absent * never
        self.ruling[absent[self.ruling, self._each]] = Rule.OWN
        most = self.plan.case["compressor_power_max"][self._step]
        self._powered = np.flatnonzero(np.isfinite(most) & self._keeping[: len(most)])

    def _moving_targets(self, period: int) -> Floats:
        """`d` of the `_MOVING` rows, at the start and the end of the period."""
        plan, links, feeds = self.plan, self._links, self._feeds
        planned = plan.pressure[period : period + 2] / self.units.pressure
        ceiling = plan.case["junction_pressure_max"][self._step, self.fed] / self.units.pressure
        outlet = planned[:, self.outlet]
        outlet[:, feeds] = np.where(
            plan.feeds.at_ceiling[period, self.fed], ceiling, outlet[:, feeds]
        )
        targets = np.array([self._rows[3, _MOVING]] * 2)
        targets[:, 0] += self._keeping * outlet
        # A station that draws straight from a supply takes no more than that can give.
        inlet = self.inlet[links]
        guard = np.minimum(targets[:, 1, links], -(1 - SUCTION_MARGIN) * planned[:, inlet])
        guarded = plan.feeds.sole[period, inlet] & self._keeping[links]
        targets[:, 1, links] = np.where(guarded, guard, targets[:, 1, links])
        return targets

    def fuel(self, flow: Floats) -> Floats:
        """What each link burns at about this flow."""
        return self._fuel_share * np.where(self._fixed, self.planned, flow)

    def aim(self, share: float) -> None:
        """Move the set-points to this share of the period."""
        if self.selects:
            self._rows[3, _MOVING] = (1 - share) * self._targets[0] + share * self._targets[1]

    def linearise(self, pressure: Floats, flow: Floats) -> None:
        """Make the rows of resistors and of power limits the tangents at this state."""
        case, units = self.plan.case, self.units
        inlet, outlet = pressure[self.inlet], pressure[self.outlet]
        if len(own := self._resisting):
            at = self._parts["resistor"].start + own
            density = Density.of(case, case["resistor_compressibility"][self._step, own])
            rho, by_pressure = density.at(units.pressure * np.array([inlet[at], outlet[at]]))
            area, total = np.pi / 4 * case["resistor_diameter"][own] ** 2, rho.sum(axis=0)
            per_flow = case["resistor_drag"][own] * units.flow**2 / (area**2 * units.pressure)
            per_flow *= np.abs(flow[at]) / total
            drop = per_flow * flow[at]
            a, b = np.array([[-1], [1]]) - drop / total * by_pressure * units.pressure
            c = 2 * per_flow + DROOP
            value = outlet[at] - inlet[at] + drop + DROOP * (flow[at] - self.planned[at])
            d = a * inlet[at] + b * outlet[at] + c * flow[at] - value
            self._rows[:, Rule.OWN, at] = a, b, c, d
        if len(at := self._powered):
            part = self._parts["compressor"]
            ratio = outlet[part] / inlet[part]
            work, by_ratio = (values[at] for values in shaft_work(case, ratio))
            most = case["compressor_power_max"][self._step, at] / units.flow
            size = by_ratio + most  # brings the row to the size of the others
            b = np.maximum(flow[at], DROOP) * by_ratio / inlet[at]
            tangent = -b * ratio[at], b, np.maximum(work, DROOP), most
            self._rows[:, Rule.POWER_MAX, at] = np.array(tangent) / size

    def shut(self) -> Flags:
        """Where only the bar on flowing backwards holds the flow."""
        return np.equal(self.ruling, Rule.NO_RETURN)

    def equations(self) -> Floats:
        """`a`, `b`, `c` and `d` of the rows that rule."""
        return self._rows[:, self.ruling, self._each]

    def error(self, pressure: Floats, flow: Floats) -> float:
        """How far a solution of the tangents is from one of the rows themselves."""
        if self.is_linear:
            return 0.0
        self.linearise(pressure, flow)
        a, b, c, d = self._rows
        value = a * pressure[self.inlet] + b * pressure[self.outlet] + c * flow - d
        overpowered = value[Rule.POWER_MAX, self._powered] * (flow[self._powered] > DEAD_BAND)
        return float(max(np.abs(value[self.ruling, self._each]).max(), overpowered.max(initial=0)))

    def wanted(self, pressure: Floats, flow: Floats) -> Ints:
        """The rows that should rule, judged at the solution of those that do."""
        a, b, c, d = self._rows
        value = a * pressure[self.inlet] + b * pressure[self.outlet] + c * flow - d
        value[self.ruling, self._each] = 0.0
        value[np.abs(value) < _BANDS] = 0.0
        # Flows and pressures have no common scale, so a limit of flow counts only once it is met.
        # Otherwise a station could jump between shut and full for ever.
        value[_ON_FLOW] = np.sign(value[_ON_FLOW]) * _FAR / 2
        value[Rule.FLOW_MIN] = np.maximum(value[Rule.FLOW_MIN], -DEAD_BAND)
        asking = value[: Rule.RATIO_MAX].argmin(axis=0)
        value[Rule.FLOW_MIN] = value[asking, self._each]
        rule = Rule.FLOW_MIN + value[Rule.FLOW_MIN : Rule.NO_RETURN].argmax(axis=0)
        error = value[rule, self._each]
        rule = np.where(rule == Rule.FLOW_MIN, asking, rule)
        rule[value[Rule.NO_RETURN] < error] = Rule.NO_RETURN
        return np.where(np.minimum(error, value[Rule.NO_RETURN]) == 0, self.ruling, rule)
