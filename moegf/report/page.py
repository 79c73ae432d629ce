"""The report of a case or result."""

from collections.abc import Iterator, Sequence
from os import PathLike

import numpy as np
import xarray as xr

from moegf.dataset.files import StrPath, atomic_path, refuse_overwrite
from moegf.dataset.netcdf import load
from moegf.dataset.normalise import as_dataset, is_sweep
from moegf.dataset.schema import SCHEMA
from moegf.dataset.spelling import figure
from moegf.dataset.units import to_shown
from moegf.dataset.view import View
from moegf.report import lines
from moegf.report.figures import figures_of
from moegf.report.html import render
from moegf.report.summary import summarise
from moegf.report.sweep_page import sweep_page
from moegf.report.verdict import status_tile, tiles
from moegf.validation.binding import Binding
from moegf.validation.check import check
from moegf.validation.validate import stored_sections
from moegf.validation.validate import validate as replay_of

MOST_BINDING_ROWS = 500


def write_report(
    data: xr.Dataset | StrPath, path: StrPath = "report.html", *, validate: bool = True
) -> None:
    """Write the page of a case, result or sweep. `validate` replays it in the simulators."""
    refuse_overwrite(path, data)
    loaded = load(data) if isinstance(data, str | PathLike) else data
    if isinstance(loaded, xr.Dataset) and is_sweep(loaded):
        page = sweep_page(loaded)
    else:
        page = _result_page(as_dataset(loaded), validate)
    with atomic_path(path) as temporary:
        temporary.write_text(page, encoding="utf-8")


def _result_page(data: xr.Dataset, validate: bool) -> str:
    summary, checked = summarise(data), check(data)
    replay = replay_of(data) if validate and summary.schedule else None
    replayed = stored_sections(data) if replay is None else replay.sections()
    binding = summary.schedule.binding if summary.schedule else []
    totals = lines.schedule_lines(summary.schedule) if summary.schedule else ()
    return render(
        "result.html",
        figures_of(data),
        title=summary.title or "moegf report",
        subtitle=summary.horizon,
        summary=summary,
        checked=checked,
        status=status_tile(summary, checked),
        tiles=list(tiles(summary, checked, replay, replayed)),
        totals=[*summary.case_rows(), *totals],
        replayed=replayed,
        binding_count=len(binding),
        binding_rows=list(_binding_rows(View(data), binding[:MOST_BINDING_ROWS])),
    )


def _binding_rows(view: View, binding: Sequence[Binding]) -> Iterator[list[str]]:
    for b in binding:
        price = f"{b.limit}_price"
        saving = _span(view, price, b) if price in SCHEMA else ""
        yield [b.words, b.element, _span(view, b.limit, b), str(len(b.steps)), saving]


def _span(view: View, name: str, binding: Binding) -> str:
    """A variable's range over the steps in which the limit binds."""
    values, unit = to_shown(view, name)
    shape = (view.steps, max(view.size(SCHEMA[name].component), 1))
    values = np.broadcast_to(values, shape)[binding.steps, binding.position]
    if np.isnan(values).any():
        return ""
    ends = dict.fromkeys([figure(values.min()), figure(values.max())])
    return f"{' to '.join(ends)} {unit if unit != '1' else ''}".strip()
