"""The case of one window: the state that it inherits, and what it must leave for later."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from moegf.arrays import Floats
from moegf.dataset.assumptions import with_assumptions
from moegf.dataset.commitment import STATES, committed, hours_in_state, running
from moegf.dataset.linepack_zones import day_ends
from moegf.dataset.tolerances import Tolerances
from moegf.dataset.values import with_values
from moegf.dataset.view import View
from moegf.studies.rolling.part import PROPERTIES, Part
from moegf.studies.rolling.plan import Window

_STORES = ("storage_level", "battery_energy")
# Their moves are limited or calmed across a seam too, except out of an outage.
_MOVING = ("generator_p", "junction_pressure", "supply_flow", "compressor_flow", "regulator_flow")
# Defaults that depend on the whole horizon, and so would change with the window.
_OF_THE_WHOLE = ("step_length", "gas_day", "compressor_compressibility", *PROPERTIES)
FOR_EVER = 1e6  # h, for a state whose beginning the case does not give

Values = dict[str, Floats | float]


@dataclass(frozen=True)
class Seams:
    """Cuts windows out of a case.

    A window that ends before the horizon does has interim end rules. At `ease` 0 they hold it to
    its even share of what may be drawn down or emitted; at 1 only to what later steps cannot do
    without.
    """

    case: View

    def window_case(self, window: Window, before: Sequence[Part], ease: float) -> xr.Dataset:
        case, steps = self.case, slice(window.start, window.stop)
        values: Values = {}
        for name in _OF_THE_WHOLE:
            values[name] = case[name] if name == "compressor_compressibility" else case[name][steps]
        if before:
            values |= self._inherited(window, before)
        values |= self._linepack_rule(window, before, ease)
        for name, none in (("zone_linepack_min", 0.0), ("zone_linepack_target", np.nan)):
            values[name] = np.where(day_ends(case), case[name], none)[steps]  # not at a seam
        values |= self._emission_rule(window, before, ease)
        for state in _STORES:
            values |= self._store_rule(state, window, before, ease)
        return with_values(case.data.isel(time=steps), values)

    def closed_case(self, parts: Sequence[Part]) -> xr.Dataset:
        """The case that the windows have solved together."""
        data = self.case.data
        if not (parts and self._cyclic("pipe_linepack")):
            return data
        # No window can steer every pipe back to the very kilogram that it began with.
        start = {"pipe_linepack_initial": self._initial("pipe_linepack", parts)}
        words = (
            "The case gives no initial linepack, so the first window chose it, and the total at "
            "the end is at least that at the start."
        )
        data = data.drop_vars("linepack_final_min", errors="ignore")
        return with_assumptions(with_values(data, start), [words])

    def is_relaxation(self, window: Window) -> bool:
        """Whether any schedule of the case also solves this window at `ease` 1."""
        if window.start > 0:
            return False
        rationed = np.isfinite(self.case["supply_daily_max"])
        gives_back = (self.case["supply_flow_min"][:, rationed] < 0).any()
        cyclic = any(map(self._cyclic, ("pipe_linepack", *_STORES)))
        return window.stop == self.case.steps or not (cyclic or gives_back)

    def _cyclic(self, state: str) -> bool:
        return bool(np.isnan(self.case[f"{state}_initial"]).any())

    def _initial(self, state: str, before: Sequence[Part]) -> Floats:
        """Where the case leaves it open, the first window is a cycle, and ends where it began."""
        given = self.case[f"{state}_initial"]
        if not (before and given.size):
            return given
        return np.where(np.isnan(given), before[0].arrays[state][-1], given)

    def _inherited(self, window: Window, before: Sequence[Part]) -> Values:
        case, last = self.case, before[-1]
        values: Values = {
            f"{state}_initial": last.kept(state)[-1].clip(0)
            for state in ("pipe_linepack", *_STORES)
            if state in last.arrays
        }
        for state in _MOVING:
            if state in last.arrays:
                ran = case.in_service(state.split("_")[0])[window.start - 1]
                values[f"{state}_initial"] = np.where(ran, last.kept(state)[-1], np.nan)
        values |= self._runs(window, before)
        if np.isfinite(case["supply_daily_max"]).any():
            day = case["gas_day"]
            seconds = 3600 * case["step_length"] * (day == day[window.start])
            taken = case["supply_daily_taken"] * (day[window.start] == day[0])
            for part in before:
                taken += seconds[part.window.start : part.window.keep] @ part.kept("supply_flow")
            values["supply_daily_taken"] = np.minimum(taken, case["supply_daily_max"])
        return values

    def _runs(self, window: Window, before: Sequence[Part]) -> Values:
        """For how long units and compressors have been on or off, and which may not stop yet."""
        case, values = self.case, Values()
        kinds = [kind for kind in STATES if committed(case, kind).any()]
        past = case.data.isel(time=slice(window.start))
        states = {STATES[k]: np.vstack([part.kept(STATES[k]) for part in before]) for k in kinds}
        so_far = View(
            with_values(past, states | {"step_length": case["step_length"][: window.start]})
        )
        for kind in kinds:
            hours = hours_in_state(so_far, kind)[-1].clip(max=FOR_EVER)
            values[f"{kind}_hours_initial"] = np.where(running(so_far, kind)[-1], hours, -hours)
        if "generator" in kinds and "generator_reserve" in (last := before[-1]).arrays:
            called = last.kept("generator_p")[-1] + last.kept("generator_reserve")[-1]
            must_run = case["generator_must_run"][window.start : window.stop].copy()
            must_run[0, called > case["generator_stop_p_max"] + Tolerances.of(case).power] = 1
            values["generator_must_run"] = must_run
        return values

    def _on_the_way(self, first: Floats, last: Floats, window: Window) -> Floats:
        """The value at the window's end, on a straight line through the horizon."""
        hours = self.case["step_length"]
        return np.asarray(last + (first - last) * hours[window.stop :].sum() / hours.sum())

    def _linepack_rule(self, window: Window, before: Sequence[Part], ease: float) -> Values:
        first = self._initial("pipe_linepack", before).sum()
        if not self.case.size("pipe") or np.isnan(first):
            return {}
        last = first if self._cyclic("pipe_linepack") else self.case["linepack_final_min"]
        share = 1 - ease * (window.stop < self.case.steps)
        return {"linepack_final_min": share * self._on_the_way(first, last, window)}

    def _store_rule(
        self, state: str, window: Window, before: Sequence[Part], ease: float
    ) -> Values:
        case, first = self.case, self._initial(state, before)
        if not first.size:
            return {}
        cyclic = np.isnan(case[f"{state}_initial"])
        last = np.where(cyclic, first, case[f"{state}_final_min"])
        least, most = (case[f"{state}_{end}"][window.start :].copy() for end in ("min", "max"))
        # A store without an initial level comes back to the one that the first window chose.
        closing = cyclic & ~np.isnan(first)
        most[-1] = np.where(closing, first.clip(least[-1], most[-1]), most[-1])
        least[-1] = np.where(closing, most[-1], least[-1])
        end = window.stop - window.start
        rule = last
        if window.stop < case.steps:
            filled = np.cumsum(self._most_gain(state)[window.stop :], axis=0)
            needed = np.maximum((least[end:] - filled).max(axis=0), last - filled[-1]).clip(0)
            even = np.maximum(self._on_the_way(first, last, window), needed)
            rule = even + ease * (needed - even)
        return {
            f"{state}_min": least[:end],
            f"{state}_max": most[:end],
            f"{state}_final_min": np.minimum(rule, most[end - 1]),
        }

    def _most_gain(self, state: str) -> Floats:
        case = self.case
        if state == "storage_level":
            rate = np.where(case.in_service("storage"), 3600 * case["storage_injection_max"], 0)
        else:
            charge = case["battery_charge_max"] * case["battery_charge_efficiency"]
            rate = np.where(case.in_service("battery"), charge, 0)
        return np.asarray(rate * case.hours)

    def _emission_rule(self, window: Window, before: Sequence[Part], ease: float) -> Values:
        case = self.case
        if not np.isfinite(cap := case.scalar("emission_cap")):
            return {}
        left = cap - sum(part.kept("emissions").sum() for part in before)
        least = _least_emissions(case)[window.start :]
        end = window.stop - window.start
        most = left - least[end:].sum()
        if window.stop == case.steps or ease == 1:
            return {"emission_cap": most}
        # What is left above the unavoidable is shared out in proportion to the demand for power.
        demand = (case["load_p"] * case.in_service("load")).clip(0).sum(axis=1)[window.start :]
        weight = case["step_length"][window.start :] * (demand if demand.any() else 1)
        least = np.where(np.isfinite(least), least, 0)
        share = weight[:end].sum() / weight.sum()
        spare = max(left - least.sum(), 0) * (share + ease * (1 - share))
        return {"emission_cap": min(least[:end].sum() + spare, most)}


def _least_emissions(case: View) -> Floats:
    """Tonnes in each step that no schedule can avoid."""
    hourly = np.zeros(case.steps)
    for component, output, per_hour in (("generator", "p", 1), ("supply", "flow", 3600)):
        factor = per_hour * case[f"{component}_emission_factor"]
        low, high = (case[f"{component}_{output}_{end}"] for end in ("min", "max"))
        emitting = case.in_service(component) & (factor != 0)
        hourly += (factor * np.where(emitting, np.where(factor > 0, low, high), 0)).sum(axis=1)
    return hourly * case["step_length"]
