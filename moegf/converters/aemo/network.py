"""AEMO's market model of the network: nodes (INT258), segments (INT259), compressors (INT260)."""

from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from moegf.converters.aemo.reports import ATMOSPHERE, Reports, labels
from moegf.converters.aemo.segments import Elements, elements_of, in_force
from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.core.interpolation import along_links
from moegf.dataset.schema import GAS_LINKS
from moegf.dataset.spelling import listed
from moegf.errors import Fault, InputError

_STATION_LENGTH = 1.0  # m


def add_network(draft: Draft, reports: Reports, options: ReadOptions) -> None:
    if "INT259" in reports:
        segments = in_force(reports["INT259"], options.start, draft)
        _note_what_is_missing(draft, segments, reports)
        draft.defer(partial(_build_or_amend, elements_of(segments, reports.get("INT260")), reports))
    elif "INT260" in reports:
        raise InputError(
            Fault("INT260 places compressors on the segments of INT259", "Give INT259 too.")
        )
    elif "INT258" in reports:
        draft.defer(partial(_add_heights, reports))
    if "INT256" in reports:
        gas = reports["INT256"].sort_values("general_information_id").iloc[-1]
        draft.scalars |= {"gas_constant": gas["r_factor"] * 1e3, "gas_temperature": gas["t_factor"]}
        draft.scalars["gas_viscosity"] = gas["viscosity"]
        reason = "Compressibility is that of INT256"
        draft.assume("pipe", "compressibility", gas["super_compressability_factor"], reason)


def _nodes(reports: Reports) -> pd.DataFrame:
    if "INT258" not in reports:
        return pd.DataFrame(columns=["name", "height"])
    rows = reports["INT258"].drop_duplicates("point_group_identifier_id", keep="last")
    nodes = rows[["point_group_identifier_name", "nodal_altitude"]]
    return nodes.set_axis(["name", "height"], axis=1).set_axis(
        labels(rows["point_group_identifier_id"])
    )


def _note_what_is_missing(draft: Draft, segments: pd.DataFrame, reports: Reports) -> None:
    reached = {*labels(segments["node_origin_id"]), *labels(segments["node_destination_id"])}
    last = segments["pipe_segment_id"].max()
    cut = f"INT259 ends at segment {last:g} and seems incomplete"
    if lost := [f"{name} ({i})" for i, name in _nodes(reports)["name"].items() if i not in reached]:
        draft.note(f"{cut}: no segment reaches these nodes, which are left out: {', '.join(lost)}.")
    if "INT260" in reports:
        units = reports["INT260"]
        units = units[~units["pipe_segment_id"].isin(segments["pipe_segment_id"])]
        if len(units):
            numbers = ", ".join(labels(units["pipe_segment_id"].sort_values()).unique())
            names = ", ".join(units["compressor_name"])
            draft.note(f"{cut}: it lacks the segments {numbers}, so these are left out: {names}.")


def _node_of_junctions(case: Draft) -> pd.Series:
    return case.column("junction", "origin").astype(str).str.extract(r"^int258/(.+)")[0]


def _add_heights(reports: Reports, case: Draft) -> None:
    """Heights for a network in its own layout, whose junctions name AEMO's nodes as origins."""
    heights = _node_of_junctions(case).map(_nodes(reports)["height"]).astype(float)
    if heights.isna().all():
        problem = "INT258 has nodes but no pipes, and the case has none of its nodes"
        raise InputError(Fault(problem, "Give INT259 too, or add victoria-network."))
    count = heights.count()
    heights = case.column("junction", "height").astype(float).fillna(heights)
    links = pd.concat(
        case.table(link).reindex(columns=["from", "to", "length"])
        for link in GAS_LINKS
        if link in case.tables
    )
    first, second = (heights.index.get_indexer(pd.Index(links[end])) for end in ("from", "to"))
    metres = links["length"].astype(float).fillna(_STATION_LENGTH).to_numpy()
    sound = (first >= 0) & (second >= 0) & (metres > 0)  # the case's checks report the others
    level = np.full(len(heights), heights.mean())
    filled = along_links(heights.to_numpy(), level, first[sound], second[sound], metres[sound])
    case.add("junction", pd.DataFrame({"height": filled.round(1)}, heights.index))
    case.note(f"INT258 gives the height of {count} junctions; the others are interpolated.")


def _build_or_amend(elements: Elements, reports: Reports, case: Draft) -> None:
    if _node_of_junctions(case).notna().any():
        _amend(elements, case)
        if "INT258" in reports:
            _add_heights(reports, case)
        return
    built = Draft()
    for component, rows in elements.rows.items():
        built.add(component, pd.DataFrame.from_dict(rows, orient="index"))
    junctions = _pressure_limits(elements).join(_nodes(reports))
    outlets = {outlet: junctions["height"].get(node) for outlet, node in elements.outlets.items()}
    junctions["height"] = junctions["height"].astype(float).fillna(pd.Series(outlets, dtype=float))
    built.add("junction", junctions)
    # The user's tables were merged already, and overrule the reports.
    for component, table in built.tables.items():
        given = case.table(component)
        case.add(component, table)
        case.add(component, given)
    case.notes += elements.notes


def _pressure_limits(elements: Elements) -> pd.DataFrame:
    """The tightest limits of the segments that meet at each junction."""
    limits: dict[str, dict[str, Any]] = defaultdict(dict)
    for junction, lows in elements.floors.items():
        limits[junction] = {
            "pressure_min": max(lows) * 1e3 + ATMOSPHERE,
            "pressure_max": min(elements.ceilings[junction]) * 1e3 + ATMOSPHERE,
            "origin": None if junction in elements.outlets else f"int258/{junction}",
        }
    return pd.DataFrame.from_dict(limits, orient="index")


def _amend(elements: Elements, case: Draft) -> None:
    """The case has these nodes already, in its own layout: only its whole segments can change."""
    pipes = pd.DataFrame.from_dict(elements.rows["pipe"], orient="index")
    pipes = pipes.reindex(columns=["origin", "length", "diameter"]).set_index("origin")
    origins = case.column("pipe", "origin")
    shared = origins[origins.isin(pipes.index)]
    case.add("pipe", pipes.loc[shared].set_axis(shared.index))
    case.note(
        "The case has its own network, so INT259 sets only the length and diameter of the pipes "
        f"that come from its segments ({listed('pipe', list(shared.index))}). Its stations stay."
    )
