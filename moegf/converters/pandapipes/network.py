"""A pandapipes gas net as plain data, whether it came from a file or from memory."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from moegf.arrays import Floats
from moegf.converters.pandapipes.conventions import absolute_pressure
from moegf.converters.pandapipes.fluid import Gas
from moegf.converters.pandapipes.layout import LINK_TABLES, end_columns
from moegf.converters.pandapipes.tables import fault_at
from moegf.converters.pandapower.islands import islands
from moegf.errors import Fault


@dataclass
class Network:
    tables: dict[str, pd.DataFrame]
    gas: Gas
    friction_model: str  # as pandapipes names it
    pump_curves: dict[str, list[float]]
    places: pd.DataFrame  # x and y by junction
    # Time series by table and column: a row a step, a column an element's index.
    profiles: dict[tuple[str, str], pd.DataFrame] = field(default_factory=dict)
    # Rows that become elements in some other way: couplings, and those that an export carries.
    taken: dict[str, set[object]] = field(default_factory=dict)

    def rows(self, table: str) -> pd.DataFrame:
        """The rows that are still to convert."""
        rows = self.tables[table]
        return rows[~rows.index.isin(self.taken.get(table, ()))]

    def ever_working(self, table: str) -> pd.DataFrame:
        rows, column = self.rows(table), service_column(table)
        switched = rows.index.isin(self.profiles.get((table, column), ()))
        return rows[(rows[column] > 0) | switched]

    def take(self, table: str, indices: pd.Index | list[object]) -> None:
        self.taken.setdefault(table, set()).update(indices)

    def at(self, junctions: pd.Series, column: str) -> pd.Series:
        """A column of the junction table at these junctions."""
        return junctions.map(self.tables["junction"][column])

    def climb(self, table: str, rows: pd.DataFrame) -> pd.Series:
        inlet, outlet = (self.at(rows[column], "height_m") for column in end_columns(table))
        return outlet - inlet

    def absolute(self, gauge: pd.Series | pd.DataFrame, junctions: pd.Series) -> Floats:
        return absolute_pressure(gauge, self.at(junctions, "height_m"))

    def grids(self) -> pd.DataFrame:
        """The external grids that hold a pressure."""
        grids = self.tables["ext_grid"]
        return grids[(grids["type"] != "t") & (grids["in_service"] > 0)]

    def zones(self, *tables: str) -> pd.Series:
        """By junction, a label for each part that working links of these tables hold together."""
        junctions = self.tables["junction"].index
        pairs = [np.empty((2, 0), dtype=np.int64)]
        for table in tables:
            rows = self.tables[table]
            rows = rows[rows[service_column(table)] > 0]
            pairs.append(np.array([junctions.get_indexer(rows[c]) for c in end_columns(table)]))
        return pd.Series(islands(len(junctions), *np.hstack(pairs)), junctions)

    def revive_supplied_junctions(self) -> list[str]:
        """pandapipes uses a junction that is out of service if a working link reaches it."""
        junctions, island = self.tables["junction"], self.zones(*LINK_TABLES)
        fed = self.grids()["junction"]
        fed = fed[self.at(fed, "in_service") > 0]
        revived = (junctions["in_service"] <= 0) & island.isin(fed.map(island))
        junctions.loc[revived, "in_service"] = 1.0
        return list(junctions.loc[revived, "id"])


def service_column(table: str) -> str:
    return "opened" if table == "valve" else "in_service"


def misplaced_pipe_valves(tables: dict[str, pd.DataFrame]) -> Iterator[Fault]:
    valves = tables["valve"][tables["valve"]["et"] == "pi"]
    ends = [valves["element"].map(tables["pipe"][column]) for column in end_columns("pipe")]
    for index in valves.index[(valves["junction"] != ends[0]) & (valves["junction"] != ends[1])]:
        remedy = "Give one of the pipe's two junctions."
        yield fault_at(valves, index, "junction", "is not an end of the valve's pipe", remedy)


def split_pipe_valves(tables: dict[str, pd.DataFrame]) -> None:
    """Put a junction between each pipe and the valves at its end."""
    junctions, valves, pipes = tables["junction"], tables["valve"], tables["pipe"]
    on_pipe = valves[valves["et"] == "pi"]
    if on_pipe.empty:
        return
    places = on_pipe.drop_duplicates(["junction", "element"])
    new = int(junctions.index.max()) + 1 + np.arange(len(places))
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
