"""What an optimisation needs and a pandapipes net lacks, sized from all the inputs together."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from moegf.converters.core.draft import Draft
from moegf.converters.pandapipes.conventions import ambient_pressure
from moegf.converters.pandapipes.elements import mass_flow, peak
from moegf.converters.pandapipes.network import Network
from moegf.converters.pandapipes.steady_state import SteadyState
from moegf.dataset.operating_point import friction_factor, mean_pressure
from moegf.dataset.schema import GAS_COMPONENTS, SCHEMA, STATIONS
from moegf.dataset.spelling import listed

PRESSURE_HEADROOM = 1.5
FLOW_HEADROOM = 4.0
TOKEN_COST = 1e-3  # per kg; about a five-hundredth of what gas costs


@dataclass
class Fallbacks:
    """Called with the merged draft. `own` holds the tables that this net alone gave."""

    network: Network
    state: SteadyState
    own: dict[str, pd.DataFrame]

    def __call__(self, draft: Draft) -> None:
        self._pressure_limits(draft)
        self._flow_limits(draft)
        draft.assume("supply", "cost", self._for("supply", 0.0), "Gas has no price")
        self._starting_compressibility(draft)
        if self._is_as_saved(draft):
            self._keep_saved_state(draft)
            self._keep_stores_flows(draft)

    def _for(self, component: str, value: float) -> pd.Series:
        return pd.Series(value, self.own.get(component, pd.DataFrame()).index, dtype=np.float64)

    def _pressure_limits(self, draft: Draft) -> None:
        junctions = self.network.tables["junction"]
        zone = self.network.zones("pipe", "valve").set_axis(junctions["id"])
        stated = self._stated_pressures(draft).reindex(zone.index)
        known = np.fmax(stated, self.state.pressure.to_numpy()).groupby(zone).transform("max")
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
        limit = FLOW_HEADROOM * (max(_total_exchange(draft), simulated) or 1.0)
        size = f"{limit:.3g} kg/s, {FLOW_HEADROOM:g} times the case's largest flow"
        for station in STATIONS:
            draft.assume(
                station, "flow_max", self._for(station, limit), f"A station passes up to {size}"
            )
        grids = self.network.rows("ext_grid")
        delivers = pd.Series(limit, grids["id"])
        draft.assume("supply", "flow_max", delivers, f"An external grid delivers up to {size}")
        # Held at one pressure it must take whatever comes. With a range to choose from, taking gas
        # back would only let the solver sell one supplier's gas to another.
        junction = self.network.at(grids["junction"], "id")
        least, most = (peak(draft, "junction", f"pressure_{limit}") for limit in ("min", "max"))
        set_point = self.own.get("junction", pd.DataFrame()).get("pressure_max", np.nan)
        has_range = junction.map(least.fillna(set_point) != most)
        absorbs = (self.state.flows["ext_grid"][grids.index] < 0) | ~has_range.astype(bool)
        reason = f"An external grid takes back up to {size}"
        draft.assume("supply", "flow_min", -delivers[absorbs.to_numpy()], reason)

    def _starting_compressibility(self, draft: Draft) -> None:
        if draft.scalars.get("compressibility_law") != "linear":
            return
        gas, ceiling = self.network.gas, self._stated_pressures(draft).max()
        pressure = self.state.pressure.set_axis(self.network.tables["junction"]["id"])
        for component in (name for name in ("pipe", "resistor") if name in self.own):
            rows = self.own[component]
            a, b = (rows[end].map(pressure).fillna(ceiling).to_numpy() for end in ("from", "to"))
            start = pd.Series(gas.z_offset + gas.z_slope * mean_pressure(a, b), rows.index)
            reason = "Compressibility follows the solved pressure, from a start at the net's own"
            draft.assume(component, "compressibility", start, reason)

    def _is_as_saved(self, draft: Draft) -> bool:
        """Whether nothing but this net has a say in its flows."""
        coupled = (
            draft.column("generator", "junction").notna().any() or "electrolyser" in draft.tables
        )
        timed = any(series.field.component in GAS_COMPONENTS for series in draft.series)
        same = all(draft.table(c).equals(self.own[c]) for c in GAS_COMPONENTS if c in self.own)
        added = any(c in draft.tables and c not in self.own for c in GAS_COMPONENTS)
        return same and not (coupled or timed or added)

    def _keep_saved_state(self, draft: Draft) -> None:
        pipes, flows = self.network.rows("pipe"), self.state.flows
        with np.errstate(all="ignore"):  # the case's check names impossible pipes
            friction = friction_factor(
                draft.scalars.get("friction_law", ""),
                flows["pipe"][pipes.index].to_numpy(),
                pipes["inner_diameter_mm"].to_numpy() / 1000,
                pipes["k_mm"].to_numpy() / 1000,
                viscosity=self.network.gas.viscosity,
                network_flow=mass_flow(self.network.tables["sink"]).abs().sum() or 1.0,
            )
        reason = "Friction follows the solved flow, from a start at the net's own"
        draft.assume("pipe", "friction", pd.Series(friction, pipes["id"]), reason)
        # In a loop or at a dead end, being bypassed would be a second answer.
        for table in ("compressor", "pump"):
            rows = self.network.rows(table)
            forward = rows.loc[flows[table][rows.index] >= 0, "id"]
            reason = "A station that works in pandapipes' own pipe flow is never bypassed"
            draft.assume("compressor", "one_way", pd.Series(1.0, forward), reason)

    def _keep_stores_flows(self, draft: Draft) -> None:
        """With free gas any flow would be optimal. A cost, unlike a limit, yields to the levels."""
        rows = self.network.rows("mass_storage").set_index("id")
        filling = mass_flow(rows)
        reason = (
            f"A token cost or credit of {TOKEN_COST:g} a kg keeps a store at its set flow, as far "
            "as its levels allow"
        )
        for attribute, rewarded in (("injection", filling > 0), ("withdrawal", filling < 0)):
            cost = pd.Series(np.where(rewarded, -TOKEN_COST, TOKEN_COST), rows.index)
            draft.assume("storage", f"{attribute}_cost", cost, reason)
        reason = "A store that is set to empty may end at its least level"
        draft.assume("storage", "level_final_min", rows["min_m_stored_kg"][filling < 0], reason)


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
