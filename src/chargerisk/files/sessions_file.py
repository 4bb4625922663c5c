"""The cleaned log: a CSV file of times and energy, and nothing that could identify anyone."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.errors import InputError
from chargerisk.operations.logs import day_and_month
from chargerisk.operations.logs.evidence import Remarks
from chargerisk.operations.logs.opening import open_tables
from chargerisk.operations.logs.quantities import numbers
from chargerisk.operations.logs.stamps import stamps
from chargerisk.operations.model.sessions import LONGEST_STAY_H, Sessions, columns_of, some

COLUMNS = ("arrival", "parked_h", "charging_h", "energy_kwh")


def _decimals(values: Array, places: int) -> Array:
    """Return a row of characters for each value, as "%.6f" writes it. Unused places hold 0."""
    units = np.rint(values * 10.0**places).astype(np.int64)
    width = max(len(str(units.max(initial=0))), places + 1)
    characters = np.zeros((len(values), width), np.uint8)
    for place in range(width):
        is_shown = (units > 0) | (place <= places)
        units, digit = np.divmod(units, 10)
        characters[:, width - 1 - place] = (digit + ord("0")) * is_shown
    return np.insert(characters, width - places, ord("."), axis=1)


def sessions_text(sessions: Sessions) -> str:
    """Return the text of the cleaned log for these sessions."""
    parts = [sessions.arrival.astype("M8[s]").astype("S19").view(np.uint8).reshape(-1, 19)]
    columns = columns_of(sessions)
    for name in list(columns)[1:]:
        comma = np.full((len(parts[0]), 1), ord(","), np.uint8)
        parts += [comma, _decimals(columns[name], 9 if name == "charging_h" else 6)]
    characters = np.hstack([*parts, np.full((len(parts[0]), 1), ord("\n"), np.uint8)])
    return ",".join(columns) + "\n" + characters[characters > 0].tobytes().decode()


def read_sessions(path: Path, charging: str) -> Sessions:
    """Return the sessions in a cleaned log.

    The file may have been saved by a spreadsheet, so its format is read as tolerantly as any log's.
    But it was clean when it was written, so a bad row is an error and is not dropped.
    """
    remedy = "mend it, or run `chargerisk fit` again"
    table, *_ = open_tables(
        path, lambda row: len({cell.strip().lower() for cell in row} & {*COLUMNS})
    )
    header = [name.lower() for name in table.header]
    if missing := [name for name in COLUMNS if name not in header]:
        raise InputError(
            f"has no column {missing[0]!r}, so it is not a cleaned log; run `chargerisk fit` on it"
        )
    names = [*COLUMNS, *{"delay_h"}.intersection(header)]
    row, (when, *amounts), spills = table.take(list(map(header.index, names)))
    dates = stamps(when)
    try:
        order = day_and_month.day_first([dates], None, Remarks())
    except InputError:
        problem = "has dates that no longer show which field is the day"
        raise InputError(f"{problem}; {remedy}") from None
    arrival = dates.seconds((dates.form == day_and_month.YEAR_LAST) & bool(order))
    parked_h, charging_h, energy, *delays = (numbers(column).values for column in amounts)
    good = ~spills & (arrival > 0) & (dates.year <= 2100)
    good &= (charging_h >= 0) & (charging_h <= parked_h + 1e-6) & (parked_h <= LONGEST_STAY_H)
    good &= (energy >= 0) & (energy <= 1e6 * charging_h)
    for delay_h in delays:
        good &= (delay_h >= 0) & (delay_h + charging_h <= parked_h + 1e-5)
    if not good.all():
        raise InputError(f"row {row[good.argmin()]} is not a possible session; {remedy}")
    if not energy.any():
        raise InputError(f"has no session with any energy; {remedy}")
    charging_h = np.minimum(charging_h, parked_h)
    log = Sessions(arrival.round().astype("M8[s]"), parked_h, charging_h, energy, charging)
    log = replace(log, delay_h=np.minimum(delays[0], parked_h - charging_h)) if delays else log
    return replace(some(log, np.argsort(arrival, kind="stable")), file=path.resolve())
