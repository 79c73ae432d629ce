"""The solves that a diagnosis takes, and their order."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from moegf.arrays import Floats
from moegf.dataset.commitment import due_while_resting
from moegf.dataset.view import View
from moegf.model.core.problem import Problem
from moegf.solvers.analysis.diagnosis import wording
from moegf.solvers.analysis.diagnosis.elastic import USERS, Elastic, Relaxation
from moegf.solvers.analysis.diagnosis.limits import CEILINGS, GROUPS, Limit
from moegf.solvers.core.run import Run
from moegf.validation.binding import is_reached
from moegf.validation.residuals import measures_of

MOST_REMEDIES = 3

Group = tuple[Limit, ...]
Search = Callable[[Group], Relaxation | None]


@dataclass(frozen=True)
class Diagnosis:
    lines: list[str]
    values: dict[str, Floats]  # result variables


def explain(
    case: View, run: Run, solve: Callable[[Problem], Floats | None], extended: bool
) -> Diagnosis:
    """Diagnose the case on which `run` failed, within what is left on its clock."""

    @cache
    def least(limits: Group) -> Relaxation | None:
        if run.clock.expired:
            return None
        run.note("diagnosis", np.nan)
        elastic = Elastic(case, limits)
        x = solve(elastic.problem)
        return None if x is None else elastic.relaxation(x)

    if (too_soon := due_while_resting(case)).any():  # which no shedding or wider limit cures
        return Diagnosis(list(wording.resting_lines(case, too_soon)), {})
    shortfall = least(())
    if shortfall is not None and shortfall.serves_all:
        return Diagnosis([wording.nothing_short(extended)], {})
    remedies = _remedies(least, case, shortfall)
    lines = [wording.verdict(proved=run.infeasible)]
    if run.refuted is not None:
        lines += wording.zone_lines(case, run.problem, run.refuted)
    # Where limits contradict each other, what falls short shows only once those have moved.
    shown = shortfall or next((found for found in remedies if not found.serves_all), None)
    if shown is not None:
        lines += wording.shortfall_lines(shown)
    lines += wording.remedy_lines(remedies)
    if run.clock.expired:
        lines.append(wording.CUT_SHORT)
    elif shortfall is None and not remedies:
        lines.append(wording.NO_CAUSE)
    else:
        lines += [] if remedies else [wording.NO_REMEDY]
        lines.append(wording.SHED if shortfall and shortfall.balanced else wording.SHED_IN_VAIN)
    return Diagnosis(lines, {} if shown is None else _at_nodes(shown))


def _reached(groups: list[Group], found: Relaxation | None) -> list[Group]:
    """The groups in which some limit binds; all of them, if there is no schedule to go by."""
    if found is None:
        return groups
    names = {
        measure.limit
        for measure in measures_of(found.schedule)
        if measure.limit and is_reached(found.schedule, measure).any()
    }
    return [group for group in groups if any(limit.name in names for limit in group)]


def _remedies(least: Search, case: View, shortfall: Relaxation | None) -> list[Relaxation]:
    """The smallest changes within one group that serve all; failing those, within several."""
    present = (tuple(limit for limit in group if limit.is_in(case)) for group in GROUPS)
    groups = [group for group in present if group]
    remedies: list[Relaxation] = []
    helpful: list[Group] = []
    for group in _reached(groups, shortfall):
        if len(remedies) == MOST_REMEDIES or (remedies and CEILINGS in group):
            break
        found = least(group)
        if found is not None and found.serves_all and found.moves:
            remedies.append(found)
        elif found is None or found.moves:
            helpful.append(group)
    return remedies or _joint_remedy(least, groups, helpful)


def _joint_remedy(least: Search, groups: list[Group], chosen: list[Group]) -> list[Relaxation]:
    """One cause can hide another, whose limit is reached only once the first has moved.

    What no limit cures, such as demand that an outage cuts off, stays short.
    """
    best: list[Relaxation] = []
    while chosen:
        found = least(tuple(limit for group in groups if group in chosen for limit in group))
        if found is None:
            break
        best = [found] if found.moves else best
        hidden = [group for group in _reached(groups, found) if group not in chosen]
        if found.serves_all or not hidden:
            break
        chosen = chosen + ([group for group in hidden if CEILINGS not in group] or hidden)
    return best


def _at_nodes(shortfall: Relaxation) -> dict[str, Floats]:
    values = {}
    for node, imbalance in shortfall.imbalance.items():
        user, total = USERS[node], imbalance.copy()
        places = shortfall.schedule.positions(f"{user}_{node}")
        np.add.at(total.T, places, shortfall.unserved[user].T)
        values[f"{node}_shortfall"] = total
    return values
