"""The schedule in the transient equations, with its flows held, as part of a verdict."""

from dataclasses import dataclass, field
from typing import Any

from moegf.dataset.view import View
from moegf.errors import InputError
from moegf.simulation import output
from moegf.simulation.replay import Replay, replay
from moegf.validation.gas_report import NOTABLE_DEPTH, breach_lines


@dataclass(frozen=True)
class TransientReplay:
    warning: str  # the worst that happens; "" if no limit is broken by more than NOTABLE_DEPTH
    lines: list[str]
    summary: dict[str, Any]  # as `moegf simulate --json` prints it
    run: Replay | None = field(default=None, repr=False, compare=False)

    @property
    def ok(self) -> bool:
        return not self.warning

    def to_dict(self) -> dict[str, Any]:
        return {"ok": self.ok, **self.summary}


def replay_transient(result: View) -> TransientReplay:
    try:
        run = replay(result)
    except InputError as error:
        problem = error.faults[0].problem
        return TransientReplay(f"nothing was simulated: {problem}", [str(error)], {})
    notable = [output.breach_words(result, b) for b in run.breaches if b.depth > NOTABLE_DEPTH]
    stop = [output.stop_words(result, run.stop)] if run.stop else []
    worst = [words[0].lower() + words[1:-1] for words in stop] or notable or [""]
    broken = breach_lines(notable) if notable or not stop else []
    lines = [*stop, *(f"{line[0].upper()}{line[1:]}." for line in broken), *output.error_lines(run)]
    return TransientReplay(worst[0], lines, output.summary_of(run), run)
