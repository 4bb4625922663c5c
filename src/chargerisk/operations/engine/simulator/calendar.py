"""The calendar of a run: the part of it that counts, and the days that make up each month."""

from typing import NamedTuple

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import DAY_H

MONTH_DAYS, YEAR_DAYS = 30, 365
MONTH_H, YEAR_H = MONTH_DAYS * DAY_H, YEAR_DAYS * DAY_H
# A month with fewer days than this in a log would make the mean demand charge too low.
_FEWEST_DAYS_IN_A_MONTH = 15


class Calendar(NamedTuple):
    """The cars that arrive from time 0 to `counted_h` count. They arrive on `day_count` days.

    `days` numbers the days that belong to a month, and `month_starts` has the place in `days` at
    which each month begins. A log's run begins on the date `start`.
    """

    counted_h: float
    day_count: float
    days: Array
    month_starts: Array
    start: np.datetime64 | None = None

    @classmethod
    def of_run(cls, hours: float, period_h: int = 1, month_days: int = MONTH_DAYS) -> "Calendar":
        """Return the calendar of a simulated run. Only its whole months have a peak."""
        # Part of a day or week would give too much weight to some hours.
        counted_h = hours // period_h * period_h if hours >= period_h > 1 else hours
        months = np.arange(int(hours // DAY_H) // month_days)
        days = np.arange(len(months) * month_days)
        return cls(counted_h, counted_h / DAY_H, days, months * month_days)

    @classmethod
    def of_log(cls, dates: Array, start: np.datetime64, hours: float) -> "Calendar":
        """Return the calendar of a log that covers these dates, in a run that begins at `start`."""
        _, firsts = np.unique(dates.astype("M8[M]"), return_index=True)
        return cls(hours, len(dates), (dates - start).astype(int), firsts, start)

    @property
    def _month_of_day(self) -> Array:
        return (self.start + self.days.astype("m8[D]")).astype("M8[M]")

    @property
    def months(self) -> Array:
        """Every calendar month from a log's first to its last."""
        first, last = self._month_of_day[[0, -1]]
        return np.arange(first, last + np.timedelta64(1, "M"))

    @property
    def days_in_months(self) -> Array:
        ends = (self.months + np.timedelta64(1, "M")).astype("M8[D]")
        return (ends - self.months.astype("M8[D]")).astype(int)

    @property
    def days_covered(self) -> Array:
        """The number of days that a log covers in each of its `months`."""
        return np.bincount(self.months.searchsorted(self._month_of_day))

    @property
    def is_billed(self) -> Array:
        """Whether enough of each of a log's `months` is known for it to count in a mean."""
        return self.days_covered >= min(_FEWEST_DAYS_IN_A_MONTH, self.days_covered.max())

    def by_month(self, daily_kw: Array) -> Array:
        """Return the highest of these daily peaks in each month."""
        return np.maximum.reduceat(daily_kw[self.days], self.month_starts)
