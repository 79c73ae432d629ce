"""`moegf.simulate`: a result in the transient gas equations, as it is or with trips."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from moegf.converters.core.options import (
    Duration,
    parse_duration,
    parse_pipe_length,
    require_choice,
)
from moegf.dataset.files import StrPath
from moegf.dataset.kinds import labelled, refuse_simulation
from moegf.dataset.normalise import as_dataset, is_result
from moegf.dataset.view import View
from moegf.errors import Fault, InputError, raise_if_any
from moegf.simulation import output
from moegf.simulation.plan import HOLDS, Trip
from moegf.simulation.replay import Replay, replay
from moegf.simulation.survival import survival_of
from moegf.studies.trips import ranking
from moegf.studies.trips.naming import every_trip, named_trip
from moegf.studies.trips.workers import survivals
from moegf.validation.check import check

MOST_BREACHES_PRINTED = 30


@dataclass(frozen=True)
class Simulation:
    data: xr.Dataset
    summary: dict[str, Any]
    lines: list[str]
    ok: bool  # false if it ended early, unless a trip made the pressure collapse


def simulate(
    result: xr.Dataset | StrPath,
    *,
    hold: str | None = None,
    cell: str | float | None = None,
    step: Duration | None = None,
    trip: str | None = None,
    trips: str | Iterable[str] | None = None,
    at: str | None = None,
    remaining: float = 0.0,
    workers: int | None = None,
) -> xr.Dataset:
    """Simulate a result's gas network on fine cells and steps; see docs/simulation.md.

    With `trips`, returns their ranking. A collapse does not raise: the attributes `outcome` and
    `explanation` tell.
    """
    tripping: dict[str, Any] = {"trip": trip, "trips": trips, "at": at, "remaining": remaining}
    return simulation_of(result, hold=hold, cell=cell, step=step, workers=workers, **tripping).data


def simulation_of(
    result: xr.Dataset | StrPath,
    *,
    hold: str | None = None,
    cell: str | float | None = None,
    step: Duration | None = None,
    trip: str | None = None,
    trips: str | Iterable[str] | None = None,
    at: str | None = None,
    remaining: float = 0.0,
    workers: int | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> Simulation:
    tripping = trip is not None or trips is not None
    require_choice("hold", hold, HOLDS)
    raise_if_any(_misused(trip, trips, at, remaining, workers))
    run = partial(
        replay,
        hold=hold or ("pressures" if tripping else "flows"),
        cell_length=None if cell is None else _metres(cell),
        time_step=None if step is None else parse_duration(step, "step").total_seconds(),
    )
    view = scheduled_gas(result)
    if trips is not None:
        listed = every_trip(view, trips, at, remaining)
        calm = run(view)
        found = survivals(run, calm, listed, workers, progress)
        rows = ranking.rows_of(view, listed, found)
        lines = [*_notes(view), *ranking.lines_of(calm, listed[0], rows)]
        summary = {"hold": calm.hold, "trips": rows}
        ok = not calm.stop and all(map(ranking.is_known, found))
        data = labelled(ranking.dataset_of(calm, rows), view).assign_attrs(_told(calm, listed[0]))
        return Simulation(data, summary, lines, ok)
    if trip is None:
        return _described(run(view))
    named = named_trip(view, trip, at, remaining)
    calm, tripped = run(view), run(view, trip=named)
    survival, alone = survival_of(tripped, calm, named), _described(tripped, with_errors=False)
    [row] = ranking.rows_of(view, [named], [survival])
    data = alone.data.assign(
        survival_time=((), row["survival_hours"], {"units": "h"}),
        survival_junction=survival.junction,
        **{f"trip_{key}": row[key] for key in ("component", "element", "explanation")},
    )
    return Simulation(
        data.assign_attrs(_told(calm, named), trip=ranking.trip_words(view, named)),
        alone.summary | {"trip": row},
        [*alone.lines, *ranking.caveats(calm), ranking.verdict(view, named, survival)],
        not calm.stop and ranking.is_known(survival),
    )


def _told(calm: Replay, trip: Trip) -> dict[str, Any]:
    at = output.local_time(calm.result, trip.seconds).tz_convert(None)
    caveats = " ".join(ranking.caveats(calm))
    return {"at": at.isoformat(), "remaining": trip.remaining, "without_trip": caveats}


def scheduled_gas(result: xr.Dataset | StrPath) -> View:
    """A result with a gas network and a whole schedule."""
    data, file = as_dataset(result), "" if isinstance(result, xr.Dataset) else str(result)
    refuse_simulation(data, result)
    if not is_result(data):
        raise InputError(Fault("this is a case, not a result", "Run `moegf solve` first.", file))
    if not data.sizes.get("junction"):
        raise InputError(Fault("has no gas network", "Give a result with one.", file))
    raise_if_any(replace(fault, file=file) for fault in check(data).faults)
    return View(data)


def _misused(
    trip: object, trips: object, at: object, remaining: object, workers: object
) -> Iterable[Fault]:
    if trip is not None and trips is not None:
        yield Fault("cannot be used with trips", "Give one of the two.", attribute="trip")
    if trip is None and trips is None:
        for name in ["at"] * (at is not None) + ["remaining"] * (remaining != 0):
            yield Fault("needs a trip", "Add --trip or --trips.", attribute=name)
    for name, given, example in (("trip", trip, "longford@18:00"), ("at", at, "18:00")):
        if not isinstance(given, str | None):
            yield Fault(
                "is not text", f"Write it as {example!r}.", attribute=name, value=repr(given)
            )
    if not isinstance(remaining, Real) or not 0 <= float(remaining) < 1:
        remedy = "Give at least 0 and less than 1."
        yield Fault("is not a share", remedy, attribute="remaining", value=str(remaining))
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        yield Fault("cannot be used", "Give 1 or more.", attribute="workers", value=str(workers))


def _metres(cell: str | float) -> float:
    try:
        return parse_pipe_length(cell)
    except InputError as error:
        raise InputError(replace(error.faults[0], attribute="cell")) from None


def _notes(view: View) -> list[str]:
    status = view.data.attrs.get("status", "unknown")
    return [f"The result's status is {status}: it is no verified schedule."] * (
        status != "feasible"
    )


def _described(run: Replay, *, with_errors: bool = True) -> Simulation:
    view, breaches, steps = run.result, run.breaches, np.diff(run.history.seconds)
    lines = [
        *_notes(view),
        f"Holding {run.hold}, on {run.cells:,} cells and {len(steps):,} steps of up to "
        f"{steps.max(initial=0):,.0f} s.",
        *(output.error_lines(run) if with_errors else []),
        "Broken limits:" if breaches else f"No limit is broken{' until then' * bool(run.stop)}.",
        *(f"  {output.breach_words(view, breach)}" for breach in breaches[:MOST_BREACHES_PRINTED]),
    ]
    if (more := len(breaches) - MOST_BREACHES_PRINTED) > 0:
        lines.append(f"  and {more} more; --json and the output list them all")
    if run.stop:
        lines.insert(len(lines) - (not breaches), output.stop_words(view, run.stop))
    data = labelled(output.dataset_of(run), view)
    return Simulation(data, output.summary_of(run), lines, not run.stop)
