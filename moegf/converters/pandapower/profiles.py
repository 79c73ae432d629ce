"""A net's series, with an account of which of them have reached the case."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from moegf.arrays import Floats
from moegf.dataset import limits
from moegf.dataset.spelling import listed
from moegf.errors import Fault

Key = tuple[str, str]  # a table and a column


@dataclass(frozen=True)
class Lost:
    """A controller's series that the case does not hold."""

    controller: Any
    table: str
    column: str
    elements: list[int]

    def fault(self, remedy: str) -> Fault:
        problem = f"a series of {self.table}.{self.column} is not converted"
        remedy = (
            f"It drives {listed(self.table, [str(index) for index in self.elements])}. {remedy}"
        )
        return Fault(problem, remedy, element=f"controller {self.controller}")


class Profiles:
    """An element's series is lost unless a reader takes it, or dismisses it with a reason.

    It is lost too if a reader decides anything from a single value of it. `lost` lists both.
    """

    def __init__(self) -> None:
        self.steps = pd.Index([])  # dates, or numbers from 0
        self.others: dict[Any, str] = {}  # by index, the classes of the other controllers
        self.faults: list[Fault] = []
        self._values: dict[Key, dict[int, Floats]] = defaultdict(dict)
        self._controller: dict[Key, dict[int, Any]] = defaultdict(dict)
        self._settled: dict[Key, set[int]] = defaultdict(set)
        self._flattened: dict[Key, set[int]] = defaultdict(set)

    def add(self, controller: Any, table: str, column: str, frame: pd.DataFrame) -> None:
        """A row a step and a column an element. What is added later overwrites."""
        self.put(table, column, frame.columns, frame.to_numpy())
        self._controller[table, column] |= dict.fromkeys(frame.columns, controller)

    def put(self, table: str, column: str, elements: Iterable[int], values: Floats) -> None:
        """Set values shaped (step, element) that follow from other series."""
        values = np.broadcast_to(values, (max(len(self.steps), 1), values.shape[1]))
        self._values[table, column].update(zip(elements, values.T, strict=True))

    def driven(self, table: str) -> list[str]:
        return [column for (name, column), own in self._values.items() if name == table and own]

    def strays(self, table: str, index: pd.Index) -> Iterator[Fault]:
        """Controllers of elements that the table lacks."""
        for column in self.driven(table):
            own = self._controller[table, column]
            unknown = {own[element]: element for element in own if element not in index}
            self.dismiss(table, (element for element in own if element not in index))
            for controller, element in unknown.items():
                problem = f"sets {table} {element}, which does not exist"
                yield Fault(problem, "Correct its element_index.", "", f"controller {controller}")

    def first_step(self, table: str, column: str, index: pd.Index, stored: Floats) -> Floats:
        """The column once the controllers have written to it. That settles constant series."""
        own, values = self._values.get((table, column), {}), stored.copy()
        for position, element in enumerate(index if own else ()):
            if element in own:
                values[position] = own[element][0]
                if (own[element] == values[position]).all():
                    del own[element]
        return values

    def over_time(self, table: str, first: pd.Series, column: str) -> Floats:
        """Shaped (step, row), with one step unless a series sets one of the rows of `first`."""
        values, own = first.to_numpy(dtype=np.float64)[None], self._values.get((table, column), {})
        driven = [(k, own[element]) for k, element in enumerate(first.index) if element in own]
        if not driven:
            return values
        limits.require_cells(len(self.steps), len(first))
        values = np.repeat(values, len(driven[0][1]), axis=0)
        for position, series in driven:
            values[:, position] = series
        return values

    def take(self, table: str, first: pd.Series, column: str) -> Floats:
        """As `over_time`, for the caller that puts the values into the case."""
        self.dismiss(table, first.index, column)
        return self.over_time(table, first, column)

    def dismiss(self, table: str, elements: Iterable[int], *columns: str) -> None:
        """These columns, else all, have no effect on these elements in the source tool either."""
        elements = list(elements)
        for column in columns or self.driven(table):
            self._settled[table, column].update(elements)

    def flatten(self, table: str, elements: Iterable[int], column: str) -> None:
        """A reader has taken the column to be constant for these elements."""
        if self._values.get((table, column)):
            self._flattened[table, column].update(elements)

    def lost(self) -> Iterator[Lost]:
        for key, controllers in self._controller.items():
            carried, missed = self._settled[key] - self._flattened[key], defaultdict(list)
            for element, controller in controllers.items():
                if element in self._values[key] and element not in carried:
                    missed[controller].append(element)
            yield from (Lost(controller, *key, elements) for controller, elements in missed.items())
