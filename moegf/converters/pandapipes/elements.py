"""Junctions, pipes, valves and what is connected to a junction."""

import numpy as np
import pandas as pd

from moegf.arrays import Flags
from moegf.converters.pandapipes.conversion import Conversion
from moegf.converters.pandapower.timed_draft import varies
from moegf.dataset.spelling import listed

STORE_HOURS = 30 * 24  # of filling at full rate, for a store without a capacity


def convert_elements(into: Conversion, *, cut_off: bool) -> None:
    """With `cut_off`, the steps in which pandapipes finds no way to a junction are its outages."""
    flagged, working = _junctions(into, cut_off)
    _pipes(into)
    _valves(into)
    _external_grids(into)
    _sources(into)
    _sinks(into, flagged, working)
    _stores(into)
    _hold_pressures(into)


def _junctions(into: Conversion, cut_off: bool) -> tuple[Flags, Flags]:
    """Returns, over all junctions, where they work by their flags and where they work at all."""
    network = into.network
    everywhere, supplied = network.tables["junction"], network.supplied()
    own = network.working("junction", everywhere)
    flagged = own | supplied
    working = np.where(supplied.any(axis=0) & cut_off, supplied, flagged)
    rows = network.rows("junction")
    at = everywhere.index.get_indexer(rows.index)
    height = rows["height_m"] if rows["height_m"].any() else np.nan
    places = network.places.reindex(rows.index)
    where = {"height": height, "x": places["x"], "y": places["y"]}
    into.add("junction", "junction", rows, in_service=working[:, at], **where)
    for steps, text in (
        (supplied & ~own, "that is out of service but reached by a working link is in service"),
        (flagged & ~working, "is out of service while an outage cuts it off from every grid"),
    ):
        if ids := list(rows["id"][steps[:, at].any(axis=0)]):
            into.draft.note(f"A junction {text}, as in pandapipes ({listed('junction', ids)}).")
    return flagged, working


def _valves(into: Conversion) -> None:
    """An open passage is a resistor if it has a loss coefficient, and otherwise a valve."""
    rows = into.network.rows("valve")
    lossy = rows[rows["loss_coefficient"] > 0]
    into.add("valve", "valve", rows.drop(lossy.index))
    diameter = lossy["inner_diameter_mm"] / 1000
    into.add("resistor", "valve", lossy, drag=lossy["loss_coefficient"], diameter=diameter)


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
        pipes[pipes["sections"] > 1],
    )


def _external_grids(into: Conversion) -> None:
    rows = into.network.rows("ext_grid")
    thermal = rows[rows["type"] == "t"]
    into.note("An external grid that sets only a temperature is left out", thermal)
    into.network.profiles.dismiss("ext_grid", thermal.index)
    into.add("supply", "ext_grid", rows.drop(thermal.index))


def _hold_pressures(into: Conversion) -> None:
    """Set-points of junctions, in the steps in which an external grid or a control holds them."""
    network = into.network
    grids, controls = network.rows("ext_grid"), network.rows("press_control")
    grids = grids[grids["type"] != "t"]
    controls = controls[controls["controlled_junction"] != controls["to_junction"]]
    for table, rows, place, column, holder in (
        ("ext_grid", grids, "junction", "p_bar", "An external grid holds its"),
        (
            "press_control",
            controls,
            "controlled_junction",
            "controlled_p_bar",
            "A pressure control holds a distant",
        ),
    ):
        if rows.empty:
            continue
        pressure = network.absolute(network.timed(table, column, rows), rows[place])
        held = pd.DataFrame(np.where(network.working(table, rows), pressure, np.nan).T)
        ids = network.at(rows[place], "id").to_numpy()
        disputed = held.groupby(ids).transform("max") > held.groupby(ids).transform("min")
        text = "Set pressures of one junction are replaced by their mean"
        into.note(text, rows, disputed.to_numpy().T)
        mean = held.groupby(ids).mean().dropna(how="all")
        reason = f"{holder} junction at the set pressure"
        into.set_point("junction", "pressure", mean.index, mean.to_numpy().T, reason)


def _sources(into: Conversion) -> None:
    rows = into.network.rows("source")
    into.add("supply", "source", rows)
    flow = into.network.mass_flow("source", rows)
    into.set_point("supply", "flow", rows["id"], flow, "A source injects exactly its set flow")


def _sinks(into: Conversion, flagged: Flags, working: Flags) -> None:
    """In the model, demand outlives its junction."""
    network, rows = into.network, into.network.rows("sink")
    at = network.positions(rows["junction"])
    drawing = network.working("sink", rows) & flagged[:, at]
    into.add("demand", "sink", rows, flow=network.mass_flow("sink", rows), in_service=drawing)
    into.drop_while_cut_off("demand", rows["id"], drawing, working[:, at])


def _stores(into: Conversion) -> None:
    network, rows = into.network, into.network.rows("mass_storage")
    capacity, flow = (
        network.timed("mass_storage", "max_m_stored_kg", rows),
        network.mass_flow("mass_storage", rows),
    )
    scheduled = varies(flow)
    into.add(
        "storage",
        "mass_storage",
        rows,
        level_initial=rows["init_m_stored_kg"],
        level_min=network.timed("mass_storage", "min_m_stored_kg", rows),
        level_max=np.where(np.isinf(capacity).all(axis=0), np.nan, capacity),
        injection_max=np.where(scheduled, flow.clip(min=0), np.nan),
        withdrawal_max=np.where(scheduled, (0.0 - flow).clip(min=0), np.nan),
    )
    into.note("A store's series of flows limits its rates in each step", rows[scheduled])
    rate = np.abs(flow).max(axis=0)
    rate = np.where(rate > 0, rate, network.most_drawn())
    for attribute, verb in (("injection_max", "fills"), ("withdrawal_max", "empties")):
        reason = (
            f"A store {verb} as the solver chooses, at most at its set flow or, if that is 0, "
            "at the sinks' total"
        )
        into.assume(f"storage_{attribute}", rows["id"], rate, reason)
    roomy = rows["init_m_stored_kg"].to_numpy() + rate * 3600 * STORE_HOURS
    reason = "A store without a capacity has room for 30 days of filling"
    into.assume("storage_level_max", rows["id"], roomy, reason)
