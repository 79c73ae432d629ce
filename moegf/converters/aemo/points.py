"""Where AEMO's meters and zones lie on the network.

`points.csv` gives each point's junction in the bundled network, its nearest node of INT258, its
zone on the Bulletin Board and its meters. The places are estimated from the meters' names.
"""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

import pandas as pd

from moegf.converters.core.draft import Draft
from moegf.errors import Fault, raise_if_any

SOURCES = ("supply", "storage")
SINKS = ("town", "withdrawal", "power")
WHOLE_SYSTEM = "victoria"  # the one junction of a case without a network


@cache
def points() -> pd.DataFrame:
    """Indexed by `role/id`, since a town and a supply may share an id."""
    table = pd.read_csv(Path(__file__).with_name("points.csv"), dtype=str, keep_default_na=False)
    return table.set_index(table["role"] + "/" + table["id"])


def by_meter(*roles: str) -> dict[str, str]:
    own = points()[points()["role"].isin(roles)]
    return {meter: str(key) for key, meters in own["meters"].items() for meter in meters.split()}


def in_zone(zone: str, *roles: str) -> list[str]:
    table = points()
    own = table["role"].isin(roles) & (table["zone"].str.lower() == zone.lower())
    return list(table.index[own]) if zone else []


def junctions_by_origin(case: Draft) -> dict[str, str]:
    origins = case.column("junction", "origin").dropna()
    return {origin: str(id_) for id_, origin in origins.items()}


def junctions_of(case: Draft, keys: Iterable[str]) -> pd.Series:
    """The junction of each point, by the point's id."""
    own = points().loc[list(keys)].set_index("id")
    ids = case.table("junction").index
    if list(ids) == [WHOLE_SYSTEM]:
        return pd.Series(WHOLE_SYSTEM, own.index)
    nearest = ("int258/" + own["node"]).map(junctions_by_origin(case))
    found = own["junction"].where(own["junction"].isin(ids), nearest)
    remedy = "Give all of INT259, or lay the reports over the bundled victoria-network."
    raise_if_any(
        Fault(
            f"has flows in AEMO's reports and lies at node {node}, which the network lacks",
            remedy,
            element=f"point {i!r}",
        )
        for i, node in own.loc[found.isna(), "node"].items()
    )
    return found
