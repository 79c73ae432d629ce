"""Adds a network's rows to a draft, with their outages and set-points."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from moegf.arrays import Flags, Floats
from moegf.converters.core.draft import Draft
from moegf.converters.pandapipes.layout import LINK_TABLES, end_columns
from moegf.converters.pandapipes.network import Network, service_column
from moegf.converters.pandapower.timed_draft import TimedDraft, varies
from moegf.dataset.schema import SCHEMA, fields_of
from moegf.dataset.spelling import listed


class Conversion(TimedDraft):
    def __init__(self, network: Network, draft: Draft) -> None:
        super().__init__(draft, network.profiles.steps)
        self.network = network

    def add(self, component: str, table: str, rows: pd.DataFrame, **attributes: Any) -> None:
        """Elements for these rows. `in_service` replaces the rows' own flag."""
        if rows.empty:
            return
        network = self.network
        common = {"name": rows["name"], "origin": rows["origin"]}
        if table in LINK_TABLES:
            ends = zip(("from", "to"), end_columns(table), strict=True)
            common |= {end: network.at(rows[column], "id") for end, column in ends}
        elif table != "junction":
            common["junction"] = network.at(rows["junction"], "id")
        own = network.timed(table, service_column(table), rows) != 0
        working = attributes.pop("in_service", own)
        common["in_service"] = np.where(working.all(axis=0), np.nan, working)
        self.amend(component, rows["id"], **common | attributes)

    def set_point(self, component: str, stem: str, ids: Any, values: Floats, reason: str) -> None:
        """Equal limits, unless another input gives either. `values` are shaped (step, id)."""
        ids, timed = pd.Index(ids, dtype=object), varies(values)
        least, most = f"{stem}_min", f"{stem}_max"
        text = f"{reason}, unless a table gives {least} or {most}"
        before = len(self.draft.series)
        self.amend(component, ids, **{most: values})
        self.amend(component, ids[timed], **{least: values[:, timed]})
        own = {series.steps for series in self.draft.series[before:]}

        def hold(merged: Draft) -> None:
            given = merged.column(component, most).reindex(ids).to_numpy(dtype=np.float64)
            others = [s for s in merged.series if s.steps not in own]
            changed = ids.isin(
                [id_ for s in others if s.field is SCHEMA[f"{component}_{most}"] for id_ in s.frame]
            )
            changed |= np.where(timed, ~np.isnan(given), given != values[0])
            merged.assume(component, least, pd.Series(values[0], ids)[~timed & ~changed], text)
            merged.series = [
                replace(s, frame=s.frame.drop(columns=ids[changed], errors="ignore"))
                if s.steps in own and s.field.attribute == least
                else s
                for s in merged.series
            ]
            merged.series = [series for series in merged.series if series.frame.size]

        if len(ids):
            self.draft.defer(hold)

    def note(self, text: str, rows: pd.DataFrame, where: Flags | None = None) -> None:
        """Record `text` for the rows, or for those that `where` marks in some step."""
        origins = rows["origin"] if where is None else rows["origin"][np.atleast_2d(where).any(0)]
        parts = [origin.partition("/") for origin in origins]
        for table in dict.fromkeys(part[0] for part in parts):
            indices = [index for name, _, index in parts if name == table]
            self.draft.note(f"{text} ({listed(table, indices)}).")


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
