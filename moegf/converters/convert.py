"""Merges any mix of inputs into one checked case."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import xarray as xr

from moegf.converters import tables
from moegf.converters.core.assemble import assemble
from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.core.initial_state import record_state
from moegf.converters.core.options import (
    Duration,
    parse_duration,
    parse_length,
    parse_pipe_length,
    parse_start,
    require_choice,
)
from moegf.converters.core.pipe_segments import split_pipes
from moegf.converters.sources import READERS, Source, find_sources, reader_named
from moegf.dataset.checks import CHOICES, find_faults
from moegf.dataset.spelling import listed
from moegf.dataset.zones import zone_of
from moegf.errors import Fault, InputError, raise_if_any

DEFAULT_CASE = "victoria-high"


def convert(
    *inputs: object,
    start: str | datetime | None = None,
    length: Duration | None = None,
    step: Duration | None = None,
    timezone: str | None = None,
    lossless: bool = False,
    region: str | None = None,
    friction: str | None = None,
    compressibility: str | None = None,
    max_pipe_length: str | float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> xr.Dataset:
    """Make one case of files, folders, bundled case names, data sets and networks in memory.

    A dict of tables by name, as data frames or lists of records, is read as a folder is.
    With no input, that is Victoria's peak day. Raises `InputError` with every fault found.
    """
    require_choice("friction", friction, CHOICES["friction_law"])
    require_choice("compressibility", compressibility, CHOICES["compressibility_law"])
    require_choice("decimal", decimal, (".", ","))
    require_choice("date_order", date_order, ("dmy", "mdy"))
    if timezone is not None:
        zone_of(timezone)
    options = ReadOptions(
        start=None if start is None else parse_start(start),
        length=None if length is None else parse_length(length),
        step=None if step is None else parse_duration(step, "step"),
        timezone=timezone,
        lossless=lossless,
        region=region,
        friction=friction,
        compressibility=compressibility,
        encoding=encoding,
        decimal=decimal,
        date_order=date_order,
    )
    longest = None if max_pipe_length is None else parse_pipe_length(max_pipe_length)
    case = _checked_case(read_all(inputs or [DEFAULT_CASE], options), options)
    return case if longest is None else split_pipes(case, longest)


def _checked_case(draft: Draft, options: ReadOptions) -> xr.Dataset:
    """Reports the readers' faults with the case's, less the gaps that the former leave."""
    try:
        case = assemble(draft, options)
    except InputError as error:
        raise InputError(*dict.fromkeys([*draft.faults, *error.faults])) from None
    unread = {fault.attribute or fault.file for fault in draft.faults}
    faults = [
        fault
        for fault in map(draft.located, find_faults(case))
        if not (fault.problem.startswith("is missing") and {fault.attribute, fault.file} & unread)
    ]
    raise_if_any(dict.fromkeys([*draft.faults, *faults]))
    return case


def read_all(inputs: Sequence[object], options: ReadOptions) -> Draft:
    """Stored and bundled cases come first, then network files, then tables in the order given."""
    sources, notes = find_sources(inputs)
    draft = Draft(notes=notes)
    draft.merge(_read_with("stored", sources, options))
    record_state(draft)
    bundled = tables.read([s.content for s in sources if s.bundled], ReadOptions(), draft)
    # A bundled case is sound, so a fault in it comes from what was laid over it.
    names = [source.label for source in sources if source.bundled]
    labels = [str(given) if isinstance(given, str | Path) else _name(given) for given in inputs]
    if others := [label for label in labels if label not in names]:
        bundled.files, bundled.citations = dict.fromkeys(bundled.files, ", ".join(others)), []
    draft.merge(bundled)
    _merge_networks(draft, sources, options)
    own = [s for s in sources if s.reader == "tables" and not s.bundled]
    additions = tables.read([source.content for source in own], options, draft)
    draft.merge(additions)
    if draft.deferred:
        draft.run_deferred()
        if own and sources[-1] is own[-1]:  # given last, tables overrule links between files too
            draft.merge(additions)
    draft.attrs["inputs"] = _inventory(sources)
    draft.attrs.setdefault("title", ", ".join(Path(_name(given)).stem for given in inputs))
    return draft


def _inventory(sources: list[Source]) -> str:
    """A line a format. Files go by name only: a case is shared, and its maker's folders are not."""
    names: dict[str, list[str]] = {}
    for source in sources:
        kind = "bundled" if source.bundled else source.reader
        names.setdefault(kind, []).append(Path(source.label).name or source.label)
    return "\n".join(f"{kind}: {', '.join(dict.fromkeys(of))}" for kind, of in names.items())


def _name(given: object) -> str:
    if isinstance(given, str | Path):
        return Path(given).resolve().name
    return "tables" if type(given) is dict else type(given).__name__


def _read_with(reader: str, sources: list[Source], options: ReadOptions) -> Draft:
    own = [source for source in sources if source.reader == reader]
    if not own:
        return Draft()
    try:
        draft: Draft = reader_named(reader).read([source.content for source in own], options)
    except InputError as error:
        raise error.in_file(", ".join(source.label for source in own)) from None
    for component in draft.tables:
        draft.files.setdefault(component, ", ".join(source.label for source in own))
    return draft


def _merge_networks(draft: Draft, sources: list[Source], options: ReadOptions) -> None:
    faults: list[Fault] = []
    networks = Draft()
    for reader in READERS[1:-1]:
        try:
            new = _read_with(reader, sources, options)
        except InputError as error:
            faults += error.faults
            continue
        faults += _clashes(networks, new)
        networks.merge(new)
    raise_if_any(faults)
    for node in ("bus", "junction"):
        if shared := list(draft.table(node).index.intersection(networks.table(node).index)):
            draft.note(f"Network files amend the case where ids agree ({listed(node, shared)}).")
    draft.merge(networks)


def _clashes(earlier: Draft, later: Draft) -> list[Fault]:
    """Two network files that happen to number their nodes alike must not be fused."""
    faults = []
    for node in ("bus", "junction"):
        first, second = (draft.column(node, "origin").dropna().index for draft in (earlier, later))
        if shared := list(first.intersection(second)):
            problem = f"is also defined in {earlier.files[node]}"
            remedy = "Give one network of each kind, or export one to tables and rename its ids."
            faults.append(Fault(problem, remedy, later.files[node], listed(node, shared)))
    return faults
