"""Read the stay and the charging time from a log's columns of durations.

A *reading* gives a column and a unit to some of three roles: the stay, the charging time and the
idle time. Every reading gets a *doubt*, and the least doubtful is taken. Doubt grows when a reading
goes against a column's name, when the parts do not fit in the stay, and when the cars would charge
at an unlikely or very uneven power.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from chargerisk.core.arrays import Array, ratio
from chargerisk.core.errors import InputError
from chargerisk.operations.logs import vocabulary as v
from chargerisk.operations.logs.column import Column
from chargerisk.operations.logs.evidence import Remarks, doubt_of_power, mostly, typical
from chargerisk.operations.logs.units import SHARES, DurationColumn

STAY, CHARGING, IDLE = DURATION_ROLES = "duration", "charging_duration", "idle_duration"
# Two readings that differ only in a unit, and in doubt by less than this, are both possible.
_TIE = 0.35
_TYPICAL_STAY_H = 5 / 60, 48
_MOST_ROWS_SCORED, _MOST_OPTIONS = 2000, 12


class Duration(NamedTuple):
    """A column in one unit, and the doubt in that choice. With no `source`, the role is empty."""

    source: DurationColumn | None
    unit: str
    hours: Array
    doubt: float

    @property
    def is_guessed(self) -> bool:
        return self.source is not None and self.unit != self.source.claimed


def _doubt_of_roles(column: Column, has_end: bool) -> dict[str, float]:
    """Return the doubt in each role that a column's name allows, compared with leaving it out."""
    if column.says(v.IDLE):
        return {IDLE: -10}
    if column.says(v.CHARGING) and not column.says(v.PLUG):
        return {CHARGING: -10, IDLE: 2}
    # With no end, a second duration is likely to be a part of the first.
    as_part, as_stay = 1 if has_end else -0.5, -1.5 - 0.04 * column.says(v.PLUG)
    as_stay -= 0.02 * column.says(v.TOTAL)
    return {STAY: as_stay, CHARGING: as_part, IDLE: -1 if column.says(v.PARKED) else as_part}


def slack_h(stay: Array) -> Array:
    return 0.06 + 0.02 * stay


def fills(hours: Array, stay: Array) -> bool:
    return mostly(np.abs(hours - stay) <= slack_h(stay), hours, stay)


def _share(holds: Array, hours: Array) -> float:
    return float(holds.sum() / max(np.isfinite(hours).sum(), 1))


def stays(elapsed: Array, lacks_days: bool, stated: Array, parts: Array) -> Array:
    """Return the stays: the `elapsed` hours, or else the `stated` ones or the sum of their `parts`.

    An end with no date leaves the number of days open. If the stay is still an hour out, the clocks
    changed, and the stated duration is used.
    """
    stated = np.where(np.isnan(stated), parts, stated)
    if not lacks_days:
        return stated if np.isnan(elapsed).all() else elapsed
    days = np.rint((stated - elapsed) / 24)
    missed = np.where(days > 0, np.abs(elapsed + 24 * days - stated), np.inf)
    return np.select([missed < 0.5, missed < 1.1], [elapsed + 24 * days, stated], elapsed)


class Readings:
    """The ways to read some columns of durations, judged by a sample of their table's rows.

    `elapsed` has the hours from start to end, or NaN. `lacks_days` says that the end has no date.
    The roles in `settled` keep their columns, and None there switches a role off.
    """

    def __init__(
        self,
        columns: Sequence[DurationColumn],
        settled: Mapping[str, DurationColumn | None],
        elapsed: Array,
        lacks_days: bool,
        kwh: Array,
    ) -> None:
        self.columns, self.settled, self.elapsed, self.kwh = columns, settled, elapsed, kwh
        sessions = np.flatnonzero(np.isfinite(kwh) | np.isnan(kwh).all())
        self._rows = sessions[:: len(sessions) // _MOST_ROWS_SCORED + 1]
        self.stays = partial(stays, elapsed, lacks_days)
        self._stays = partial(stays, elapsed[self._rows], lacks_days)
        self._has_end = bool(np.isfinite(elapsed[self._rows]).any())

    def _options(self, role: str, stay: Array) -> list[Duration]:
        """Return the likeliest columns and units for a role, judged one by one."""
        options, given, empty = [], self.settled.get(role), Duration(None, "", stay * np.nan, 0)
        if role in self.settled and not given:
            return [empty]
        for source in [given] if given else self.columns:
            doubt = 0 if given else _doubt_of_roles(source.column, self._has_end).get(role)
            if doubt is None:
                continue
            for unit, hours in source.readings(stay, self._rows, is_part=role != STAY).items():
                # Of two columns that agree, the one that is less rounded is better.
                fineness = 0.01 * len(np.unique(hours)) / len(hours)
                own = doubt + source.doubt(unit, stay) - fineness
                options.append(Duration(source, unit, hours, own))
        options = sorted(options, key=lambda each: each.doubt)[:_MOST_OPTIONS]
        return options if given and options else [empty, *options]

    def _doubt(self, whole: Duration, charging: Duration, idle: Duration) -> float:
        """Return the doubt in a reading: that of each choice, and that of their consequences."""
        reading, total = (whole, charging, idle), charging.hours + np.nan_to_num(idle.hours)
        if not ((stay := self._stays(whole.hours, total)) > 0).any():
            return np.inf
        # The columns of one file tend to share a unit.
        units = [each.unit for each in reading]
        doubt = sum(d.doubt + 0.3 * (d.is_guessed and units.count(d.unit) == 1) for d in reading)
        if not self._has_end:
            doubt += 3 * (not _TYPICAL_STAY_H[0] <= typical(stay) <= _TYPICAL_STAY_H[1])
            doubt += 0 if whole.source else 3 if idle.source else 6
        elif whole.source:
            off = abs(np.log(typical(ratio(whole.hours, stay, np.nan))))
            doubt += 1.2 + np.fmin(off, 1) - 4 * fills(whole.hours, stay)
        # Every small unit fits an idle time, so the largest that fits is the likeliest.
        if idle.is_guessed:
            doubt -= 0.4 * np.log(np.fmin(typical(ratio(idle.hours, stay, np.nan)), 1))
        slack = slack_h(stay)
        if whole.source or self._has_end:
            least = np.minimum(charging.hours, idle.hours)
            adds_up = np.abs(total - stay) <= np.fmin(slack, least / 2)
            doubt -= 4 * _share(adds_up & (least > 0.02 * stay), total)
        # If charging fills the stay, the idle time may come after the end.
        for part, most in (charging, 8), (idle, 2 if fills(charging.hours, stay) else 8):
            doubt += most * np.sqrt(_share(part.hours > stay + slack, part.hours))
        hours = np.where(np.isnan(charging.hours), stay - idle.hours, charging.hours)
        return doubt + doubt_of_power(np.fmin(hours, stay), stay, self.kwh[self._rows])

    def _scored(self) -> Iterator[tuple[float, tuple[Duration, ...]]]:
        for whole in self._options(STAY, self.elapsed[self._rows]):
            stay = self._stays(whole.hours, whole.hours)
            for parts in product(self._options(CHARGING, stay), self._options(IDLE, stay)):
                sources = [each.source for each in (whole, *parts) if each.source]
                if len(set(sources)) == len(sources):
                    yield self._doubt(whole, *parts), (whole, *parts)

    def best(self, said: Remarks) -> dict[str, Duration]:
        """Return the best reading in all the rows, by role. Ask for a unit if two readings tie."""
        scored = sorted(self._scored(), key=lambda each: each[0])
        (least, best), chosen, stay = scored[0], {}, self.elapsed
        sources = [each.source for each in best]
        tied = [
            r for score, r in scored if score < least + _TIE and [d.source for d in r] == sources
        ]
        for n, (role, duration) in enumerate(zip(DURATION_ROLES, best, strict=True)):
            source, unit = duration.source, duration.unit
            hours = source.hours(unit, stay, slice(None)) if source else stay * np.nan
            chosen[role] = duration._replace(hours=hours)
            stay = self.stays(hours, hours) if role == STAY else stay
            if source and duration.is_guessed:
                name, units = repr(source.column.name), sorted({r[n].unit for r in tied})
                doubt = f"{name}, which could be {' or '.join(units)}; choose with --duration-unit"
                how = "as a share of the stay" if unit in SHARES else f"in {unit}"
                said.note(f"{name} is read {how}, which agrees best with the stays and energy.")
                if len(units) > 1 and role != IDLE:
                    raise InputError(f"does not give the unit of {doubt}")
                if len(units) > 1:
                    said.warn(f"The log does not give the unit of {doubt}.")
        return chosen
