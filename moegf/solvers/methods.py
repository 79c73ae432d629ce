"""The methods by name. Each is imported when it is used, as some need optional libraries."""

import importlib
from collections.abc import Callable
from dataclasses import replace

from moegf.solvers.task import TINY, Task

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
_FALLBACKS = (("sqp", None), ("slp", None), ("slp", "highs"))


def load(method: str) -> Callable[[Task], None]:
    if method == "auto":
        return auto
    module = importlib.import_module(f"moegf.solvers.{_MODULES[method]}")
    function: Callable[[Task], None] = getattr(module, method)
    return function


def auto(task: Task) -> None:
    run, has_time = task.run, task.problem.width <= TINY and task.start is None
    for attempt, (method, solver) in enumerate(_FALLBACKS):
        before, run.method = (run.best, run.method), method
        options = replace(task.options, method=method, solver=solver)
        load(method)(replace(task, start=None if attempt else task.start, options=options))
        if run.best is not None and run.best is before[0]:
            run.method = before[1]
        # Where sqp's descents disagree, slp often finds a cheaper optimum than any of them.
        found = run.best is not None and (attempt or not (has_time and run.disputed))
        if found or run.relaxed is not None or run.infeasible or run.clock.expired:
            return
