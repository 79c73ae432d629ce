"""Junctions, pipes, valves and what is connected to a junction."""

from typing import Any

import numpy as np
import pandas as pd

from moegf.converters.core.draft import Draft
from moegf.converters.pandapipes.layout import LINK_TABLES, end_columns
from moegf.converters.pandapipes.network import Network, service_column
from moegf.dataset.schema import SCHEMA, fields_of
from moegf.dataset.spelling import listed

STORE_HOURS = 30 * 24  # of filling at full rate, for a store without a capacity


class Conversion:
    """Adds a network's rows to a draft."""

    def __init__(self, network: Network, draft: Draft) -> None:
        self.network, self.draft = network, draft

    def add(self, component: str, table: str, rows: pd.DataFrame, **attributes: Any) -> None:
        """Elements for these rows, with their names, their places and their outages."""
        if rows.empty:
            return
        network = self.network
        common = {"name": rows["name"], "origin": rows["origin"]}
        if table in LINK_TABLES:
            ends = zip(("from", "to"), end_columns(table), strict=True)
            common |= {end: network.at(rows[column], "id") for end, column in ends}
        elif table != "junction":
            common["junction"] = network.at(rows["junction"], "id")
        working = rows[service_column(table)] > 0
        if table == "sink":  # in the model, demand outlives its junction
            working &= network.at(rows["junction"], "in_service") > 0
        common["in_service"] = pd.Series(0.0, rows.index).mask(working)
        self.draft.add(component, pd.DataFrame(common | attributes).set_axis(rows["id"]))
        if (profile := self.profile(table, service_column(table), rows)) is not None:
            self.draft.add_series(component, "in_service", by_id(profile, rows))

    def profile(self, table: str, column: str, rows: pd.DataFrame) -> pd.DataFrame | None:
        """The time series of one column, for those of the rows that have one."""
        profile = self.network.profiles.get((table, column))
        if profile is None or not profile.columns.isin(rows.index).any():
            return None
        return profile.loc[:, profile.columns.isin(rows.index)]

    def mass_flow_profile(self, table: str, rows: pd.DataFrame) -> pd.DataFrame | None:
        columns = ("mdot_kg_per_s", "scaling")
        profiles = [self.profile(table, column, rows) for column in columns]
        if not (given := [profile for profile in profiles if profile is not None]):
            return None
        shape = given[0].combine_first(given[-1]) * np.nan
        flow, scaling = (
            (shape if profile is None else profile.reindex_like(shape)).fillna(rows[column])
            for column, profile in zip(columns, profiles, strict=True)
        )
        return flow * scaling

    def set_point(self, component: str, stem: str, values: pd.Series, reason: str) -> None:
        """Equal limits, unless another input gives either of them."""

        def hold(merged: Draft) -> None:
            unchanged = peak(merged, component, f"{stem}_max").reindex(values.index) == values.abs()
            text = f"{reason}, unless a table gives {stem}_min or {stem}_max"
            merged.assume(component, f"{stem}_min", values[unchanged], text)

        if len(values):
            self.draft.add(component, values.to_frame(f"{stem}_max"))
            self.draft.defer(hold)

    def set_point_series(self, component: str, stem: str, frame: pd.DataFrame) -> None:
        for limit in ("min", "max"):
            self.draft.add_series(component, f"{stem}_{limit}", frame)

    def note(self, text: str, table: str, rows: pd.DataFrame) -> None:
        if len(rows):
            self.draft.note(f"{text} ({listed(table, [str(index) for index in rows.index])}).")


def by_id(profile: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    return profile.set_axis(rows.loc[profile.columns, "id"], axis=1)


def peak(draft: Draft, component: str, attribute: str) -> pd.Series:
    """By id, the largest finite size that an attribute takes in any step; NaN if none is given."""
    largest = draft.column(component, attribute).astype(np.float64).abs()
    for series in draft.series:
        if series.field is SCHEMA[f"{component}_{attribute}"]:
            top = series.frame.abs().max().reindex(largest.index)
            largest = largest * top.fillna(1) if series.relative else top.fillna(largest)
    return largest.where(np.isfinite(largest))


def remove_elements(draft: Draft, component: str, ids: list[str]) -> None:
    for field in fields_of(component):
        draft.drop_series(component, field.attribute, ids)
    kept = draft.tables.pop(component).drop(ids)
    if len(kept):
        draft.tables[component] = kept


def convert_elements(into: Conversion) -> None:
    junctions = into.network.rows("junction")
    height = junctions["height_m"] if junctions["height_m"].any() else np.nan
    places = into.network.places.reindex(junctions.index)
    into.add("junction", "junction", junctions, height=height, x=places["x"], y=places["y"])
    _pipes(into)
    add_fittings(into, "valve", into.network.rows("valve"))
    _external_grids(into)
    _sources_and_sinks(into)
    _stores(into)


def add_fittings(into: Conversion, table: str, rows: pd.DataFrame) -> None:
    """An open passage is a resistor if it has a loss coefficient, and otherwise a valve."""
    lossy = rows[rows["loss_coefficient"] > 0]
    into.add("valve", table, rows.drop(lossy.index))
    diameter = lossy["inner_diameter_mm"] / 1000
    into.add("resistor", table, lossy, drag=lossy["loss_coefficient"], diameter=diameter)


def _pipes(into: Conversion) -> None:
    pipes = into.network.rows("pipe")
    loss = pipes["loss_coefficient"] * pipes["sections"]
    into.add(
        "pipe",
        "pipe",
        pipes,
        length=pipes["length_km"] * 1000,
        diameter=pipes["inner_diameter_mm"] / 1000,
        roughness=pipes["k_mm"] / 1000,
        loss_coefficient=loss.where(loss != 0),
    )
    into.note(
        "A pipe of several sections becomes one pipe, whose loss coefficient counts once for each "
        "section as in pandapipes",
        "pipe",
        pipes[pipes["sections"] > 1],
    )


def _external_grids(into: Conversion) -> None:
    network = into.network
    rows = network.rows("ext_grid")
    thermal = rows[rows["type"] == "t"]
    into.note("An external grid that sets only a temperature is left out", "ext_grid", thermal)
    rows = rows.drop(thermal.index)
    into.add("supply", "ext_grid", rows)
    rows = rows[rows["in_service"] > 0]
    junction = network.at(rows["junction"], "id")
    pressure = pd.Series(network.absolute(rows["p_bar"], rows["junction"]), rows.index)
    reason = "An external grid holds its junction at the set pressure"
    into.set_point("junction", "pressure", pressure.groupby(junction).mean(), reason)
    disputed = rows[pressure.groupby(junction).transform("nunique") > 1]
    into.note(
        "External grids at one junction hold the mean of their pressures", "ext_grid", disputed
    )
    if (profile := into.profile("ext_grid", "p_bar", rows)) is not None:
        at = rows.loc[profile.columns, "junction"]
        absolute = pd.DataFrame(network.absolute(profile, at), profile.index, network.at(at, "id"))
        into.set_point_series("junction", "pressure", absolute.T.groupby(level=0).mean().T)


def _sources_and_sinks(into: Conversion) -> None:
    sources, sinks = into.network.rows("source"), into.network.rows("sink")
    into.add("supply", "source", sources)
    reason = "A source injects exactly its set flow"
    into.set_point("supply", "flow", mass_flow(sources).set_axis(sources["id"]), reason)
    into.add("demand", "sink", sinks, flow=mass_flow(sinks))
    if (profile := into.mass_flow_profile("source", sources)) is not None:
        into.set_point_series("supply", "flow", by_id(profile, sources))
    if (profile := into.mass_flow_profile("sink", sinks)) is not None:
        into.draft.add_series("demand", "flow", by_id(profile, sinks))


def _stores(into: Conversion) -> None:
    rows = into.network.rows("mass_storage")
    capacity = rows["max_m_stored_kg"]
    into.add(
        "storage",
        "mass_storage",
        rows,
        level_initial=rows["init_m_stored_kg"],
        level_min=rows["min_m_stored_kg"],
        level_max=capacity.where(np.isfinite(capacity)),
    )
    rate = mass_flow(rows).abs()
    if (profile := into.mass_flow_profile("mass_storage", rows)) is not None:
        rate.update(profile.abs().max())
    idle_rate = mass_flow(into.network.tables["sink"]).abs().sum()
    rate = rate.where(rate > 0, idle_rate).set_axis(rows["id"])
    for attribute, verb in (("injection_max", "fills"), ("withdrawal_max", "empties")):
        reason = (
            f"A store {verb} as the solver chooses, at most at its set flow or, if that is 0, "
            "at the sinks' total"
        )
        into.draft.assume("storage", attribute, rate, reason)
    roomy = rows["init_m_stored_kg"].to_numpy() + rate * 3600 * STORE_HOURS
    reason = "A store without a capacity has room for 30 days of filling"
    into.draft.assume("storage", "level_max", roomy, reason)


def mass_flow(rows: pd.DataFrame) -> pd.Series:
    return rows["mdot_kg_per_s"] * rows["scaling"]
