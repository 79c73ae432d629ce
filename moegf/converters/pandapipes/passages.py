"""Makes every open passage a valve between two junctions."""

from collections.abc import Iterator

import pandas as pd

from moegf.converters.core.draft import Draft
from moegf.converters.pandapipes.conventions import FITTING_DIAMETER_MM
from moegf.converters.pandapipes.layout import end_columns
from moegf.converters.pandapipes.network import Network
from moegf.converters.pandapipes.tables import FIRST_STEP, distinct_ids, fault_at
from moegf.dataset.spelling import listed
from moegf.errors import Fault


def misplaced_pipe_valves(tables: dict[str, pd.DataFrame]) -> Iterator[Fault]:
    valves = tables["valve"][tables["valve"]["et"] == "pi"]
    ends = [valves["element"].map(tables["pipe"][column]) for column in end_columns("pipe")]
    for index in valves.index[(valves["junction"] != ends[0]) & (valves["junction"] != ends[1])]:
        remedy = "Give one of the pipe's two junctions."
        yield fault_at(valves, index, "junction", "is not an end of the valve's pipe", remedy)


def split_pipe_valves(network: Network) -> None:
    """Put a junction between each pipe and the valves at its end."""
    tables = network.tables
    junctions, valves, pipes = tables["junction"], tables["valve"], tables["pipe"]
    on_pipe = valves[valves["et"] == "pi"]
    if on_pipe.empty:
        return
    places = on_pipe.drop_duplicates(["junction", "element"])
    new = network.next_indices("junction", len(places)).to_numpy()
    added = junctions.loc[places["junction"]].set_axis(new)
    added["id"] = [f"valve_{id_}" for id_ in places["id"]]
    added = added.assign(origin=places["origin"].to_numpy(), name=None)
    tables["junction"] = pd.concat([junctions, added])
    at_from = (places["junction"] == places["element"].map(pipes["from_junction"])).to_numpy()
    pipes.loc[places["element"][at_from], "from_junction"] = new[at_from]
    pipes.loc[places["element"][~at_from], "to_junction"] = new[~at_from]
    place = on_pipe.groupby(["junction", "element"], sort=False).ngroup()
    valves.loc[on_pipe.index, "element"] = new[place]
    valves["et"] = "ju"


def open_idle_controls(network: Network, table: str, draft: Draft) -> None:
    """While a control is not active, a valve stands in for it."""
    rows = network.tables[table]
    active = network.timed(table, "control_active", rows) != 0
    idle, never = ~active.all(axis=0), ~active.any(axis=0)
    if not idle.any():
        return
    working, controls = network.working(table, rows), rows[idle]
    valves = pd.DataFrame(
        {
            "junction": controls["from_junction"],
            "element": controls["to_junction"],
            "inner_diameter_mm": controls.get("inner_diameter_mm", FITTING_DIAMETER_MM),
            "loss_coefficient": controls.get("loss_coefficient", 0.0),
            f"{FIRST_STEP}opened": 1.0,
            "et": "ju",
            "id": distinct_ids(controls, network.tables["valve"]),
            **{column: controls[column] for column in ("name", "origin")},
        }
    ).set_axis(network.next_indices("valve", len(controls)))
    known = network.tables["valve"]
    valves = valves.reindex(columns=known.columns).astype(known.dtypes)
    network.tables["valve"] = pd.concat([known, valves])
    network.put("valve", "opened", valves, (working & ~active)[:, idle])
    network.put(table, "in_service", controls, (working & active)[:, idle])
    network.profiles.dismiss(table, rows.index[never])
    network.tables[table] = rows[~never]
    indices = [str(index) for index in controls.index]
    draft.note(f"A control that is not active is an open passage ({listed(table, indices)}).")
