"""Which steps and elements of two data sets stand for the same thing."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from moegf.arrays import Floats, Ints
from moegf.dataset.units import to_shown
from moegf.dataset.view import View
from moegf.dataset.zones import step_edges
from moegf.report.words import moment


@dataclass(frozen=True)
class Pair:
    """Their common time is cut into spans that lie within one step of each."""

    before: View
    after: View

    @property
    def views(self) -> tuple[View, View]:
        return self.before, self.after

    @cached_property
    def overlap(self) -> bool:
        """If the horizons do not, they are laid over each other from their starts."""
        first, second = map(step_edges, self.views)
        return bool(first[0] < second[-1] and second[0] < first[-1])

    @cached_property
    def edges(self) -> tuple[Floats, Floats]:
        """Of the steps of each, in seconds from the start of the first."""
        first, second = map(step_edges, self.views)
        zero = first[0] if self.overlap else second[0]
        return (first - first[0]).total_seconds().values, (second - zero).total_seconds().values

    @cached_property
    def cuts(self) -> Floats:
        """The edges of the spans."""
        first, second = self.edges
        both = np.union1d(first, second)
        return both[(both >= max(first[0], second[0])) & (both <= min(first[-1], second[-1]))]

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        """The edges of the spans, on the first one's clock."""
        return step_edges(self.before)[0] + pd.to_timedelta(self.cuts, unit="s")

    @cached_property
    def steps(self) -> list[Ints]:
        """The step of each that holds each span."""
        return [np.searchsorted(edges, self.cuts[:-1], side="right") - 1 for edges in self.edges]

    @property
    def hours(self) -> Floats:
        return np.diff(self.cuts) / 3600

    @property
    def same_period(self) -> bool:
        return all(self.edges[0][end] == self.edges[1][end] for end in (0, -1))

    def common(self, component: str) -> list[Ints]:
        """The positions in each of the elements whose id both have."""
        first, second = (pd.Index(view.ids(component)) for view in self.views)
        found = second.get_indexer(first)
        return [np.flatnonzero(found >= 0), found[found >= 0]]

    def aligned(self, component: str, values: list[Floats]) -> list[Floats]:
        """Arrays by step and element, as (span, common element)."""
        parts = zip(values, self.steps, self.common(component), strict=True)
        return [array[steps][:, kept] for array, steps, kept in parts]

    def states(self, component: str, name: str) -> list[Floats]:
        """A state at the end of each span as people read it; linear within a longer step."""
        states = []
        for view, edges, kept in zip(self.views, self.edges, self.common(component), strict=True):
            columns = to_shown(view, name)[0][:, kept].T
            at = [np.interp(self.cuts[1:], edges[1:], column, left=np.nan) for column in columns]
            states.append(np.reshape(at, (len(kept), len(self.hours))).T)
        return states

    def notes(self) -> list[str]:
        if not self.overlap:
            starts = [step_edges(view)[0] for view in self.views]
            told = " and ".join(f"{start.day} {start:%B %Y, %H:%M}" for start in starts)
            notes = [f"The horizons start on {told}. They are compared hour by hour, at A's times."]
        else:
            notes = []
        if not self.same_period:
            period = f"{moment(self.times[0])} to {moment(self.times[-1])}"
            notes.append(
                f"Elements are compared from {period}, which both cover. "
                "Totals are those of each whole horizon."
            )
        return notes
