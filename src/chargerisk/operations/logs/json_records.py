"""Find the sessions in a JSON file: lists of objects, at any depth."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from chargerisk.core.errors import InputError
from chargerisk.operations.logs import vocabulary as v
from chargerisk.operations.logs.ocpi import with_periods_read
from chargerisk.operations.logs.tables import RawTable, cell_text

MOST_JSON_MB = 200
Record = dict[str, Any]
_ID = re.compile(r"\d")
_SPACE = re.compile(r"\s*")
# The keys that a record inherits from the object that lists it, such as a site.
_INHERITED = re.compile(r"(.* )?(id|name|address|time ?zone)|site|location")


def _documents(text: str) -> list[Any]:
    """Return the JSON documents in a text. It has several if pages or lines were saved together."""
    documents, at, decoder = [], 0, json.JSONDecoder(strict=False)
    try:
        while (at := _SPACE.match(text, at).end()) < len(text):  # type: ignore[union-attr]
            document, at = decoder.raw_decode(text, at)
            documents.append(document)
    except json.JSONDecodeError as error:
        near = text[error.pos : error.pos + 30].partition("\n")[0]
        where = f"line {error.lineno} has {near!r}"
        cause = f"{where} ({error.msg.lower()}); mend it, or export it again"
        if not text[error.pos :].strip() or error.msg.startswith("Unterminated"):
            cause = f"it stops short at line {error.lineno}; download it again"
        elif near.startswith(("'", "None", "True", "False", "datetime")):
            cause = f"{where}, as Python prints it; save it with json.dump"
        raise InputError(f"is not valid JSON: {cause}") from None
    return documents


def _flat(record: Record, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the keys and values of a record, with nested keys joined by dots."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _names(records: list[Record]) -> list[str]:
    cells = (cell for record in records for cell in _flat(record))
    return list(dict.fromkeys(key for key, value in cells if not isinstance(value, list)))


def _are_sessions(records: list[Record]) -> bool:
    names = [v.words(name) for name in _names(records[:50])]
    wanted = (v.START, v.WHEN, v.CREATED), (v.END, v.DURATION), (v.ENERGY, v.READING)
    return all(any(p.search(name) for p in either for name in names) for either in wanted)


def _from_columns(value: Record) -> list[Record]:
    """Return the records of a table as data frames write it, or none if it is not such a table.

    The table has a list of names beside a list of rows, or each column under its name.
    """
    lists = [each for each in value.values() if isinstance(each, list) and each]
    names = next((each for each in lists if all(isinstance(name, str) for name in each)), [])
    for rows in lists:
        if names and all(isinstance(row, list) and len(row) == len(names) for row in rows):
            return [dict(zip(names, row, strict=True)) for row in rows]
    columns = [dict(enumerate(each)) if isinstance(each, list) else each for each in value.values()]
    if len(columns) < 3 or not all(isinstance(each, dict) and len(each) > 1 for each in columns):
        return []
    rows_agree = all(each.keys() == columns[0].keys() for each in columns)
    is_nested = any(isinstance(cell, dict | list) for each in columns for cell in each.values())
    if is_nested or not rows_agree or not all(str(row).isdigit() for row in columns[0]):
        return []
    return [dict(zip(value, (each[row] for each in columns), strict=True)) for row in columns[0]]


def _as_records(value: Any) -> list[Record]:
    """Return the records in a list (or pages of lists), an object by id, a table or one object."""
    if isinstance(value, list):
        return [record for item in value for record in _as_records(item)]
    if not isinstance(value, dict):
        return []
    items = list(value.values())
    by_id = all(isinstance(item, dict) for item in items) and all(map(_ID.search, value))
    return items if by_id else _from_columns(value) or [value]


def _within(records: list[Record], name: str) -> dict[str, list[Record]]:
    """Return the records nested in these records, by key, with the keys that they inherit."""
    inner: dict[str, list[Record]] = defaultdict(list)
    for record in records:
        shared = {
            f"{name}.{key}": value
            for key, value in record.items()
            if isinstance(value, str | int) and _INHERITED.fullmatch(v.words(key))
        }
        for key, value in record.items():
            inner[key] += [each | shared for each in _as_records(value)]
    return {key: nested for key, nested in inner.items() if nested}


def _lists(records: list[Record], name: str) -> list[tuple[str, list[Record]]]:
    """Return the lists of sessions in these records by key, or else the longest list of all."""
    if len(records) > 1 and _are_sessions(records):
        return [(name, records)]
    # A lone object with a period and a total may be only the cover of a report.
    nested = [each for key, inner in _within(records, name).items() for each in _lists(inner, key)]
    longest = max([(name, records), *nested], key=lambda x: (_are_sessions(x[1]), len(x[1])))
    return [each for each in nested if _are_sessions(each[1])] or [longest]


def _table(name: str, part: str, records: list[Record]) -> RawTable:
    flat = [dict(_flat(with_periods_read(record))) for record in records]
    header = _names(flat)
    rows = ([cell_text(record.get(key)) for key in header] for record in flat)
    return RawTable(name, list(map(cell_text, header)), rows, 1, cell_text(part))


def json_tables(name: str, text: str) -> list[RawTable]:
    """Return a table for each list of sessions in a JSON text."""
    if len(text) > MOST_JSON_MB * 1_000_000:
        raise InputError(f"is past the limit of {MOST_JSON_MB} MB for JSON; split it")
    try:
        lists = _lists(_as_records(_documents(text)), "site")
        tables = [_table(name, key, records) for key, records in lists]
    except RecursionError:
        raise InputError("is not valid JSON: it is nested too deeply; export it again") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"is not valid JSON: {error}; export it again") from None
    if len(lists[0][1]) <= 1 and not _are_sessions(lists[0][1]):
        beginning = " ".join(text[:200].split())[:80]
        tables[0].flaw = f"has no rows: it begins {beginning!r}; export it again"
    return tables
