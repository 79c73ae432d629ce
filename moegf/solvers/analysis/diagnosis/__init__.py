"""Why a case has no schedule: the least that goes unserved, and what would serve it all."""

from moegf.solvers.analysis.diagnosis.explain import Diagnosis, explain
from moegf.solvers.analysis.diagnosis.unbounded import endless_saving

__all__ = ["Diagnosis", "endless_saving", "explain"]
