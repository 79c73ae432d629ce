"""pandapipes weighs the gas in a valve or bypass that climbs; the model only in pipes."""

import numpy as np
import pandas as pd

from moegf.converters.core.draft import Draft
from moegf.converters.pandapipes.conventions import GRAVITY
from moegf.converters.pandapipes.layout import end_columns
from moegf.converters.pandapipes.network import Network
from moegf.converters.pandapipes.steady_state import SteadyState
from moegf.dataset.spelling import listed

NEGLIGIBLE = 2e-3  # of the largest drop along a pipe
LENGTH_KM = 1e-5  # so short that it adds neither friction nor linepack
_FITTING = ["loss_coefficient", "inner_diameter_mm"]


def add_risers(network: Network, state: SteadyState, draft: Draft) -> bool:
    """Leave each climb that matters to a short pipe behind the link. Returns whether any does."""
    largest_drop = state.lift(network.tables["pipe"]).abs().max()
    weight = GRAVITY / (network.gas.constant * network.gas.temperature)  # of the pressure, a metre
    added = False
    for table in ("valve", "compressor"):
        rows = network.ever_working(table)
        pressure = rows[end_columns(table)[1]].map(state.pressure)
        column = network.climb(table, rows).abs() * weight * pressure
        matters = (column > NEGLIGIBLE * largest_drop) & ~state.compresses(table, rows)
        if len(rows := rows[matters]):
            _insert(network, table, rows)
            draft.note(
                "Only pipes feel the weight of the gas, so a short pipe and a junction, with ids "
                f"that end in _riser, make up the height ({listed(table, list(rows['id']))})."
            )
            added = True
    return added


def _insert(network: Network, table: str, rows: pd.DataFrame) -> None:
    tables, (inlet, outlet) = network.tables, end_columns(table)
    names = {
        "id": [f"{table}_{id_}_riser" for id_ in rows["id"]],
        "origin": rows["origin"].to_numpy(),
        "name": None,
    }
    feet = _next_indices(tables["junction"], len(rows))
    level = network.at(rows[inlet], "height_m").to_numpy()
    junctions = tables["junction"].loc[rows[outlet]].set_axis(feet).assign(height_m=level, **names)
    tables["junction"] = pd.concat([tables["junction"], junctions])
    places = network.places.reindex(rows[outlet]).set_axis(feet)
    network.places = network.places.combine_first(places)
    widest = tables["pipe"].loc[[tables["pipe"]["inner_diameter_mm"].idxmax()] * len(rows)]
    risers = widest.set_axis(_next_indices(tables["pipe"], len(rows))).assign(
        from_junction=feet,
        to_junction=rows[outlet].to_numpy(),
        length_km=LENGTH_KM,
        loss_coefficient=0.0,
        sections=1.0,
        in_service=1.0,
        **names,
    )
    if table == "valve":  # its loss goes with the climb, since it changes what the gas weighs
        lossy, columns = (rows["loss_coefficient"] > 0).to_numpy(), _FITTING
        risers.loc[lossy, columns] = rows.loc[lossy, columns].to_numpy()
        tables[table].loc[rows.index, "loss_coefficient"] = 0.0
    tables["pipe"] = pd.concat([tables["pipe"], risers])
    tables[table].loc[rows.index, outlet] = feet


def _next_indices(rows: pd.DataFrame, count: int) -> pd.Index:
    return pd.Index(int(rows.index.max()) + 1 + np.arange(count))
