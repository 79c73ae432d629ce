"""Writing that leaves an earlier file whole, and never replaces an input."""

import os
import secrets
import shutil
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from moegf.errors import Fault, InputError

StrPath = str | os.PathLike[str]

# On Windows a private folder would make the output its owner's alone, wherever it is moved.
_STAGING_MODE = 0o777 if os.name == "nt" else 0o700
_ENDING_SIGNALS = [
    number for number in signal.Signals if number.name in ("SIGTERM", "SIGHUP", "SIGBREAK")
]


@contextmanager
def atomic_path(path: StrPath) -> Iterator[Path]:
    """Yield a free path. The file or folder made there becomes `path` if the block succeeds."""
    target = Path(path).resolve()
    if target.exists() and not (target.is_file() or target.is_dir()):
        raise InputError(Fault("is not a regular file", "Choose another output.", file=str(path)))
    staging = target.parent / f".moegf-{secrets.token_hex(6)}"
    new, aside = staging / f"new{target.suffix}", staging / "old"

    def tidy() -> None:
        if aside.exists() and not target.exists():
            aside.rename(target)
        shutil.rmtree(staging, ignore_errors=True)

    with _ending_with(tidy):
        with _refusing(path, "Choose another output."):
            target.parent.mkdir(parents=True, exist_ok=True)
            staging.mkdir(_STAGING_MODE)
        yield new
        if target.exists() and target.is_dir() != new.is_dir():
            problem = "is a folder" if target.is_dir() else "is a file, and the output is a folder"
            raise InputError(Fault(problem, "Choose another output.", file=str(path)))
        with _refusing(path, "Close it in other programs, or choose another output."):
            _replace(new, target, aside)


@contextmanager
def _ending_with(tidy: Callable[[], None]) -> Iterator[None]:
    """Call `tidy` after the block, or before a signal ends the process without an exception."""

    def end(number: int, _: object) -> None:
        tidy()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    in_main = threading.current_thread() is threading.main_thread()
    unhandled = [n for n in _ENDING_SIGNALS if in_main and signal.getsignal(n) == signal.SIG_DFL]
    try:
        for number in unhandled:
            signal.signal(number, end)
        yield
    finally:
        tidy()
        for number in unhandled:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def _refusing(path: StrPath, remedy: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(Fault(f"cannot be written: {error.strerror}", remedy, str(path))) from None


def _replace(new: Path, target: Path, aside: Path) -> None:
    if new.is_file():
        with new.open("r+b") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, new)
    if target.is_dir():
        _refuse_foreign_folder(new, target)
        target.rename(aside)
    new.replace(target)


def _refuse_foreign_folder(new: Path, target: Path) -> None:
    """A folder is replaced only if that deletes no file that the new one lacks."""
    lost = sorted(p.name for p in target.iterdir() if p.is_dir() or not (new / p.name).exists())
    if lost:
        problem = f"holds files that this output would delete, such as {lost[0]!r}"
        raise InputError(Fault(problem, "Choose a new or empty folder.", file=str(target)))
    if target == Path.cwd():
        raise InputError(Fault("is the current folder", "Name a new folder.", file=str(target)))


def refuse_overwrite(output: StrPath, *inputs: object) -> None:
    """Refuse an output that is an input under any name, or a folder that holds one."""
    target = Path(output)
    if not target.exists():
        return
    for source in inputs:
        if not isinstance(source, str | os.PathLike) or not Path(source).exists():
            continue
        if target.samefile(source) or target.resolve() in Path(source).resolve().parents:
            problem = f"the output would overwrite the input {os.fspath(source)!r}"
            raise InputError(Fault(problem, "Choose another output with -o.", file=str(output)))
