"""Turn an export with a row for each meter reading into one row for each session."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from chargerisk.core.arrays import Array, ratio
from chargerisk.operations.logs.column import Column
from chargerisk.operations.logs.evidence import typical
from chargerisk.operations.logs.moments import paired
from chargerisk.operations.logs.shapes import group_codes

UNREAD = "some of the session's meter readings cannot be read, so its load may be too low"
_MINUTE_H = 1 / 60
# Charging begins and ends with the readings in which a session passes these shares of its energy.
_BEGUN, _ENDED = 0.03, 0.99


def _filled(cells: Array, group: Array, *directions: str) -> Array:
    """Return the cells with each blank taken from an earlier or a later row of its group."""
    source = pd.Series(np.arange(len(cells))).where(cells != b"")
    for direction in directions:
        source = source.groupby(group).transform(direction)
    return np.where(source.isna(), b"", cells[source.fillna(0).to_numpy(int)])


def _time_order(roles: Mapping[str, Column]) -> Array:
    """Return the rows in order of time. At one moment, a car leaves before the next one comes."""
    time_s = np.full(len(roles["start"].cells), np.nan)
    for role, offset_s in ("end", -0.2), ("reading_start", 0), ("reading_end", -0.3):
        if role in roles:
            time_s = np.where(
                np.isnan(own := roles[role].rough_seconds(roles[role].cells)),
                time_s,
                own + offset_s,
            )
    # A row that opens a session may also hold its first reading, or its end.
    start = roles["start"]
    opens = (start.cells != b"").mean() < 0.6
    return np.argsort(
        np.fmin(start.rough_seconds(start.cells) - 0.1, time_s) if opens else time_s, kind="stable"
    )


class MeterReadings(NamedTuple):
    """Meter readings. Each has the `row` of its session, and its times in hours since arrival."""

    row: Array
    first_h: Array
    last_h: Array
    energy: Array

    def total(self, values: Array, rows: int) -> Array:
        """Return the sum of a quantity for each row, or NaN where a row has no readings."""
        has_any = np.bincount(self.row, minlength=rows) > 0
        return np.where(has_any, np.bincount(self.row, values, rows), np.nan)

    def charges(self, rows: int) -> pd.DataFrame:
        """Return each row's `peak` power, and when its charging `began` and `ended`."""
        length_h = self.last_h - self.first_h
        log = pd.DataFrame(self._asdict()).assign(power=ratio(self.energy, length_h, 0))
        sessions = log.groupby("row")
        # In a short reading, rounding could give a false peak.
        is_long = length_h >= 0.6 * np.minimum(
            log.assign(h=length_h).groupby("row").h.transform("max"), typical(length_h)
        )
        peak = log.power.where(is_long).groupby(log.row).transform("max").replace(0, np.nan)
        so_far, total = sessions.energy.cumsum(), sessions.energy.transform("sum")
        # A car may have charged for only a part of its first reading, and of its last.
        began = (log.last_h - so_far / peak).clip(0).where(so_far > _BEGUN * total)
        power_before = np.fmax(sessions.power.shift().fillna(peak), log.power)
        ended = (log.first_h + log.energy / power_before).where(so_far >= _ENDED * total)
        times = pd.DataFrame({"peak": peak, "began": began, "ended": ended})
        return times.groupby(log.row).first().reindex(range(rows))


def _span_h(elapsed_h: Mapping[str, Array]) -> tuple[Array, Array]:
    """Return the start and the end of each reading. One with no end is at a single moment."""
    first_h = elapsed_h["reading_start"]
    return first_h, elapsed_h.get("reading_end", first_h)


class MeterRows:
    """The sessions among rows of readings. Each session's facts are moved into its first row."""

    def __init__(self, roles: Mapping[str, Column], columns: list[Column]) -> None:
        dated = {c: roles[f"{role}_date"] for role, c in roles.items() if f"{role}_date" in roles}
        for clock, dates in dated.items():
            clock.cells = paired(clock.cells, dates.cells)
        self._is_power = roles["reading_energy"].is_power
        order, start = _time_order(roles), roles["start"]
        everywhere = np.zeros(len(order), int)
        # Some exports name the charger only in a session's first row.
        ids = _filled(roles["session"].cells, everywhere, "ffill") if "session" in roles else None
        within = everywhere if ids is None else group_codes([ids])
        names = ("station", "connector")
        labels = (_filled(roles[r].cells, within, "ffill", "bfill") for r in names if r in roles)
        plug = group_codes([within, *labels])[order]
        if start is roles["reading_start"]:
            starts = start.cells[order][np.unique(plug, return_index=True)[1][plug]]
        else:
            starts = _filled(start.cells[order], plug, "ffill", *["bfill"] * (ids is not None))
        group = group_codes([plug, starts])
        self.session = np.empty(len(order), int)
        self.session[order] = pd.Series(order).groupby(group).transform("min")
        self.is_reading = self.session != np.arange(len(order))
        self.reading_cells = {r: c.cells for r, c in roles.items() if r.startswith("reading")}
        for column in columns:
            if column is start:
                column.cells = starts[order.argsort()]
            elif not any(column is roles.get(role) for role in self.reading_cells):
                column.cells = np.where(
                    self.is_reading, b"", _filled(column.cells, self.session, "bfill")
                )

    def lacks_readings(self, elapsed_h: Mapping[str, Array], values: Array, total: Array) -> Array:
        """Return a mask of the sessions that have a reading with no usable time or value.

        `total` is each session's energy in its usable readings.
        """
        first_h, last_h = _span_h(elapsed_h)
        # A row with no time may hold the total. One with no value may mark an end of the stay.
        untimed = np.isnan(first_h + last_h) & (values > 0)
        untimed &= self._is_power | ~(values >= 0.98 * total[self.session])
        empty = np.isnan(values) & (last_h > 0) & (first_h < elapsed_h["end"][self.session])
        return np.bincount(self.session, untimed | empty, len(values)) > 0

    def readings(self, elapsed_h: Mapping[str, Array], values: Array) -> MeterReadings:
        """Return the readings, from the hours since arrival and each row's measured value."""
        first_h, last_h = _span_h(elapsed_h)
        rows = np.flatnonzero(np.isfinite(first_h + last_h + values))
        rows = rows[np.lexsort((last_h[rows], first_h[rows], self.session[rows]))]
        log = pd.DataFrame({"row": self.session[rows], "a": first_h[rows], "b": last_h[rows]})
        log = log.assign(energy=values[rows]).drop_duplicates(["row", "a", "b"])
        # A row that covers all the others is the session's own total.
        sessions = log.groupby("row")
        covers = (log.a <= sessions.a.transform("min")) & (log.b >= sessions.b.transform("max"))
        log = log[~(covers & (sessions.a.transform("size") > 2) & (log.b > log.a))]
        sessions = log.groupby("row")
        rise = sessions.energy.diff()
        is_register = (rise < 0).groupby(log.row).any().mean() < 0.05 and (rise > 0).mean() > 0.1
        is_register &= not self._is_power
        if is_register:  # one that starts again for each session has energy in its first reading
            restarts = sessions.energy.first().median() <= 2 * rise.max()
            log = log.assign(energy=rise.fillna(log.energy * restarts).clip(0))
        if "reading_end" in elapsed_h:  # 07:44 or 07:44:59 may stand for 07:45
            gap_h = (sessions.a.shift(-1) - log.b).where(lambda h: h.between(0, 1.1 * _MINUTE_H))
            log = log.assign(b=log.b + gap_h.fillna(0))
        elif is_register:
            log = log.assign(a=sessions.a.shift().fillna(log.a.clip(upper=0)))
        else:
            step_h = typical(sessions.a.diff().to_numpy())
            log = log.assign(b=sessions.a.shift(-1).fillna(log.a + step_h))
        if self._is_power:
            log = log.assign(energy=log.energy * (log.b - log.a.clip(0)))
        columns = (
            log.row,
            log.a.clip(0),
            np.maximum(log.b, log.a.clip(0) + 1e-6),
            log.energy.clip(0),
        )
        return MeterReadings(*(each.to_numpy() for each in columns))
