"""Splits long pipes into equal segments, so that each stretch packs and drains on its own."""

import numpy as np
import xarray as xr

from moegf.arrays import Floats, Ints
from moegf.converters.core.initial_state import mass_per_pascal
from moegf.converters.core.interpolation import from_means
from moegf.dataset.assumptions import with_assumptions
from moegf.dataset.limits import require_cells
from moegf.dataset.normalise import normalise
from moegf.dataset.schema import COMPONENTS
from moegf.dataset.spelling import listed
from moegf.dataset.view import View


def split_pipes(data: xr.Dataset, longest: float) -> xr.Dataset:
    """The case with no pipe longer than `longest` metres."""
    case = View(data)
    needed = np.ceil(case["pipe_length"] / longest - 1e-9).clip(1)
    if not (needed > 1).any():
        return data
    others = sum(case.size(component) for component in COMPONENTS)
    remedy = "Choose a greater --max-pipe-length."
    require_cells(case.steps, others + 2 * int((needed - 1).sum()), remedy=remedy)
    segments = _Segments(case, needed.astype(np.int64))
    split = data.isel(pipe=segments.pipe).assign_coords(pipe=segments.ids)
    split = split.reindex(junction=[*case.ids("junction"), *segments.joints])
    split = split.assign({**segments.pipe_values(), **segments.junction_values()})
    long = [id_ for id_, count in zip(case.ids("pipe"), needed, strict=True) if count > 1]
    notes = [
        f"Pipes over {longest / 1e3:g} km are split into equal segments, whose joints have the "
        f"wider of the two ends' pressure limits ({listed('pipe', long)})."
    ]
    if "pipe_linepack_initial" in data:
        notes.append("A split pipe's initial linepack is spread as its neighbours' suggests.")
    return with_assumptions(normalise(split, warn=False), notes)


class _Segments:
    def __init__(self, case: View, counts: Ints) -> None:
        self._case = case
        self.pipe = np.repeat(np.arange(len(counts)), counts)  # of each segment
        self._count = counts[self.pipe]
        self._number = np.arange(len(self.pipe)) - (np.cumsum(counts) - counts)[self.pipe] + 1
        self._inner = self._number < self._count  # it ends at a new joint
        self._ends = [case.positions(f"pipe_{end}")[self.pipe] for end in ("from", "to")]
        taken, mark = {*case.ids("pipe"), *case.ids("junction")}, "."
        while any(
            id_ in taken
            for id_, count in zip(self._numbered(case.ids("pipe"), mark), self._count, strict=True)
            if count > 1
        ):
            mark += "."
        self.ids = np.array(self._numbered(case.ids("pipe"), mark), dtype=object)
        self.joints = self.ids[self._inner]

    def _numbered(self, texts: list[str], mark: str) -> list[str]:
        return [
            f"{texts[k]}{mark}{number}" if count > 1 and texts[k] else texts[k]
            for k, number, count in zip(self.pipe, self._number, self._count, strict=True)
        ]

    def pipe_values(self) -> dict[str, xr.Variable]:
        case, nodes = self._case, np.array(self._case.ids("junction"), dtype=object)
        values = {
            "from": np.where(self._number > 1, np.roll(self.ids, 1), nodes[self._ends[0]]),
            "to": np.where(self._inner, self.ids, nodes[self._ends[1]]),
            "length": case["pipe_length"][self.pipe] / self._count,
            # Its default would follow the joints' limits, and change what the pipe holds.
            "compressibility": case["pipe_compressibility"][:, self.pipe],
        }
        if "pipe_loss_coefficient" in case.data:
            values["loss_coefficient"] = case["pipe_loss_coefficient"][self.pipe] / self._count
        if "pipe_name" in case.data:
            values["name"] = np.array(
                self._numbered(case.text("pipe_name"), ", part "), dtype=object
            )
        if not (working := case.in_service("pipe")).all():
            values["in_service"] = 1.0 * working[:, self.pipe]
        if not np.isnan(case["pipe_linepack_initial"]).any():
            values["linepack_initial"] = self._initial_linepack()
        return {f"pipe_{name}": _variable("pipe", value) for name, value in values.items()}

    def _initial_linepack(self) -> Floats:
        a, b = (_initial_pressures(self._case)[end] for end in self._ends)
        pressure = np.sqrt(a**2 + (b**2 - a**2) * (self._number - 0.5) / self._count)
        share = pressure / np.bincount(self.pipe, pressure)[self.pipe]
        return np.asarray(share * self._case["pipe_linepack_initial"][self.pipe])

    def junction_values(self) -> dict[str, xr.Variable]:
        case, along = self._case, (self._number / self._count)[self._inner]
        first, second = (end[self._inner] for end in self._ends)
        values = {}
        for name, wider in (("pressure_min", np.minimum), ("pressure_max", np.maximum)):
            limit = case[f"junction_{name}"]
            values[name] = np.hstack([limit, wider(limit[:, first], limit[:, second])])
        for name in ("height", "x", "y"):
            if f"junction_{name}" in case.data:
                own = case[f"junction_{name}"]
                values[name] = np.append(own, own[first] + along * (own[second] - own[first]))
        if "pipe_name" in case.data:
            names = np.array(self._numbered(case.text("pipe_name"), ", joint "), dtype=object)
            values["name"] = np.append(case.text("junction_name"), names[self._inner])
        return {f"junction_{name}": _variable("junction", value) for name, value in values.items()}


def _variable(component: str, values: np.ndarray) -> xr.Variable:
    if values.ndim == 2 and (values == values[0]).all():
        values = values[0]
    return xr.Variable(("time", component)[-values.ndim :], values)


def _initial_pressures(case: View) -> Floats:
    """The junctions' pressures whose averages best match the gas that each pipe starts with."""
    mean = case["pipe_linepack_initial"] / mass_per_pascal(case)
    ends = case.positions("pipe_from"), case.positions("pipe_to")
    pressures = from_means(mean, *ends, case.size("junction"))
    least, most = case["junction_pressure_min"][0], case["junction_pressure_max"][0]
    return np.asarray(np.clip(pressures, np.maximum(least, 1.0), most))
