"""What an operator dislikes in a schedule, as costs that choose among nearly equal ones."""

from dataclasses import dataclass

import numpy as np

from moegf.arrays import Floats
from moegf.dataset.schema import STATIONS
from moegf.dataset.view import View
from moegf.model.core.problem import Problem
from moegf.model.core.soft_terms import SoftTerms


@dataclass(frozen=True)
class CalmSettings:
    """Weights are for an hour of a typical size, over that of a squared move of a pressure."""

    share: float = 0.05  # of an hour's costs, if every pressure moved by a typical one in it
    flow_move: float = 0.5
    spike: float = 0.15  # a move of more in an hour, and straight back
    in_spike: float = 100.0  # squared, of the excess
    circulation: float = 0.003  # of gas through a compressor
    bypassing: float = 0.003  # squared, of gas that takes no pressure to drive
    # A pressure sags between two steps, so it is kept off its floor where that is cheap.
    margin: float = 0.04  # share of the floor, but at most a third of the range
    within_margin: float = 100.0  # squared
    margin_share: float = 4e-4  # of the costs, that the margin may take at worst
    # Rows for all moves iron out a slow drift fully, but triple the work of a factorisation.
    exact_junctions: int = 25  # up to so many, that work is small


SETTINGS = CalmSettings()


def spikes_of(case: View, problem: Problem, x: Floats, share: float = 1.0) -> Floats:
    """For each step after the first and junction, the sign of a move that is a spike's lesser.

    Moves count from this share of a spike's size.
    """
    moves = np.diff(problem.outputs["junction_pressure"].value(x), axis=0) / case.hours[1:]
    moves = np.where(np.abs(moves) > share * SETTINGS.spike * problem.units.pressure.size, moves, 0)
    turns, later = moves[:-1] * moves[1:] < 0, np.abs(moves[1:]) < np.abs(moves[:-1])
    lesser = np.zeros(moves.shape, dtype=bool)
    lesser[:-1] = turns & ~later
    lesser[1:] |= turns & later
    return np.asarray(np.sign(moves) * lesser)


def without_excursions(case: View, problem: Problem, x: Floats, spikes: Floats) -> Floats:
    """`x`, but a station at a spike goes on as in the steps around it.

    A descent keeps the modes that it starts in, even one that lasts a step for no gain.
    """
    x, spiking = x.copy(), (spikes[:-1] != 0) | (spikes[1:] != 0)
    at = {"junction": spiking}
    for kind in STATIONS:
        ends = [case.positions(f"{kind}_{end}") for end in ("from", "to")]
        at[kind] = spiking[:, ends[0]] | spiking[:, ends[1]]
    for family in problem.variables.values():
        if family.component in at and len(index := family.index) > 2:
            around = np.median([x[index[:-2]], x[index[1:-1]], x[index[2:]]], axis=0)
            x[index[1:-1]] = np.where(at[family.component], around, x[index[1:-1]])
    return x.clip(problem.lower, problem.upper)


def with_calming(
    case: View, problem: Problem, x: Floats, scale: float, spikes: Floats
) -> tuple[Problem, Floats]:
    """The problem with these costs, in proportion to those at `x`, and `x` as a point of it.

    `spikes` has the sign of each move to hold down, times a weight.
    """
    settings, outputs, hours = SETTINGS, problem.outputs, case.hours
    hourly = problem.turnover(x) / problem.currency / hours.sum()
    priced = (problem.cost != 0) | (problem.curvature != 0)
    weight = settings.share * hourly / case.size("junction")
    costs = SoftTerms(
        problem, x, scale * (weight if priced[problem.lower < problem.upper].any() else 1)
    )
    bar, flow = problem.units.pressure.size, problem.units.flow.size
    small = case.size("junction") <= settings.exact_junctions

    def moves(name: str, size: float, factor: float) -> None:
        """Without a state to begin from, a cyclic horizon's end leads to its start."""
        value, initial = outputs[name], case[f"{name}_initial"]
        counts = np.ones(value.shape)
        counts[0] = ~np.isnan(initial) | case.cyclic_linepack
        add = costs.squared if small else costs.squared_moves
        add((value - value.previous(initial)) / size, factor * counts / hours)

    moves("junction_pressure", bar, 1.0)
    rate = (outputs["junction_pressure"][1:] - outputs["junction_pressure"][:-1]) / (
        bar * hours[1:]
    )
    pressing = settings.in_spike * np.abs(spikes) * hours[1:]
    costs.excess(rate * np.sign(spikes) - 0.9 * settings.spike, 0.0, pressing)
    for component in (*STATIONS, "supply"):
        moves(f"{component}_flow", flow, settings.flow_move)
    if np.isnan(case["junction_pressure_initial"]).any():  # the linepack tells them roughly
        held, initial = outputs["pipe_linepack"][:1], case["pipe_linepack_initial"]
        per_pressure = held.weights[..., 0]
        costs.squared((held - np.nan_to_num(initial)) / per_pressure, 2 * (initial > 0) / hours[:1])
    costs.excess(outputs["compressor_flow"] / flow, settings.circulation * hours, 0.0)
    for name in (*(f"{kind}_other_flow" for kind in STATIONS), "valve_flow"):
        costs.squared_columns(problem.variables[name].index, settings.bypassing * hours)
    if case.steps > 1:
        floor, ceiling = case["junction_pressure_min"], case["junction_pressure_max"]
        inner = floor + np.minimum(settings.margin * floor, (ceiling - floor) / 3)
        within = (inner - outputs["junction_pressure"]) / bar
        # Whatever a floor's price, keeping off it costs at most half of this term at `x`.
        unweighted = weight * (hours * within.value(x).clip(0) ** 2).sum()
        affordable = 2 * settings.margin_share * hourly * hours.sum() / max(unweighted, 1e-12)
        costs.excess(within, 0.0, min(settings.within_margin, affordable) * hours)
    return costs.problem, costs.x
