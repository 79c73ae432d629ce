"""A diagnosis in the user's names, units and time zone."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from moegf.arrays import Flags, Floats, Ints
from moegf.dataset.schema import COMPONENTS, SCHEMA, STATIONS
from moegf.dataset.spelling import figure, first_few
from moegf.dataset.units import shown_factor, unit_label
from moegf.dataset.view import View
from moegf.dataset.zones import step_edges
from moegf.model.core.problem import Problem
from moegf.solvers.analysis.diagnosis.elastic import USERS, Relaxation
from moegf.solvers.analysis.diagnosis.limits import Limit
from moegf.validation.binding import binding_limits

MOST_NAMED = 4
MOST_BINDING_KINDS = 8

SHED = "With --shed, the solve gives the cheapest schedule that leaves demand unserved."
SHED_IN_VAIN = "No schedule was found by shedding demand alone."
NO_REMEDY = "No wider limits were found that lessen it."
CUT_SHORT = "The search for the cause was stopped early; a longer --time-limit lets it finish."
NO_CAUSE = (
    "Neither shedding nor wider limits gave a schedule. Look for data that contradict each other: "
    "initial states, angle limits, and the lifts and least flows of stations."
)

# For each node: the carrier, a variable in the unit of its flows, and the unit of an amount.
_CARRIERS = {"bus": ("Power", "load_p", "MWh", 1), "junction": ("Gas", "demand_flow", "TJ", 24)}


def verdict(proved: bool) -> str:
    if proved:
        return "No schedule meets all demand within the limits; a relaxation proves it."
    return "No schedule was found that meets all demand within the limits; one may still exist."


def zone_lines(case: View, problem: Problem, columns: Ints) -> Iterator[str]:
    yield "One pressure zone fails, whatever the rest of the network does. It holds or borders on:"
    for component in (*STATIONS, "valve", "junction"):
        families = [f.index for f in problem.variables.values() if f.component == component]
        held = np.flatnonzero(
            np.any([np.isin(index, columns).any(axis=0) for index in families], axis=0)
        )
        if names := [repr(case.labels(component)[k]) for k in held]:
            yield f"  {component}s: {first_few(names, MOST_NAMED)}"


def resting_lines(case: View, too_soon: Flags) -> Iterator[str]:
    yield "These units must run before they have rested for their down_min:"
    units = np.flatnonzero(too_soon.any(axis=0)).tolist()
    yield from _listed([_name(case, "generator", k) + _when(case, too_soon[:, k]) for k in units])
    yield "Lower their down_min, or set must_run to 0 until they have."


def nothing_short(extended: bool) -> str:
    if extended:
        return "The case itself can be served: look at the constraints that `extend` adds."
    return (
        "All demand can be met within the limits, but the search for the cheapest schedule failed. "
        "Try another --method."
    )


def shortfall_lines(found: Relaxation) -> Iterator[str]:
    view = found.schedule
    for node, imbalance in found.imbalance.items():
        for words, component, flows in (
            ("falls short by", USERS[node], found.unserved[USERS[node]]),
            ("is lacking even with demand shed:", node, imbalance.clip(0)),
            ("has nowhere to go:", node, (-imbalance).clip(0)),
        ):
            if flows.any():
                yield from _amount_lines(view, node, words, component, flows)
    if outages := list(_outages(view)):
        yield "Out of service:"
        yield from _listed(outages)
    yield from _binding_lines(view)


def _amount_lines(view: View, node: str, words: str, at: str, flows: Floats) -> Iterator[str]:
    carrier, like, unit, hours = _CARRIERS[node]
    rates, rate_unit = flows * shown_factor(view, like), unit_label(SCHEMA[like])
    amounts, peak = view["step_length"] @ rates / hours, rates.sum(axis=1).max()
    yield (
        f"{carrier} {words} {figure(amounts.sum())} {unit}, "
        f"at up to {figure(peak)} {rate_unit}{_when(view, flows.sum(axis=1) > 0)}:"
    )
    places, rest = _largest(amounts)
    for k in places:
        place = _name(view, at, k)
        if at != node:
            place += f" at {_name(view, node, view.positions(f'{at}_{node}')[k])}"
        yield f"  {place}: {figure(amounts[k])} {unit}{_when(view, flows[:, k] > 0)}"
    if rest:
        yield f"  and {len(rest)} more: {figure(amounts[rest].sum())} {unit}"


def _outages(view: View) -> Iterator[str]:
    for component in COMPONENTS:
        if f"{component}_in_service" in view.data and component not in USERS.values():
            out = view[f"{component}_in_service"] < 0.5
            for k in np.flatnonzero(out.any(axis=0)).tolist():
                yield _name(view, component, k) + _when(view, out[:, k])


def _binding_lines(view: View) -> Iterator[str]:
    lines = []
    for words, group in groupby(binding_limits(view), key=lambda binding: binding.words):
        names = [repr(binding.element) for binding in group if binding.element]
        lines.append(f"  {words}: {first_few(names, MOST_NAMED)}" if names else f"  {words}")
    if lines:
        yield "Limits that bind:"
        yield from lines[:MOST_BINDING_KINDS]


def remedy_lines(remedies: Sequence[Relaxation]) -> Iterator[str]:
    for number, remedy in enumerate(remedies):
        if remedy.serves_all:
            yield "Or with:" if number else "All demand is met with:"
        else:
            yield f"No more than {_left_short(remedy)} falls short with:"
        for limit, amounts in remedy.moves.items():
            places, rest = _largest(amounts.max(axis=0))
            yield from (f"  {_move(remedy.schedule, limit, amounts[:, k], k)}" for k in places)
            if rest:
                yield f"  and smaller changes to {len(rest)} more {limit.name}"


def _left_short(found: Relaxation) -> str:
    view, amounts = found.schedule, []
    for node, imbalance in found.imbalance.items():
        _, like, unit, hours = _CARRIERS[node]
        flow = found.unserved[USERS[node]].sum(axis=1) + np.abs(imbalance).sum(axis=1)
        if amount := view["step_length"] @ flow * shown_factor(view, like) / hours:
            amounts.append(f"{figure(amount)} {unit}")
    return " and ".join(amounts)


def _move(view: View, limit: Limit, amounts: Floats, k: int) -> str:
    field, factor, step = SCHEMA[limit.name], shown_factor(view, limit.name), amounts.argmax()
    of_steps = field.component == "time"
    values = view[limit.name][:, None] if of_steps else view[limit.name]
    was = np.broadcast_to(values, (view.steps, values.shape[-1] if values.ndim else 1))[step, k]
    rises = limit.sign > 0 or limit.name.endswith("_down")
    before, after = was * factor, (was + (1 if rises else -1) * amounts[step]) * factor
    owner = f" of {_name(view, field.component, k)}" if field.component in COMPONENTS else ""
    unit = unit_label(field).replace("bar", "bar absolute")
    change = f"{'raised' if rises else 'lowered'} from {_outwards(before, after)} {unit}".strip()
    timed = field.timed or of_steps or limit.name == "supply_daily_max"
    when = _when(view, amounts > 0) if timed else ""
    return f"{field.attribute}{owner} {change}{when}"


def _outwards(before: float, after: float) -> str:
    """Both values, to three digits of their difference; the second is rounded so as to suffice."""
    decimals = max(2 - int(np.floor(np.log10(abs(after - before)))), 0)
    rounding = np.ceil if after > before else np.floor
    after = rounding(round(after * 10**decimals, 2)) / 10**decimals
    before = round(before, max(decimals, 3 - int(np.floor(np.log10(abs(before) or 1)))))
    return f"{before + 0.0:,.12g} to {round(after, decimals) + 0.0:,.12g}"


def _listed(items: list[str]) -> Iterator[str]:
    yield from (f"  {item}" for item in items[:MOST_NAMED])
    if len(items) > MOST_NAMED:
        yield f"  and {len(items) - MOST_NAMED} more"


def _largest(sizes: Floats) -> tuple[list[int], list[int]]:
    """The positions to name, largest first, and the others that are not zero."""
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)].tolist()
    return order[:MOST_NAMED], order[MOST_NAMED:]


def _name(view: View, component: str, k: int) -> str:
    """Its name, with the id by which tables know it unless that is plain from the name."""
    label, id_ = view.labels(component)[k], view.ids(component)[k]
    plain = label.casefold().replace(" ", "_") == id_.casefold().replace(" ", "_")
    return f"{component} {label!r}" + ("" if plain else f" (id {id_})")


def _when(view: View, steps: Flags) -> str:
    if view.steps == 1:
        return ""
    if steps.all():
        return ", throughout"
    edges = step_edges(view)
    changes = np.flatnonzero(np.diff(steps, prepend=False, append=False)).reshape(-1, 2)
    spans = []
    for start, end in ((edges[first], edges[last]) for first, last in changes):
        day = "" if end.date() == start.date() else f"{end.day} {end:%b} "
        spans.append(f"{start.day} {start:%b %H:%M} to {day}{end:%H:%M}")
    return f", {first_few(spans, 2)}"
