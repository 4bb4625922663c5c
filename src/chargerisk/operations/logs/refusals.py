"""Refuse a table that cannot be read as a log, with a message that names the real cause."""

import re

import numpy as np

from chargerisk.core.errors import InputError
from chargerisk.operations.logs import vocabulary as v
from chargerisk.operations.logs.column import Column
from chargerisk.operations.logs.columns import METER_ROLES, ColumnFinder, MissingColumn
from chargerisk.operations.logs.shapes import encoded, has_digit
from chargerisk.operations.logs.stamps import in_iso
from chargerisk.operations.logs.tables import RawTable

_MOMENTS = "start", "start_date", "end", "end_date", "charging_end"
_LIKE_A_DATE = re.compile(r"\d\D+\d.*\d|\d{6}")


def _example(column: Column) -> str:
    example = next(filter(has_digit, column.sample), column.sample[0])
    return f"in {column.name!r}, such as {example[:60]!r}"


def _lack(columns: ColumnFinder, has_energy: bool) -> tuple[str, str, list[Column]] | None:
    """Return the first role that is missing, its meaning, and the columns meant for it."""
    roles, start = columns.roles, columns.roles.get("start")
    named = (c for p in (v.START, v.CREATED, v.WHEN) for c in columns.among(p, v.NOT_A_MOMENT))
    moments = [c for c in named if c.kind in ("text", "empty", "number", "duration")]
    if not start:
        return "start", "the start of a session", moments
    if start.kind == "clock" and "start_date" not in roles:
        return "start_date", "the date", moments
    if start.lacks_times:
        return "start", "the time of day of arrival", moments
    has_end = roles.keys() & {"end", "duration", "charging_duration", "charging_end"}
    has_end |= roles.keys() & {"reading_start"}
    if not has_end and all(c.says(v.IDLE) for c in columns.durations):
        ends = columns.among(v.END, v.NOT_AN_AMOUNT) + columns.among(v.DURATION, v.NOT_AN_AMOUNT)
        if any(c.lacks_times for c in ends):
            return "end", "the time of day of departure", []
        return "end", "the end of a session, or its duration", ends
    return None if has_energy else ("energy", "the energy", columns.among(v.ENERGY, v.NOT_ENERGY))


def check_columns(table: RawTable, columns: ColumnFinder, date_format: str | None) -> None:
    """Raise an `InputError` unless the table has a start, an end or a duration, and an energy."""
    if not any(map(table.sample, range(len(table.header)))):
        raise MissingColumn(table.flaw or "has no rows under its header; export it again")
    roles, energies = columns.roles, columns.energies
    # One column called "value" does not make a table a log.
    has_energy = "energy" in roles or roles.keys() >= METER_ROLES or len(energies) > 1
    has_energy |= "reading_energy" in roles
    if roles.keys() & {"reading_start", "reading_end", "reading_energy"}:
        for role in sorted({"reading_start", "reading_energy"} - roles.keys()):
            raise InputError(f"has meter readings, which also need --column {role}=NAME")
    has_energy |= any(c.says(v.ENERGY) or "value" not in c.words for c in energies)
    lack = _lack(columns, has_energy)
    moments = [roles[role] for role in _MOMENTS if role in roles]
    unread = [c for c in moments if 2 * np.isnan(c.times.time_s).sum() > len(c.times.time_s)]
    if lack and has_energy:
        meant = [c for c in lack[2] if not c.says(v.DURATION)]
        unread += [c for c in meant if c.share_matching(_LIKE_A_DATE) > 0.5]
    if date_format and (dates := roles.get("start_date", roles.get("start"))):
        unread += [dates] if in_iso(encoded(dates.sample), date_format) is None else []
    if unread:  # a MissingColumn would skip the sheet, as if it were a cover page
        remedy = "give their pattern with --date-format, such as '%d.%m.%Y %H:%M'"
        remedy = f"they do not fit --date-format {date_format!r}" if date_format else remedy
        raise InputError(f"has dates that cannot be read {_example(unread[0])}; {remedy}")
    if lack:
        role, what, meant = lack
        problem = f"has no values in {meant[0].name!r}" if meant else f"has no column for {what}"
        if meant and meant[0].sample:
            problem = f"has values that cannot be read as {what} {_example(meant[0])}"
        names = ", ".join(map(repr, filter(None, table.header)))[:600]
        remedy = f"name one with --column {role}=NAME. It has: {names}"
        raise MissingColumn(table.flaw or f"{problem}; {remedy}")
