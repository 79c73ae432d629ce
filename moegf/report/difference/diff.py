"""`moegf.diff`: what changed between two cases or results, and what that did."""

from collections.abc import Iterator
from dataclasses import astuple, fields
from os import PathLike

import pandas as pd
import xarray as xr

from moegf.converters.bundled import or_bundled
from moegf.dataset.checks import require_valid
from moegf.dataset.files import StrPath, atomic_path, refuse_overwrite
from moegf.dataset.kinds import any_dataset, refuse_simulation
from moegf.dataset.normalise import is_result, is_sweep
from moegf.dataset.units import currency_of
from moegf.dataset.view import View
from moegf.errors import Fault, InputError
from moegf.report.difference import effects
from moegf.report.difference.findings import Difference
from moegf.report.difference.inputs import Change, changes_of
from moegf.report.difference.pairing import Pair
from moegf.report.words import STATUS_MEANINGS, money
from moegf.validation.check import has_schedule
from moegf.validation.residuals.cost import COST_TOLERANCE


def diff(
    before: xr.Dataset | StrPath, after: xr.Dataset | StrPath, *, page: StrPath | None = None
) -> Difference:
    """Compare two cases or results, whose elements are matched by id.

    Print what it returns, or take its data frames: `inputs`, `totals`, `dispatch`, `pressures`,
    `power_prices` and `gas_prices`. With `page`, it also writes one HTML page with figures.
    """
    if page is not None:
        refuse_overwrite(page, before, after)
    pair = Pair(_view(before), _view(after))
    inputs = pd.DataFrame(map(astuple, changes_of(pair)), columns=[f.name for f in fields(Change)])
    frames = [pd.DataFrame() for _ in range(5)]
    if all(map(has_schedule, pair.views)):
        frames = [effects.totals_of(pair), effects.dispatch_of(pair), effects.pressures_of(pair)]
        frames += [effects.prices_of(pair, node) for node in ("bus", "junction")]
    titles = _title(before, pair.before), _title(after, pair.after)
    difference = Difference(titles, [*pair.notes(), *_caveats(pair)], inputs, *frames)
    if page is not None:
        from moegf.report.difference.page import difference_page

        with atomic_path(page) as temporary:
            temporary.write_text(difference_page(pair, difference), encoding="utf-8")
    return difference


def _view(given: xr.Dataset | StrPath) -> View:
    data = any_dataset(or_bundled(given))
    refuse_simulation(data, given)
    try:
        if is_sweep(data):
            remedy = "Give the results of two of them, which are in its .scenarios folder."
            raise InputError(Fault("is a sweep of several scenarios", remedy))
        require_valid(data)
    except InputError as error:
        raise error.in_file(given if isinstance(given, str | PathLike) else "") from None
    return View(data)


def _title(given: xr.Dataset | StrPath, view: View) -> str:
    file, title = "" if isinstance(given, xr.Dataset) else str(given), view.data.attrs.get("title")
    return ": ".join(filter(None, [file, str(title or "")])) or "untitled"


def _caveats(pair: Pair) -> Iterator[str]:
    for side, view in zip("AB", pair.views, strict=True):
        status = str(view.data.attrs.get("status", "unknown"))
        if not is_result(view.data):
            yield f"{side} is a case. Solve it to see what the changes do."
        elif status != "feasible":
            yield f"{side} is {status}: {STATUS_MEANINGS.get(status, 'its file does not say')}."
    currencies = {currency_of(view) for view in pair.views}
    if len(currencies) > 1:
        yield "The currencies differ, so costs and prices are not compared."
        return
    (first, low_first), (second, low_second) = (
        (view.scalar("objective"), view.scalar("lower_bound")) for view in pair.views
    )
    least, most = low_second - first, second - low_first
    if least < 0 < most and abs(second - first) > COST_TOLERANCE * abs(first):
        span = f"{money(least, '')} and {money(most, currencies.pop())}"
        yield f"The change in cost is within the solves' gaps: the optimum moves by between {span}."
