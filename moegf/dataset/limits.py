"""Generous limits on input, beyond which moegf refuses at once."""

import zipfile
from pathlib import Path

from moegf.errors import Fault, InputError

MAX_FILE_BYTES = 1_000_000_000
MAX_NESTING = 100
MAX_ARCHIVE_MEMBERS = 20_000
MAX_EXPANSION = 200  # times the archive's size, once it expands beyond SMALL_ARCHIVE_BYTES
SMALL_ARCHIVE_BYTES = 20_000_000
MAX_STEPS = 200_000
MAX_STEP_ELEMENTS = 20_000_000


def require_size(path: Path) -> None:
    if (size := path.stat().st_size) > MAX_FILE_BYTES:
        problem = f"has {size:,} bytes, and the limit is {MAX_FILE_BYTES:,}"
        raise InputError(Fault(problem, "Split it or leave out what is not needed.", str(path)))


def require_nesting(depth: int, file: object = "") -> None:
    if depth > MAX_NESTING:
        problem = f"is nested deeper than the limit of {MAX_NESTING} levels"
        raise InputError(Fault(problem, "Save it again from its own program.", str(file)))


def require_archive(path: Path) -> None:
    """Refuse a zip or workbook that is damaged or expands too far.

    `zipfile` never yields more than a member's declared size, so the declared sizes are enough.
    """
    require_size(path)
    try:
        with zipfile.ZipFile(path) as archive:
            sizes = [member.file_size for member in archive.infolist()]
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        problem = f"is a damaged archive ({error})"
        raise InputError(Fault(problem, "Copy or save it again.", str(path))) from None
    allowed = min(MAX_FILE_BYTES, max(SMALL_ARCHIVE_BYTES, MAX_EXPANSION * path.stat().st_size))
    if sum(sizes) > allowed or len(sizes) > MAX_ARCHIVE_MEMBERS:
        problem = (
            f"expands to {sum(sizes):,} bytes in {len(sizes):,} files, and the limit is "
            f"{allowed:,} bytes in {MAX_ARCHIVE_MEMBERS:,}"
        )
        raise InputError(Fault(problem, "Unpack it and give only the files needed.", str(path)))


def require_cells(steps: int, elements: int, file: object = "", remedy: str = "") -> None:
    """Refuse too many steps, or steps times elements."""
    if steps > MAX_STEPS or steps * elements > MAX_STEP_ELEMENTS:
        problem = (
            f"{steps:,} steps of {elements:,} elements exceed the limit of {MAX_STEPS:,} steps "
            f"and {MAX_STEP_ELEMENTS:,} steps times elements"
        )
        remedy = remedy or "Choose a shorter --length or a longer --step."
        raise InputError(Fault(problem, remedy, str(file)))
