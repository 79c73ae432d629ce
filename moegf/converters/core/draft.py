"""A partial case in the schema's units, which every reader returns."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from moegf.converters.core.timeline import Series, Steps
from moegf.dataset.schema import SCHEMA, Field
from moegf.dataset.spelling import listed
from moegf.errors import Fault, raise_if_any


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What the user asked of `convert`. Readers may ignore the horizon: it is cut afterwards."""

    start: pd.Timestamp | None = None  # naive means the case's zone
    length: pd.Timedelta | pd.DateOffset | None = None  # whole days follow the calendar
    step: pd.Timedelta | None = None
    timezone: str | None = None
    lossless: bool = False
    region: str | None = None  # of the market, for files that hold several
    friction: str | None = None  # overrides the scalar `friction_law`
    compressibility: str | None = None  # overrides the scalar `compressibility_law`
    encoding: str | None = None  # of text tables
    decimal: str | None = None
    date_order: str | None = None  # "dmy" or "mdy"


@dataclass(frozen=True)
class Fallback:
    field: Field
    values: Any  # a Series by id, or one value for all
    reason: str


@dataclass(frozen=True)
class Citation:
    """What a table of the user's gave."""

    file: str
    elements: set[str]  # as faults name them
    variables: set[str]


@dataclass
class Draft:
    """Tables by component, time series and scalars. What is given later wins."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    series: list[Series] = field(default_factory=list)
    scalars: dict[str, Any] = field(default_factory=dict)
    attrs: dict[str, Any] = field(default_factory=dict)
    steps: Steps | None = None  # the horizon, where an input states it
    step: pd.Timedelta | None = None  # the step to resample to, unless the user chooses one
    notes: list[str] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)  # that did not stop the reading
    fallbacks: list[Fallback] = field(default_factory=list)
    deferred: list[Callable[["Draft"], None]] = field(default_factory=list)
    extras: dict[str, xr.DataArray] = field(default_factory=dict)  # variables outside the schema
    files: dict[str, str] = field(default_factory=dict)  # where each component or variable is from
    citations: list[Citation] = field(default_factory=list)
    removed: dict[str, list[str]] = field(default_factory=dict)  # ids to take out of what is below
    packed: pd.DataFrame | None = None  # the pipes when their first linepack was given

    def add(self, component: str, frame: pd.DataFrame) -> None:
        """Add or amend elements: the index holds ids, the columns attributes; NaN is not given."""
        frame = frame.set_axis(pd.Index([str(id_) for id_ in frame.index], dtype=object))
        raise_if_any(
            Fault("the id is used twice", "Give each its own id.", element=f"{component} {id_!r}")
            for id_ in frame.index[frame.index.duplicated()].unique()
        )
        old = self.table(component)
        ids = old.index.append(frame.index[~frame.index.isin(old.index)])
        columns = dict(old.reindex(ids).items())
        for attribute, column in frame.items():
            new = _typed(column, SCHEMA[f"{component}_{attribute}"]).reindex(ids)
            columns[attribute] = new.where(new.notna(), columns.get(attribute, np.nan))
        if len(ids):
            self.tables[component] = pd.DataFrame(columns, index=ids)

    def table(self, component: str) -> pd.DataFrame:
        """The elements so far; empty if there are none."""
        if component in self.tables:
            return self.tables[component]
        return pd.DataFrame(index=pd.Index([], dtype=object))

    def column(self, component: str, attribute: str) -> pd.Series:
        """One attribute by id, NaN where it is not given."""
        return self.table(component).reindex(columns=[attribute])[attribute]

    def scalar(self, name: str) -> float:
        """A number of the whole case, or its default."""
        return float(self.scalars.get(name, SCHEMA[name].fill_value))

    def remove(self, component: str, ids: list[str]) -> None:
        """Take elements out with their series, here and in any draft that this is laid over."""
        self.removed[component] = [*self.removed.get(component, []), *ids]
        self.tables[component] = self.table(component).drop(ids, errors="ignore")
        if not len(self.tables[component]):
            del self.tables[component]
        for target in {s.field for s in self.series if s.field.component == component}:
            for relative in (False, True):
                self.drop_series(component, target.attribute, ids, relative=relative)

    def lacking(self, target: Field) -> pd.Index:
        """The ids that have neither a constant nor a series of this variable."""
        given = self.column(target.component, target.attribute)
        timed = [
            id_ for s in self.series if s.field is target and not s.relative for id_ in s.frame
        ]
        return given.index[given.isna() & ~given.index.isin(timed)]

    def add_series(
        self,
        component: str,
        attribute: str,
        frame: pd.DataFrame,
        *,
        hours: Any = None,
        relative: bool = False,
        file: str = "",
    ) -> None:
        """Add values that vary in time, a column an id.

        The index holds step starts: times (naive ones are in the case's zone), time since the
        start, or step numbers from 0. A row lasts `hours` (one number, or one a row), else until
        the next. `relative` values multiply what the element has otherwise.
        """
        if frame.size:
            frame = frame.set_axis([str(id_) for id_ in frame.columns], axis=1).astype(np.float64)
            target = SCHEMA[attribute if component == "time" else f"{component}_{attribute}"]
            self.series.append(Series(target, frame, Steps(frame.index, hours), relative, file))

    def set_steps(self, starts: Iterable[Any], hours: Any = None) -> None:
        """State the horizon. Without this it is the time that the demand series cover."""
        self.steps = Steps(pd.Index(starts), hours)

    def note(self, text: str) -> None:
        """Record an assumption."""
        self.notes.append(text)

    def assume(self, component: str, attribute: str, values_by_id: Any, reason: str) -> None:
        """Offer a fallback, which is used and listed only where no input gives a value.

        `values_by_id` is a mapping or Series, or one value for all. Scalars have component "".
        """
        if isinstance(values_by_id, Mapping | pd.Series):
            values_by_id = pd.Series(values_by_id).rename(index=str)
        target = SCHEMA[f"{component}_{attribute}" if component else attribute]
        self.fallbacks.append(Fallback(target, values_by_id, reason))

    def defer(self, function: Callable[["Draft"], None]) -> None:
        """Have `function` called with the merged draft, to link to what other inputs hold."""
        self.deferred.append(function)

    def drop_series(
        self, component: str, attribute: str, ids: Iterable[str], *, relative: bool = False
    ) -> None:
        """Forget these elements' absolute series, or their relative ones."""
        name, dropped = f"{component}_{attribute}", list(ids)
        kept = (
            replace(series, frame=series.frame.drop(columns=dropped, errors="ignore"))
            if series.field.name == name and series.relative == relative
            else series
            for series in self.series
        )
        self.series = [series for series in kept if series.frame.size]

    def merge(self, other: "Draft") -> None:
        """Lay `other` over this draft. Its constants replace earlier series too."""
        again = {series.steps for series in other.series}  # merging twice must not scale twice
        self.series = [series for series in self.series if series.steps not in again]
        for component, ids in other.removed.items():
            self.remove(component, ids)
        for component, table in other.tables.items():
            if component in self.tables:
                self.add(component, table)
            elif len(table):
                self.tables[component] = table.copy()
            for attribute, column in table.items() if self.series else ():
                self._replace_series(component, str(attribute), column.dropna().index, other)
        self.series += other.series
        self.scalars |= other.scalars
        self.attrs |= other.attrs
        self.extras |= other.extras
        self.files |= other.files
        self.citations += other.citations
        if other.packed is not None:
            both = pd.concat([self.packed, other.packed])
            self.packed = both[~both.index.duplicated(keep="last")]
        self.steps = other.steps or self.steps
        self.step = other.step or self.step
        self.notes += other.notes
        self.faults += other.faults
        self.fallbacks += other.fallbacks
        self.deferred += other.deferred

    def _replace_series(self, component: str, attribute: str, ids: pd.Index, by: "Draft") -> None:
        name = f"{component}_{attribute}"

        def having(draft: Draft, relative: bool) -> pd.Index:
            own = (s for s in draft.series if s.field.name == name and s.relative == relative)
            return ids[ids.isin([id_ for series in own for id_ in series.frame])]

        anew = having(by, False).union(having(by, True))
        if len(flat := having(self, False).difference(anew, sort=False)):
            self.note(
                f"A constant replaces the series of {name}, which so loses its shape "
                f"({listed(component, list(flat))}); a series in [factor] would scale it."
            )
        if len(shaped := having(self, True).difference(anew, sort=False)):
            elements = listed(component, list(shaped))
            self.note(f"The new value of {name} is still multiplied by its profile ({elements}).")
        self.drop_series(component, attribute, ids)

    def cite(
        self, file: str, component: str, ids: Iterable[str], attributes: Iterable[str]
    ) -> None:
        """Record what a table gives, so that a fault in it can name the file."""
        elements = {f"{component} {id_!r}" for id_ in ids}
        self.citations.append(Citation(file, elements, {f"{component}_{a}" for a in attributes}))

    def located(self, fault: Fault) -> Fault:
        """The fault with the file that last gave its element, else its variable or component."""
        cited = [c for c in reversed(self.citations) if fault.element in c.elements]
        # Of two crossed limits, the later is the one to look at.
        named = {fault.attribute, *fault.problem.split()}
        cited.sort(key=lambda citation: not citation.variables & named)
        keys = (fault.attribute, fault.element.partition(" ")[0])
        files = [fault.file, *(c.file for c in cited), *(self.files.get(key, "") for key in keys)]
        return replace(fault, file=next(filter(None, files), ""))

    def run_deferred(self) -> None:
        while self.deferred:
            self.deferred.pop(0)(self)


def _typed(column: pd.Series, target: Field) -> pd.Series:
    if target.is_numeric:
        return pd.Series(column.to_numpy(dtype=np.float64, na_value=np.nan), index=column.index)
    return column.astype(object).map(_as_text, na_action="ignore").astype(object)


def _as_text(value: Any) -> str:
    """A column of integer references becomes floats as soon as one is missing."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
