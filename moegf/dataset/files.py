"""Writing that leaves an earlier file whole, and never replaces an input."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from moegf.errors import Fault, InputError

StrPath = str | os.PathLike[str]


@contextmanager
def atomic_path(path: StrPath) -> Iterator[Path]:
    """Yield a free path. The file or folder made there becomes `path` if the block succeeds."""
    target = Path(path).resolve()
    if target.exists() and not (target.is_file() or target.is_dir()):
        raise InputError(Fault("is not a regular file", "Choose another output.", file=str(path)))
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".moegf-", dir=target.parent))
    except OSError as error:
        problem = f"cannot be written: {error.strerror}"
        raise InputError(Fault(problem, "Choose another output.", file=str(path))) from None
    try:
        temporary = staging / f"new{target.suffix}"
        yield temporary
        if target.exists() and target.is_dir() != temporary.is_dir():
            problem = "is a folder" if target.is_dir() else "is a file, and the output is a folder"
            raise InputError(Fault(problem, "Choose another output.", file=str(path)))
        _replace(temporary, target, staging / "old")
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _replace(new: Path, target: Path, aside: Path) -> None:
    if new.is_file():
        with new.open("r+b") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, new)
    if not target.is_dir():
        new.replace(target)
        return
    _refuse_foreign_folder(new, target)
    try:
        target.rename(aside)
        new.rename(target)
    except BaseException:
        if aside.exists() and not target.exists():
            aside.rename(target)
        raise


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
