"""`--transient`: margins from the simulator, until the schedule keeps its limits there too."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from moegf.arrays import Floats
from moegf.dataset.view import View
from moegf.model.calm import spikes_of, with_calming
from moegf.model.core.problem import Problem
from moegf.model.margins import Margins
from moegf.simulation.output import breach_words, percent, stop_words
from moegf.simulation.replay import Replay, replay
from moegf.solvers.core.run import Schedule
from moegf.solvers.core.task import Task
from moegf.solvers.discrete.coupling import coupled_columns
from moegf.solvers.methods.calming import descend_from_best, settle_modes
from moegf.solvers.subproblems.tangents import slack_penalty


@dataclass(frozen=True)
class TransientSettings:
    allowed: float = 2e-3  # share by which a limit may be broken
    most_rounds: int = 10
    fruitless_rounds: int = 2  # in a row; after the first the modes are chosen anew
    progress: float = 0.9  # the share of the excess that a fruitful round leaves at most
    overshoot: float = 1.5  # a margin that did not suffice gets so many times more than it lacked
    price: float = 0.1  # of a margin, as a share of the penalty for breaking a law


SETTINGS = TransientSettings()


class _Round(NamedTuple):
    depth: float  # of the deepest breach
    excess: float  # of all breaches together, over what is allowed
    schedule: Schedule
    replay: Replay


def hold_limits(task: Task, case: View, result_at: Callable[[Floats], View]) -> None:
    """Leaves the schedule that breaks its limits least, and says what that is and costs."""
    run, problem, fruitless = task.run, task.run.problem, 0
    assert run.best is not None

    def simulated(schedule: Schedule) -> _Round:
        found = replay(result_at(schedule.x))
        depths = [breach.depth + bool(found.stop) for breach in found.breaches]
        excess = sum(max(depth - SETTINGS.allowed, 0) for depth in depths)
        return _Round(max([float(bool(found.stop)), *depths]), excess, schedule, found)

    def with_costs(problem: Problem, x: Floats) -> tuple[Problem, Floats]:
        calmed = with_calming(case, problem, x, task.options.smoothing, spikes)
        return margins.imposed(*calmed, SETTINGS.price * slack_penalty(problem))

    first = best = last = simulated(run.best)
    margins, spikes = Margins(case, problem, run.best.x), spikes_of(case, problem, run.best.x)
    for _ in range(SETTINGS.most_rounds):
        if best.depth <= SETTINGS.allowed or fruitless > SETTINGS.fruitless_rounds:
            break
        margins.learn(last.schedule.x, last.replay.depths, SETTINGS.overshoot * (last is not first))
        fixed = coupled_columns(problem) if fruitless else problem.discrete
        fruitless += 1
        x = descend_from_best(task, problem.with_fixed(fixed, run.best.x), with_costs)
        if x is not None:
            run.best = last.schedule._replace(x=x, cost=problem.objective(x))
            settle_modes(run)
            before, last = last, simulated(run.best)
            fruitless = 0 if last.excess < SETTINGS.progress * before.excess else fruitless
            best = min(best, last, key=lambda each: each.depth)
        if run.clock.expired:
            break
    run.best, run.attempts[-1].cost = best.schedule, best.schedule.cost
    run.findings["margin_cost"] = cost = best.schedule.cost - first.schedule.cost
    money = f"{cost:,.6g} {case.data.attrs.get('currency', '')}".strip()
    run.remarks += [*_verdict(best), *[f"The margins cost {money}."] * (best is not first)]


def _verdict(best: _Round) -> list[str]:
    allowed, result = percent(SETTINGS.allowed), best.replay.result
    if best.depth <= SETTINGS.allowed:
        return [f"With flows held, the simulator breaks no limit by over {allowed}."]
    broken = [breach for breach in best.replay.breaches if breach.depth > SETTINGS.allowed]
    return [
        f"No margins were found that hold the limits within {allowed} in the simulator:",
        *([stop_words(result, best.replay.stop)] if best.replay.stop else []),
        *(f"  {breach_words(result, breach)}" for breach in broken[:10]),
        *[f"  and {len(broken) - 10} more, which `moegf simulate` lists"] * (len(broken) > 10),
    ]
