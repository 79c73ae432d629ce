"""A pandapipes gas net as plain data, whether it came from a file or from memory."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from moegf.arrays import Flags, Floats, Ints
from moegf.converters.pandapipes.conventions import absolute_pressure
from moegf.converters.pandapipes.fluid import Gas
from moegf.converters.pandapipes.layout import LINK_TABLES, end_columns
from moegf.converters.pandapipes.tables import FIRST_STEP
from moegf.converters.pandapower.profiles import Profiles
from moegf.dataset.connectivity import islands
from moegf.errors import Fault


@dataclass
class Network:
    """Columns that a series may set are not in `tables` by their names: `timed` gives them."""

    tables: dict[str, pd.DataFrame]
    profiles: Profiles
    friction_model: str  # as pandapipes names it
    pump_curves: dict[str, list[float]]
    places: pd.DataFrame  # x and y by junction
    gas: Gas = field(init=False)
    # Rows that become elements in some other way: couplings, and those that an export carries.
    taken: dict[str, set[object]] = field(default_factory=dict)

    def rows(self, table: str) -> pd.DataFrame:
        """The rows that are still to convert."""
        rows = self.tables[table]
        return rows[~rows.index.isin(self.taken.get(table, ()))]

    def take(self, table: str, indices: pd.Index | list[object]) -> None:
        self.taken.setdefault(table, set()).update(indices)

    def next_indices(self, table: str, count: int) -> pd.Index:
        return pd.Index(max(self.tables[table].index, default=-1) + 1 + np.arange(count))

    def timed(self, table: str, column: str, rows: pd.DataFrame) -> Floats:
        """The column shaped (step, row), for the caller that puts it into the case."""
        return self.profiles.take(table, rows[FIRST_STEP + column], column)

    def over_time(self, table: str, column: str, rows: pd.DataFrame) -> Floats:
        """The column shaped (step, row), only to look at."""
        return self.profiles.over_time(table, rows[FIRST_STEP + column], column)

    def put(self, table: str, column: str, rows: pd.DataFrame, values: Floats | Flags) -> None:
        """Overwrite a column with values shaped (step, row)."""
        self.profiles.put(table, column, rows.index, values.astype(np.float64))

    def working(self, table: str, rows: pd.DataFrame) -> Flags:
        return self.over_time(table, service_column(table), rows) != 0

    def ever_working(self, table: str) -> pd.DataFrame:
        rows = self.rows(table)
        return rows[self.working(table, rows).any(axis=0)]

    def mass_flow(self, table: str, rows: pd.DataFrame) -> Floats:
        return self.timed(table, "mdot_kg_per_s", rows) * self.timed(table, "scaling", rows)

    def most_drawn(self) -> float:
        """By all sinks together, in any step."""
        sinks = self.tables["sink"]
        flow, scaling = (
            self.over_time("sink", name, sinks) for name in ("mdot_kg_per_s", "scaling")
        )
        return float(np.nansum(np.abs(flow * scaling), axis=1).max())

    def lost_series(self) -> Iterator[Fault]:
        remedy = "Take the controller out of service, or convert each step on its own."
        return (lost.fault(remedy) for lost in self.profiles.lost())

    def at(self, junctions: pd.Series, column: str) -> pd.Series:
        """A column of the junction table at these junctions."""
        return junctions.map(self.tables["junction"][column])

    def positions(self, junctions: pd.Series) -> Ints:
        return np.asarray(self.tables["junction"].index.get_indexer(junctions))

    def climb(self, table: str, rows: pd.DataFrame) -> Floats:
        inlet, outlet = (self.at(rows[column], "height_m") for column in end_columns(table))
        return np.asarray(outlet - inlet, dtype=np.float64)

    def absolute(self, gauge: pd.Series | Floats, junctions: pd.Series) -> Floats:
        return absolute_pressure(gauge, self.at(junctions, "height_m"))

    def grids(self) -> pd.DataFrame:
        """The external grids that hold a pressure in some step."""
        grids = self.tables["ext_grid"]
        return grids[(grids["type"] != "t") & self.working("ext_grid", grids).any(axis=0)]

    def zones(self, *tables: str) -> pd.Series:
        """By junction, a label for each part that links of these tables ever hold together."""
        junctions = self.tables["junction"].index
        ends = [self._ends(t)[:, self.working(t, self.tables[t]).any(axis=0)] for t in tables]
        return pd.Series(islands(len(junctions), *np.hstack(ends)), junctions)

    def supplied(self) -> Flags:
        """The junctions that pandapipes solves in each step, whatever their own flags say.

        It starts at the external grids, and passes no flow control, nor a pressure control
        backwards.
        """
        junctions, grids = self.tables["junction"], self.grids()
        root, at = len(junctions), self.positions(grids["junction"])
        feeding = self.working("ext_grid", grids) & self.working("junction", junctions)[:, at]
        arcs = [(np.array([np.full(len(at), root), at]), feeding)]
        for table in (name for name in LINK_TABLES if name != "flow_control"):
            ends, working = self._ends(table), self.working(table, self.tables[table])
            arcs += [(ends, working), (ends[::-1], working & (table != "press_control"))]
        steps, pairs = max(len(on) for _, on in arcs), np.hstack([ends for ends, _ in arcs])
        states = np.hstack([np.broadcast_to(on, (steps, on.shape[1])) for _, on in arcs])

        @cache
        def reached(state: bytes) -> Flags:
            first, second = pairs[:, np.frombuffer(state, dtype=bool)]
            graph = coo_array((np.ones(len(first)), (first, second)), shape=(root + 1, root + 1))
            found = breadth_first_order(graph.tocsr(), root, return_predecessors=False)
            return np.isin(np.arange(root), found)

        return np.array([reached(state.tobytes()) for state in states])

    def _ends(self, table: str) -> Ints:
        return np.array([self.positions(self.tables[table][end]) for end in end_columns(table)])


def service_column(table: str) -> str:
    return "opened" if table == "valve" else "in_service"
