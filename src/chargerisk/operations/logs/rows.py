"""The rows of all a log's tables, joined, and the record of which are kept."""

from collections.abc import Sequence
from types import EllipsisType

import numpy as np
import pandas as pd

from chargerisk.core.arrays import Array
from chargerisk.operations.logs.evidence import Remarks
from chargerisk.operations.logs.reading import ParsedTable
from chargerisk.operations.logs.shapes import labels_of


class Rows:
    """The columns of `ParsedTable`, joined over several tables. A dropped row has one reason only.

    `charger` has one code for each plug that the log names, and 0 where it names none.
    """

    def __init__(self, tables: Sequence[ParsedTable]) -> None:
        self.tables = tables
        self.table = np.repeat(np.arange(len(tables)), [len(table.row) for table in tables])
        self.clock_s, self.start_s = self.joined("clock_s"), self.joined("start_s")
        self.parked_h, self.charging_h = self.joined("parked_h"), self.joined("charging_h")
        self.kwh, self.charger = self.joined("kwh"), np.zeros(len(self.table), int)
        self._row = self.joined("row")
        self.kept, self.said = np.ones(len(self.table), bool), Remarks()
        self.dropped: dict[str, Array] = {}
        self.sites: dict[str, int] = {}
        for why in dict.fromkeys(why for table in tables for why in table.said.repairs):
            masks = [t.said.repairs.get(why, np.zeros(len(t.row), bool)) for t in tables]
            self.said.repairs[why] = np.concatenate(masks)

    def joined(self, name: str) -> Array:
        return np.concatenate([getattr(table, name) for table in self.tables])

    def text(self, role: str, rows: Array | EllipsisType = ...) -> Array:
        """Return the cells of a role, such as the station. They are blank where it is missing."""
        columns = ((table.roles.get(role), len(table.row)) for table in self.tables)
        return np.concatenate([c.cells if c else np.zeros(n, "S1") for c, n in columns])[rows]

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
