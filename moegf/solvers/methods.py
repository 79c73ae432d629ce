"""The methods by name. Each is imported when it is used, as some need optional libraries."""

import importlib
from collections.abc import Callable
from dataclasses import replace

from moegf.solvers.task import Task

_MODULES = {
    "sqp": "iterative",
    "slp": "iterative",
    "smilp": "iterative",
    "polyhedral": "polyhedral",
    "micp": "micp",
    "nlp": "reference",
    "minlp": "reference",
}

# What `auto` tries in turn, as (method, solver), until one gives a schedule.
_FALLBACKS = (("sqp", None), ("slp", "barrier"), ("slp", "highs"))
TINY = 600  # columns


def load(method: str) -> Callable[[Task], None]:
    if method == "auto":
        return auto
    module = importlib.import_module(f"moegf.solvers.{_MODULES[method]}")
    function: Callable[[Task], None] = getattr(module, method)
    return function


def auto(task: Task) -> None:
    run, problem = task.run, task.problem
    switching = (problem.lower < problem.upper)[problem.binary].any()
    # On a tiny case slp's search among the modes takes little time and often pays.
    second_opinion = switching and problem.width <= TINY and task.start is None
    for attempt, (method, solver) in enumerate(_FALLBACKS):
        run.method = method
        options = replace(task.options, method=method, solver=solver)
        load(method)(replace(task, start=None if attempt else task.start, options=options))
        found = run.best is not None and not (second_opinion and not attempt)
        if found or run.relaxed is not None or run.infeasible or run.clock.expired:
            return
