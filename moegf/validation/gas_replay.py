"""Replays each step of a result in pandapipes: matched, and with pandapipes' own gas."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandapipes.properties.fluids import FluidPropertyInterExtra

from moegf.arrays import Floats
from moegf.converters.pandapipes import simulator
from moegf.converters.pandapipes.conventions import BAR, absolute_pressure, ambient_pressure
from moegf.converters.pandapipes.layout import ELEMENT, LINK_TABLES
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

FLOW_TOLERANCE = 5e-4  # of the network's flow, and ten times the check's tolerance on top
LEAST_DROP = 0.01  # of the step's largest; a share of a smaller drop is mostly rounding


@dataclass(frozen=True)
class _Solution:
    """What pandapipes found for one step."""

    snapshot: Snapshot
    net: Any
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
    for step in range(result.steps):
        snapshot = Snapshot(result, step)
        solution = _solve(snapshot, with_matched_slopes(snapshot), "nikuradse")
        if solution is None:
            comparison.not_converged.append(step)
            continue
        if solution.has_negative_pressure:
            comparison.negative_pressure.append(step)
        comparison.pressure.update(solution.pressure_error, junctions, step)
        if len(grids := solution.net.ext_grid):
            missing = -solution.net.res_ext_grid["mdot_kg_per_s"] - grids[SCHEDULED]
            at = [junctions[position] for position in grids["junction"]]
            comparison.imbalance.update(np.abs(missing.to_numpy()), at, step)
        _compare_flows(solution, comparison.flow)
    return comparison


def _compare_own(result: View) -> OwnComparison:
    gas = simulator.closest_library_gas(result.scalar("gas_constant"))
    comparison = OwnComparison(times=step_labels(result), gas=gas.name)
    junctions, pipes = _elements(result, "junction"), _elements(result, "pipe")
    shares = np.full((result.steps, len(pipes)), np.nan)
    pressures, case_gas = np.full_like(result["junction_pressure"], np.nan), _case_gas(result, gas)
    for step in range(result.steps):
        solution = _solve_own(result, step, comparison)
        if solution is not None:
            pressures[step] = solution.pressure
            _split(solution, case_gas, comparison, junctions)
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


def _split(own: _Solution, gas: Any, comparison: OwnComparison, junctions: list[str]) -> None:
    snapshot, own.net.fluid = own.snapshot, gas
    between = _solve_net(snapshot, own.net, own.friction)
    if between is None or between.has_negative_pressure:
        comparison.not_split.append(snapshot.step)
        return
    from_gas = np.abs(own.pressure - between.pressure) / np.maximum(snapshot.pressure, 1.0)
    comparison.from_gas.update(from_gas, junctions, snapshot.step)
    comparison.from_model.update(between.pressure_error, junctions, snapshot.step)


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


def _solve_own(result: View, step: int, comparison: OwnComparison) -> _Solution | None:
    """The first set-up that has a physical answer. Each departure goes into the comparison."""
    converged = False
    for hold in ("supply", "lowest"):
        snapshot = Snapshot(result, step, physics="library", hold=hold)
        # pandapipes applies Colebrook's equation to laminar flow too, where it may have no answer.
        for friction in ("colebrook", "nikuradse"):
            solution = _solve(snapshot, snapshot.tables(), friction)
            converged |= solution is not None
            if solution is not None and not solution.has_negative_pressure:
                comparison.held_at_lowest += [step] * (hold == "lowest")
                comparison.without_colebrook += [step] * (friction != "colebrook")
                return solution
            if solution is not None:
                break
    (comparison.negative_pressure if converged else comparison.not_converged).append(step)
    return None


def _solve(snapshot: Snapshot, tables: dict[str, pd.DataFrame], friction: str) -> _Solution | None:
    return _solve_net(snapshot, simulator.assemble(tables, snapshot.fluid), friction)


def _solve_net(snapshot: Snapshot, net: Any, friction: str) -> _Solution | None:
    tolerance = Tolerances.of(snapshot.view).flow
    if not len(net.ext_grid):  # every junction is out of service
        return _Solution(snapshot, net, snapshot.pressure, friction)
    if not simulator.pipeflow_converges(net, friction_model=friction, flow_tolerance=tolerance):
        return None
    count = len(snapshot.pressure)
    pressure = absolute_pressure(net.res_junction["p_bar"][:count], snapshot["junction_height"])
    in_service = net.junction["in_service"][:count]
    pressure = np.where(in_service, pressure, snapshot.pressure)
    return _Solution(snapshot, net, pressure, friction)


def _compare_flows(solution: _Solution, worst: Worst) -> None:
    """Flows in a loop may differ by as much as the pressure tolerance explains, and no more."""
    snapshot, view = solution.snapshot, solution.snapshot.view
    replayed = _link_flows(solution.net)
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


def _link_flows(net: Any) -> dict[str, float]:
    flows: dict[str, float] = {}
    for table in LINK_TABLES:
        if ELEMENT in net[table] and f"res_{table}" in net:
            found = net[f"res_{table}"]["mdot_from_kg_per_s"].fillna(0.0)
            flows |= zip(net[table][ELEMENT], found, strict=True)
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
