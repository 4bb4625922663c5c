"""The rows of all a log's tables, joined, and the record of which are kept."""

from collections.abc import Iterable, Sequence
from types import EllipsisType

import numpy as np
import pandas as pd

from chargerisk.core.arrays import Array
from chargerisk.operations.logs.evidence import Remarks
from chargerisk.operations.logs.reading import ParsedTable
from chargerisk.operations.logs.shapes import labels_of


class Rows:
    """The columns of `ParsedTable`, joined over several tables. A dropped row has one reason only.

    `charger` has one code for each plug that the log names, and 0 where it names none. `index`
    picks some of the tables' rows, such as those of one site.
    """

    def __init__(self, tables: Sequence[ParsedTable], index: Array | None = None) -> None:
        self.tables, self._offsets = tables, np.cumsum([0, *(len(each.row) for each in tables)])
        self._index = np.arange(self._offsets[-1]) if index is None else index
        self._is_whole, self.table = (
            index is None,
            self._offsets.searchsorted(self._index, "right") - 1,
        )
        self.clock_s, self.start_s = self.joined("clock_s"), self.joined("start_s")
        self.parked_h, self.charging_h = self.joined("parked_h"), self.joined("charging_h")
        self.kwh, self.charger = self.joined("kwh"), np.zeros(len(self.table), int)
        self.delay_h, self.peak_kw = self.joined("delay_h"), self.joined("peak_kw")
        self._row = self.joined("row")
        self.kept, self.said = np.ones(len(self.table), bool), Remarks()
        self.dropped: dict[str, Array] = {}
        self.sites: dict[str, int] = {}
        for why in dict.fromkeys(why for table in tables for why in table.said.repairs):
            masks = [t.said.repairs.get(why, np.zeros(len(t.row), bool)) for t in tables]
            self.said.repairs[why] = self._picked(masks)

    def _picked(self, columns: Iterable[Array]) -> Array:
        """Return these rows' values, from one column for each table."""
        if self._is_whole:
            return np.concatenate(list(columns))
        parts = np.split(self._index, self._index.searchsorted(self._offsets[1:-1]))
        pairs = zip(columns, parts, self._offsets, strict=False)
        return np.concatenate([column[part - offset] for column, part, offset in pairs])

    def joined(self, name: str) -> Array:
        return self._picked(getattr(table, name) for table in self.tables)

    def metered(self) -> tuple[Array, Array, Array] | None:
        """Return the kept sessions' meter readings, if all tables have some: their times and kW.

        The times are hours since 1970, on the site's clock.
        """
        parts: list[tuple[Array, ...]] = []
        for table, offset in zip(self.tables, self._offsets, strict=False):
            if not (readings := table.readings):
                return None
            own = self._index.searchsorted(readings.row + offset).clip(max=len(self._index) - 1)
            is_kept = self.kept[own] & (self._index[own] == readings.row + offset)
            _, first_h, last_h, kwh = (column[is_kept] for column in readings)
            came_h = self.clock_s[own[is_kept]] / 3600
            parts.append((came_h + first_h, came_h + last_h, kwh / (last_h - first_h)))
        first_h, last_h, kw = map(np.concatenate, zip(*parts, strict=True))
        return (first_h, last_h, kw) if kw.any() else None

    def text(self, role: str, rows: Array | EllipsisType = ...) -> Array:
        """Return the cells of a role, such as the station. They are blank where it is missing."""
        columns = ((table.roles.get(role), len(table.row)) for table in self.tables)
        blank = np.zeros(1, "S1")
        return self._picked(c.cells if c else np.broadcast_to(blank, n) for c, n in columns)[rows]

    def labels(self, role: str) -> pd.Categorical:
        return labels_of(self.text(role))

    def in_order(self, times: Array, rows: Array) -> Array:
        """Return the indices of the rows in a mask, in order of their `times`."""
        return np.flatnonzero(rows)[np.argsort(times[rows], kind="stable")]

    def drop(self, reason: str, rows: Array) -> None:
        """Drop the rows in a mask, unless they are dropped already."""
        if (rows := rows & self.kept).any():
            self.dropped[reason] = np.flatnonzero(rows)
            self.kept[rows] = False

    @property
    def repaired(self) -> dict[str, Array]:
        """The kept rows that were repaired or are suspect, by reason."""
        kept = {why: np.flatnonzero(rows & self.kept) for why, rows in self.said.repairs.items()}
        return {why: rows for why, rows in kept.items() if len(rows)}

    def numbers(self, rows: Array) -> dict[str, list[int]]:
        """Return the numbers that some rows have in their files, by the name of the file."""
        table, number = self.table[rows], self._row[rows]
        return {self.tables[n].name: number[table == n].tolist() for n in np.unique(table)}
