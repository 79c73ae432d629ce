"""The options of a solve."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from moegf.dataset.spelling import did_you_mean
from moegf.errors import Fault, raise_if_any

METHODS = ("auto", "sqp", "slp", "smilp", "polyhedral", "micp", "nlp", "minlp")
CALM_BY_DEFAULT = ("auto", "sqp", "slp", "smilp")  # the others are yardsticks
BOUND_EFFORTS = ("off", "quick", "tight")


def _parameter(default: float, meaning: str) -> Any:
    return field(default=default, metadata={"help": meaning})


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """The paper's parameters, as the improved methods set them. Weights are in typical prices."""

    epsilon: float = _parameter(0.5, "slp, smilp: stop at this share of the tolerances.")
    alpha: float = _parameter(1e-4, "slp, smilp: first weight of a step.")
    alpha_max: float = _parameter(10.0, "slp, smilp: greatest weight of a step.")
    gamma: float = _parameter(10.0, "slp, smilp: growth of a weight whose law fails to improve.")
    sigma: float = _parameter(0.1, "slp, smilp: first weight of the loss slack.")
    beta: float = _parameter(3.0, "slp: first weight of the steering.")
    steering_period: int = _parameter(2, "slp: iterations between revisions of the steering.")
    max_iterations: int = _parameter(40, "slp, smilp: LPs for each phase of an attempt.")
    mip_gap: float = _parameter(5e-5, "Commitment: stop once less than this share can be saved.")
    tangents: int = _parameter(10, "polyhedral: tangents to each square.")

    def __post_init__(self) -> None:
        faults = []
        for entry in fields(Parameters):
            value = getattr(self, entry.name)
            low, high = _RANGES.get(entry.name, (0, math.inf))
            kinds: Any = int if entry.type is int else (int, float)
            if not (isinstance(value, kinds) and low < value <= high and math.isfinite(value)):
                kind = "a whole number" if entry.type is int else "a number"
                limit = f" and at most {high}" if high < math.inf else ""
                faults.append(_refusal(entry.name, value, f"Give {kind} above {low}{limit}."))
        raise_if_any(faults)


_RANGES = {"epsilon": (0, 1), "mip_gap": (0, 1), "gamma": (1, math.inf), "tangents": (1, 1000)}


@dataclass(frozen=True, kw_only=True)
class Options:
    method: str
    time_limit: float | None
    bound: str
    cold: bool
    continuous: bool
    prices: bool
    solver: str | None
    paper: bool
    search: bool
    smoothing: float
    transient: bool
    parameters: Mapping[str, Any]  # those that the user gave

    def __post_init__(self) -> None:
        faults = [
            _refusal(name, value, f"Choose one of {', '.join(allowed)}.")
            for name, value, allowed in (
                ("method", self.method, METHODS),
                ("bound", self.bound, BOUND_EFFORTS),
            )
            if value not in allowed
        ]
        if self.time_limit is not None and not self.time_limit >= 0:
            faults.append(_refusal("time_limit", self.time_limit, "Give seconds, 0 or more."))
        if not (isinstance(self.smoothing, int | float) and 0 <= self.smoothing < math.inf):
            faults.append(_refusal("smoothing", self.smoothing, "Give a number, 0 or more."))
        if self.solver and self.method not in ("slp", "smilp", "minlp"):
            remedy = "Choose the method slp, smilp or minlp, or leave the solver out."
            faults.append(_refusal("solver", self.solver, remedy))
        if self.continuous and self.method == "minlp":
            faults.append(_refusal("continuous", True, "Use the method nlp for that."))
        if self.transient and (self.continuous or self.method in ("polyhedral", "micp")):
            faults.append(_refusal("transient", True, "A relaxation has no schedule to simulate."))
        if self.paper and self.method not in ("slp", "smilp"):
            faults.append(_refusal("paper", True, "Choose the method slp or smilp."))
        known = [entry.name for entry in fields(Parameters)]
        faults += (
            Fault("is not an option", did_you_mean(name, known) or "Leave it out.", attribute=name)
            for name in self.parameters
            if name not in known
        )
        raise_if_any(faults)
        Parameters(**self.parameters)


def _refusal(name: str, value: object, remedy: str) -> Fault:
    return Fault("is not a valid option", remedy, attribute=name, value=str(value))
