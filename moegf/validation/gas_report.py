"""What the replay in pandapipes found, as data and in words."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from moegf.arrays import Floats
from moegf.dataset.spelling import first_few
from moegf.simulation.output import percent

PRESSURE_TOLERANCE = 5e-4  # of each junction's absolute pressure
NOTABLE_DEPTH = 5e-3  # of a limit; a replay that breaks one by more is never a bare pass
NOTABLE_MODEL_ERROR = 0.05  # of a pressure
MOST_STEPS_NAMED = 6
MOST_BREACHES_NAMED = 5


@dataclass
class Worst:
    """The largest error so far, with its place. Steps count from 0."""

    value: float = 0.0
    element: str = ""
    step: int | None = None

    def update(self, errors: Floats, elements: Sequence[str], step: int) -> None:
        errors = np.where(np.isnan(errors), np.inf, errors)
        if len(errors) and errors.max() > self.value:
            at = int(errors.argmax())
            self.value, self.element, self.step = float(errors[at]), elements[at], step

    @property
    def place(self) -> str:
        """With the step's number, where a comparison's lines give its time."""
        return f" ({self.element}, step {self.step})" if self.element else ""


@dataclass(kw_only=True)
class _Comparison(ABC):
    times: list[str]  # each step by the clock
    pressure: Worst = field(default_factory=Worst)  # share of the absolute pressure
    not_converged: list[int] = field(default_factory=list)
    negative_pressure: list[int] = field(default_factory=list)

    @property
    def steps(self) -> int:
        return len(self.times)

    @property
    def failures(self) -> list[str]:
        kinds = {
            "the pipe flow did not converge": self.not_converged,
            "the pipe flow gave a negative pressure": self.negative_pressure,
        }
        return [f"{what} in {self._steps(steps)}" for what, steps in kinds.items() if steps]

    @property
    def ok(self) -> bool:
        return not self.failures

    @property
    def has_figures(self) -> bool:
        return len(self.not_converged) + len(self.negative_pressure) < self.steps

    @abstractmethod
    def findings(self) -> list[str]: ...

    def lines(self) -> list[str]:
        """Sentences, failures first."""
        texts = [*self.failures, *(self.findings() if self.has_figures else [])]
        return [f"{text[0].upper()}{text[1:]}." for text in texts]

    def to_dict(self) -> dict[str, Any]:
        content = {"ok": self.ok, "steps": self.steps, **asdict(self)}
        return content | {"failures": self.failures}

    def _place(self, worst: Worst) -> str:
        return "" if worst.step is None else f" ({worst.element}, {self.times[worst.step]})"

    def _steps(self, steps: list[int]) -> str:
        return first_few([self.times[step] for step in steps], MOST_STEPS_NAMED)


@dataclass(kw_only=True)
class MatchedComparison(_Comparison):
    """The same gas and friction on both sides, so any difference is a fault in the schedule."""

    pressure_tolerance: float = PRESSURE_TOLERANCE
    flow_tolerance: float  # kg/s
    imbalance: Worst = field(default_factory=Worst)  # kg/s, where a pressure is held
    flow: Worst = field(default_factory=Worst)  # kg/s, beyond what the pressure tolerance explains

    @property
    def failures(self) -> list[str]:
        found = super().failures
        if self.pressure.value > self.pressure_tolerance:
            found.append(
                f"a pressure is off by {percent(self.pressure.value)}{self._place(self.pressure)}"
            )
        for what, worst in (("the gas balance", self.imbalance), ("a flow", self.flow)):
            if worst.value > self.flow_tolerance:
                found.append(f"{what} is off by {worst.value:.3g} kg/s{self._place(worst)}")
        return found

    def findings(self) -> list[str]:
        return [
            f"largest pressure error {percent(self.pressure.value)}, "
            f"limit {percent(self.pressure_tolerance)}{self._place(self.pressure)}",
            f"largest imbalance {self.imbalance.value:.2g} kg/s, limit {self.flow_tolerance:.2g}",
        ]


@dataclass(kw_only=True)
class OwnComparison(_Comparison):
    """pandapipes' own gas and friction. The difference has no limit.

    A replay with the case's gas and pandapipes' friction splits it: `from_model` is that replay
    against the schedule, and `from_gas` the own gas against that replay.
    """

    gas: str
    drop: Worst = field(default_factory=Worst)  # share of a pipe's pressure drop
    drop_median: float | None = None
    drop_by_pipe: dict[str, float] = field(default_factory=dict)  # each pipe's worst share
    held_at_lowest: list[int] = field(default_factory=list)
    lacking: Worst = field(default_factory=Worst)  # the share of pressure that those steps lack
    without_colebrook: list[int] = field(default_factory=list)
    from_gas: Worst = field(default_factory=Worst)  # shares of the scheduled pressure
    from_model: Worst = field(default_factory=Worst)
    not_split: list[int] = field(default_factory=list)
    breaches: list[dict[str, Any]] = field(
        default_factory=list
    )  # junctions first, from the deepest

    @property
    def warning(self) -> str:
        if self.breaches:
            return str(self.breaches[0]["words"])
        if self.held_at_lowest:
            lacking = self.lacking
            more = f": it needs {percent(lacking.value)} more pressure{self._place(lacking)}"
            more *= bool(lacking.element)
            return f"this gas does not get through in {self._steps(self.held_at_lowest)}{more}"
        worst = self.pressure if self.not_split else self.from_model
        if min(worst.value, self.pressure.value) > NOTABLE_MODEL_ERROR:
            return f"the model puts a pressure off by {percent(worst.value)}{self._place(worst)}"
        return ""

    def findings(self) -> list[str]:
        lines = [
            f"largest pressure error {percent(self.pressure.value)}{self._place(self.pressure)}"
        ]
        if self.from_gas.element or self.from_model.element:
            gas, model = (
                percent(w.value) + self._place(w) for w in (self.from_gas, self.from_model)
            )
            lines.append(f"another gas explains up to {gas}, and the model up to {model}")
        if self.not_split:
            lines.append(
                f"in {self._steps(self.not_split)} the case's own gas gave no answer to split by"
            )
        if self.breaches or not (self.held_at_lowest or self.failures):
            lines += breach_lines([breach["words"] for breach in self.breaches])
        if self.drop_median is not None:
            lines.append(
                f"error in a pipe's pressure drop: median {percent(self.drop_median)}, "
                f"largest {percent(self.drop.value)}{self._place(self.drop)}"
            )
        if self.held_at_lowest:
            lines.append(
                f"in {self._steps(self.held_at_lowest)} this gas does not get through from the "
                "supplies' pressures, so each zone's lowest pressure was held instead"
            )
        if self.without_colebrook:
            lines.append(
                f"in {self._steps(self.without_colebrook)} Colebrook's equation gave no answer, "
                "so pandapipes' default friction was used"
            )
        return lines


@dataclass(frozen=True)
class GasReplay:
    matched: MatchedComparison
    own: OwnComparison

    @property
    def ok(self) -> bool:
        return self.matched.ok and self.own.ok

    def to_dict(self) -> dict[str, Any]:
        return {"ok": self.ok, "matched": self.matched.to_dict(), "own": self.own.to_dict()}


def breach_lines(breaches: list[str]) -> list[str]:
    by = f"by over {percent(NOTABLE_DEPTH)}"
    if (more := len(breaches) - MOST_BREACHES_NAMED) > 0:
        return [*breaches[:MOST_BREACHES_NAMED], f"limits broken {by} besides these: {more}"]
    return breaches or [f"no limit is broken {by}"]
