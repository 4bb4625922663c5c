"""A table of text with a header, as every kind of file gives it."""

import datetime as dt
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain, islice, zip_longest
from typing import Any

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.errors import InputError
from chargerisk.operations.logs.shapes import encoded

MOST_ROWS = 3_000_000
MOST_COLUMNS = 1000
HEADER_WITHIN = 60
_SAMPLE, _BATCH = 2000, 10_000
_BLANK, _FITS, _SPILLS = range(3)

Row = Sequence[str]
# Returns how much a row looks like a header.
HeaderScore = Callable[[Row], int]


@dataclass
class RawTable:
    """A header, and rows of text that can be read only once.

    `part` is the table's name within its file, such as a sheet's title. `flaw` describes a fault in
    the file that would explain missing values. `read_block` is a quick way to read many rows.
    """

    name: str
    header: list[str]
    rows: Iterator[Row]
    first_row: int
    part: str = ""
    flaw: str = ""
    counts_from_1904: bool = False
    read_block: Callable[[int, Sequence[int]], list[Array]] | None = None

    def __post_init__(self) -> None:
        if len(self.header) > MOST_COLUMNS:
            raise InputError(f"has over {MOST_COLUMNS:,} columns; export fewer")
        self._head = list(islice(self.rows, _SAMPLE))

    def head(self, column: int) -> list[str]:
        """Return a column's cells in the first rows."""
        return [row[column].strip() if column < len(row) else "" for row in self._head]

    def sample(self, column: int) -> list[str]:
        """Return the first values of a column that are not blank."""
        cells = (row[column].strip() for row in self._head if column < len(row))
        return list(islice(filter(None, cells), 300))

    def _batches(self, wanted: Sequence[int]) -> Iterator[tuple[Array, list[Array]]]:
        """Yield the wanted columns in batches, with the state of each row."""
        width, rows = len(self.header), iter(self._head)
        while True:
            states, cells = [], []
            for row in rows:
                spills = len(row) > width and "".join(row[width:]).strip()
                states.append(_SPILLS if spills else _FITS if "".join(row).strip() else _BLANK)
                if states[-1] != _BLANK:
                    whole = row if len(row) >= width else [*row, *[""] * width]
                    cells += [whole[index] for index in wanted]
            columns = [encoded(cells[n :: len(wanted)]) for n in range(len(wanted))]
            yield np.array(states, np.int8), columns
            if not states:
                return
            while self.read_block and (columns := self.read_block(width, wanted)):
                yield np.full(len(columns[0]), _FITS, np.int8), columns
            rows = islice(self.rows, _BATCH)

    def take(self, wanted: Sequence[int]) -> tuple[Array, list[Array], Array]:
        """Return the row numbers, the wanted columns, and a mask of the rows wider than the header.

        Rows are numbered as a spreadsheet shows them. Blank rows are left out.
        """
        states, batches = np.empty(0, np.int8), []
        for more, columns in self._batches(wanted):
            if len(states := np.append(states, more)) > MOST_ROWS:
                raise InputError(f"has over {MOST_ROWS:,} rows; export a shorter period")
            batches.append(columns)
        columns = [np.concatenate([batch.pop(0) for batch in batches]) for _ in wanted]
        used = np.flatnonzero(states != _BLANK)
        return self.first_row + used, columns, states[used] == _SPILLS


def cell_text(value: Any) -> str:
    """Return a typed value, such as a number or a duration, as a CSV file would write it."""
    if isinstance(value, dt.timedelta):
        sign = "-" if value.days < 0 else ""
        seconds = abs(round(value.total_seconds()))
        return f"{sign}{seconds // 3600}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"
    if isinstance(value, float):
        # Ten decimal places cannot be mistaken for a group of thousands.
        return f"{value:.0f}" if value.is_integer() else f"{value:.10f}"
    return "" if value is None else str(value).encode(errors="replace").decode()


def looks_like_data(cell: str) -> bool:
    """Return whether a cell has a long number or a date, as data and titles do but names do not."""
    return bool(re.search(r"\d{3}|\d[:/.,-]\d", cell))


def _is_one_header(upper: Row, lower: Row, best: Row) -> bool:
    """Return whether two rows form one header, as "Start" above "Date" and "Time" does.

    "Energy" above "kWh" is another example. `best` is the row with more known names. It must be
    incomplete without the other row, or a title would be joined to the header.
    """
    above, below = ([cell for cell in row if cell.strip()] for row in (upper, lower))
    if len(above) < 2 or not below or any(map(looks_like_data, [*above, *below])):
        return False
    if best is upper:
        return len(below) > 1 or not lower[0].strip()
    has_gap = any(a.strip() and not b.strip() for a, b in zip_longest(upper, lower, fillvalue=""))
    return has_gap or len(set(below)) < len(below)


def under_header(name: str, rows: Iterator[Row], score: HeaderScore, **facts: Any) -> RawTable:
    """Return the table under the row with the most known column names, skipping any titles."""
    top = list(islice(rows, HEADER_WITHIN)) or [[]]
    at = max(range(len(top)), key=lambda i: (score(top[i]), sum(map(bool, top[i]))))
    header = top[at]
    for last in at, at + 1:
        if 0 < last < len(top) and _is_one_header(top[last - 1], top[last], top[at]):
            upper, lower = zip(*zip_longest(top[last - 1], top[last], fillvalue=""), strict=True)
            # A merged cell has its text in its first column alone.
            spanning: Iterator[str] = accumulate(upper, lambda left, cell: cell.strip() or left)
            header = [
                f"{a} {b}" if b else own for a, b, own in zip(spanning, lower, upper, strict=True)
            ]
            at = last
            break
    names = [" ".join(cell.split()) for cell in header]
    return RawTable(name, names, chain(top[at + 1 :], rows), at + 2, **facts)
