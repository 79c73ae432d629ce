"""A summary as labelled lines of plain text, for the terminal and the page alike."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from moegf.dataset.spelling import figure, first_few
from moegf.report.totals import Outcome, Schedule
from moegf.report.words import counted, money, percent
from moegf.validation.binding import Binding

Line = tuple[str, str]


def outcome_lines(outcome: Outcome, currency: str) -> Iterator[Line]:
    if math.isfinite(outcome.objective):
        yield "Cost", money(outcome.objective, currency)
    if math.isfinite(outcome.lower_bound):
        gap = f", gap {percent(outcome.gap)}" if math.isfinite(outcome.gap) else ""
        yield "Lower bound", money(outcome.lower_bound, currency) + gap
    if effort := solve_effort(outcome):
        yield "Method", effort


def solve_effort(outcome: Outcome) -> str:
    parts = (
        outcome.method,
        counted(outcome.iterations, "iteration") if outcome.iterations else "",
        f"{figure(outcome.solve_seconds)} s" if math.isfinite(outcome.solve_seconds) else "",
    )
    return ", ".join(part for part in parts if part)


def schedule_lines(schedule: Schedule, currency: str) -> Iterator[Line]:
    if schedule.generation_mwh:
        yield "Generation", amounts(schedule.generation_mwh, "MWh", most=8)
    if chosen := schedule.commitment:
        starts, units = (
            counted(int(chosen["starts"]), "start"),
            counted(int(chosen["units"]), "unit"),
        )
        uplift = f"; uplift {money(chosen['uplift'], currency)}" * bool(chosen["uplift"])
        yield "Commitment", f"{starts} of {units}{uplift}"
    if reserve := schedule.reserve:
        state = (
            f"short by up to {figure(reserve['short_mw'])} MW" if reserve["short_mw"] else "held"
        )
        yield "Reserve", f"up to {figure(reserve['required_mw'])} MW required; {state}"
    if schedule.losses_mwh > 1e-6:
        yield "Line losses", f"{figure(schedule.losses_mwh)} MWh"
    if schedule.gas_sources_tj:
        yield "Gas supplied", amounts(schedule.gas_sources_tj, "TJ")
    if schedule.gas_uses_tj:
        yield "Gas used", amounts(schedule.gas_uses_tj, "TJ")
    if schedule.linepack_tj:
        held = {moment: figure(value) for moment, value in schedule.linepack_tj.items()}
        words = "{min} to {max} TJ; starts at {start}, ends at {end}"
        yield "Linepack", ("{min} TJ" if held["min"] == held["max"] else words).format(**held)
    if schedule.emissions_t:
        yield "Emissions", f"{figure(schedule.emissions_t)} t"
    yield from shed_lines(schedule)


def shed_lines(schedule: Schedule) -> Iterator[Line]:
    if schedule.load_shed_mwh:
        yield "Power shed", amounts(schedule.load_shed_mwh, "MWh")
    if schedule.demand_shed_tj:
        yield "Gas shed", amounts(schedule.demand_shed_tj, "TJ")


def binding_lines(binding: Sequence[Binding], steps: int) -> Iterator[str]:
    """One line for each kind of limit, naming the elements that reach it most often."""
    for words, group in groupby(binding, key=lambda b: b.words):
        named = [
            b.element + (f" ({counted(len(b.steps), 'step')})" if steps > 1 else "")
            for b in group
            if b.element
        ]
        yield f"{words}: {first_few(named, most=2)}" if named else words


def amounts(by_name: Mapping[str, float], unit: str, most: int = 6) -> str:
    """The total, then its parts, but for those too small to be more than rounding."""
    size = sum(abs(value) for value in by_name.values())
    largest_first = sorted(by_name.items(), key=lambda part: -abs(part[1]))
    parts = [f"{k} {figure(v)}" for k, v in largest_first if not abs(v) <= 1e-6 * size]
    total = f"{figure(sum(by_name.values()))} {unit}"
    return f"{total}: {first_few(parts, most)}" if parts else total
