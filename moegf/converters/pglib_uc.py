"""PGLib-UC's unit commitment cases: one bus, hourly steps and a spinning reserve."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from moegf.converters.core.cost_curves import lines_through
from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.parsing.text_files import file_matches, only_one, read_text
from moegf.dataset.commitment import COOLER_STARTS
from moegf.dataset.spelling import listed
from moegf.errors import Fault, InputError, raise_if_any

_SIGNATURE = re.compile(r'"(thermal_generators|power_output_minimum)"\s*+:')
_KEYS = ("time_periods", "demand", "reserves", "thermal_generators", "renewable_generators")
_MALFORMED = (AttributeError, IndexError, KeyError, OverflowError, TypeError, ValueError)
BUS = "system"

Row = dict[str, Any]


def recognises(source: object) -> bool:
    return file_matches(source, _SIGNATURE)


def read(sources: list[Path], options: ReadOptions) -> Draft:
    path = only_one(sources, "PGLib-UC case")
    reader = _Reader(path)
    reader.add_system()
    reader.add_thermal_units()
    reader.add_renewables()
    raise_if_any(reader.faults)
    return reader.draft


class _Reader:
    def __init__(self, path: Path) -> None:
        self.draft, self._file = Draft(attrs={"title": path.stem}), str(path)
        self.faults: list[Fault] = []
        try:
            self._case = json.loads(read_text(path))
            self._steps = len(self._case["demand"])
            self._thermal = dict(self._case["thermal_generators"])
            self._renewable = dict(self._case.get("renewable_generators") or {})
            if self._case.get("time_periods", self._steps) != self._steps or not self._steps:
                raise ValueError(f"time_periods is not the {self._steps} values of demand")
        except (*_MALFORMED, RecursionError) as error:
            raise InputError(self._fault(error)) from None
        if unused := sorted(self._case.keys() - set(_KEYS)):
            self.draft.note(f"Not used from the PGLib-UC case: {', '.join(unused)}.")

    def _fault(self, error: Exception, element: str = "") -> Fault:
        problem = f"lacks {error}" if isinstance(error, KeyError) else f"cannot be read: {error}"
        return Fault(problem, "Correct it to PGLib-UC's format.", self._file, element)

    def _add_series(self, component: str, attribute: str, by_id: Row, key: str) -> None:
        columns = {}
        for id_, owner in by_id.items():
            try:
                columns[id_] = np.array(owner[key], dtype=float)
                if columns[id_].shape != (self._steps,) or not np.isfinite(columns[id_]).all():
                    raise ValueError(f"{key} is not a list of {self._steps} numbers")
            except _MALFORMED as error:
                columns.pop(id_, None)
                self.faults.append(self._fault(error, f"{component} {id_!r}" if id_ else ""))
        hours = pd.to_timedelta(np.arange(self._steps), unit="h")
        frame = pd.DataFrame(columns, index=hours)
        self.draft.add_series(component, attribute, frame, hours=1.0, file=self._file)

    def add_system(self) -> None:
        self.draft.add("bus", pd.DataFrame(index=[BUS]))
        self.draft.add("load", pd.DataFrame({"bus": BUS, "origin": "demand"}, index=["demand"]))
        self._add_series("load", "p", {"demand": self._case}, "demand")
        if self._case.get("reserves"):
            self._add_series("time", "reserve_requirement", {"": self._case}, "reserves")

    def add_thermal_units(self) -> None:
        units, stricter = {}, []
        segments: dict[str, tuple[str, float, float]] = {}
        for id_, unit in self._thermal.items():
            try:
                row = _limits(unit) | _start_costs(unit["startup"])
                lines = _cost_lines(unit["piecewise_production"])
            except _MALFORMED as error:
                self.faults.append(self._fault(error, f"generator {id_!r}"))
                continue
            units[id_] = row | {"bus": BUS, "origin": f"thermal_generators/{id_}"}
            if row["stop_p_max"] < min(float(unit["ramp_shutdown_limit"]), row["p_max"]):
                stricter.append(id_)
            if len(lines) == 1:
                units[id_]["cost_1"], units[id_]["cost_0"] = lines[0]
            else:
                segments |= {f"{id_}.{k}": (id_, *line) for k, line in enumerate(lines, 1)}
        self.draft.add("generator", pd.DataFrame(units.values(), list(units)))
        names = ["generator", "slope", "intercept"]
        self.draft.add("segment", pd.DataFrame(segments.values(), list(segments), names))
        if stricter:
            self.draft.note(
                "Before a stop, the ramp down to the least output limits the reserve as well as "
                f"the output ({listed('generator', stricter)})."
            )

    def add_renewables(self) -> None:
        ids = list(self._renewable)
        for id_ in self._thermal.keys() & ids:
            problem, remedy = "is both thermal and renewable", "Give each unit its own name."
            self.faults.append(Fault(problem, remedy, self._file, f"generator {id_!r}"))
        origins = [f"renewable_generators/{id_}" for id_ in ids]
        columns = {"bus": BUS, "fuel": "renewable", "reserve_max": 0.0, "origin": origins}
        self.draft.add("generator", pd.DataFrame(columns, index=ids))
        for attribute, key in (("p_min", "minimum"), ("p_max", "maximum")):
            self._add_series("generator", attribute, self._renewable, f"power_output_{key}")


def _limits(unit: Row) -> Row:
    def number(key: str) -> float:
        if not isinstance(unit[key], int | float) or np.isnan(unit[key]):
            raise ValueError(f"{key} is not a number")
        return float(unit[key])

    least, rise, fall = map(number, ("power_output_minimum", "ramp_up_limit", "ramp_down_limit"))
    on = number("unit_on_t0") > 0
    # A state that has lasted no hours has only just begun.
    hours = max(number("time_up_t0" if on else "time_down_t0"), 1e-9)
    return {
        "fuel": "thermal",
        "committable": 1,
        "must_run": number("must_run"),
        "p_min": least,
        "p_max": number("power_output_maximum"),
        "ramp_up": rise,
        "ramp_down": fall,
        # The library's ramps act on the output above the least, in starts and stops too.
        "start_p_max": min(number("ramp_startup_limit"), least + rise),
        "stop_p_max": min(number("ramp_shutdown_limit"), least + fall),
        "up_min": number("time_up_minimum"),
        "down_min": number("time_down_minimum"),
        "hours_initial": hours if on else -hours,
        "p_initial": number("power_output_t0") * on,
    }


def _start_costs(categories: list[Row]) -> Row:
    hottest, *cooler = sorted((float(each["lag"]), float(each["cost"])) for each in categories)
    if len(cooler) > len(COOLER_STARTS):
        raise ValueError("startup has more kinds than hot, warm and cold")
    row = {"start_cost": hottest[1]}
    for kind, (lag, cost) in zip(reversed(COOLER_STARTS), reversed(cooler), strict=False):
        row |= {f"{kind}_after": lag, f"{kind}_start_cost": cost}
    return row


def _cost_lines(points: list[Row]) -> list[tuple[float, float]]:
    power, cost = (np.array([point[key] for point in points], float) for key in ("mw", "cost"))
    if not np.isfinite([power, cost]).all():
        raise ValueError("piecewise_production holds other things than numbers")
    if len(points) == 1:
        return [(0.0, cost[0])]
    try:
        return [(slope, intercept) for slope, intercept in lines_through(power, cost)]
    except ValueError as error:
        raise ValueError(f"piecewise_production {error}") from None
