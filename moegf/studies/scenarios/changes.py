"""A scenario: a name, and changes to a case."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from moegf.converters.parsing.sheets.names import COMPONENT_NAMES, key_of
from moegf.dataset.schema import SCHEMA, Field
from moegf.dataset.spelling import did_you_mean
from moegf.dataset.view import View
from moegf.errors import Fault, InputError
from moegf.studies.scenarios.consequences import with_first_pressures

BASE = "base"  # the scenario that the others are compared with
_ONLY_WHEN_RUNNING = (
    *("ratio_min", "flow_min", "lift_min", "lift_max"),
    *("inlet_pressure_min", "outlet_pressure_min", "outlet_pressure_max"),
)


@dataclass(frozen=True)
class Change:
    field: Field
    positions: tuple[int, ...]  # of the elements; none for a scalar
    value: float | tuple[float, ...]  # a factor, or in the schema's unit: for all, or for each
    scales: bool
    words: str
    steps: tuple[int, int] | None = None  # from the first up to the second; None for all

    def applied(self, case: xr.Dataset) -> xr.Dataset:
        field, view = self.field, View(case)
        values = view.given(field.name)
        steps = [slice(*self.steps or [None])] * field.timed
        place: Any = (*steps, list(self.positions)) if field.component else ()
        if self.scales:
            before = view[field.name][place]
            if self.value and not np.isfinite(before).any():
                problem = f"has no finite value to scale ({self.words})"
                raise InputError(Fault(problem, "Set it instead.", attribute=field.name))
            values[place] = before * np.array(self.value) if self.value else 0
        else:
            values[place] = self.value
        was_series = field.name in case and "time" in case[field.name].dims
        if field.timed and not (was_series or self.steps):
            values = values[0]
        dims = ("time", field.component)[2 - values.ndim :]
        return case.assign(
            {field.name: (dims, values, {"units": field.unit} if field.unit else {})}
        )


@dataclass(frozen=True)
class Scenario:
    name: str
    changes: tuple[Change, ...] = ()

    @property
    def words(self) -> str:
        return "; ".join(change.words for change in self.changes if change.words)

    def applied(self, case: xr.Dataset) -> xr.Dataset:
        for change in self.changes:
            case = with_first_pressures(case, change.applied(case), change.field)
        title = ": ".join(filter(None, [str(case.attrs.get("title", "")), self.name]))
        return case.assign_attrs(title=title)


def bypassed(case: View, outage: Change) -> list[Change]:
    """A compressor's trip in place of its outage: it lifts nothing, and gas passes it."""
    lifted = [SCHEMA[f"compressor_{name}"] for name in _ONLY_WHEN_RUNNING]
    values = {SCHEMA["compressor_ratio_max"]: 1.0} | {
        field: field.fill_value for field in lifted if field.name in case.data
    }
    first, *rest = (replace(outage, field=field, value=value) for field, value in values.items())
    return [first, *(replace(change, words="") for change in rest)]


def component_named(text: str) -> str:
    """A component by its singular or plural. Raises ValueError with the remedy."""
    if component := COMPONENT_NAMES.get(key_of(text)):
        return component
    hint = did_you_mean(text, COMPONENT_NAMES)
    raise ValueError(hint or "Name one such as pipe, compressor, supply, branch or generator.")


def single_outages(case: View, kinds: Iterable[str]) -> Iterator[Scenario]:
    """One scenario for each element of these kinds that is ever in service."""
    for component in dict.fromkeys(_outage_kind(case, kind) for kind in kinds):
        field = SCHEMA[f"{component}_in_service"]
        ids, labels = case.ids(component), case.labels(component)
        for k in np.flatnonzero(case.in_service(component).any(axis=0)).tolist():
            change = Change(field, (k,), 0.0, False, f"{component} {labels[k]}: out of service")
            yield Scenario(f"{component} {ids[k]} out", (change,))


def _outage_kind(case: View, kind: str) -> str:
    try:
        component = component_named(kind)
    except ValueError as error:
        raise InputError(
            Fault("is not a component", str(error), attribute="outages", value=repr(kind))
        ) from None
    present = [f.component for f in SCHEMA.values() if f.attribute == "in_service"]
    present = [name for name in present if case.size(name)]
    if component not in present:
        problem, remedy = "the case has none to take out", f"Choose from {', '.join(present)}."
        raise InputError(Fault(problem, remedy, attribute="outages", value=repr(kind)))
    return component
