"""Why a case has no schedule."""

from moegf.dataset.view import View
from moegf.model.problem import Problem
from moegf.solvers.run import Run


def explain(case: View, problem: Problem, run: Run) -> list[str]:
    return ["No schedule exists." if run.infeasible else "No schedule was found."]
