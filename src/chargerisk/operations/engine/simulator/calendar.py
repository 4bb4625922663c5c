"""The calendar of a run: the part of it that counts, and the days that make up each month."""

from typing import NamedTuple

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import DAY_H

MONTH_DAYS, YEAR_DAYS, YEAR_MONTHS = 30, 365, 12
MONTH_H, YEAR_H = MONTH_DAYS * DAY_H, YEAR_DAYS * DAY_H
# A month with fewer days than this in a log would make the mean demand charge too low.
_FEWEST_DAYS_IN_A_MONTH = 15


class Calendar(NamedTuple):
    """The cars that arrive from time 0 to `counted_h` count. They arrive on `day_count` days.

    `days` numbers the days that belong to a month, and `month_starts` has the place in `days` at
    which each month begins. A month `is_billed` if enough of its days are known.
    """

    counted_h: float
    day_count: float
    days: Array
    month_starts: Array
    is_billed: Array

    @classmethod
    def of_run(cls, hours: float, period_h: int = 1, month_days: int = MONTH_DAYS) -> "Calendar":
        """Return the calendar of a simulated run. Only its whole months have a peak."""
        # Part of a day or week would give too much weight to some hours.
        counted_h = hours // period_h * period_h if hours >= period_h > 1 else hours
        months = np.arange(int(hours // DAY_H) // month_days)
        days = np.arange(len(months) * month_days)
        return cls(counted_h, counted_h / DAY_H, days, months * month_days, months >= 0)

    @classmethod
    def of_log(cls, dates: Array, start: np.datetime64, hours: float) -> "Calendar":
        """Return the calendar of a log that covers these dates, in a run that begins at `start`."""
        _, firsts, sizes = np.unique(dates.astype("M8[M]"), return_index=True, return_counts=True)
        is_billed = sizes >= min(_FEWEST_DAYS_IN_A_MONTH, int(sizes.max()))
        return cls(hours, len(dates), (dates - start).astype(int), firsts, is_billed)

    def by_month(self, daily_kw: Array) -> Array:
        """Return the highest of these daily peaks in each month."""
        return np.maximum.reduceat(daily_kw[self.days], self.month_starts)
