"""Finished windows on disk, a file each, from which a stopped or killed run resumes."""

import shutil
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from moegf.dataset.files import atomic_path
from moegf.errors import Fault, InputError
from moegf.studies.rolling.part import Part


class Checkpoint:
    """The windows of the run with this fingerprint. Those of other runs are never used."""

    def __init__(self, folder: Path, fingerprint: str) -> None:
        if folder.exists() and not folder.is_dir():
            problem = "is a file, where the folder of finished windows belongs"
            raise InputError(Fault(problem, "Move it, or choose another output.", str(folder)))
        self._folder, self._stem = folder, f"window-{fingerprint}"

    def _path(self, start: int) -> Path:
        return self._folder / f"{self._stem}-{start}.npz"

    def save(self, part: Part) -> None:
        with atomic_path(self._path(part.window.start)) as temporary:
            np.savez(temporary, **part.arrays)

    def resume(self) -> list[Part]:
        """The unbroken run of windows from the first step. Any beyond a gap are deleted."""
        parts: list[Part] = []
        while part := _read(self._path(parts[-1].window.keep if parts else 0)):
            parts.append(part)
        used = {self._path(part.window.start) for part in parts}
        for path in set(self._folder.glob(f"{self._stem}-*.npz")) - used:
            path.unlink()
        return parts


def _read(path: Path) -> Part | None:
    """None for a file that is absent or damaged, whose window is then solved again."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            return Part(dict(stored)) if "window" in stored else None
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        return None


def discard(folder: Path) -> None:
    """Delete the saved windows, and the folder unless it holds anything else."""
    for path in folder.glob("window-*.npz"):
        path.unlink()
    for staging in folder.glob(".moegf-*"):  # left by a kill in the middle of a write
        shutil.rmtree(staging, ignore_errors=True)
    with suppress(OSError):
        folder.rmdir()
