"""What the replay in pandapipes found, as data and in words."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from moegf.arrays import Floats
from moegf.dataset.spelling import first_few

PRESSURE_TOLERANCE = 5e-4  # of each junction's absolute pressure
MOST_STEPS_NAMED = 6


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
        return f" ({self.element}, step {self.step})" if self.element else ""


@dataclass(kw_only=True)
class _Comparison(ABC):
    steps: int
    pressure: Worst = field(default_factory=Worst)  # share of the absolute pressure
    not_converged: list[int] = field(default_factory=list)
    negative_pressure: list[int] = field(default_factory=list)

    @property
    def failures(self) -> list[str]:
        kinds = {
            "the pipe flow did not converge": self.not_converged,
            "the pipe flow gave a negative pressure": self.negative_pressure,
        }
        return [f"{what} in {_steps(steps)}" for what, steps in kinds.items() if steps]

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
        return {"ok": self.ok, **asdict(self), "failures": self.failures}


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
                f"a pressure is off by {_percent(self.pressure.value)}{self.pressure.place}"
            )
        for what, worst in (("the gas balance", self.imbalance), ("a flow", self.flow)):
            if worst.value > self.flow_tolerance:
                found.append(f"{what} is off by {worst.value:.3g} kg/s{worst.place}")
        return found

    def findings(self) -> list[str]:
        return [
            f"largest pressure error {_percent(self.pressure.value)}, "
            f"limit {_percent(self.pressure_tolerance)}{self.pressure.place}",
            f"largest imbalance {self.imbalance.value:.2g} kg/s, limit {self.flow_tolerance:.2g}",
        ]


@dataclass(kw_only=True)
class OwnComparison(_Comparison):
    """pandapipes' own gas and friction, so the difference is the model's error. It has no limit."""

    gas: str
    drop: Worst = field(default_factory=Worst)  # share of a pipe's pressure drop
    drop_median: float | None = None
    drop_by_pipe: dict[str, float] = field(default_factory=dict)  # each pipe's worst share
    held_at_lowest: list[int] = field(default_factory=list)
    without_colebrook: list[int] = field(default_factory=list)

    def findings(self) -> list[str]:
        lines = [f"largest pressure error {_percent(self.pressure.value)}{self.pressure.place}"]
        if self.drop_median is not None:
            lines.append(
                f"error in a pipe's pressure drop: median {_percent(self.drop_median)}, "
                f"largest {_percent(self.drop.value)}{self.drop.place}"
            )
        if self.held_at_lowest:
            lines.append(
                f"warning: in {_steps(self.held_at_lowest)} this gas does not get through from the "
                "supplies' pressures, so each zone's lowest pressure was held instead"
            )
        if self.without_colebrook:
            lines.append(
                f"in {_steps(self.without_colebrook)} Colebrook's equation gave no answer, "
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


def _percent(share: float) -> str:
    return f"{100 * share:.0f} %" if share >= 0.1 else f"{100 * share:.2g} %"


def _steps(steps: list[int]) -> str:
    return f"step{'s' * (len(steps) > 1)} {first_few([*map(str, steps)], MOST_STEPS_NAMED)}"
