"""Which method runs when, and what follows a failure: `PLANS` is the whole of it.

The stages of a plan are taken in order. One runs if any of its conditions holds, which the result
records as the reason. A plan ends early once time is up or it is proved that there is no schedule.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from moegf.arrays import Floats, Ints
from moegf.dataset.schema import GRID_COMPONENTS
from moegf.dataset.view import View
from moegf.errors import Fault, InputError
from moegf.model.core.problem import Problem
from moegf.solvers.analysis.bound import prove_infeasible
from moegf.solvers.analysis.prices import Marginals, marginals_at
from moegf.solvers.analysis.zone_proof import refute_a_zone
from moegf.solvers.core.run import Attempt, Run
from moegf.solvers.core.task import Task
from moegf.solvers.discrete import master
from moegf.solvers.discrete.coupling import coupled_columns
from moegf.solvers.discrete.remainder import Outcome
from moegf.solvers.methods import calming, improved, sqp, transient
from moegf.solvers.methods.algorithm1 import algorithm1
from moegf.solvers.methods.algorithm2 import algorithm2
from moegf.solvers.methods.improvements import search
from moegf.solvers.methods.improvements.settings import SlpSettings
from moegf.solvers.methods.micp import micp
from moegf.solvers.methods.polyhedral import polyhedral
from moegf.solvers.methods.reference import minlp, nlp
from moegf.solvers.subproblems import presolve
from moegf.solvers.subproblems.lazy_rows import with_rows_generated_at

# Columns of a problem. The fewer, the more widely a method can afford to search.
TINY, SMALL, LARGE = 4_000, 8_000, 30_000
# Shares of the cost
DISAGREEMENT = 5e-5  # between two local optima
WORTH_SEEKING = 3e-4  # between a schedule and a relaxation


class When(NamedTuple):
    reason: str
    holds: Callable[[Task], bool]

    def __and__(self, other: "When") -> "When":
        words = ", and ".join(filter(None, (self.reason, other.reason)))
        return When(words, lambda task: self.holds(task) and other.holds(task))


class Stage(NamedTuple):
    name: str
    method: str
    run: Callable[[Task], None]
    when: tuple[When, ...]


def _disagree(task: Task) -> bool:
    costs = [attempt.cost for attempt in task.run.attempts if attempt.method == "sqp"]
    return bool(max(costs) - task.run.cost > DISAGREEMENT * abs(task.run.cost))


def _far_above(landmark: str, task: Task) -> bool:
    run, x = task.run, task.run.landmarks.get(landmark)
    floor = -np.inf if x is None else task.problem.objective(x)
    return run.cost - floor >= WORTH_SEEKING * abs(run.cost) and floor < run.cost < np.inf


FIRST = When("it is the first", lambda task: not task.run.attempts)
RESUMING = When("an earlier result is given", lambda task: task.start is not None)
FAILED = When("there is no schedule yet", lambda task: task.run.best is None)
IS_TINY = When("the case is tiny", lambda task: task.problem.width <= TINY)
IS_SMALL = When("the case is small", lambda task: task.problem.width <= SMALL)
NOT_SMALL = When("the case is not small", lambda task: task.problem.width > SMALL)
IS_LARGE = When("the case is large", lambda task: task.problem.width > LARGE)
SEARCHING = When("", lambda t: t.options.search and t.run.may_search and not t.options.continuous)
NONLINEAR = When("", lambda task: bool(task.problem.laws))
PAST_PHASE_ONE = When("", lambda task: "I" in task.run.landmarks)
MODES = When(
    "it has modes", lambda t: bool((t.problem.lower < t.problem.upper)[t.problem.binary].any())
)
DISAGREE = When("the descents disagree", _disagree)
FAR_FROM_START = When("the schedule costs more than the relaxation", partial(_far_above, "start"))
FAR_FROM_PHASE_ONE = When("the modes have raised the cost", partial(_far_above, "I"))
SELDOM_OPTIMAL = SEARCHING & IS_TINY & NONLINEAR
INTEGRAL = When("", lambda task: not task.options.continuous)
UNCOUPLED = When("", lambda task: not coupled_columns(task.problem).any())


def _descent(settings: sqp.SqpSettings | None, task: Task) -> None:
    width = task.problem.width
    by_size = sqp.EARLY if width > LARGE else sqp.STEADY if width > SMALL else sqp.CAREFUL
    start = task.start if settings is sqp.RESUMED else None
    sqp.descend(task, settings or by_size, task.problem.guess if start is None else start)


def _random_descent(number: int, task: Task) -> None:
    start = task.scattered(task.problem.guess, np.random.default_rng(number))
    sqp.descend(task, sqp.SCATTERED[number % 2], start)


def _by_lps(method: Callable[[Task, SlpSettings], None], task: Task) -> None:
    settings = SlpSettings(**task.options.parameters)
    if task.options.method == "auto":  # the descents have tried the earlier result
        task = replace(task, start=None)
    method(task, settings)


def _slp_stages(*when: When) -> list[Stage]:
    seeking = SEARCHING & PAST_PHASE_ONE & IS_SMALL
    contested = seeking & FAR_FROM_PHASE_ONE
    return [
        Stage("slp", "slp", partial(_by_lps, improved.slp), when),
        Stage(
            "no narrowing",
            "slp",
            partial(_by_lps, improved.slp_without_narrowing),
            (FAILED & PAST_PHASE_ONE, contested),
        ),
        Stage(
            "proof",
            "",
            prove_infeasible,
            (FAILED & PAST_PHASE_ONE & When("", lambda t: t.options.method != "auto"),),
        ),
        Stage(
            "restarts",
            "slp",
            partial(_by_lps, search.restart),
            (seeking & NONLINEAR & FAILED, seeking & NONLINEAR & FAR_FROM_START),
        ),
        Stage("other modes", "slp", partial(_by_lps, search.switch_elements), (contested & MODES,)),
        Stage(
            "move limits",
            "slp",
            partial(_by_lps, search.polish),
            (seeking & NONLINEAR & FAR_FROM_START,),
        ),
    ]


PROOF = Stage("proof", "", prove_infeasible, (FAILED,))
SQP = [
    Stage("resumed descent", "sqp", partial(_descent, sqp.RESUMED), (RESUMING,)),
    Stage("descent", "sqp", partial(_descent, None), (FIRST, FAILED)),
    PROOF,
    Stage("steady descent", "sqp", partial(_descent, sqp.STEADY), (FAILED & IS_LARGE,)),
    Stage("careful descent", "sqp", partial(_descent, sqp.CAREFUL), (FAILED & NOT_SMALL,)),
    Stage(
        "decisive descent",
        "sqp",
        partial(_descent, sqp.DECISIVE),
        (FAILED, SEARCHING & IS_SMALL & MODES),
    ),
    Stage("proof by zone", "", refute_a_zone, (FAILED & MODES,)),
    Stage("random start 1", "sqp", partial(_random_descent, 0), (SELDOM_OPTIMAL,)),
    Stage("random start 2", "sqp", partial(_random_descent, 1), (SELDOM_OPTIMAL,)),
    Stage("random start 3", "sqp", partial(_random_descent, 2), (SELDOM_OPTIMAL & DISAGREE,)),
    Stage("random start 4", "sqp", partial(_random_descent, 3), (SELDOM_OPTIMAL & DISAGREE,)),
]
PLANS: dict[str, list[Stage]] = {
    "auto": [*SQP, *_slp_stages(FAILED, SELDOM_OPTIMAL & DISAGREE)],
    "sqp": SQP,
    "slp": _slp_stages(FIRST),
    "smilp": [
        # HiGHS seldom finds a useful solution of a large MILP unless it is given one.
        Stage("slp", "smilp", partial(_by_lps, improved.slp), (NOT_SMALL & INTEGRAL & UNCOUPLED,)),
        Stage(
            "smilp",
            "smilp",
            partial(_by_lps, improved.smilp),
            (FIRST, When("MILPs may better it", bool)),
        ),
        PROOF,
    ],
    "paper slp": [Stage("Algorithm 2", "slp", algorithm2, (FIRST,)), PROOF],
    "paper smilp": [Stage("Algorithm 1", "smilp", algorithm1, (FIRST,)), PROOF],
    "polyhedral": [Stage("polyhedral", "polyhedral", polyhedral, (FIRST,)), PROOF],
    "micp": [Stage("micp", "micp", micp, (FIRST,)), PROOF],
    "nlp": [Stage("nlp", "nlp", nlp, (FIRST,)), PROOF],
    "minlp": [Stage("minlp", "minlp", minlp, (FIRST,)), PROOF],
}
# These plans take binaries that are coupled only from the master.
NEED_MASTER = ("auto", "sqp", "slp", "nlp")


def follow(task: Task) -> None:
    options = task.options
    plan = f"paper {options.method}" if options.paper else options.method
    coupled = not options.continuous and coupled_columns(task.problem).any()
    if coupled and plan == "paper slp":
        remedy = "Leave it out, or choose smilp: the steering takes each binary by itself."
        raise InputError(Fault("cannot take binaries that are coupled", remedy, attribute="paper"))
    if coupled and plan in NEED_MASTER:
        choose = partial(master.choose, continuous=partial(_continuous, task))
        reason = When("binaries are coupled", bool)
        _take([Stage("master", options.method, choose, (reason,)), PROOF], task)
    else:
        _take(PLANS[plan], task)


def refine(task: Task, case: View, result_at: Callable[[Floats], View]) -> None:
    """Follows every plan on a gas network, once the cheapest schedule has given the prices."""
    options, in_time = task.options, When("", lambda task: not task.run.clock.expired)
    smoothing = When("smoothing is on", lambda _: options.smoothing > 0) & in_time
    # Moving the grid's dispatch too seldom adds calm, and takes most of the work.
    held = () if IS_SMALL.holds(task) else GRID_COMPONENTS
    calm = partial(calming.calm, case=case, held=held)
    _take([Stage("calming", "sqp", calm, (smoothing,))], task)
    if not options.paper:
        calming.settle_modes(task.run)
    hold = partial(transient.hold_limits, case=case, result_at=result_at)
    _take(
        [Stage("margins", "sqp", hold, (When("--transient is on", lambda _: options.transient),))],
        task,
    )


def _take(stages: list[Stage], task: Task) -> None:
    run = task.run
    for stage in stages:
        reason = next((when.reason for when in stage.when if when.holds(task)), None)
        if reason is None:
            continue
        attempt, began = Attempt(stage.name, stage.method, reason), run.clock.elapsed
        run.attempts.append(attempt)
        run.log.attempts.append(attempt)
        stage.run(task)
        # A method that generates no rows itself runs again with those that it has broken.
        while run.best is None and run.relaxed is None and run.latest is not None:
            wider = with_rows_generated_at(task.problem, run.latest)
            if len(wider.rows) == len(task.problem.rows) or run.clock.expired:
                break
            run.problem = wider
            stage.run(task := replace(task, problem=wider))
        attempt.seconds = run.clock.elapsed - began
        if run.clock.expired or run.infeasible or run.relaxed is not None:
            return


def solved_aside(task: Task, problem: Problem, start: Floats | None = None) -> Run | None:
    """The run of the task's method on another problem, whose own rows and laws are the test."""
    try:
        presolved, lower, upper = presolve.prepared(problem)
    except presolve.Contradiction:
        return None
    run = Run(presolved, task.run.clock, log=task.run.log)
    follow(Task(presolved, lower, upper, start, task.options, run))
    return run


def _continuous(task: Task, problem: Problem, start: Floats | None, search: bool) -> Outcome | None:
    """The master's call: one descent for each choice, as it tries several."""
    options = replace(task.options, search=search and task.options.search)
    run = solved_aside(replace(task, options=options), problem, start)
    if run is None or run.best is None:
        return None
    best, presolved = run.best, run.problem

    def duals(ids: Ints) -> Floats | None:
        if isinstance(descent := best.state, sqp.Sqp):  # its own are near enough for a cut
            return Marginals(best.x, descent.frame.rows.ids, descent.method.duals, best.x).of_rows(
                ids
            )
        found = marginals_at(task.problem, presolved, best, task.run.clock)
        return np.nan_to_num(found.of_rows(ids)) if found else None

    return Outcome(best.x, best.cost, best.state, duals)
