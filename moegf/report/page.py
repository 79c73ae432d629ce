"""The report of a case or result."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from moegf.converters.bundled import or_bundled
from moegf.dataset.files import StrPath, atomic_path, refuse_overwrite
from moegf.dataset.kinds import any_dataset, labelled, refuse_simulation
from moegf.dataset.normalise import is_sweep
from moegf.dataset.schema import SCHEMA
from moegf.dataset.spelling import figure
from moegf.dataset.units import to_shown
from moegf.dataset.view import View
from moegf.dataset.zones import step_edges
from moegf.report import lines
from moegf.report.figures import figures_of
from moegf.report.headline import headline
from moegf.report.html import render
from moegf.report.map_content import NEAR
from moegf.report.operation import actions
from moegf.report.operation.charts import unit_rows
from moegf.report.simulated import (
    Simulations,
    Survival,
    broken_in,
    listed,
    simulations_of,
    survivals_of,
    undisturbed,
)
from moegf.report.summary import summarise
from moegf.report.sweep_page import sweep_page
from moegf.report.verdict import diagnostics, status_tile
from moegf.report.words import duration, moment, percent
from moegf.report.zones import zone_rows
from moegf.simulation.output import dataset_of
from moegf.validation.binding import Binding
from moegf.validation.check import check
from moegf.validation.validate import stored_sections
from moegf.validation.validate import validate as replay_of

MOST_BINDING_ROWS = 500
MOST_ACTION_ROWS = 2000


def write_report(
    data: xr.Dataset | StrPath,
    path: StrPath = "report.html",
    *,
    validate: bool = True,
    simulations: Simulations = (),
) -> None:
    """Write the page of a case, result or sweep. `validate` replays it in the simulators.

    `simulations` are what `simulate` made of the result, such as the survival times of trips.
    """
    given = listed(simulations)
    refuse_overwrite(path, data, *given)
    opened = any_dataset(or_bundled(data))
    refuse_simulation(opened, data)
    view = View(opened)
    runs = simulations_of(view, given)
    page = sweep_page(opened) if is_sweep(opened) else _result_page(view, validate, runs)
    with atomic_path(path) as temporary:
        temporary.write_text(page, encoding="utf-8")


def _result_page(view: View, validate: bool, runs: list[xr.Dataset]) -> str:
    data = view.data
    summary, checked = summarise(data), check(data)
    replay = replay_of(data) if validate and summary.schedule else None
    replayed = stored_sections(data) if replay is None else replay.sections()
    if replay is not None and replay.transient and replay.transient.run:
        runs = [*runs, labelled(dataset_of(replay.transient.run), view)]
    run, survivals = undisturbed(runs), survivals_of(view, runs)
    broken = [] if run is None else broken_in(view, run)
    verified = checked.ok and data.attrs.get("status") == "feasible"
    binding = summary.schedule.binding if summary.schedule else []
    totals = lines.schedule_lines(summary.schedule, summary.currency) if summary.schedule else ()
    return render(
        "result.html",
        figures_of(data, simulations=runs),
        title=summary.title or "moegf report",
        subtitle=summary.horizon,
        summary=summary,
        checked=checked,
        verified=verified,
        status=status_tile(summary, checked),
        tiles=list(headline(view, summary, verified, replayed, run, survivals)),
        diagnostics=list(diagnostics(summary, checked, replay, replayed)),
        schedule=_schedule(view) if summary.schedule else None,
        hold=None if run is None else run.attrs["hold"],
        near=NEAR,
        broken_rows=[[b.element, b.limit, percent(b.depth), b.time] for b in broken],
        survival_rows=[_survival_row(survival) for survival in survivals],
        survival_caveats=dict.fromkeys(filter(None, (r.attrs.get("without_trip") for r in runs))),
        totals=[*summary.case_rows(), *totals],
        replayed=replayed,
        binding_count=len(binding),
        binding_rows=list(_binding_rows(view, binding[:MOST_BINDING_ROWS])),
    )


def _schedule(view: View) -> dict[str, Any]:
    every, times = actions.actions_of(view), list(map(moment, step_edges(view)))
    text = actions.actions_csv(actions.actions_frame(view, every))
    return {
        "actions": [(times[action.step], action) for action in every[:MOST_ACTION_ROWS]],
        "action_count": len(every),
        "adjustments": sum(action.adjusts for action in every),
        "bands": (actions.PRESSURE_BAND, actions.FLOW_BAND),
        # The byte-order mark makes Excel read UTF-8.
        "csv": "\ufeff" + text,
        "units": unit_rows(view) if view.size("generator") else [],
        "zones": zone_rows(view),
    }


def _survival_row(survival: Survival) -> list[str]:
    hours = survival.hours
    words = (
        "unknown" if math.isnan(hours) else "to the end" if math.isinf(hours) else duration(hours)
    )
    return [survival.trip, words, survival.junction, survival.remark]


def _binding_rows(view: View, binding: Sequence[Binding]) -> Iterator[list[str]]:
    for b in binding:
        price = f"{b.limit}_price"
        saving = _span(view, price, b) if price in SCHEMA else ""
        yield [b.words, b.element, _span(view, b.limit, b), _hours(view, b), saving]


def _hours(view: View, binding: Binding) -> str:
    return f"{figure(view['step_length'][binding.steps].sum())} h"


def _span(view: View, name: str, binding: Binding) -> str:
    """A variable's range over the steps in which the limit binds."""
    values, unit = to_shown(view, name)
    shape = (view.steps, max(view.size(SCHEMA[name].component), 1))
    values = np.broadcast_to(values, shape)[binding.steps, binding.position]
    if np.isnan(values).any():
        return ""
    ends = dict.fromkeys([figure(values.min()), figure(values.max())])
    return f"{' to '.join(ends)} {unit if unit != '1' else ''}".strip()
