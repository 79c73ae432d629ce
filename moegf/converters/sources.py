"""Finds the reader of each input, by its content."""

import importlib
import importlib.util
import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType

from moegf.converters.tables import Bundled
from moegf.dataset import limits
from moegf.dataset.netcdf import is_netcdf
from moegf.dataset.spelling import did_you_mean
from moegf.errors import Fault, InputError, raise_if_any

# Asked in this order. Tables take any text with columns, so they come last.
READERS = (
    "stored",
    "pandapipes",
    "pandapower",
    "matgas",
    "matpower",
    "gaslib",
    "gaspowermodels",
    "pglib_uc",
    "raheli",
    "aemo",
    "egrimod",
    "tables",
)
_SUPPORTED = (
    "moegf reads pandapower, pandapipes, MATPOWER, PGLib-UC, GasLib, GasModels and AEMO files, "
    "CSV and .xlsx tables, and its own .nc files."
)
_PICKLE_SUFFIXES = (".p", ".pkl", ".pickle")


@dataclass(frozen=True)
class Source:
    content: object  # a Path, or an object in memory
    reader: str
    label: str
    bundled: bool = False


@cache
def reader_named(name: str) -> ModuleType:
    return importlib.import_module(f"moegf.converters.{name}")


def find_sources(inputs: Iterable[object]) -> tuple[list[Source], list[str]]:
    """The sources that the inputs hold, and notes on the files in folders that are not read."""
    sources: list[Source] = []
    notes: list[str] = []
    faults: list[Fault] = []
    for given in _with_base(list(inputs), notes):
        try:
            sources += _sources_of(given, notes)
        except InputError as error:
            faults += error.faults
    raise_if_any(faults)
    return sources, notes


def _with_base(inputs: list[object], notes: list[str]) -> list[object]:
    """A bundled layer needs a case below it."""
    from moegf.cases import catalogue

    names = [
        given if isinstance(given, str) and not Path(given).exists() else "" for given in inputs
    ]
    for position, name in enumerate(names):
        later = [each for each in names[position:] if each != name and each in catalogue.names()]
        if name in catalogue.LAYERS and later:
            remedy = f"Name it after {later[-1]}."
            raise InputError(Fault("would be overwritten by the case that follows", remedy, name))
    if base := catalogue.LAYERS.get(names[0] if names else ""):
        notes.append(f"{names[0]} is laid over {base}, as no case is named before it.")
        return [base, *inputs]
    return inputs


def files_read(inputs: Iterable[str]) -> list[Path]:
    """The files that converting `inputs` may read, which an output must not replace."""
    paths = [Path(given) for given in inputs]
    inside = [file for path in paths if path.is_dir() for file in path.iterdir()]
    return paths + [file for file in inside if not is_netcdf(file)]


def _sources_of(given: object, notes: list[str]) -> list[Source]:
    if not isinstance(given, str | os.PathLike):
        label = f"{type(given).__name__} in memory"
        if reader := _reader_of(given):
            return [Source(given, reader, label)]
        remedy = (
            "Give a path, a data set, a pandapower or pandapipes network, or a dict of tables such "
            "as {'pipe': frame}."
        )
        raise InputError(Fault(f"cannot convert a {label}", remedy))
    path = Path(given)
    if isinstance(given, str) and (bundled := _bundled(given, path)):
        return bundled
    if path.is_dir():
        return _in_folder(path, notes)
    if not path.is_file():
        raise InputError(Fault("no such file or folder", "Check the path.", str(path)))
    limits.require_size(path)
    if not _is_pickle(path) and (reader := _reader_of(path)):
        return [Source(path, reader, str(path))]
    raise InputError(_refusal(path))


def _bundled(name: str, path: Path) -> list[Source]:
    if name and path.exists():
        return []
    from moegf.cases import catalogue

    if name in catalogue.names():
        folders = catalogue.folders(name)
        return [Source(Bundled(folder, name), "tables", name, bundled=True) for folder in folders]
    hint = did_you_mean(name, catalogue.names())
    remedy = f"{hint}Check the path; `moegf cases` lists the bundled cases."
    raise InputError(Fault("no such file, folder or bundled case", remedy, name or "''"))


def _in_folder(folder: Path, notes: list[str]) -> list[Source]:
    if reader := _reader_of(folder):
        return [Source(folder, reader, str(folder))]
    sources, skipped = [], []
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "~$")) or path.suffix.lower() == ".md":
            continue
        if path.is_file():
            limits.require_size(path)
        reader = _reader_of(path) if path.is_file() and not _is_pickle(path) else None
        # A case in a folder is most likely the output of an earlier run.
        if reader and reader != "stored":
            sources.append(Source(path, reader, str(path)))
        elif path.suffix.lower() in (".xls", ".ods") or (path.is_file() and _is_pickle(path)):
            raise InputError(_refusal(path))
        else:
            skipped.append(path.name)
    if not sources:
        raise InputError(Fault("holds no file that moegf reads", _SUPPORTED, str(folder)))
    if skipped:
        notes.append(f"Not read from the folder {folder.resolve().name!r}: {', '.join(skipped)}.")
    return sources


def _reader_of(source: object) -> str | None:
    for name in READERS:
        if importlib.util.find_spec(f"moegf.converters.{name}") and getattr(
            reader_named(name), "recognises", lambda _: False
        )(source):
            return name
    return None


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(512)


def _is_pickle(path: Path) -> bool:
    binary = _head(path)[:2] in (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
    return binary or path.suffix.lower() in _PICKLE_SUFFIXES


def _refusal(path: Path) -> Fault:
    head, file = _head(path), str(path)
    if _is_pickle(path):
        remedy = "If you trust it, open it in its own program and save it with `to_json`."
        return Fault("is a pickle, which could run any code when opened", remedy, file)
    if not head.strip():
        return Fault("is empty", "Save it again.", file)
    if head.startswith(b"\xd0\xcf\x11\xe0") or path.suffix.lower() == ".ods":
        problem = "is an old-style, OpenDocument or password-protected workbook"
        return Fault(problem, "Save it as .xlsx without a password, or as CSV.", file)
    if head.startswith((b"PK", b"\x1f\x8b")):
        problem = "is an archive that is damaged or holds no format that moegf reads from archives"
        return Fault(problem, "Unpack it and give the files.", file)
    if head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith((b"{", b"[")):
        return Fault("is JSON, but no network or link file", _SUPPORTED, file)
    return Fault("is in no format that moegf knows", _SUPPORTED, file)
