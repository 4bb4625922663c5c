"""Read several exported files together, and collect their notes and warnings."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from chargerisk.core.errors import InputError, naming
from chargerisk.operations.logs.columns import MissingColumn, header_score
from chargerisk.operations.logs.day_and_month import UnclearOrder
from chargerisk.operations.logs.opening import open_tables
from chargerisk.operations.logs.reading import Options, ParsedTable
from chargerisk.operations.logs.tables import MOST_ROWS


def read(paths: Sequence[Path], options: Options, notes: list[str]) -> list[ParsedTable]:
    """Return every table of sessions in the files, parsed. Other tables are skipped with a note."""
    given = list(options.columns.values())
    parsed: list[ParsedTable] = []
    for path in paths:
        with naming(path):
            raw_tables = open_tables(path, lambda row: header_score(row, given))
            failures = []
            for raw in raw_tables:
                try:
                    parsed.append(ParsedTable(raw, options))
                except MissingColumn as error:
                    failures.append(error)
                    notes.append(f"{raw.name} was skipped: it holds no sessions.")
            if len(failures) == len(raw_tables):
                raise failures[0]
            if sum(len(table.row) for table in parsed) > MOST_ROWS:
                raise InputError(f"takes the total past {MOST_ROWS:,} rows; give fewer files")

    unclear = []
    for table in parsed:
        try:
            _finish(table, None)
        except UnclearOrder:
            unclear.append(table)
    for table in unclear:  # it follows the other tables that have the same column for the start
        orders = {t.day_first for t in parsed if t.columns["start"] == table.columns["start"]}
        _finish(table, orders.pop() if len(orders := orders - {None}) == 1 else None)
    summaries = [table for table in parsed if _is_summary(table, parsed)]
    for table in summaries:
        notes.append(f"{table.name} was skipped: it holds only totals of the other rows.")
    return [table for table in parsed if table not in summaries]


def _finish(table: ParsedTable, day_first_elsewhere: bool | None) -> None:
    try:
        table.finish(day_first_elsewhere)
    except InputError as error:
        cause = f"{table.flaw}. As it is, it " if table.flaw else ""
        raise type(error)(f"{cause}{error}", table.name) from None


def _is_summary(table: ParsedTable, parsed: Sequence[ParsedTable]) -> bool:
    """Return whether a table holds only totals of the others, such as by week or month.

    Such a table has a start, an end and an energy, so its columns look like those of a log.
    """
    detailed = [each for each in parsed if len(each.row) > 2 * len(table.row)]
    total = sum(np.nansum(each.kwh) for each in detailed)
    is_long = np.nanmax(table.parked_h, initial=0) >= 23
    return bool(is_long and total and abs(np.nansum(table.kwh) / total - 1) < 0.002)


def remarks(parsed: Sequence[ParsedTable], kind: str) -> list[str]:
    """Return the "notes" or "warnings", each once, naming the file unless all files have it."""
    said = [(table.name, getattr(table.said, kind)) for table in parsed]
    common = set.intersection(*(set(own) for _, own in said))
    named = (text if text in common else f"{name}: {text}" for name, own in said for text in own)
    return list(dict.fromkeys(named))
