"""What an optimisation needs and a pandapipes net lacks, sized from all the inputs together."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from moegf.converters.core.draft import Draft
from moegf.converters.pandapipes.conventions import ambient_pressure
from moegf.converters.pandapipes.conversion import peak
from moegf.converters.pandapipes.network import Network
from moegf.converters.pandapipes.steady_state import SteadyState
from moegf.dataset.operating_point import mean_pressure
from moegf.dataset.schema import SCHEMA, STATIONS
from moegf.dataset.spelling import listed

PRESSURE_HEADROOM = 1.5
FLOW_HEADROOM = 4.0


@dataclass
class Fallbacks:
    """Called with the merged draft. `own` is what this net alone gave."""

    network: Network
    state: SteadyState
    own: Draft
    step: pd.Timedelta | None  # as the user chose it

    def __call__(self, draft: Draft) -> None:
        self._flow_limits(draft)  # first, as it reads the set-points that the next one completes
        self._pressure_limits(draft)
        draft.assume("supply", "cost", self._for("supply", 0.0), "Gas has no price")
        self._starting_compressibility(draft)

    def _for(self, component: str, value: float) -> pd.Series:
        return pd.Series(value, self.own.table(component).index, dtype=np.float64)

    def _pressure_limits(self, draft: Draft) -> None:
        junctions = self.network.tables["junction"]
        zone = self.network.zones("pipe", "valve").set_axis(junctions["id"])
        stated = self._stated_pressures(draft).reindex(zone.index)
        known = (
            np.fmax(stated, self.state.pressures.max().to_numpy()).groupby(zone).transform("max")
        )
        nominal = self.network.absolute(junctions["pn_bar"], junctions.index.to_series())
        level = known.fillna(pd.Series([*known, *nominal]).max())
        # A table may let a compressor lift more than it does in the net.
        inlet, outlet = (draft.column("compressor", end) for end in ("from", "to"))
        lifted = inlet.map(level).astype(float) * peak(draft, "compressor", "ratio_max")
        lifted = lifted[draft.column("compressor", "lift_max").isna()]
        boosted = zone.map(lifted.groupby(outlet.map(zone)).max()) / PRESSURE_HEADROOM
        ceiling = PRESSURE_HEADROOM * np.fmax(level, boosted)
        ambient = pd.Series(ambient_pressure(junctions["height_m"]), zone.index)
        under_suction = stated.groupby(zone).transform("min") <= ambient
        floor = ambient.mask(under_suction, stated.groupby(zone).transform("min") / 2)
        ids = self._for("junction", 0).index
        reason = (
            "Pressure may fall to the atmosphere's or, where a set pressure is below that, to half "
            "of the set pressure"
        )
        draft.assume("junction", "pressure_min", floor.loc[ids], reason)
        reason = (
            f"Pressure may rise to {PRESSURE_HEADROOM} times the highest that is set or simulated "
            "in the same zone of pipes"
        )
        draft.assume("junction", "pressure_max", ceiling.loc[ids], reason)
        # A set-point has gaps in the steps in which nothing holds it.
        limits = {"junction_pressure_min": floor, "junction_pressure_max": ceiling}
        own = {series.steps for series in self.own.series}
        draft.series = [
            replace(series, frame=series.frame.fillna(limits[series.field.name]))
            if series.steps in own and series.field.name in limits
            else series
            for series in draft.series
        ]

    def _stated_pressures(self, draft: Draft) -> pd.Series:
        """By junction, the highest pressure that any input names."""
        stated = [peak(draft, "junction", f"pressure_{limit}") for limit in ("min", "max")]
        for station in STATIONS:
            outlet = peak(draft, station, "outlet_pressure_max")
            stated.append(outlet.set_axis(draft.column(station, "to").astype(object)))
        return pd.concat(stated).groupby(level=0).max()

    def _flow_limits(self, draft: Draft) -> None:
        simulated = max(
            flow.abs().fillna(0).to_numpy().max(initial=0) for flow in self.state.flows.values()
        )
        limit = FLOW_HEADROOM * (max(_total_exchange(draft), simulated, self._packing()) or 1.0)
        size = f"{limit:.3g} kg/s, {FLOW_HEADROOM:g} times the case's largest flow"
        for station in STATIONS:
            draft.assume(
                station, "flow_max", self._for(station, limit), f"A station passes up to {size}"
            )
        if len(self.state.pressures) > 1:
            # Between two set pressures the model's own limit would leave no room for packing.
            pipes, held = (
                self.own.table("pipe"),
                peak(self.own, "junction", "pressure_max").dropna(),
            )
            between = pipes.index[
                pipes.reindex(columns=["from", "to"]).isin(set(held.index)).all(axis=1)
            ]
            reason = f"A pipe between two set pressures carries up to {size}"
            draft.assume("pipe", "flow_max", pd.Series(limit, between), reason)
        grids = self.network.rows("ext_grid")
        delivers = pd.Series(limit, grids["id"])
        draft.assume("supply", "flow_max", delivers, f"An external grid delivers up to {size}")
        # Held at one pressure it must take whatever comes. With a range to choose from, taking gas
        # back would only let the solver sell one supplier's gas to another.
        junction = self.network.at(grids["junction"], "id")
        least, most = (peak(draft, "junction", f"pressure_{limit}") for limit in ("min", "max"))
        set_point = peak(self.own, "junction", "pressure_max")
        has_range = junction.map(least.fillna(set_point) != most)
        absorbs = (self.state.flow("ext_grid", grids) < 0).any(axis=0) | ~has_range.astype(bool)
        reason = f"An external grid takes back up to {size}"
        draft.assume("supply", "flow_min", -delivers[absorbs.to_numpy()], reason)

    def _packing(self) -> float:
        """The flow that takes the pipes from one step's steady state to the next."""
        pipes, gas, steps = (
            self.network.tables["pipe"],
            self.network.gas,
            self.network.profiles.steps,
        )
        volume = np.pi / 4 * (pipes["inner_diameter_mm"] / 1000) ** 2 * pipes["length_km"] * 1000
        pressure = mean_pressure(*self.state.ends("pipe", pipes))
        change = np.abs(pressure - np.roll(pressure, 1, axis=0))
        mass = np.nansum(change * volume.to_numpy(), axis=1).max() / (
            gas.constant * gas.temperature
        )
        own = np.diff(steps).min() if len(steps) > 1 and steps.dtype.kind in "mM" else "1h"
        return float(mass / (self.step or pd.Timedelta(own)).total_seconds())

    def _starting_compressibility(self, draft: Draft) -> None:
        if draft.scalars.get("compressibility_law") != "linear":
            return
        gas, ceiling = self.network.gas, self._stated_pressures(draft).max()
        pressure = self.state.pressures.mean().set_axis(self.network.tables["junction"]["id"])
        for component in (name for name in ("pipe", "resistor") if name in self.own.tables):
            rows = self.own.tables[component]
            a, b = (rows[end].map(pressure).fillna(ceiling).to_numpy() for end in ("from", "to"))
            start = pd.Series(gas.z_offset + gas.z_slope * mean_pressure(a, b), rows.index)
            reason = "Compressibility follows the solved pressure, from a start at the net's own"
            draft.assume(component, "compressibility", start, reason)


def choose_laws(draft: Draft, friction_model: str, pipes: pd.Index) -> None:
    """Friction and compressibility follow the operating point, except where a table fixes them."""
    fixed = pipes[peak(draft, "pipe", "friction").reindex(pipes).notna()]
    if len(fixed) and "roughness" in draft.table("pipe"):
        draft.tables["pipe"].loc[fixed, "roughness"] = np.nan
        draft.note(
            f"A given friction factor replaces the roughness ({listed('pipe', list(fixed))})."
        )
    if draft.column("pipe", "roughness").notna().any():
        law = "nikuradse" if friction_model == "nikuradse" else "colebrook"
        draft.scalars.setdefault("friction_law", law)
    if peak(draft, "pipe", "compressibility").isna().all():
        draft.scalars.setdefault("compressibility_law", "linear")


def _total_exchange(draft: Draft) -> float:
    """All the gas that could be drawn or, if more, that is forced in."""
    heating_value = draft.scalars.get("gas_heating_value", SCHEMA["gas_heating_value"].fill_value)
    burning = draft.column("generator", "junction").fillna("") != ""
    output = peak(draft, "generator", "p_max")[burning]
    if load := peak(draft, "load", "p").sum():
        output = output.clip(upper=2 * load)
    fuel = output / peak(draft, "generator", "efficiency").where(lambda share: share > 0)
    drawn = [("demand", "flow"), ("offtake", "flow_max"), ("storage", "injection_max")]
    total = sum(peak(draft, *variable).sum() for variable in drawn) + fuel.sum() / heating_value
    made = peak(draft, "electrolyser", "p_max").sum() / heating_value
    return float(max(total, made + peak(draft, "supply", "flow_max").sum()))
