"""What the solver dispatches: external grids, generators, controllable loads and DC lines."""

from typing import Any

import numpy as np
import pandas as pd

from moegf.arrays import Flags
from moegf.converters.pandapower.grid import add_reactive_draw
from moegf.converters.pandapower.loads import add_loads
from moegf.converters.pandapower.set_points import hold, note_idle_series
from moegf.converters.pandapower.tables import Table
from moegf.converters.pandapower.target import Target
from moegf.converters.pandapower.timed_draft import in_any_step

_NOT_CONTROLLABLE = "Units that are not controllable are held at their set-points"
_NO_LIMITS = "Units with neither limits nor costs are held at their set-points"


def add_equipment(target: Target, tables: dict[str, Table]) -> dict[str, Table]:
    """Returns the rows that pandapower would apply costs to, by table."""
    flexible = {name: tables[name]["controllable"] == 1 for name in ("sgen", "load")}
    priced = {name: tables[name].where(rows) for name, rows in flexible.items()}
    priced |= {name: tables[name] for name in ("ext_grid", "gen", "dcline")}
    _add_external_grids(target, tables["ext_grid"])
    gen, sgen = tables["gen"], tables["sgen"]
    slack, controllable = in_any_step(gen.timed("slack")), gen["controllable"] != 0
    bare = {
        "gen": controllable & ~slack & _lacks_limits_and_costs(gen, tables),
        "sgen": flexible["sgen"] & _lacks_limits_and_costs(sgen, tables),
    }
    dispatched = [
        gen.where(controllable & ~bare["gen"]),
        sgen.where(flexible["sgen"] & ~bare["sgen"]),
    ]
    alone = slack & ~controllable & ~_shares_an_island(target, tables, dispatched)
    text = "A slack that is not controllable balances its island, as nothing else there can"
    target.note(text, gen.where(alone))
    _add_units(target, gen, controllable | alone, bare["gen"], slack & (controllable | alone))
    _add_units(target, sgen, flexible["sgen"], bare["sgen"], np.zeros(len(sgen), dtype=bool))
    _add_flexible_loads(target, priced["load"])
    _add_phase_units(target, tables["asymmetric_sgen"])
    add_loads(target, tables, ~flexible["load"])
    _add_dclines(target, tables["dcline"])
    return priced


def _assume_unlimited(target: Target, ids: pd.Index) -> None:
    reason = "External grids and slacks without {} may {} any power"
    target.assume("generator_p_max", ids, np.inf, reason.format("max_p_mw", "give"))
    target.assume("generator_p_min", ids, -np.inf, reason.format("min_p_mw", "take"))


def _add_external_grids(target: Target, grid: Table) -> None:
    limits = {"p_min": grid.limit("min_p_mw"), "p_max": grid.limit("max_p_mw")}
    where = {"bus": target.buses(grid), "voltage": grid["vm_pu"], "fuel": "external grid"}
    target.add("generator", grid, **where, **limits)
    _assume_unlimited(target, grid.ids)
    if len(grid) > 1:
        target.note("External grids share the load by cost, not by their voltage angles", grid)


def _lacks_limits_and_costs(table: Table, tables: dict[str, Table]) -> Flags:
    costs = pd.concat(tables[name].frame[["et", "element"]] for name in ("poly_cost", "pwl_cost"))
    costed = np.isin(table.index, costs["element"][costs["et"] == table.name])
    low, high = (np.isnan(table.over_time(f"{end}_p_mw")).all(axis=0) for end in ("min", "max"))
    return np.asarray(~costed & low & high)


def _shares_an_island(target: Target, tables: dict[str, Table], units: list[Table]) -> Flags:
    """For each `gen`, whether its island has these units or anything else to dispatch."""
    others = [tables[name].where(tables[name]["controllable"] == 1) for name in ("load", "storage")]
    buses = [table["bus"] for table in (*units, *others, tables["ext_grid"])]
    lines = tables["dcline"]
    lines = lines.where(in_any_step(~np.isnan(lines.over_time("max_p_mw"))))
    found = {target.islands[bus] for bus in np.hstack([*buses, lines["from_bus"], lines["to_bus"]])}
    return np.array([target.islands[bus] in found for bus in tables["gen"]["bus"]], dtype=bool)


def _add_units(target: Target, table: Table, free: Flags, bare: Flags, slack: Flags) -> None:
    low, high = (np.where(free, table.limit(f"{end}_p_mw"), np.nan) for end in ("min", "max"))
    voltage = table["vm_pu"] if table.name == "gen" else np.nan
    where = {"bus": target.buses(table), "voltage": voltage, "fuel": _fuels(table)}
    target.add("generator", table, **where, p_min=low, p_max=high)
    output = table.scaled("p_mw")
    hold(target, "generator", table.ids[~free], output[:, ~free], _NOT_CONTROLLABLE)
    hold(target, "generator", table.ids[bare], output[:, bare], _NO_LIMITS)
    _assume_unlimited(target, table.ids[slack])
    chosen = free & ~slack & ~bare
    reason = "Controllable units without max_p_mw have no upper limit"
    target.assume("generator_p_max", table.ids[chosen], np.inf, reason)
    reason = "Controllable units without min_p_mw may fall to 0 MW"
    target.assume("generator_p_min", table.ids[chosen], 0, reason)
    note_idle_series(target, table, output, free & ~bare)
    if table.name == "sgen":
        add_reactive_draw(target, target.buses(table), -table["q_mvar"] * table.timed("scaling")[0])


def _fuels(table: Table) -> Any:
    """`type` is free text, and by default tells the winding rather than the technology."""
    kinds = table.frame["type"]
    return kinds.mask(kinds.isin(["wye", "delta", "sync", "async", ""])).to_numpy()


def _add_flexible_loads(target: Target, load: Table) -> None:
    limits = {"p_min": -load.limit("max_p_mw"), "p_max": 0.0 - load.limit("min_p_mw")}
    target.add("generator", load, bus=target.buses(load), fuel="flexible load", **limits)
    target.note("Controllable loads are generators with negative output", load)
    drawn = load.scaled("p_mw")
    reason = "Controllable loads without max_p_mw draw at most their p_mw"
    target.assume("generator_p_min", load.ids, 0.0 - drawn, reason)
    reason = "Controllable loads without min_p_mw may fall to 0 MW"
    target.assume("generator_p_max", load.ids, 0, reason)
    note_idle_series(target, load, drawn, in_any_step(~np.isnan(limits["p_min"])))
    add_reactive_draw(target, target.buses(load), load["q_mvar"] * load.timed("scaling")[0])


def _add_phase_units(target: Target, table: Table) -> None:
    target.add("generator", table, bus=target.buses(table))
    output = table.scaled("p_a_mw", "p_b_mw", "p_c_mw")
    hold(target, "generator", table.ids, output, _NOT_CONTROLLABLE)


def _add_dclines(target: Target, table: Table) -> None:
    """As in pandapower, a line whose set-point is negative runs from `to_bus` to `from_bus`."""
    sent, low, high = table.timed("p_mw"), table.limit("min_p_mw"), table.limit("max_p_mw")
    held, by_sign = ~in_any_step(~np.isnan(high)), ~in_any_step(~np.isnan(low))
    backwards = (sent <= 0).all(axis=0) & sent.any(axis=0) & by_sign
    reverses = (sent < 0) & ~backwards & (by_sign | held)
    lossy = (table["loss_percent"] != 0) | (table["loss_mw"] != 0)
    problem, remedy = "a DC line with losses changes direction", "Give one line for each direction."
    target.faults += table.faults(in_any_step(reverses) & lossy, "p_mw", problem, remedy)
    ends = np.array([target.buses(table, "from_bus"), target.buses(table, "to_bus")], dtype=object)
    ends = np.where(backwards, ends[::-1], ends)
    target.turned = list(table.ids[backwards])
    target.note("DC lines with a negative p_mw are turned round", table.where(backwards))
    two_way = in_any_step(reverses) & ~held
    target.add(
        "dcline",
        table,
        **{"from": ends[0], "to": ends[1]},
        p_min=np.where(two_way, np.where(reverses, -high, 0), low),
        p_max=np.where(two_way & reverses, 0, high),
        loss_fraction=table["loss_percent"] / 100,
        loss_fixed=table["loss_mw"],
    )
    reason = "DC lines without max_p_mw are held at their set-points"
    hold(target, "dcline", table.ids[held], np.where(backwards, -sent, sent)[:, held], reason)
    note_idle_series(target, table, sent, ~held)
