"""What an operator asks first: is demand met, will it hold, how close is it, what does it cost."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from moegf.dataset.spelling import figure, first_few
from moegf.dataset.tolerances import Tolerances
from moegf.dataset.view import View
from moegf.dataset.zones import step_edges
from moegf.report import balances
from moegf.report.margins import least_margin
from moegf.report.simulated import Survival, broken_in
from moegf.report.summary import Summary
from moegf.report.totals import Outcome, Schedule
from moegf.report.verdict import Tile
from moegf.report.words import counted, duration, moment, money, percent
from moegf.report.zones import zones_of
from moegf.validation.binding import NEAR_SHARE
from moegf.validation.gas_report import NOTABLE_DEPTH
from moegf.validation.validate import AC_TITLE, TRANSIENT_TITLE, Section


def headline(
    view: View,
    summary: Summary,
    verified: bool,
    sections: Sequence[Section],
    run: xr.Dataset | None,
    survivals: Sequence[Survival],
) -> Iterator[Tile]:
    """`sections` are the replays, and `run` is a simulation without a trip."""
    if not (summary.outcome and summary.schedule):
        return
    yield _demand(summary, summary.schedule, verified)
    if short := summary.schedule.reserve.get("short_mw"):
        when = moment(step_edges(view)[view["reserve_shortfall"].argmax()])
        yield Tile("Reserve", "Not held", f"short by up to {figure(short)} MW, {when}", "warn")
    yield _holds(view, sections, run)
    if failed := [section for section in sections if not section.ok]:
        yield Tile("Replay", "Fails", ": ".join([failed[0].title, *failed[0].lines[:1]]), "bad")
    yield from _pressure_margin(view) if view.size("junction") else _branch_margin(view)
    if view.size("pipe") and np.isfinite(total := balances.total_linepack(view)).all():
        if view.steps > 1:
            detail = (
                f"{moment(step_edges(view)[total.argmin()])}; it starts at {figure(total[0])} TJ"
            )
            yield Tile("Lowest linepack", f"{figure(total.min())} TJ", detail)
        yield _final_linepack(view, total[-1])
    if survivals:
        yield _survival(survivals)
    yield _cost(view, summary.outcome, summary.currency, verified)


def _demand(summary: Summary, schedule: Schedule, verified: bool) -> Tile:
    shed = ((schedule.load_shed_mwh, "MWh"), (schedule.demand_shed_tj, "TJ"))
    if amounts := [f"{figure(sum(parts.values()))} {unit}" for parts, unit in shed if parts]:
        names = first_few([*schedule.load_shed_mwh, *schedule.demand_shed_tj], most=2)
        return Tile("Demand", "Not met", f"{', '.join(amounts)} shed at {names}", "bad")
    if not verified:
        return Tile("Demand", "Unverified", "this is no checked schedule", "warn")
    kinds = {"power_mwh": "MWh of power", "gas_tj": "TJ of gas"}
    served = [f"{figure(amount)} {kinds[k]}" for k, amount in summary.demand.items() if k in kinds]
    return Tile("Demand", "Met", " and ".join(served), "good")


def _holds(view: View, sections: Sequence[Section], run: xr.Dataset | None) -> Tile:
    label = "In the simulator"
    if run is not None:
        return _in_simulator(view, run, label)
    title = TRANSIENT_TITLE if view.size("junction") else AC_TITLE
    found = next((section for section in sections if section.title == title), None)
    if found is None:
        return Tile(label, "Not run", "the replay was skipped")
    if found.warning or not found.ok:
        return Tile(label, "Does not hold", found.warning or found.lines[0], "warn")
    if view.size("junction"):
        return Tile(label, "Holds", "as stored in the file; not simulated now", "good")
    return Tile(label, "Converges", "pandapower's AC power flow, in every step", "good")


def _in_simulator(view: View, run: xr.Dataset, label: str) -> Tile:
    held = f"with {run.attrs['hold']} held"
    if run.attrs["outcome"] != "complete":
        return Tile(label, "Does not hold", str(run.attrs["explanation"]), "bad")
    if not (broken := broken_in(view, run)):
        detail = f"{held}, no limit breaks by over {percent(NOTABLE_DEPTH)}"
        return Tile(label, "Holds", detail, "good")
    worst = broken[0]
    detail = (
        f"{worst.element} is {percent(worst.depth)} {worst.side} its {worst.limit}, {worst.time}"
    )
    return Tile(label, f"Breaks {counted(len(broken), 'limit')}", f"{held}, {detail}", "warn")


def _pressure_margin(view: View) -> Iterator[Tile]:
    if not (margin := least_margin(view)):
        yield from _branch_margin(view)
        return
    name, time = view.labels("junction")[margin.junction], step_edges(view)[margin.step + 1]
    place = f"{name}, {moment(time)}"
    if margin.bar:
        side, tone = ("above", "") if margin.bar > 0 else ("below", "bad")
        yield Tile(
            "Least margin", f"{figure(margin.bar)} bar", f"{side} the floor at {place}", tone
        )
    else:
        others = f"; also at {counted(margin.others, 'other junction')}" * bool(margin.others)
        yield Tile("Least margin", "0 bar", f"on the floor at {place}{others}", "warn")


def _branch_margin(view: View) -> Iterator[Tile]:
    rating = view["branch_rating"]
    carried = np.maximum(np.abs(view["branch_p_from"]), np.abs(view["branch_p_to"]))
    rated = view.in_service("branch") & np.isfinite(rating + carried) & (rating > 0)
    if not rated.any():
        return
    loading = np.where(rated, carried / np.where(rated, rating, 1), -1)
    loading = np.where(np.abs(loading - 1) < NEAR_SHARE, 1, loading)
    step, k = np.unravel_index(loading.argmax(), loading.shape)
    room = (1 - loading[step, k]) * rating[step, k]
    detail = f"{view.labels('branch')[k]} at {percent(loading[step, k])} of its rating"
    tone = "" if room > 0 else "bad" if room else "warn"
    yield Tile(
        "Least margin", f"{figure(room)} MW", f"{detail}, {moment(step_edges(view)[step])}", tone
    )


def _final_linepack(view: View, end: float) -> Tile:
    tolerance, parts, tone = Tolerances.of(view).linepack, [], ""
    if np.isfinite(target := float(balances.terajoules(view, view["linepack_final_min"]))):
        met = end >= (1 - tolerance) * target
        words = "meets" if met else f"{figure(target - end)} TJ short of"
        parts, tone = [f"{words} its target of {figure(target)} TJ"], "good" if met else "bad"
    misses = list(_zone_misses(view, tolerance))
    if misses and (worst := max(misses))[1]:
        parts.append(worst[2])
        tone = "bad" if tone == "bad" or worst[0] else "warn"
    elif misses:
        parts, tone = [*parts, "every zone ends its gas days as asked"], tone or "good"
    detail = "; ".join(parts) or "as at the start, since the horizon is a cycle"
    return Tile("Linepack at the end", f"{figure(end)} TJ", detail, tone)


def _zone_misses(view: View, tolerance: float) -> Iterator[tuple[bool, float, str]]:
    """For each mark of each zone: whether a minimum is broken, the worst miss in TJ, and words."""
    for zone in zones_of(view):
        for kind, marks in (("minimum", zone.least), ("target", zone.target)):
            if (due := ~np.isnan(marks)).any():
                lack = (marks - zone.held)[due]
                size = np.abs(lack) if kind == "target" else np.maximum(lack, 0)
                size = np.where(size > tolerance * zone.held[due], size, 0)
                side = "short of" if lack[size.argmax()] > 0 else "over"
                words = f"{zone.name} ends a gas day {figure(size.max())} TJ {side} its {kind}"
                yield kind == "minimum" and bool(size.any()), float(size.max()), words


def _survival(survivals: Sequence[Survival]) -> Tile:
    first, label = survivals[0], "Shortest survival"
    if math.isinf(first.hours):
        return Tile(label, "To the end", f"in {counted(len(survivals), 'trip')}", "good")
    if math.isnan(first.hours):
        return Tile(label, "Unknown", f"{first.trip}: {first.remark}", "warn")
    return Tile(label, duration(first.hours), f"at {first.junction}, if {first.trip}")


def _cost(view: View, outcome: Outcome, currency: str, verified: bool) -> Tile:
    details = []
    if extra := view.scalar("extra_cost"):
        details.append(f"with {money(extra, currency)} of extra cost")
    if margin := view.scalar("margin_cost"):
        details.append(f"{money(margin, currency)} of it to hold the limits in the simulator")
    if verified and outcome.gap <= 0:
        details.append("the least possible")
    elif verified and math.isfinite(outcome.gap):
        details.append(f"within {percent(outcome.gap).removeprefix('< ')} of the least possible")
    label = "Cost" if verified else "Cost, unverified"
    return Tile(label, money(outcome.objective, currency), "; ".join(details))
