"""Reads tables in the order that their references need."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.parsing.sheets.files import tables_in, tables_in_memory
from moegf.converters.parsing.sheets.names import COMPONENT_NAMES, field_in, key_of
from moegf.converters.parsing.sheets.table import Table
from moegf.converters.parsing.sheets.times import time_columns
from moegf.converters.tables.derived import state_of_folder
from moegf.converters.tables.elements import component_of, read_elements
from moegf.converters.tables.ids import ALIASES
from moegf.converters.tables.reading import Reading
from moegf.converters.tables.series import read_series
from moegf.converters.tables.settings import is_settings, read_settings
from moegf.dataset.schema import COMPONENTS, RECORDS, SCHEMA
from moegf.dataset.spelling import listed
from moegf.errors import Fault, InputError

SUMMARY = "summary"  # the table that marks an export
TOTALS = "totals"
_ORDER = list(dict.fromkeys(("bus", "junction", *COMPONENTS)))


@dataclass(frozen=True)
class Bundled:
    """A folder of a bundled case. Messages give the case's name, and no path in the package."""

    folder: Path
    name: str


def read(sources: Sequence[Any], options: ReadOptions, base: Draft | None = None) -> Draft:
    """What the tables give, to be laid over `base`, whose elements they may name.

    Faults in single cells and columns are left in the draft, to be reported with the case's own.
    """
    reading = Reading(options, base or Draft())
    if not sources:
        return reading.draft
    for component, elements in reading.base.tables.items():
        reading.known.add(component, elements.filter(ALIASES))
    cases = [_without_results(tables, reading.draft) for tables in _folders(sources, reading)]
    # The gas properties of all settings apply to the units of all tables.
    settings = [table for tables in cases for table in tables if is_settings(table)]
    _run_all((partial(_read_one, read_settings, t, reading) for t in settings), reading)
    earlier = reading.earlier
    for tables in cases:
        _read_group([table for table in tables if not is_settings(table)], reading)
        own = reading.draft
        state = state_of_folder(reading)
        earlier.merge(Draft(own.tables, own.series, packed=state.packed))
        own.tables, own.series = {}, []
    own = reading.draft
    own.tables, own.series, own.packed = earlier.tables, earlier.series, earlier.packed
    own.notes += earlier.notes
    reading.draft.faults += [*_unknown_profiles(reading), *_unconnected_nodes(reading)]
    return reading.draft


def _folders(sources: Sequence[Any], reading: Reading) -> list[list[Table]]:
    """The tables in groups, each of which is laid over those before it."""
    groups: dict[object, list[Table]] = {}
    exported: list[Path] = []
    notes = reading.draft.notes

    def open_tables(source: Any) -> None:
        if isinstance(source, Bundled):
            tables = [
                t
                for file in sorted(source.folder.glob("*.csv"))
                for t in tables_in(file, None, notes)
            ]
            groups[source] = [replace(table, file=source.name) for table in tables]
        elif isinstance(source, Mapping):
            groups[len(groups)] = tables_in_memory(source, notes)
        else:
            tables = tables_in(source, reading.options.encoding, notes)
            groups.setdefault((source.parent, len(exported)), []).extend(tables)
            # An exported workbook is as whole as a folder, so the files after it amend it.
            if {"settings", "time"} <= {table.name for table in tables}:
                exported.append(source)

    _run_all((partial(open_tables, source) for source in sources), reading)
    return list(groups.values())


def _run_all(jobs: Iterable[Callable[[], None]], reading: Reading) -> None:
    """Run every job, and stop afterwards if one could not read its table at all."""
    fatal: list[Fault] = []
    for job in jobs:
        try:
            job()
        except InputError as error:
            fatal += error.faults
    if fatal:
        raise InputError(*dict.fromkeys([*fatal, *reading.draft.faults]))


def _read_one(read_table: Callable[..., None], table: Table, *rest: Any) -> None:
    try:
        read_table(table, *rest)
    except InputError as error:
        raise error.in_file(table.file) from None


def _without_results(tables: list[Table], draft: Draft) -> list[Table]:
    summaries = [t.find("setting") for t in tables if key_of(t.name) == SUMMARY]
    if not any(summaries):
        return tables
    if any(column and {"status", "objective"} & set(column.cells) for column in summaries):
        draft.note("The tables are of a result: its case is used and its schedule is left out.")
    return [table for table in tables if not _is_of_result(table.name)]


def _is_of_result(name: str) -> bool:
    field = field_in(name) or SCHEMA.get(name)
    return key_of(name) in (SUMMARY, TOTALS, *RECORDS) or bool(field and field.role == "result")


def _read_group(tables: list[Table], reading: Reading) -> None:
    """The tables of one folder: nodes before what refers to them, and series last."""
    elements: list[tuple[Table, str]] = []
    timed = [table for table in tables if time_columns(table)]

    def classify(table: Table) -> None:
        elements.append((table, component_of(table, reading)))

    _run_all((partial(classify, t) for t in tables if not time_columns(t)), reading)
    elements.sort(
        key=lambda pair: (_ORDER.index(pair[1]), key_of(pair[0].name) not in COMPONENT_NAMES)
    )
    _run_all((partial(_read_one, read_elements, *pair, reading) for pair in elements), reading)
    timed.sort(key=lambda table: key_of(table.name) != "time")
    _run_all((partial(_read_one, read_series, table, reading) for table in timed), reading)
    reading.draft.series.sort(key=lambda series: series.relative)


def _unknown_profiles(reading: Reading) -> list[Fault]:
    waiting = defaultdict(list)
    for (field, id_), name in reading.follows.items():
        if (field, id_) not in reading.scaled:
            waiting[field.component, name].append(id_)
    remedy = "Add a column of that name to profiles.csv, in this folder or a later one."
    return [
        Fault(f"no table gives the profile {name!r}", remedy, element=listed(component, ids))
        for (component, name), ids in waiting.items()
    ]


def _unconnected_nodes(reading: Reading) -> list[Fault]:
    used = {
        (field.kind, id_)
        for field in SCHEMA.values()
        if field.is_reference and reading.added_nodes
        for draft in (reading.base, reading.draft)
        for id_ in draft.column(field.component, field.attribute).dropna()
    }
    return [fault for node, id_, fault in reading.added_nodes if (node, id_) not in used]
