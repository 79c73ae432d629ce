"""Reads tables in the order that their references need."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from moegf.converters.core.draft import Draft, ReadOptions
from moegf.converters.parsing.sheets.files import tables_in
from moegf.converters.parsing.sheets.names import COMPONENT_NAMES, field_in, key_of
from moegf.converters.parsing.sheets.table import Table
from moegf.converters.parsing.sheets.times import time_columns
from moegf.converters.tables.elements import component_of, read_elements
from moegf.converters.tables.ids import ALIASES
from moegf.converters.tables.reading import Reading
from moegf.converters.tables.series import read_series
from moegf.converters.tables.settings import is_settings, read_settings
from moegf.dataset.schema import COMPONENTS, SCHEMA
from moegf.dataset.spelling import listed
from moegf.errors import Fault, InputError

SUMMARY = "summary"  # the table that marks an exported result
TOTALS = "totals"
_ORDER = list(dict.fromkeys(("bus", "junction", *COMPONENTS)))


def read(sources: Sequence[Any], options: ReadOptions, base: Draft | None = None) -> Draft:
    """What the tables give, to be laid over `base`, whose elements they may name.

    Faults in single cells and columns are left in the draft, to be reported with the case's own.
    """
    reading = Reading(options, base or Draft())
    if not sources:
        return reading.draft
    for component, elements in reading.base.tables.items():
        reading.known.add(component, elements.filter(ALIASES))
    groups: dict[Path, list[Table]] = {}

    def open_tables(path: Path) -> None:
        tables = tables_in(path, options.encoding, reading.draft.notes)
        groups.setdefault(path if path.is_dir() else path.parent, []).extend(tables)

    _run_all((partial(open_tables, path) for path in sources), reading)
    cases = [_without_results(tables, reading.draft) for tables in groups.values()]
    # The gas properties of all settings apply to the units of all tables.
    settings = [table for tables in cases for table in tables if is_settings(table)]
    _run_all((partial(_read_one, read_settings, t, reading) for t in settings), reading)
    earlier = reading.earlier
    for tables in cases:
        _read_group([table for table in tables if not is_settings(table)], reading)
        earlier.merge(Draft(tables=reading.draft.tables, series=reading.draft.series))
        reading.draft.tables, reading.draft.series = {}, []
    reading.draft.tables, reading.draft.series = earlier.tables, earlier.series
    reading.draft.faults += [*_unknown_profiles(reading), *_unconnected_nodes(reading)]
    return reading.draft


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
    if not any(key_of(table.name) == SUMMARY and table.find("setting") for table in tables):
        return tables
    draft.note("The tables are of a result: its case is used and its schedule is left out.")
    return [
        table
        for table in tables
        if key_of(table.name) not in (SUMMARY, TOTALS, "iteration")
        and not ((field := field_in(table.name)) and field.role == "result")
    ]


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
