"""What moegf raises for bad input: every fault at once, each with its remedy."""

from collections.abc import Iterable
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input."""

    problem: str
    remedy: str
    file: str = ""
    element: str = ""  # such as "pipe 'P7'"
    attribute: str = ""
    value: str = ""

    def __str__(self) -> str:
        setting = f"{self.attribute} = {self.value}" if self.value else self.attribute
        setting = setting.removeprefix(" = ")
        parts = [part for part in (self.file, self.element, setting, self.problem) if part]
        return f"{': '.join(parts).rstrip('.')}. {self.remedy}"


class InputError(ValueError):
    """The input or the request cannot be used. The command line exits with 2."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(str(fault) for fault in self.faults)

    def in_file(self, file: object) -> "InputError":
        """The same error, with `file` named in the faults that name none."""
        return InputError(*(replace(f, file=f.file or str(file)) for f in self.faults))


class DataWarning(UserWarning):
    """The input is usable, but holds something that its owner should know of."""


def raise_if_any(faults: Iterable[Fault]) -> None:
    if found := list(faults):
        raise InputError(*found)
