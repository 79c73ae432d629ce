"""Solves many steps in one pipe flow, as islands of one net.

pandapipes spends far longer on setting up a small net and on its result tables than on solving it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from moegf.arrays import Floats
from moegf.converters.pandapipes import simulator
from moegf.converters.pandapipes.layout import LINK_TABLES, end_columns

Tables = Mapping[str, pd.DataFrame]


@dataclass(frozen=True)
class Flow:
    """What pandapipes found in one net, in the order of its tables' rows."""

    gauge: Floats  # bar, at junctions
    injected: Floats  # kg/s, by external grids
    carried: dict[str, Floats]  # kg/s, by table of links


def pipeflows(
    nets: Sequence[Tables], fluid: Any, friction: str, flow_tolerance: float
) -> list[Flow | None]:
    """None for a net that does not converge on its own. Each must have an external grid."""
    if not nets:
        return []
    net = simulator.assemble(_side_by_side(nets), fluid)
    if simulator.pipeflow_converges(net, friction_model=friction, flow_tolerance=flow_tolerance):
        return _taken_apart(net, nets)
    if len(nets) == 1:
        return [None]
    return [pipeflows([one], fluid, friction, flow_tolerance)[0] for one in nets]


def _rows(nets: Sequence[Tables], table: str) -> list[int]:
    return [len(tables.get(table, ())) for tables in nets]


def _side_by_side(nets: Sequence[Tables]) -> Tables:
    first_junction = np.cumsum([0, *_rows(nets, "junction")[:-1]])
    joined = {}
    for table in sorted({name for tables in nets for name in tables} - {"junction_geodata"}):
        rows = pd.concat([tables[table] for tables in nets if table in tables], ignore_index=True)
        for column in {"junction", "controlled_junction", *end_columns(table)} & set(rows):
            rows[column] += np.repeat(first_junction, _rows(nets, table))
        joined[table] = rows
    return joined


def _taken_apart(net: Any, nets: Sequence[Tables]) -> list[Flow | None]:
    def parts(table: str, column: str) -> list[Floats]:
        return np.split(net[f"res_{table}"][column].to_numpy(), np.cumsum(_rows(nets, table))[:-1])

    gauge, drawn = parts("junction", "p_bar"), parts("ext_grid", "mdot_kg_per_s")
    links = {table: parts(table, "mdot_from_kg_per_s") for table in LINK_TABLES if len(net[table])}
    return [
        Flow(gauge[n], -drawn[n], {table: flows[n] for table, flows in links.items()})
        for n in range(len(nets))
    ]
