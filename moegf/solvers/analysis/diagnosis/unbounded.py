"""Whether the cost has no floor, and which limits are missing."""

from dataclasses import replace

import numpy as np

from moegf.dataset.spelling import first_few
from moegf.dataset.view import View
from moegf.model.core.rows import Rows
from moegf.solvers.backends.program import Program
from moegf.solvers.core.task import Task

NOISE = 1e-7  # in typical prices and sizes


def endless_saving(case: View, task: Task) -> str:
    """Words for a direction in which the cost falls for ever; "" if there is none."""
    problem, rows = task.problem, task.problem.rows
    free = problem.curvature == 0
    for law in problem.laws:
        free[law.columns] = False
    down, up = free & np.isinf(task.lower), free & np.isinf(task.upper)
    if not ((down & (problem.cost > 0)) | (up & (problem.cost < 0))).any():
        return ""
    from moegf.solvers.backends.highs import Highs

    cone = Rows(rows.matrix, *(np.where(np.isinf(end), end, 0) for end in (rows.lower, rows.upper)))
    program = replace(Program.without_laws(problem), lower=-1.0 * down, upper=1.0 * up, rows=cone)
    ray = Highs().solve(program, task.run.clock).x
    if ray is None or problem.cost @ ray > -NOISE:
        return ""
    missing = []
    for name, family in problem.variables.items():
        moves = ray[family.index]
        for side, moving in (("min", moves < -NOISE), ("max", moves > NOISE)):
            limit = f"{name.removeprefix(f'{family.component}_')}_{side}"
            ids = np.array(case.ids(family.component))[moving.any(axis=0)]
            missing += [f"{limit} of {family.component} {str(id_)!r}" for id_ in ids]
    limits = first_few(missing, 6) if missing else "the bounds of the variables that `extend` adds"
    return f"The cost has no floor, as these limits are all missing: {limits}. Give one of them."
