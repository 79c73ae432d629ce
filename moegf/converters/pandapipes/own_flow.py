"""Keeps a net at pandapipes' own pipe flow, as far as other inputs leave it alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from moegf.converters.core.draft import Draft
from moegf.converters.pandapipes.conversion import Conversion
from moegf.converters.pandapipes.network import Network
from moegf.converters.pandapipes.steady_state import SteadyState
from moegf.dataset.connectivity import islands
from moegf.dataset.operating_point import friction_factor
from moegf.dataset.schema import GAS_COMPONENTS, GAS_LINKS, SCHEMA

TOKEN_COST = 1e-3  # per kg; about a five-hundredth of what gas costs
_LABELS = ("name", "source", "x", "y")
_SET_POINTS = {"compressor": "ratio", "pump": "lift"}


@dataclass
class OwnFlow:
    """Called with the merged draft. `own` is what this net alone gave."""

    network: Network
    state: SteadyState
    own: Draft

    def __call__(self, draft: Draft) -> None:
        into, changed = Conversion(self.network, draft), self._changed(draft)
        if not changed:
            self._keep_stores_flows(into)
        prices_only = changed.keys() <= {"supply_cost", "supply_cost_2", "supply_emission_factor"}
        if prices_only:
            self._start_friction(into)
        # Prices move gas only where there is a store to choose.
        as_simulated = not changed or (prices_only and "storage" not in self.own.tables)
        for table, stem in _SET_POINTS.items():
            rows = self.network.rows(table)
            freed = [
                *changed.get(f"compressor_{stem}_min", ()),
                *changed.get(f"compressor_{stem}_max", ()),
            ]
            if len(rows := rows[~rows["id"].isin(freed)]):
                self._keep_modes(into, table, rows, as_simulated)

    def _changed(self, draft: Draft) -> dict[str, list[str]]:
        """By variable, the elements in or at this net of which another input has a say."""
        junctions, changed = self.network.tables["junction"]["id"], {}
        own_steps = {series.steps for series in self.own.series}
        for component in (*GAS_COMPONENTS, "generator", "electrolyser"):
            table, own = draft.table(component), self.own.table(component)
            places = table.filter(["junction", "from", "to"] if component != "junction" else [])
            table = table[table.index.isin(own.index) | places.isin(set(junctions)).any(axis=1)]
            before = own.reindex(index=table.index, columns=table.columns)
            for attribute, new in table.drop(columns=list(_LABELS), errors="ignore").items():
                differs = new.notna() & (new != before[attribute])
                changed[f"{component}_{attribute}"] = list(table.index[differs])
            for series in draft.series:
                if series.field.component == component and series.steps not in own_steps:
                    ids = changed.setdefault(series.field.name, [])
                    ids += table.index.intersection(series.frame.columns).tolist()
        return {name: ids for name, ids in changed.items() if ids}

    def _keep_modes(
        self, into: Conversion, table: str, rows: pd.DataFrame, as_simulated: bool
    ) -> None:
        """In a loop, at a dead end or on linepack, the other mode would be a second answer."""
        flow = self.state.flow(table, rows) if as_simulated else np.full((1, len(rows)), np.nan)
        forward = (flow >= 0) | ~(flow < 0) & [_feeds_alone(into.draft, id_) for id_ in rows["id"]]
        reason = (
            "A station at its set-point is not bypassed where it works in pandapipes' own pipe "
            "flow, or where nothing behind it can feed gas"
        )
        one_way = np.where(forward.any(axis=0), forward, np.nan)
        into.assume("compressor_one_way", rows["id"], one_way, reason)
        if len(flow) > 1 and (backward := flow < 0).any():
            stem, neutral = _SET_POINTS[table], 1.0 if table == "compressor" else 0.0
            chosen = backward.any(axis=0)
            ids = pd.Index(rows["id"][chosen])
            values = np.where(backward[:, chosen], neutral, self._own(f"{stem}_max", ids))
            into.amend("compressor", ids, **{f"{stem}_min": values, f"{stem}_max": values})
            text = "As in pandapipes, a station lifts nothing in steps in which gas runs backwards"
            into.note(text, rows[chosen])

    def _own(self, attribute: str, ids: pd.Index) -> np.ndarray:
        """What the net gave these compressors, shaped (step, id)."""
        values = self.own.column("compressor", attribute)[ids].to_numpy(dtype=np.float64)[None]
        for series in self.own.series:
            if series.field is SCHEMA[f"compressor_{attribute}"]:
                values = np.where(np.isnan(values), series.frame.reindex(columns=ids), values)
        return values

    def _start_friction(self, into: Conversion) -> None:
        pipes = self.network.rows("pipe")
        with np.errstate(all="ignore"):  # the case's check names impossible pipes
            friction = friction_factor(
                into.draft.scalars.get("friction_law", ""),
                np.fmax.reduce(np.abs(self.state.flow("pipe", pipes))),
                pipes["inner_diameter_mm"].to_numpy() / 1000,
                pipes["k_mm"].to_numpy() / 1000,
                viscosity=self.network.gas.viscosity,
                network_flow=self.network.most_drawn() or 1.0,
            )
        reason = "Friction follows the solved flow, from a start at the net's own"
        into.assume("pipe_friction", pipes["id"], friction, reason)

    def _keep_stores_flows(self, into: Conversion) -> None:
        """With free gas any flow would be optimal. A cost, unlike a limit, yields to the levels."""
        rows = self.network.rows("mass_storage")
        filling = self.network.mass_flow("mass_storage", rows)
        reason = (
            f"A token cost or credit of {TOKEN_COST:g} a kg keeps a store at its set flow, as far "
            "as its levels allow"
        )
        for attribute, rewarded in (("injection", filling > 0), ("withdrawal", filling < 0)):
            cost = np.where(rewarded, -TOKEN_COST, TOKEN_COST)
            into.assume(f"storage_{attribute}_cost", rows["id"], cost, reason)
        least = self.network.over_time("mass_storage", "min_m_stored_kg", rows)[-1]
        empties = (filling < 0).any(axis=0)
        reason = "A store that is set to empty may end at its least level"
        into.assume("storage_level_final_min", rows["id"][empties], least[empties], reason)


def _feeds_alone(draft: Draft, compressor: str) -> bool:
    """Whether all the gas behind a compressor has to come through it."""
    junctions = draft.table("junction").index
    links = {link: draft.table(link).reindex(columns=["from", "to"]) for link in GAS_LINKS}
    inlet, outlet = junctions.get_indexer(links["compressor"].loc[compressor])
    links["compressor"] = links["compressor"].drop(compressor)
    ends = np.hstack([[junctions.get_indexer(rows[e]) for e in rows] for rows in links.values()])
    island = islands(len(junctions), *ends[:, (ends >= 0).all(axis=0)])
    feeding = [draft.column(name, "junction") for name in ("supply", "storage", "electrolyser")]
    for component, attribute in (("demand", "flow"), ("offtake", "flow_min")):
        negative = draft.column(component, attribute).astype(np.float64) < 0
        for series in draft.series:
            if series.field is SCHEMA[f"{component}_{attribute}"]:
                negative |= negative.index.isin(series.frame.columns[(series.frame < 0).any()])
        feeding.append(draft.column(component, "junction")[negative])
    at = junctions.get_indexer([junction for part in feeding for junction in part])
    return island[outlet] not in island[[inlet, *at[at >= 0]]]
