"""Lines, transformers and impedances in per unit, as pandapower itself computes them."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd
from pandapower import create_bus, create_empty_network, create_ext_grid, pandapowerNet
from pandapower.converter.pypower import to_ppc
from pandapower.pypower import idx_brch

from moegf.converters.pandapower.columns import COLUMNS
from moegf.converters.pandapower.quiet import quietly
from moegf.converters.pandapower.tables import Table
from moegf.errors import Fault, InputError

KINDS = ("line", "trafo", "trafo3w", "impedance")  # in pandapower's order
SWITCH_R_OVER_X = 2.0  # the default of runpp and rundcpp
# With `max_loading_percent`, these multiply a rating. They may vary in time, so are applied later.
RATED = {"line": ("max_i_ka", "df"), "trafo": ("df",), "trafo3w": ()}
_PARAMETERS = {
    "r": idx_brch.BR_R,
    "x": idx_brch.BR_X,
    "b": idx_brch.BR_B,
    "tap": idx_brch.TAP,
    "shift": idx_brch.SHIFT,
    "rating": idx_brch.RATE_A,
}
_FLAGS = ("in_service", "tap_at_star_point", "tap_dependency_table")


def branch_faults(tables: dict[str, Table]) -> Iterator[Fault]:
    trafo = tables["trafo"]
    crossed = np.abs(trafo["vkr_percent"]) > np.abs(trafo["vk_percent"])
    yield from trafo.faults(crossed, "vkr_percent", "exceeds vk_percent", "Correct one of them.")
    steps = tables["trafo_characteristic_table"].frame[["id_characteristic", "step"]]
    known = set(steps.itertuples(index=False, name=None))
    for table in (trafo, tables["trafo3w"]):
        yield from table.faults(
            table["tap_dependent_impedance"] == 1,
            "tap_dependent_impedance",
            "impedances from spline characteristics are not converted",
            "Enter the impedance at the present tap, and set this to False.",
        )
        wanted = zip(table["id_characteristic_table"], table["tap_pos"], strict=True)
        absent = np.array([step not in known for step in wanted], dtype=bool)
        problem = "has no row in trafo_characteristic_table"
        tabled = table["tap_dependency_table"] == 1
        yield from table.faults(tabled & absent, "tap_pos", problem, "Add the row.")


def per_unit(tables: dict[str, Table], base: float, hertz: float) -> pd.DataFrame:
    """A row a branch: its table, row there and winding, its ends' buses, and its parameters.

    An end at a three-winding transformer's star point is NaN.
    """
    parts = [
        _ends(tables["line"], "from_bus", "to_bus"),
        _ends(tables["trafo"], "hv_bus", "lv_bus"),
        _ends(tables["trafo3w"], "hv_bus", None, "hv"),
        _ends(tables["trafo3w"], None, "mv_bus", "mv"),
        _ends(tables["trafo3w"], None, "lv_bus", "lv"),
        _ends(tables["impedance"], "from_bus", "to_bus"),
    ]
    branches = pd.concat(parts, ignore_index=True)
    branches[[*_PARAMETERS, "g"]] = _parameters(tables, base, hertz)
    return pd.concat([branches, _switch_branches(tables, base)], ignore_index=True)


def _ends(table: Table, first: str | None, second: str | None, winding: str = "") -> pd.DataFrame:
    ends = {
        end: table[column] if column else np.nan
        for end, column in (("from", first), ("to", second))
    }
    rows = {"row": np.arange(len(table)), "index": table.index}
    return pd.DataFrame(rows | {"table": table.name, "winding": winding} | ends)


def _switch_branches(tables: dict[str, Table], base: float) -> pd.DataFrame:
    switch = tables["switch"]
    voltage = tables["bus"].frame["vn_kv"].reindex(switch["bus"]).to_numpy()
    x = switch["z_ohm"] * base / voltage**2 / np.hypot(1, SWITCH_R_OVER_X)
    rows = _ends(switch, "bus", "element").assign(
        r=SWITCH_R_OVER_X * x, x=x, b=0.0, g=0.0, tap=1.0, shift=0.0, rating=np.nan
    )
    ever_closed = switch.over_time("closed").any(axis=0)
    return rows[(switch["et"] == "b") & ever_closed & (switch["z_ohm"] > 0)]


def _parameters(tables: dict[str, Table], base: float, hertz: float) -> np.ndarray:
    """Only numbers reach pandapower, and buses from 0: its memory grows with the largest index."""
    if not any(len(tables[kind]) for kind in KINDS):
        return np.empty((0, len(_PARAMETERS) + 1))
    bus = tables["bus"]
    with quietly():
        net = pandapowerNet(dict(_blank_net()))
        net.update(sn_mva=base, f_hz=hertz, _pd2ppc_lookups={})
        net.bus = pd.DataFrame({"vn_kv": bus["vn_kv"], "in_service": True})
        for kind in KINDS:
            net[kind] = _plain(tables[kind], bus.frame.index)
        net["trafo_characteristic_table"] = tables["trafo_characteristic_table"].frame
        try:
            ppc = to_ppc(
                net, init="flat", mode="pf", check_connectivity=False, voltage_depend_loads=False
            )
        except (UserWarning, ValueError, FloatingPointError) as error:
            problem = f"pandapower cannot compute the branches ({error})"
            raise InputError(Fault(problem, "Correct the net until `rundcpp` runs.")) from None
    values = ppc["branch"][:, list(_PARAMETERS.values())]
    return np.column_stack([values, ppc.get("branch_g", np.zeros(len(values)))]).real


@cache
def _blank_net() -> pandapowerNet:
    """Making one takes longer than converting a small net. `to_ppc` needs a slack."""
    net = create_empty_network(add_stdtypes=False)
    create_ext_grid(net, create_bus(net, 1))
    return net


def _plain(table: Table, buses: pd.Index) -> pd.DataFrame:
    columns = COLUMNS[table.name]
    numbers = f"{columns.positive} {columns.required} {columns.optional} {columns.factors}".split()
    frame = table.frame.filter([*numbers, *columns.defaults, *columns.texts.split()])
    frame = frame.reset_index(drop=True).assign(in_service=True)
    for column in columns.buses.split():
        frame[column] = buses.get_indexer(table[column])
    frame = frame.assign(max_loading_percent=100.0, **dict.fromkeys(RATED.get(table.name, ()), 1.0))
    if table.name.startswith("trafo"):
        frame["loss_side"] = frame["loss_side"].fillna("hv") if "loss_side" in frame else "hv"
        for tap in ("tap", "tap2"):
            if f"{tap}_pos" in frame and f"{tap}_changer_type" not in frame:
                ideal = frame[f"{tap}_phase_shifter"] == 1
                frame[f"{tap}_changer_type"] = np.where(ideal, "Ideal", "Ratio")
    return frame.astype({flag: bool for flag in _FLAGS if flag in frame})
