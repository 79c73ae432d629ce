"""Turns a pandapower net into a draft."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, Protocol

import numpy as np
import pandas as pd

from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.core.resistive import note_resistive_branches
from moegf.converters.pandapower import columns
from moegf.converters.pandapower.branches import branch_faults, per_unit
from moegf.converters.pandapower.controllers import read_profiles
from moegf.converters.pandapower.costs import add_costs
from moegf.converters.pandapower.equipment import add_equipment
from moegf.converters.pandapower.grid import add_grid, switch_faults
from moegf.converters.pandapower.profiles import Profiles
from moegf.converters.pandapower.tables import Table, numbers_of, read_tables, text_of
from moegf.converters.pandapower.target import Target
from moegf.converters.pandapower.timed_draft import in_any_step
from moegf.converters.parsing.safe_json import Saved
from moegf.errors import Fault, InputError, raise_if_any

VERSIONS = (2, 3)
_GRID = ("bus", "line", "trafo", "trafo3w", "impedance", "switch")
_HALF_TURN = 180.0  # degree


class Couplings(Protocol):
    """What a MultiNet makes of some of the net's elements."""

    @property
    def loads(self) -> list[int]:
        """The indices of those that are to be no loads."""

    def add(self, target: Target, tables: dict[str, Table]) -> None:
        """Called when all else is in the draft, with the rows that are kept."""


def read_net(
    net: Mapping[str, Any],
    options: ReadOptions,
    profiles: Profiles | None = None,
    couplings: Couplings | None = None,
) -> Draft:
    """`net` is a pandapower net, or what `safe_json` reads of one. It is not changed."""
    _require_version(net)
    faults = list(_refused_tables(net))
    base, hertz = _positive(net, "sn_mva", 1.0, faults), _positive(net, "f_hz", 50.0, faults)
    draft = Draft(scalars={"base_power": base})
    profiles = profiles or read_profiles([net], draft)[0]
    target = Target(draft, profiles.steps, faults=faults)
    _account_for_controllers(target, profiles)
    _read_about(net, target)
    tables = read_tables(net, profiles, faults)
    faults += switch_faults(tables)
    all_buses = tables["bus"]  # one that is out of service still sets its branches' base
    tables = {name: _in_service(target, table) for name, table in tables.items()}
    faults += branch_faults(tables)
    if not len(tables["bus"]) and not faults:
        faults.append(Fault("the net has no bus in service", "Give a net with buses."))
    raise_if_any(faults)

    with np.errstate(all="ignore"):  # values that are not finite are refused with the case
        add_grid(target, tables, per_unit(tables | {"bus": all_buses}, base, hertz), base)
        supplied = {name: _supplied(target, table) for name, table in tables.items()}
        load = supplied["load"]
        plain = load.where(~np.isin(load.index, couplings.loads if couplings else []))
        priced = add_equipment(target, supplied | {"load": plain})
        add_costs(target, tables["poly_cost"], tables["pwl_cost"], priced)
        if couplings:
            couplings.add(target, supplied)
    _account_for_series(target, profiles)
    raise_if_any(faults)
    return _finished(target, net, options)


def _require_version(net: Mapping[str, Any]) -> None:
    in_kw = any("p_kw" in getattr(net.get(name), "columns", ()) for name in ("load", "sgen", "gen"))
    version = text_of(net.get("format_version")) or text_of(net.get("version"))
    version = version or ("1" if in_kw else "")
    major = re.match(r"\d{1,3}", version)
    if major and int(major[0]) not in VERSIONS:
        remedy = "Open it in pandapower 2 or 3 and save it again."
        raise InputError(Fault("is not read", remedy, attribute="version", value=repr(version)))


def _positive(net: Mapping[str, Any], name: str, default: float, faults: list[Fault]) -> float:
    value = float(numbers_of(pd.Series([net.get(name, default)], dtype=object))[0][0])
    if not 0 < value < np.inf:
        shown = text_of(net[name]) or ""
        faults.append(Fault("is not a number above 0", "Correct it.", attribute=name, value=shown))
    return value


def _refused_tables(net: Mapping[str, Any]) -> Iterator[Fault]:
    for name, remedy in columns.REFUSED.items():
        frame = net.get(name)
        if isinstance(frame, pd.DataFrame):
            working = (
                frame.index[frame["in_service"].ne(False)] if "in_service" in frame else frame.index
            )
            if len(working):
                element = f"{name} {', '.join(map(str, working[:5]))}"
                yield Fault("this kind of element is not converted", remedy, element=element)


def _account_for_controllers(target: Target, profiles: Profiles) -> None:
    known = columns.VOLTAGE_CONTROLLERS
    if kinds := sorted({kind for kind in profiles.others.values() if kind in known}):
        target.draft.note(f"Voltage controllers are not run ({', '.join(kinds)}).")
    remedy = "Take it out of service, or give what it sets as a ConstControl's series."
    target.faults += profiles.faults
    target.faults += [
        Fault(f"a {kind[:60]!r} is not converted", remedy, element=f"controller {index}")
        for index, kind in profiles.others.items()
        if kind not in known
    ]


def _read_about(net: Mapping[str, Any], target: Target) -> None:
    """The title, and what an exported net tells of its case."""
    about = net.get(columns.ABOUT)
    about = about if isinstance(about, dict) else {}
    attrs = {"title": net.get("name")} | {key: about.get(key) for key in ("currency", "timezone")}
    target.draft.attrs |= {
        key: text for key, text in attrs.items() if isinstance(text, str) and text
    }
    if "time" not in about:
        return
    try:
        times = pd.DatetimeIndex(pd.to_datetime(about["time"], utc=True))
        hours = np.array(about["step_length"], dtype=np.float64).reshape(len(times))
    except (KeyError, TypeError, ValueError, OverflowError):
        remedy = "Export the case again, or delete this entry."
        target.faults.append(Fault("its times are damaged", remedy, element=repr(columns.ABOUT)))
        return
    if len(times) and len(target.steps) in (0, len(times)):
        target.steps, target.hours = times, hours
        target.draft.set_steps(times, hours)


def _in_service(target: Target, table: Table) -> Table:
    working = in_any_step(table.over_time("in_service"))
    target.leave_out("Elements out of service", table.where(~working & ~table.helpers))
    table.where(table.helpers).dismiss()
    return table.where(working)


def _supplied(target: Target, table: Table) -> Table:
    if table.name in _GRID:
        return table
    keep = np.ones(len(table), dtype=bool)
    for column in columns.COLUMNS[table.name].buses.split():
        keep &= np.isin(table[column], list(target.bus_ids))
    target.leave_out("Elements at buses that are out of service or unsupplied", table.where(~keep))
    return table.where(keep & ~table.helpers)


def _account_for_series(target: Target, profiles: Profiles) -> None:
    left_out = {}
    for lost in profiles.lost():
        if lost.column.startswith(columns.REACTIVE) or lost.column == "soc_percent":
            left_out[f"{lost.table}.{lost.column}"] = True
        elif (lost.table, lost.column) == ("switch", "closed"):
            target.faults.append(
                lost.fault("A switch between buses needs a z_ohm to open in time.")
            )
        else:
            remedy = "Take the controller out of service, or convert each step on its own."
            target.faults.append(lost.fault(remedy))
    if left_out:
        target.draft.note(f"Series that set no active power are not read ({', '.join(left_out)}).")


def _finished(target: Target, net: Mapping[str, Any], options: ReadOptions) -> Draft:
    draft = target.draft
    if options.lossless:
        branches = draft.table("branch").index
        reason = "As in a DC power flow, angle differences are limited only to half a turn"
        for attribute, limit in (("angle_min", -_HALF_TURN), ("angle_max", _HALF_TURN)):
            draft.assume("branch", attribute, pd.Series(limit, index=branches), reason)
    else:
        note_resistive_branches(draft)
    if ignored := sorted(_ignored_tables(net)):
        draft.note(f"These pandapower tables are not read: {', '.join(ignored)}.")
    return draft


def _ignored_tables(net: Mapping[str, Any]) -> set[str]:
    read = {*columns.COLUMNS, "controller"}
    found = set()
    for name, value in net.items():
        parts = value.values() if isinstance(value, dict) else [value]
        filled = any(isinstance(part, pd.DataFrame) and len(part) for part in parts)
        name = str(name)
        unread = name not in read and not name.startswith("_") and not name.endswith("std_types")
        if unread and (filled or isinstance(value, Saved)):
            found.add("results" if name.startswith("res_") else name)
    return found
