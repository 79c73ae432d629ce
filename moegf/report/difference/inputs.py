"""What differs between the inputs of two cases."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from moegf.arrays import Flags, Floats
from moegf.dataset.normalise import is_result
from moegf.dataset.schema import COMPONENTS, SCHEMA, Field, fields_of
from moegf.dataset.units import to_shown
from moegf.dataset.view import View
from moegf.report.difference.pairing import Pair
from moegf.report.words import moment, time_zone

SAME = 1e-9  # of a value: what a round trip through other units may change
_PASSED_OVER = ("origin", "source", "fused", "step_length", "gas_day")  # remarks, and the horizon


@dataclass(frozen=True)
class Change:
    """A value that varies in time is given as its mean over the time in which the two differ."""

    component: str  # "" for a setting
    element: str  # its id
    name: str
    attribute: str  # "" if the whole element is "present" in one and "absent" from the other
    before: float | str
    after: float | str
    unit: str = ""
    when: str = ""


def changes_of(pair: Pair) -> list[Change]:
    changes = list(_horizon(pair))
    for field in [*fields_of(""), *fields_of("time")]:
        changes += _of_field(pair, field)
    for component in COMPONENTS:
        changes += _added_and_removed(pair, component)
        for field in fields_of(component):
            changes += _of_field(pair, field)
    return changes


def _horizon(pair: Pair) -> Iterator[Change]:
    def settings(view: View) -> dict[str, float | str]:
        return {
            "start": f"{view.data['time'].values[0].astype('datetime64[m]')} UTC".replace(
                "T", " ", 1
            ),
            "hours": float(view.hours.sum()),
            "steps": float(view.steps),
            "timezone": time_zone(view),
            "currency": str(view.data.attrs.get("currency", "")),
        }

    before, after = map(settings, pair.views)
    for name in before:
        if before[name] != after[name]:
            yield Change("", "", "", name, before[name], after[name])
    if np.array_equal(pair.edges[0], pair.edges[1]):
        days = [np.flatnonzero(np.diff(view["gas_day"])) + 1 for view in pair.views]
        if not np.array_equal(days[0], days[1]):
            first, second = (", ".join(map(moment, pair.times[d])) or "none" for d in days)
            yield Change("", "", "", "new gas days", first, second)


def _added_and_removed(pair: Pair, component: str) -> Iterator[Change]:
    states = (("present", "absent"), ("absent", "present"))
    for view, kept, (before, after) in zip(pair.views, pair.common(component), states, strict=True):
        ids, labels = view.ids(component), view.labels(component)
        for k in np.setdiff1d(np.arange(len(ids)), kept):
            yield Change(component, ids[k], labels[k], "", before, after)


def _of_field(pair: Pair, field: Field) -> Iterator[Change]:
    if field.attribute in _PASSED_OVER or not any(field.name in v.data for v in pair.views):
        return
    ids, labels = [""], [""]
    if component := field.component.removeprefix("time"):
        every = pair.after.ids(component), pair.after.labels(component)
        ids, labels = ([names[k] for k in pair.common(component)[1]] for names in every)
    found = _numbers(pair, field) if field.is_numeric else _texts(pair, field)
    for k, before, after, unit, when in found:
        yield Change(component, ids[k], labels[k], field.attribute, before, after, unit, when)


_Found = Iterator[tuple[int, float | str, float | str, str, str]]


def _texts(pair: Pair, field: Field) -> _Found:
    if field.component:
        sides = zip(pair.views, pair.common(field.component), strict=True)
        texts = [np.array(view.text(field.name), dtype=object)[kept] for view, kept in sides]
    else:
        texts = [np.array([view.setting(field.name)], dtype=object) for view in pair.views]
    for k in np.flatnonzero(texts[0] != texts[1]):
        yield int(k), texts[0][k], texts[1][k], "", ""


def _numbers(pair: Pair, field: Field) -> _Found:
    def aligned(arrays: list[Floats]) -> list[Floats]:
        if field.component == "time":
            return [array[steps, None] for array, steps in zip(arrays, pair.steps, strict=True)]
        if field.timed:
            return pair.aligned(field.component, arrays)
        if not field.component:
            return [np.reshape(array, (1, 1)) for array in arrays]
        sides = zip(arrays, pair.common(field.component), strict=True)
        return [array[None, kept] for array, kept in sides]

    given = aligned([view.given(field.name) for view in pair.views])
    shown = aligned([to_shown(view, field.name)[0] for view in pair.views])
    # Neither a default that follows another input, nor what only a new heating value restates.
    differs = _differ(*aligned([view[field.name] for view in pair.views])) & _differ(*shown)
    differs &= ~(np.isnan(given[0]) & np.isnan(given[1]))
    differs &= ~_follows_the_solve(pair, field)
    unit = to_shown(pair.after, field.name)[1]
    for k in np.flatnonzero(differs.any(axis=0)).tolist():
        spans = differs[:, k]
        values = [side[spans, k] for side in shown]
        steady = not any(_differ(side, side[:1]).any() for side in values)
        before, after = (
            float(side[0] if steady else np.average(side, weights=pair.hours[spans]))
            for side in values
        )
        words = ["mean"] * (not steady) + [_when(pair, spans)] * (not spans.all())
        yield k, before, after, unit, ", ".join(words)


def _follows_the_solve(pair: Pair, field: Field) -> Flags:
    """Under a law, a result's friction and compressibility are effects and not inputs."""
    law = f"{field.attribute}_law"
    if law not in SCHEMA or not all(view.setting(law) for view in pair.views):
        return np.array(False)
    solved = any(is_result(view.data) for view in pair.views)
    if field.name != "pipe_friction":
        return np.array(solved)
    return solved & np.isfinite(pair.after["pipe_roughness"][pair.common("pipe")[1]])


def _differ(first: Floats, second: Floats) -> Flags:
    return ~np.isclose(first, second, rtol=SAME, atol=0, equal_nan=True)


def _when(pair: Pair, spans: Flags) -> str:
    first, last = np.flatnonzero(spans)[[0, -1]]
    period = f"{moment(pair.times[first])} to {moment(pair.times[last + 1])}"
    return period if spans[first:last].all() else f"{pair.hours[spans].sum():g} h within {period}"
