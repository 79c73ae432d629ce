"""Replays a schedule in pandapower's AC power flow, and measures the model's error."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandapower
import xarray as xr

from moegf.arrays import Floats
from moegf.converters.pandapower.dispatch import Dispatch, at_buses, dispatch_of, has_schedule
from moegf.converters.pandapower.quiet import quietly
from moegf.converters.pandapower.sheet import Sheet, rows_of, stacked, varying
from moegf.converters.pandapower.sheets import Sheets
from moegf.converters.pandapower.writer import build_net
from moegf.dataset.normalise import normalise
from moegf.dataset.spelling import first_few
from moegf.dataset.tolerances import Tolerances
from moegf.dataset.view import View
from moegf.dataset.zones import step_labels
from moegf.errors import Fault, InputError
from moegf.validation.gas_report import MOST_STEPS_NAMED

MOST_ITERATIONS = 30
_FLOWS = {"line": ["p_from_mw", "p_to_mw"], "trafo": ["p_hv_mw", "p_lv_mw"]}
_FLAT = "1 pu is held at every bus, as the case has no voltage set-points"
_FROM_CASE = "units hold their voltage set-points, without reactive limits"


@dataclass(frozen=True)
class Error:
    """The largest and mean size of a difference in MW, and where the largest is."""

    largest: float = 0.0
    mean: float = 0.0
    element: str = ""
    step: int | None = None
    time: str = ""

    @classmethod
    def of(
        cls, differences: Floats, elements: list[str], counted: Any, times: list[str]
    ) -> "Error":
        sizes = np.where(counted, np.nan_to_num(np.abs(differences), nan=np.inf, posinf=np.inf), -1)
        if not (sizes >= 0).any():
            return cls()
        step, at = np.unravel_index(sizes.argmax(), sizes.shape)
        mean = float(sizes[sizes >= 0].mean())
        return cls(float(sizes.max()), mean, elements[at], int(step), times[step])

    def __str__(self) -> str:
        place = f" ({self.element}, {self.time})" if self.element else ""
        return f"at most {self.largest:.3g} MW{place}, {self.mean:.3g} MW on average"


@dataclass(frozen=True)
class PowerReplay:
    """Errors and totals cover the steps that converged. Steps count from 0."""

    converged: tuple[bool, ...]
    voltages: str  # what was assumed of them
    lossless: bool  # no branch has resistance
    imbalance: Error  # of the schedule's own flows and dispatch, at a bus
    imbalance_tolerance: float  # MW
    flow_error: Error  # at either end of a branch
    loss_error: Error  # in a branch
    largest_flow: float  # MW
    model_losses: float  # MWh
    ac_losses: float  # MWh
    voltage_range: tuple[float, float] | None  # per unit
    times: list[str]  # each step by the clock

    @property
    def failures(self) -> list[str]:
        found = []
        if failed := [t for t, done in zip(self.times, self.converged, strict=True) if not done]:
            steps = first_few(failed, MOST_STEPS_NAMED)
            count = f"{len(failed)} of {len(self.converged)} steps"
            found.append(f"pandapower's AC power flow did not converge in {count} ({steps})")
        if self.imbalance.largest > self.imbalance_tolerance:
            found.append(f"the schedule's flows do not carry its dispatch: off by {self.imbalance}")
        return found

    @property
    def ok(self) -> bool:
        return not self.failures

    def to_dict(self) -> dict[str, Any]:
        return {"ok": self.ok, **asdict(self), "failures": self.failures}

    def lines(self) -> list[str]:
        lines = [f"{failure[0].upper()}{failure[1:]}." for failure in self.failures]
        if self.voltage_range is None:
            return lines
        low, high = self.voltage_range
        if self.lossless:
            lines.append("The case has no resistance, so neither has the AC power flow.")
        return [
            *lines,
            f"Branch flows differ by {self.flow_error}; the largest is {self.largest_flow:.4g} MW.",
            f"Branch losses differ by {self.loss_error}.",
            f"Losses are {self.model_losses:.4g} MWh in the model, {self.ac_losses:.4g} MWh in AC.",
            f"Voltages are {low:.3f} to {high:.3f} pu: {self.voltages}.",
        ]


def replay_power(result: xr.Dataset) -> PowerReplay:
    """Run every step with the scheduled dispatch. Each island's slack makes up the losses."""
    case = View(normalise(result, warn=False))
    if not has_schedule(case):
        raise InputError(Fault("holds no schedule for a power network", "Solve the case first."))
    dispatch = dispatch_of(case)
    flat = not _has_setpoints(case)
    ac, voltage = _simulate(case, _replay_sheets(case, dispatch, flat))
    converged = np.asarray(np.isfinite(voltage).any(axis=1))
    model = np.array([case["branch_p_from"], case["branch_p_to"]])
    counted = case.in_service("branch") & converged[:, None]
    branches, buses = ([f"{kind} {id_!r}" for id_ in case.ids(kind)] for kind in ("branch", "bus"))
    held, times = voltage[np.isfinite(voltage)], step_labels(case)
    return PowerReplay(
        converged=tuple(converged.tolist()),
        voltages=_FLAT if flat else _FROM_CASE,
        lossless=case.size("branch") > 0 and not case["branch_r"].any(),
        imbalance=Error.of(_imbalance(case, dispatch), buses, True, times),
        imbalance_tolerance=Tolerances.of(case).branch,
        flow_error=Error.of(np.abs(ac - model).max(axis=0), branches, counted, times),
        loss_error=Error.of((ac - model).sum(axis=0), branches, counted, times),
        largest_flow=float(np.abs(ac[:, counted]).max(initial=0)),
        model_losses=float((model.sum(axis=0) * case.hours)[counted].sum()),
        ac_losses=float((ac.sum(axis=0) * case.hours)[counted].sum()),
        voltage_range=(float(held.min()), float(held.max())) if len(held) else None,
        times=times,
    )


def _has_setpoints(case: View) -> bool:
    """Loads or charging alone do not say what holds the voltage up."""
    return bool(np.isfinite(case.given("generator_voltage")).any())


def _imbalance(case: View, dispatch: Dispatch) -> Floats:
    working = case.in_service("branch")
    flows = sum(
        at_buses(case, f"branch_{end}", np.where(working, case[f"branch_p_{end}"], 0))
        for end in ("from", "to")
    )
    drawn = dispatch.drawn(case) + case["bus_shunt"] * case.in_service("bus")
    return at_buses(case, "generator_bus", dispatch.generator) - drawn - flows


def _replay_sheets(case: View, dispatch: Dispatch, flat: bool) -> Sheets:
    """A DC line becomes a unit at each end, since pandapower moves its loss when it reverses."""
    sheets = Sheets(case, dispatch)
    tables = sheets.tables
    tables["dcline"] = rows_of(tables["dcline"], np.zeros(case.size("dcline"), dtype=bool))
    drawn = at_buses(case, "dcline_from", dispatch.dcline)
    drawn -= at_buses(case, "dcline_to", dispatch.arriving(case))
    holding = np.full(case.size("bus"), flat)
    for end in ("from", "to"):
        holding[case.positions(f"dcline_{end}")] = True
    added: Sheet = {"bus": sheets.bus_index, "p_mw": -drawn, "vm_pu": sheets.setpoint}
    added |= {"in_service": True, "slack": False, "slack_weight": 0.0, "scaling": 1.0}
    units = {column: tables["gen"][column] for column in added}
    tables["gen"] = stacked([units, rows_of(added, holding)])
    return sheets


def _simulate(case: View, sheets: Sheets) -> tuple[Floats, Floats]:
    """Flows shaped (end, step, branch) and voltages (step, bus); NaN where it did not converge."""
    flows = np.full((2, case.steps, case.size("branch")), np.nan)
    voltage = np.full((case.steps, case.size("bus")), np.nan)
    net = build_net(sheets, 0)
    changing = [
        (name, column) for name, sheet in sheets.tables.items() for column, _ in varying(sheet)
    ]
    for step in range(case.steps):
        for name, column in changing:
            net[name][column] = sheets.tables[name][column][step]
        if not case.in_service("bus")[step].any():
            flows[:, step], voltage[step] = 0, 1
        elif _converges(net, np.nan_to_num(case["bus_angle"][step])):
            voltage[step] = net.res_bus["vm_pu"].reindex(net.bus.index).to_numpy()
            for name, columns in _FLOWS.items():
                flows[:, step, sheets.rows[name]] = net[f"res_{name}"][columns].to_numpy().T
    return flows, voltage


def _converges(net: Any, angles: Floats) -> bool:
    """Start from the schedule's angles, since phase shifts defeat a flat start."""
    net.ext_grid["va_degree"] = angles[net.bus.index.get_indexer(net.ext_grid["bus"])]
    try:
        with quietly():
            pandapower.runpp(
                net,
                calculate_voltage_angles=True,
                init_vm_pu="flat",
                init_va_degree=angles,
                max_iteration=MOST_ITERATIONS,
                tolerance_mva=1e-7,
                voltage_depend_loads=False,
                numba=False,
            )
    except (pandapower.LoadflowNotConverged, np.linalg.LinAlgError, FloatingPointError):
        return False
    return bool(net.converged)
