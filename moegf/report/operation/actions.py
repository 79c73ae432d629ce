"""The schedule as a list of things to do, in the order of time."""

import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from moegf.arrays import Floats
from moegf.converters.parsing.sheets.cells import quoted
from moegf.dataset.spelling import figure
from moegf.dataset.tolerances import Tolerances
from moegf.dataset.units import shown_factor, to_shown
from moegf.dataset.view import View
from moegf.dataset.zones import step_edges
from moegf.report.operation.states import State, Station, stations_of, units_of
from moegf.validation.binding import NEAR_SHARE, NEARNESS

# A set-point is given anew once it has moved so far from the one last given.
PRESSURE_BAND = 0.02  # of that gauge pressure
FLOW_BAND = 0.05  # of the element's largest flow

_VERBS = {  # by `State`
    "compressor": ("stop", "start", "bypass", "take out"),
    "regulator": ("close", "open", "bypass", "take out"),
}


@dataclass(frozen=True)
class Action:
    step: int  # it is due at the step's start
    component: str
    element: str  # its id
    name: str
    verb: str
    setting: str = ""

    @property
    def words(self) -> str:
        return ", ".join(filter(None, [f"{self.verb} {self.name}", self.setting]))

    @property
    def adjusts(self) -> bool:
        """It only moves a set-point."""
        return self.verb == "set" and self.step > 0


def actions_of(view: View) -> list[Action]:
    """Those of the first step set up what runs then."""
    actions = [action for station in stations_of(view) for action in _of_station(station)]
    actions += [*_of_valves(view), *_of_units(view)]
    for component, name, verb, end, words in (
        ("supply", "supply_flow", "start", "stop", ("injection", "intake")),
        ("storage", "storage_flow", "start", "stop", ("withdrawal", "filling")),
        ("demand", "demand_shed", "curtail", "restore", ("short by", "")),
        ("load", "load_shed", "curtail", "restore", ("short by", "")),
    ):
        actions += _of_rates(view, component, name, (verb, end), words)
    return sorted(actions, key=lambda action: (action.step, action.adjusts))


def _of_station(station: Station) -> Iterator[Action]:
    given, before = np.nan, State.IDLE
    for step, (state, outlet) in enumerate(
        zip(station.state.tolist(), station.outlet, strict=True)
    ):
        verb = _VERBS[station.kind][state] if state != before else ""
        if state == State.IDLE and before == State.OUT:
            verb = "return to service"
        elif state == State.IDLE and before == State.BYPASSED:
            verb = "end the bypass of"
        elif state == State.WORKING and not step:
            verb = "run" if station.kind == "compressor" else "set"
        elif state == before == State.WORKING and abs(outlet - given) > PRESSURE_BAND * abs(given):
            verb = "set"
        if verb:
            setting = f"outlet {figure(outlet)} barg" * (state == State.WORKING)
            yield Action(step, station.kind, station.id, station.name, verb, setting)
            given = outlet
        before = state


def _of_valves(view: View) -> Iterator[Action]:
    is_open, ids, names = view["valve_open"] > 0.5, view.ids("valve"), view.labels("valve")
    before = np.vstack([np.ones_like(is_open[0]), is_open[:-1]])
    for step, k in np.argwhere(is_open != before).tolist():
        yield Action(step, "valve", ids[k], names[k], "open" if is_open[step, k] else "close")


def _of_units(view: View) -> Iterator[Action]:
    units, ids, names = units_of(view), view.ids("generator"), view.labels("generator")
    for step, k in np.argwhere(units.starts | units.stops).tolist():
        start = ("start", f"{figure(units.output[step, k])} MW")
        yield Action(
            step, "generator", ids[k], names[k], *(start if units.on[step, k] else ("stop",))
        )


def _of_rates(
    view: View, component: str, name: str, verbs: tuple[str, str], words: tuple[str, str]
) -> Iterator[Action]:
    """`verbs` begin and end a flow, and `words` name a positive and a negative one."""
    (rates, unit), tolerances = to_shown(view, name), Tolerances.of(view)
    least = (tolerances.power if unit == "MW" else tolerances.flow) * shown_factor(view, name)
    rates = _without_rounding(np.nan_to_num(rates), NEARNESS * least)
    for id_, label, column in zip(
        view.ids(component), view.labels(component), rates.T, strict=True
    ):
        given, band = 0.0, FLOW_BAND * np.abs(column).max()
        for step, rate in enumerate(column.tolist() if band else ()):
            if rate == given or (rate * given > 0 and abs(rate - given) <= band):
                continue
            begins = not given and (step or verbs[0] == "curtail")
            verb = verbs[1] if not rate else verbs[0] if begins or rate * given < 0 else "set"
            setting = f"{words[int(rate < 0)]} {figure(abs(rate))} {unit}" * bool(rate)
            yield Action(step, component, id_, label, verb, setting)
            given = rate


def _without_rounding(rates: Floats, least: float) -> Floats:
    size = np.abs(rates)
    return np.where(size > np.maximum(least, NEAR_SHARE * size.max(axis=0)), rates, 0.0)


def actions_frame(view: View, actions: Sequence[Action]) -> pd.DataFrame:
    times = step_edges(view)[[action.step for action in actions]].rename("time")
    rows = [(a.words, a.component, a.element, a.name, a.verb, a.setting) for a in actions]
    return pd.DataFrame(rows, times, ["action", "component", "id", "name", "verb", "setting"])


def actions_csv(frame: pd.DataFrame) -> str:
    file = io.StringIO()
    writer = csv.writer(file)
    writer.writerow(["time", *frame.columns])
    positions, times = frame.index.factorize()
    stamps = [time.isoformat(sep=" ") for time in times]
    for k, cells in zip(positions, frame.values.tolist(), strict=True):
        writer.writerow([stamps[k], *(quoted(cell, formulas=True) for cell in cells)])
    return file.getvalue()
