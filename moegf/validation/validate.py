"""Replays a result in pandapipes, the transient equations and pandapower, and gives one verdict."""

import json
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import xarray as xr

from moegf.dataset.files import StrPath
from moegf.dataset.normalise import as_dataset, is_result
from moegf.dataset.view import View
from moegf.display import Block, Displayed
from moegf.errors import Fault, InputError
from moegf.validation.check import check
from moegf.validation.forks import begun
from moegf.validation.gas_report import GasReplay
from moegf.validation.transient_replay import TransientReplay, replay_transient

if TYPE_CHECKING:
    from moegf.validation.power_replay import PowerReplay

ATTRIBUTE = "validation"
TRANSIENT_TITLE = "The transient equations, with flows held"
AC_TITLE = "pandapower, AC power flow"


@dataclass(frozen=True)
class Section:
    """One comparison, in words."""

    title: str
    ok: bool
    lines: list[str]
    warning: str = ""  # such as the worst limit that it breaks, even if it passes

    @property
    def mark(self) -> str:
        return "FAIL" if not self.ok else "WARN" if self.warning else "ok"


@dataclass(frozen=True, repr=False)
class ValidationReport(Displayed):
    """What `validate` found. It is true when every replay passed."""

    faults: list[Fault]  # why nothing could be replayed
    gas: GasReplay | None = None
    power: "PowerReplay | None" = None
    transient: TransientReplay | None = None
    strict: bool = False  # whether a limit broken in the transient equations is a failure

    @property
    def ok(self) -> bool:
        return all(section.ok for section in self.sections())

    @property
    def warnings(self) -> list[str]:
        """What keeps each replay from a plain pass, such as its worst broken limit."""
        return [f"{s.title}: {s.warning}" for s in self.sections() if s.warning]

    def __bool__(self) -> bool:
        return self.ok

    def sections(self) -> list[Section]:
        sections = []
        if self.faults:
            sections.append(Section("Nothing to replay", False, [str(f) for f in self.faults]))
        if self.gas is not None:
            matched, own = self.gas.matched, self.gas.own
            title = "pandapipes, with matched gas and friction"
            sections.append(Section(title, matched.ok, matched.lines()))
            title = f"pandapipes, with its own {own.gas} and Colebrook friction"
            sections.append(Section(title, own.ok, own.lines(), own.warning))
        if (run := self.transient) is not None:
            passes = run.ok or not self.strict
            sections.append(Section(TRANSIENT_TITLE, passes, run.lines, run.warning))
        if self.power is not None:
            sections.append(Section(AC_TITLE, self.power.ok, self.power.lines()))
        return sections

    def blocks(self) -> list[Block]:
        title = f"This {'passes' if self.ok else 'fails'} validation"
        rows = [[s.mark, "\n".join([s.title, *s.lines])] for s in self.sections()]
        return [Block(title + (", with warnings." if self.warnings else "."), rows)]

    def to_dict(self) -> dict[str, Any]:
        return {
            "ok": self.ok,
            "warnings": self.warnings,
            "faults": [asdict(fault) for fault in self.faults],
            "gas": None if self.gas is None else self.gas.to_dict(),
            "transient": None if self.transient is None else self.transient.to_dict(),
            "power": None if self.power is None else self.power.to_dict(),
            "sections": [asdict(section) for section in self.sections()],
        }

    def stored_in(self, result: xr.Dataset) -> xr.Dataset:
        """A copy of the result that holds the verdict, for `moegf report` to show."""
        verdict = {"ok": self.ok, "sections": [asdict(section) for section in self.sections()]}
        return result.assign_attrs({ATTRIBUTE: json.dumps(verdict)})


def validate(
    result: xr.Dataset | StrPath, *, strict: bool = False, fork: bool = False
) -> ValidationReport:
    """Replay a result in pandapipes, the transient equations and pandapower's AC power flow.

    Broken limits are `warnings`. With `strict`, those of the transient equations are failures.
    With `fork`, the replays run two at a time on Linux, unless the program has other threads.
    """
    data = as_dataset(result)
    if not is_result(data):
        file = "" if isinstance(result, xr.Dataset) else str(result)
        raise InputError(Fault("this is a case, not a result", "Run `moegf solve` first.", file))
    if faults := check(data).faults:
        return ValidationReport(faults)
    view = View(data)
    has_gas, has_power = view.size("junction") > 0, view.size("bus") > 0
    # Each simulator takes a second or more to import, so the imports share the time too.
    with begun(lambda: replay_transient(view) if has_gas else None, fork and has_gas) as simulated:
        if has_power:
            from moegf.validation.power_replay import replay_power
        if has_gas:
            from moegf.validation.gas_replay import replay_gas
        transient = simulated()
    with begun(lambda: replay_power(data) if has_power else None, fork and has_power) as power:
        gas = replay_gas(view) if has_gas else None
        return ValidationReport([], gas, power(), transient, strict)


def stored_sections(result: xr.Dataset) -> list[Section]:
    """The verdict that `ValidationReport.stored_in` left in a result; empty if there is none."""
    try:
        sections = json.loads(result.attrs[ATTRIBUTE])["sections"]
        return [
            Section(
                str(s["title"]), s["ok"] is True, [*map(str, s["lines"])], str(s.get("warning", ""))
            )
            for s in sections
        ]
    except (KeyError, TypeError, ValueError):
        return []
