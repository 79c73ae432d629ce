"""pandapipes weighs the gas in a valve or bypass that climbs; the model only in pipes."""

import numpy as np
import pandas as pd

from moegf.arrays import Flags
from moegf.converters.core.draft import Draft
from moegf.converters.pandapipes.conventions import GRAVITY
from moegf.converters.pandapipes.layout import end_columns
from moegf.converters.pandapipes.network import Network
from moegf.converters.pandapipes.steady_state import SteadyState
from moegf.converters.pandapipes.tables import FIRST_STEP
from moegf.dataset.spelling import listed

NEGLIGIBLE = 2e-3  # of the largest drop along a pipe
LENGTH_KM = 1e-5  # so short that it adds neither friction nor linepack
_FITTING = ["loss_coefficient", "inner_diameter_mm"]


def add_risers(network: Network, state: SteadyState, draft: Draft) -> bool:
    """Leave each climb that matters to a short pipe behind the link. Returns whether any does."""
    inlet, outlet = state.ends("pipe", network.tables["pipe"])
    largest_drop = np.fmax.reduce(np.abs(outlet - inlet), axis=1, initial=np.nan, keepdims=True)
    weight = GRAVITY / (network.gas.constant * network.gas.temperature)  # of the pressure, a metre
    added = False
    for table in ("valve", "compressor", "pump"):
        rows = network.rows(table)
        column = np.abs(network.climb(table, rows)) * weight * state.ends(table, rows)[1]
        matters = (column > NEGLIGIBLE * largest_drop) & weighs_gas(network, state, table, rows)
        if len(rows := rows[matters.any(axis=0)]):
            _insert(network, table, rows)
            draft.note(
                "Only pipes feel the weight of the gas, so a short pipe and a junction, with ids "
                f"that end in _riser, make up the height ({listed(table, list(rows['id']))})."
            )
            added = True
    return added


def weighs_gas(network: Network, state: SteadyState, table: str, rows: pd.DataFrame) -> Flags:
    """The steps in which a link climbs without a lift that could take up the weight."""
    passive = network.working(table, rows) & ~state.compresses(table, rows)
    return passive & (network.climb(table, rows) != 0)


def _insert(network: Network, table: str, rows: pd.DataFrame) -> None:
    tables, (inlet, outlet) = network.tables, end_columns(table)
    names = {
        "id": [f"{table}_{id_}_riser" for id_ in rows["id"]],
        "origin": rows["origin"].to_numpy(),
        "name": None,
    }
    feet = network.next_indices("junction", len(rows))
    level = network.at(rows[inlet], "height_m").to_numpy()
    junctions = tables["junction"].loc[rows[outlet]].set_axis(feet).assign(height_m=level, **names)
    tables["junction"] = pd.concat([tables["junction"], junctions])
    places = network.places.reindex(rows[outlet]).set_axis(feet)
    network.places = network.places.combine_first(places)
    widest = tables["pipe"].loc[[tables["pipe"]["inner_diameter_mm"].idxmax()] * len(rows)]
    risers = widest.set_axis(network.next_indices("pipe", len(rows))).assign(
        from_junction=feet,
        to_junction=rows[outlet].to_numpy(),
        length_km=LENGTH_KM,
        loss_coefficient=0.0,
        sections=1.0,
        **{f"{FIRST_STEP}in_service": 1.0},
        **names,
    )
    if table == "valve":  # its loss goes with the climb, since it changes what the gas weighs
        lossy, columns = (rows["loss_coefficient"] > 0).to_numpy(), _FITTING
        risers.loc[lossy, columns] = rows.loc[lossy, columns].to_numpy()
        tables[table].loc[rows.index, "loss_coefficient"] = 0.0
    tables["pipe"] = pd.concat([tables["pipe"], risers])
    tables[table].loc[rows.index, outlet] = feet
