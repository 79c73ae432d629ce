"""Why a case has no schedule: the least that goes unserved, and what would serve it all."""

from moegf.solvers.diagnosis.explain import Diagnosis, explain

__all__ = ["Diagnosis", "explain"]
