"""Replays each step of a result in pandapipes: matched, and with pandapipes' own gas.

Matched: the gas has the case's constant and no viscosity, and each pipe the roughness that gives
its friction, fittings and compressibility. Its flow may differ by what the pressure tolerance
explains.

Own: a pipe without a roughness gets the one that its friction implies in fully rough flow. Drops
under 1 % of the step's largest are not scored. Where the gas does not get through, each zone is
held at its lowest pressure instead, and the error shows upstream. Where Colebrook's equation has no
answer, in nearly idle pipes, pandapipes' default friction is used.

A third pipe flow splits the own gas's error. It has the case's gas constant, viscosity and law of
compressibility (without one, the library gas's), and pandapipes' friction.

A pressure is negative if it is below vacuum, or below the atmosphere where the result's is not.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandapipes.properties.fluids import FluidPropertyInterExtra

from moegf.arrays import Floats
from moegf.converters.pandapipes import simulator
from moegf.converters.pandapipes.conventions import BAR, absolute_pressure, ambient_pressure
from moegf.converters.pandapipes.layout import ELEMENT
from moegf.converters.pandapipes.snapshot import SCHEDULED, Snapshot
from moegf.dataset.schema import GAS_LINKS, STATIONS
from moegf.dataset.tolerances import Tolerances, typical_flow
from moegf.dataset.view import View
from moegf.dataset.zones import step_labels
from moegf.simulation.gas import Density
from moegf.simulation.limits import Watch, breaches_of, station_pressures
from moegf.simulation.output import breach_words, local_time
from moegf.simulation.plan import step_seconds
from moegf.validation.gas_report import (
    NOTABLE_DEPTH,
    PRESSURE_TOLERANCE,
    GasReplay,
    MatchedComparison,
    OwnComparison,
    Worst,
)
from moegf.validation.gas_slopes import with_matched_slopes
from moegf.validation.pipeflows import Flow, Tables, pipeflows

FLOW_TOLERANCE = 5e-4  # of the network's flow, and ten times the check's tolerance on top
LEAST_DROP = 0.01  # of the step's largest; a share of a smaller drop is mostly rounding
JUNCTIONS_AT_ONCE = 10_000  # in one pipe flow, to limit its memory


@dataclass(frozen=True)
class _Solution:
    """What pandapipes found for one step."""

    snapshot: Snapshot
    tables: Tables
    flow: Flow | None  # None if every junction is out of service
    pressure: Floats
    friction: str

    @property
    def pressure_error(self) -> Floats:
        scheduled = self.snapshot.pressure
        return np.abs(self.pressure - scheduled) / np.maximum(scheduled, 1.0)

    @property
    def has_negative_pressure(self) -> bool:
        """Below vacuum, or below the atmosphere where the schedule is not."""
        ambient = ambient_pressure(self.snapshot["junction_height"])
        floor = np.clip(self.snapshot.pressure, 0, ambient) * (1 - PRESSURE_TOLERANCE)
        return not (self.pressure >= floor).all()


def replay_gas(result: View) -> GasReplay:
    return GasReplay(_compare_matched(result), _compare_own(result))


def _compare_matched(result: View) -> MatchedComparison:
    tolerance = FLOW_TOLERANCE * typical_flow(result) + 10 * Tolerances.of(result).flow
    comparison = MatchedComparison(times=step_labels(result), flow_tolerance=tolerance)
    junctions = _elements(result, "junction")
    for step, solution in _matched_solutions(result):
        if solution is None:
            comparison.not_converged.append(step)
            continue
        if solution.has_negative_pressure:
            comparison.negative_pressure.append(step)
        comparison.pressure.update(solution.pressure_error, junctions, step)
        if solution.flow is not None:
            grids = solution.tables["ext_grid"]
            missing = solution.flow.injected - grids[SCHEDULED]
            at = [junctions[position] for position in grids["junction"]]
            comparison.imbalance.update(np.abs(missing.to_numpy()), at, step)
        _compare_flows(solution, comparison.flow)
    return comparison


def _batches(result: View) -> Iterator[range]:
    size = max(JUNCTIONS_AT_ONCE // result.size("junction"), 1)
    return (range(result.steps)[first : first + size] for first in range(0, result.steps, size))


def _matched_solutions(result: View) -> Iterator[tuple[int, _Solution | None]]:
    for steps in _batches(result):
        snapshots = [Snapshot(result, step) for step in steps]
        nets = [(snapshot, with_matched_slopes(snapshot)) for snapshot in snapshots]
        yield from zip(steps, _solve(nets, snapshots[0].fluid, "nikuradse"), strict=True)


def _compare_own(result: View) -> OwnComparison:
    gas = simulator.closest_library_gas(result.scalar("gas_constant"))
    comparison = OwnComparison(times=step_labels(result), gas=gas.name)
    junctions, pipes = _elements(result, "junction"), _elements(result, "pipe")
    shares = np.full((result.steps, len(pipes)), np.nan)
    pressures, case_gas = np.full_like(result["junction_pressure"], np.nan), _case_gas(result, gas)
    for steps in _batches(result):
        solutions = _solve_own(result, steps, gas, comparison)
        _split(solutions, case_gas, comparison, junctions)
        for solution in solutions:
            step = solution.snapshot.step
            pressures[step] = solution.pressure
            comparison.pressure.update(solution.pressure_error, junctions, step)
            if step in comparison.held_at_lowest:
                more = solution.pressure > solution.snapshot.pressure
                comparison.lacking.update(solution.pressure_error * more, junctions, step)
            shares[step] = _drop_shares(solution)
            comparison.drop.update(np.nan_to_num(shares[step]), pipes, step)
    if np.isfinite(shares).any():
        comparison.drop_median = float(np.nanmedian(shares))
        worst = pd.DataFrame(shares, columns=result.ids("pipe")).max().dropna()
        comparison.drop_by_pipe = worst.to_dict()
    comparison.breaches = _breaches(result, pressures)
    return comparison


def _case_gas(result: View, library: Any) -> Any:
    """The case's gas. Where it states no law of compressibility, it has the library's."""
    constant, temperature = result.scalar("gas_constant"), result.scalar("gas_temperature")
    pressure = np.linspace(1, 2 * result["junction_pressure"].max() + BAR, 200)
    if result.setting("compressibility_law"):
        z = pressure / (Density.of(result, np.ones(1)).at(pressure)[0] * constant * temperature)
    else:
        z = library.get_compressibility(pressure / BAR)
    viscosity, slope = (
        result.scalar("gas_viscosity"),
        (z[100] - z[0]) / (pressure[100] - pressure[0]),
    )
    gas = simulator.linear_gas(constant, viscosity=viscosity, offset=z[0], slope=slope)
    curve = FluidPropertyInterExtra(pressure / BAR, z)
    gas.add_property("compressibility", curve, warn_on_duplicates=False)
    return gas


def _split(
    solutions: list[_Solution], gas: Any, comparison: OwnComparison, junctions: list[str]
) -> None:
    for friction in ("colebrook", "nikuradse"):
        alike = [own for own in solutions if own.friction == friction]
        again = _solve([(own.snapshot, own.tables) for own in alike], gas, friction)
        for own, between in zip(alike, again, strict=True):
            step, scheduled = own.snapshot.step, own.snapshot.pressure
            if between is None or between.has_negative_pressure:
                comparison.not_split.append(step)
                continue
            from_gas = np.abs(own.pressure - between.pressure) / np.maximum(scheduled, 1.0)
            comparison.from_gas.update(from_gas, junctions, step)
            comparison.from_model.update(between.pressure_error, junctions, step)
    comparison.not_split.sort()


def _pressure_watches(result: View, pressures: Floats) -> Iterator[Watch]:
    for limit in ("junction_pressure_min", "junction_pressure_max"):
        yield Watch(
            limit, pressures, np.where(result.in_service("junction"), result[limit], np.nan)
        )
    for kind in STATIONS:
        carrying = (result[f"{kind}_active"] > 0.5) & result.in_service(kind)
        carrying &= result[f"{kind}_flow"] > Tolerances.of(result).flow
        ends = (pressures[:, result.positions(f"{kind}_{end}")] for end in ("from", "to"))
        for limit, value, scale in station_pressures(kind, *ends):
            yield Watch(limit, value, np.where(carrying, result[limit], np.nan), scale)


def _breaches(result: View, pressures: Floats) -> list[dict[str, Any]]:
    with np.errstate(invalid="ignore", divide="ignore"):  # an unused junction may be at 0
        found = breaches_of(result, step_seconds(result)[1:], _pressure_watches(result, pressures))
    return [
        asdict(breach)
        | {"time": local_time(result, breach.seconds).isoformat()}
        | {"words": breach_words(result, breach)}
        for breach in found
        if breach.depth > NOTABLE_DEPTH
    ]


def _solve_own(result: View, steps: range, gas: Any, comparison: OwnComparison) -> list[_Solution]:
    """Each step's first set-up that has a physical answer. Departures go into the comparison."""
    physical: dict[int, _Solution] = {}
    converged, held_at_lowest = set(), set()
    for hold in ("supply", "lowest"):
        left = [
            Snapshot(result, s, physics="library", hold=hold) for s in steps if s not in physical
        ]
        nets = [(snapshot, snapshot.tables()) for snapshot in left]
        # pandapipes applies Colebrook's equation to laminar flow too, where it may have no answer.
        for friction in ("colebrook", "nikuradse"):
            found = _solve(nets, gas, friction)
            nets = [net for net, solution in zip(nets, found, strict=True) if solution is None]
            for solution in filter(None, found):
                converged.add(step := solution.snapshot.step)
                if not solution.has_negative_pressure:
                    physical[step] = solution
                    held_at_lowest |= {step} if hold == "lowest" else set()
    for step in steps:
        if step in physical:
            comparison.held_at_lowest += [step] * (step in held_at_lowest)
            comparison.without_colebrook += [step] * (physical[step].friction != "colebrook")
        elif step in converged:
            comparison.negative_pressure.append(step)
        else:
            comparison.not_converged.append(step)
    return [physical[step] for step in sorted(physical)]


def _solve(
    nets: Sequence[tuple[Snapshot, Tables]], gas: Any, friction: str
) -> list[_Solution | None]:
    if not nets:
        return []
    fed = [tables for _, tables in nets if "ext_grid" in tables]
    flows = iter(pipeflows(fed, gas, friction, Tolerances.of(nets[0][0].view).flow))
    solutions: list[_Solution | None] = []
    for snapshot, tables in nets:
        if "ext_grid" not in tables:
            solutions.append(_Solution(snapshot, tables, None, snapshot.pressure, friction))
        elif (flow := next(flows)) is None:
            solutions.append(None)
        else:
            count = len(snapshot.pressure)
            pressure = absolute_pressure(flow.gauge[:count], snapshot["junction_height"])
            in_service = tables["junction"]["in_service"][:count]
            pressure = np.where(in_service, pressure, snapshot.pressure)
            solutions.append(_Solution(snapshot, tables, flow, pressure, friction))
    return solutions


def _compare_flows(solution: _Solution, worst: Worst) -> None:
    """Flows in a loop may differ by as much as the pressure tolerance explains, and no more."""
    snapshot, view = solution.snapshot, solution.snapshot.view
    replayed = _link_flows(solution)
    shifted = 0.0
    for link in GAS_LINKS:  # pipes and resistors first
        if link == "pipe":
            scheduled = (snapshot["pipe_flow_in"] + snapshot["pipe_flow_out"]) / 2
        else:
            scheduled = snapshot[f"{link}_flow"]
        found = np.array([replayed.get(f"{link}/{id_}", 0.0) for id_ in view.ids(link)])
        difference = np.abs(found - scheduled)
        if link in ("pipe", "resistor"):
            explained = _flow_slack(snapshot, link, scheduled)
            shifted += float(np.minimum(difference, explained).sum())
        else:
            explained = np.full(len(found), shifted)
        worst.update(np.maximum(difference - explained, 0), _elements(view, link), snapshot.step)


def _link_flows(solution: _Solution) -> dict[str, float]:
    flows: dict[str, float] = {}
    for table, found in solution.flow.carried.items() if solution.flow else ():
        if ELEMENT in solution.tables.get(table, ()):
            flows |= zip(solution.tables[table][ELEMENT], np.nan_to_num(found), strict=True)
    return flows


def _flow_slack(snapshot: Snapshot, link: str, flow: Floats) -> Floats:
    """How much more a link would carry if its pressure drop grew by the pressure tolerance."""
    a, b = snapshot.ends(link)
    diameter = snapshot[f"{link}_diameter"]
    if link == "pipe":
        drag = snapshot["pipe_friction"] * snapshot["pipe_length"] / diameter
    else:
        drag = snapshot["resistor_drag"]
    gas = snapshot.view.scalar("gas_constant") * snapshot.view.scalar("gas_temperature")
    conductance = (np.pi * diameter**2 / 4) ** 2 / (drag * gas)
    more = np.sqrt(flow**2 + conductance * PRESSURE_TOLERANCE * (a + b) ** 2 / 2) - np.abs(flow)
    return np.where(snapshot.working(link), more, 0.0)


def _drop_shares(solution: _Solution) -> Floats:
    """The error in each pipe's pressure drop over that drop; NaN where the drop is negligible."""
    snapshot = solution.snapshot
    a, b = snapshot.ends("pipe")
    first, second = (snapshot.view.positions(f"pipe_{end}") for end in ("from", "to"))
    error = np.abs(solution.pressure[first] - solution.pressure[second] - (a - b))
    drop = np.where(snapshot.working("pipe"), np.abs(a - b), 0.0)
    counts = drop > np.maximum(LEAST_DROP * drop.max(initial=0), 1e-9 * a)
    return error / np.where(counts, drop, np.nan)


def _elements(view: View, component: str) -> list[str]:
    return [f"{component} {label!r}" for label in view.labels(component)]
