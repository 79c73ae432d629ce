"""Buses, branches, generators and DC lines of a MATPOWER case."""

from pathlib import Path

import numpy as np

from moegf.converters.core.draft import Draft
from moegf.converters.core.resistive import note_resistive_branches
from moegf.converters.matlab.casefile import CaseFile, read_case_file
from moegf.converters.matlab.syntax import unquoted
from moegf.converters.matpower.costs import add_costs
from moegf.converters.parsing.records import Records, add_rows, as_id, where_given
from moegf.errors import Fault, raise_if_any

_COLUMNS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin Pc1 Pc2 Qc1min Qc1max Qc2min Qc2max "
    "ramp_agc ramp_10 ramp_30",
    "dcline": "fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1",
}
# Tables of other tools that join buses: without them the network would be another.
_CONNECTIONS = ("convdc", "dcconv", "switch")
ISOLATED = 4  # a bus type
UNLIMITED_RATING = 1e10  # MVA


def read_network(path: Path, *, lossless: bool) -> Draft:
    case = read_case_file(path)
    case.column_names.clear()  # MATPOWER's columns are fixed, whatever a comment calls them
    bus, branch, gen, dcline = (_table(case, name) for name in _COLUMNS)
    if not len(bus):
        case.faults.append(Fault("has no bus table", "Give mpc.bus.", case.file))
    for name in filter(case.rows, _CONNECTIONS):
        problem = f"has the table {name}, whose connections moegf does not read"
        case.faults.append(Fault(problem, "State them in mpc.branch or mpc.dcline.", case.file))
    raise_if_any(case.faults)
    draft = Draft(attrs={"title": case.title}, scalars={"base_power": case.positive("baseMVA")})
    if _is_version_1(case):
        branch.cells = {name: c for name, c in branch.cells.items() if not name.startswith("angm")}
        draft.note("The file has MATPOWER's first format, which holds no angle limits.")
    _add_buses(draft, case, bus)
    _add_branches(draft, branch, bus, lossless)
    _add_generators(draft, case, gen, bus)
    _add_dclines(draft, dcline, bus)
    add_costs(draft, case, gen, dcline)
    raise_if_any(dict.fromkeys(case.faults))
    draft.note(
        "MATPOWER's ratings in MVA limit active power: rateA always, and after an outage rateC "
        "where it is given. Its voltage and reactive limits, rateB, areas and stored power flow "
        "are not used."
    )
    if unused := [name for name in case.unused() if name != "version"]:
        draft.note(f"Not used from the MATPOWER case: {', '.join(unused)}.")
    return draft


def _table(case: CaseFile, name: str) -> Records:
    table = case.records(name, _COLUMNS[name].split(), numbered=name != "bus")
    widths = np.array([len(row) for row in case.rows(name)])
    if len(widths):
        usual = np.bincount(widths).argmax()
        problem = f"does not have the {usual} columns of the other rows"
        table.refuse(widths != usual, "", problem, "Add or remove values.")
    return table


def _is_version_1(case: CaseFile) -> bool:
    """There a branch's solved flows stand where the second format has its angle limits.

    MATPOWER takes a file without a version and with short rows of generators for the first format.
    But no branch of that format has 13 or 21 columns, and other tools write such files.
    """
    if version := case.text("version"):
        return as_id(version) == "1"
    gen, branch = (max(map(len, case.rows(name)), default=0) for name in ("gen", "branch"))
    return gen < 21 and branch not in (0, 13, 21)


def _labels(case: CaseFile, name: str, table: Records) -> list[str | None]:
    """The first column of a cell array that runs alongside a table."""
    if len(case.variables.get(name, [])) != len(table):
        return [None] * len(table)
    return [" ".join(unquoted(row[0]).split()) for row in case.rows(name)]


def _add_buses(draft: Draft, case: CaseFile, bus: Records) -> None:
    in_service = where_given(bus.numbers("type") == ISOLATED, 0)
    voltage = bus.numbers("baseKV", 0)
    columns = {
        "shunt": bus.numbers("Gs"),
        "shunt_q": -bus.numbers("Bs"),
        "voltage": where_given(voltage > 0, voltage),
        "in_service": in_service,
        "name": _labels(case, "bus_name", bus),
    }
    add_rows(draft, "bus", bus.frame(columns))
    p, q = bus.numbers("Pd"), bus.numbers("Qd")
    loads = bus.frame({"bus": bus.ids, "p": p, "q": q, "in_service": in_service})
    add_rows(draft, "load", loads, (p != 0) | (q != 0))
    bus.note(draft, in_service == 0, "Isolated buses are out of service with their loads")


def _add_branches(draft: Draft, branch: Records, bus: Records, lossless: bool) -> None:
    rating, tap, shift = (branch.numbers(column, 0) for column in ("rateA", "ratio", "angle"))
    emergency = branch.numbers("rateC", 0)
    low, high = branch.numbers("angmin", 0), branch.numbers("angmax", 0)
    unset = (low == 0) & (high == 0)
    no_low, no_high = unset | (low <= -360), unset | (high >= 360)
    # The loss model holds for small angles only, so the format's default limits stay with it.
    widest = 360 if lossless else np.nan
    columns = {
        "from": branch.references("fbus", bus.ids, "bus"),
        "to": branch.references("tbus", bus.ids, "bus"),
        "r": branch.numbers("r"),
        "x": branch.numbers("x"),
        "b": branch.numbers("b"),
        "tap": where_given(tap != 0, tap),
        "shift": shift,
        "rating": where_given((rating != 0) & (rating < UNLIMITED_RATING), rating),
        "rating_emergency": where_given((emergency > 0) & (emergency != rating), emergency),
        "angle_min": np.where(no_low, -widest, low - shift),
        "angle_max": np.where(no_high, widest, high - shift),
        "in_service": where_given(branch.numbers("status", 1) <= 0, 0),
    }
    add_rows(draft, "branch", branch.frame(columns))
    if not lossless:
        branch.note(draft, no_low | no_high, "Where the file sets no angle limit it is 45 degrees")
        note_resistive_branches(draft)


def _add_generators(draft: Draft, case: CaseFile, gen: Records, bus: Records) -> None:
    half_hour, voltage = gen.numbers("ramp_30", 0), gen.numbers("Vg")
    ramp = where_given(half_hour > 0, 2 * half_hour)
    columns = {
        "bus": gen.references("bus", bus.ids, "bus"),
        "p_min": gen.numbers("Pmin"),
        "p_max": gen.numbers("Pmax"),
        "ramp_up": ramp,
        "ramp_down": ramp,
        "voltage": where_given(voltage > 0, voltage),
        "in_service": where_given(gen.numbers("status") <= 0, 0),
        "name": _labels(case, "gen_name", gen),
        "fuel": _labels(case, "genfuel", gen),
    }
    add_rows(draft, "generator", gen.frame(columns))
    gen.note(draft, half_hour > 0, "The hourly ramp limit is twice ramp_30")


def _add_dclines(draft: Draft, dcline: Records, bus: Records) -> None:
    least, most, fixed, loss = map(dcline.numbers, ("Pmin", "Pmax", "loss0", "loss1"))
    reversed_loss = (least < 0) & (loss != 0)
    columns = {
        "from": dcline.references("fbus", bus.ids, "bus"),
        "to": dcline.references("tbus", bus.ids, "bus"),
        # A negative limit holds at the other end, beyond the loss.
        "p_min": np.where(least < 0, least + fixed, least),
        "p_max": np.where(most < 0, most + fixed, most),
        "loss_fixed": fixed,
        "loss_fraction": loss,
        "in_service": where_given(dcline.numbers("status") <= 0, 0),
    }
    problem = "would gain power when the line runs backwards, as its Pmin allows"
    dcline.refuse(reversed_loss, "loss1", problem, "Give each direction its own row, from 0 up.")
    add_rows(draft, "dcline", dcline.frame(columns))
