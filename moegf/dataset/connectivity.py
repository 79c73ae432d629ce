"""Which nodes hang together, and which no source can reach, whatever is in service."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from moegf.arrays import Flags, Ints
from moegf.dataset.schema import GAS_LINKS
from moegf.dataset.view import View


def cut_off(case: View, node: str) -> Flags:
    """For each bus or junction, whether its island has no source.

    Outages are left to the solver, which can say when and by how much demand is missed.
    """
    island = linked_by(case, node, ("branch", "dcline") if node == "bus" else GAS_LINKS)
    sources = np.concatenate(_power_sources(case) if node == "bus" else _gas_sources(case))
    return ~np.isin(island, island[sources[sources >= 0]])


def islands(size: int, first: Ints, second: Ints) -> Ints:
    """The number of each node's island, given the ends of the links."""
    graph = coo_array((np.ones(len(first)), (first, second)), shape=(size, size))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)


def linked_by(case: View, node: str, links: Sequence[str]) -> Ints:
    """For each bus or junction, a number that it shares with those that `links` join it to."""
    first, second = (
        np.concatenate([case.positions(f"{link}_{end}") for link in links])
        for end in ("from", "to")
    )
    known = (first >= 0) & (second >= 0)
    return islands(case.size(node), first[known], second[known])


def _power_sources(case: View) -> list[Ints]:
    return [
        case.positions("generator_bus"),
        case.positions("battery_bus"),
        case.positions("load_bus")[(case["load_p"] < 0).any(axis=0)],
        np.flatnonzero((case["bus_shunt"] < 0).any(axis=0)),
    ]


def _gas_sources(case: View) -> list[Ints]:
    may_drain = case.given("linepack_final_min") < case["pipe_linepack_initial"].sum()
    return [
        *(case.positions(f"{source}_junction") for source in ("supply", "storage", "electrolyser")),
        case.positions("demand_junction")[(case["demand_flow"] < 0).any(axis=0)],
        case.positions("offtake_junction")[(case["offtake_flow_min"] < 0).any(axis=0)],
        case.positions("pipe_from")[np.full(case.size("pipe"), may_drain)],
    ]
