"""MATPOWER's polynomial and piecewise-linear costs."""

import numpy as np
import pandas as pd

from moegf.arrays import Floats
from moegf.converters.core.cost_curves import lines_through
from moegf.converters.core.draft import Draft
from moegf.converters.matlab import arithmetic
from moegf.converters.matlab.casefile import CaseFile
from moegf.converters.parsing.records import Records
from moegf.errors import Fault

PIECEWISE, POLYNOMIAL = 1, 2


def add_costs(draft: Draft, case: CaseFile, gen: Records, dcline: Records) -> None:
    if not case.rows("gencost"):
        draft.assume("generator", "cost_1", 0.0, "The MATPOWER case has no costs, so power is free")
    polynomials, lines = _curves(draft, case, "gencost", gen)
    names = ["cost_2", "cost_1", "cost_0"]
    draft.add("generator", pd.DataFrame(polynomials.values(), list(polynomials), names))
    segments = {
        f"{id_}.{k}": (id_, slope, intercept, f"gencost/{id_}")
        for id_, pieces in lines.items()
        for k, (slope, intercept) in enumerate(pieces, 1)
    }
    names = ["generator", "slope", "intercept", "origin"]
    draft.add("segment", pd.DataFrame(segments.values(), list(segments), names))

    polynomials, lines = _curves(draft, case, "dclinecost", dcline)
    linear = {id_: terms[1] for id_, terms in polynomials.items() if not terms[[0, 2]].any()}
    curved = np.isin(dcline.ids, list((polynomials.keys() | lines.keys()) - linear.keys()))
    dcline.refuse(curved, "dclinecost", "is not proportional to the power", "Give a linear cost.")
    draft.add("dcline", pd.Series(linear, dtype=float).to_frame("cost"))


def _curves(
    draft: Draft, case: CaseFile, name: str, owners: Records
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Quadratic coefficients, and rows of slope and intercept, by the owner's id."""
    rows = case.rows(name)
    if len(rows) not in (0, len(owners), 2 * len(owners)):
        problem = f"{name} has {len(rows)} rows for the {len(owners)} of {owners.name}"
        case.faults.append(Fault(problem, "Give one row for each.", case.file))
        return {}, {}
    if len(rows) > len(owners):
        draft.note(f"The costs of reactive power in {name} are not used.")
    polynomials, lines = {}, {}
    surplus, unread = np.zeros((2, len(owners)), dtype=bool)
    switching = np.zeros((len(owners), 2))
    off = owners.numbers("status") <= 0
    for k, (id_, row) in enumerate(zip(owners.ids, rows, strict=False)):
        try:
            values = np.array([arithmetic.number(cell) for cell in row])
            terms = _terms(values)
            if values[0] == POLYNOMIAL:
                polynomials[id_] = _quadratic(terms)
            else:
                lines[id_] = lines_through(terms[0::2], terms[1::2])
        except ValueError as error:
            unread[k] = True
            if off[k]:
                continue
            remedy = "Give a convex cost: model 2 up to the square, or model 1 with rising slopes."
            element, value = f"{name} row {id_}", repr(" ".join(row)[:80])
            case.faults.append(Fault(str(error), remedy, case.file, element, value=value))
        else:
            switching[k], surplus[k] = values[1:3], values[4 + len(terms) :].any()
    if name == "gencost":
        _add_start_costs(draft, owners, switching)
    else:
        owners.note(
            draft, switching.any(axis=1), f"The start and stop costs in {name} are not used"
        )
    owners.note(draft, unread, f"The row in {name} is unusable, but its owner is out of service")
    owners.note(draft, surplus, f"Values in {name} beyond a row's own count are not used")
    return polynomials, lines


def _add_start_costs(draft: Draft, gen: Records, costs: Floats) -> None:
    given = np.where(costs > 0, costs, np.nan)
    draft.add("generator", pd.DataFrame(given, gen.ids, ["start_cost", "stop_cost"]))
    words = "Start and stop costs count once generator_committable is set"
    gen.note(draft, (costs > 0).any(axis=1), words)
    gen.note(draft, (costs < 0).any(axis=1), "A negative start or stop cost is not used")


def _terms(row: Floats) -> Floats:
    if len(row) < 4 or row[0] not in (PIECEWISE, POLYNOMIAL) or not np.isfinite(row).all():
        raise ValueError("is not a cost of model 1 or 2")
    count = int(row[3]) * (2 if row[0] == PIECEWISE else 1)
    if not 0 <= count <= len(row) - 4:
        raise ValueError(f"does not hold the {count} values that it announces")
    return row[4 : 4 + count]


def _quadratic(coefficients: Floats) -> Floats:
    if coefficients[:-3].any():
        raise ValueError("has terms beyond the square")
    return np.concatenate([np.zeros(3), coefficients])[-3:]
