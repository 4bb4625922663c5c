"""What a utility reads from a meter: each month's energy and peaks, by the hour of the week."""

import math
from typing import NamedTuple

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import DAY_H, WEEK_H
from chargerisk.operations.engine.simulator.calendar import Calendar
from chargerisk.operations.engine.simulator.meter import QUARTERS_PER_H, Meter
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.sessions import weekday
from chargerisk.operations.model.site import Site
from chargerisk.operations.model.supply import Supply


class Usage(NamedTuple):
    """A row for each month, and a column for each hour of a period of 1, 24 or 168 hours.

    `cars_kwh` and `other_kwh` are the energy in a mean day. `peak_kw` is the highest 15-minute mean
    of the whole load. It has one column if no demand charge depends on the hour.
    """

    cars_kwh: Array
    other_kwh: Array
    peak_kw: Array


def billing_period_h(site: Site) -> int:
    """Return the hours after which the prices, the other load and any limit on charging repeat."""
    rate = Rate(site)
    return max(rate.sheet.period_h, Supply(site).period_h, DAY_H if rate.table else 1)


def _by_hour(cars_kw: Array, period_h: int) -> Array:
    """Return the kWh in each hour of the period, from quarter-hour means that start with it."""
    if period_h == 1:
        return cars_kw.sum(keepdims=True) / QUARTERS_PER_H
    size = period_h * QUARTERS_PER_H
    whole = len(cars_kw) // size * size
    total = cars_kw[:whole].reshape(-1, size).sum(axis=0)
    total[: len(cars_kw) - whole] += cars_kw[whole:]
    return total.reshape(period_h, -1).sum(axis=1) / QUARTERS_PER_H


def _peaks(meter: Meter, days: Array, month: Array) -> Array:
    """Return the peaks of each month, from these days of the run. A month with no days has 0."""
    period_h, count = Rate(meter.site).sheet.windows_h, month.max(initial=0) + 1
    by_day = meter.daily_peaks_kw[:, None] if period_h == 1 else meter.hourly_peaks_kw
    cycle = max(period_h // DAY_H, 1)
    peaks = np.zeros((count * cycle, by_day.shape[1]))
    is_known = (days >= 0) & (days < len(by_day))
    np.maximum.at(peaks, (month * cycle + days % cycle)[is_known], by_day[days[is_known]])
    return peaks.reshape(count, -1)


def usage_of(meter: Meter, calendar: Calendar) -> Usage:
    """Return the usage of a run.

    A simulated run has no seasons, so each of its months has the run's own mean energy. A log's
    months are whole calendar months, in all of which the other load goes on.
    """
    period_h, other_kw = billing_period_h(meter.site), Supply(meter.site).other_kw
    if calendar.start is None:
        cars_kw = meter.cars_kw[: math.ceil(calendar.counted_h * QUARTERS_PER_H)]
        if Rate(meter.site).sheet.windows_h == 1 and len(calendar.days):  # the usual, quick case
            peaks = calendar.by_month(meter.daily_peaks_kw)[:, None]
        else:
            month = calendar.month_starts.searchsorted(calendar.days, "right") - 1
            peaks = _peaks(meter, calendar.days, month)
        shares = (
            _by_hour(cars_kw, period_h) / calendar.day_count,
            other_kw[np.arange(period_h) % len(other_kw)] * DAY_H / period_h,
        )
        return Usage._make([*(each[None].repeat(len(peaks), axis=0) for each in shares), peaks])
    dates = np.arange(*(calendar.months[[0, -1]] + np.array([0, 1], "m8[M]")).astype("M8[D]"))
    days = (dates - calendar.start).astype(int)
    month = calendar.months.searchsorted(dates, "right") - 1
    by_day = meter.cars_kw.reshape(-1, DAY_H, QUARTERS_PER_H).mean(axis=2)
    kwh = np.zeros((2, len(calendar.months), 7, DAY_H))
    is_known = (days >= 0) & (days < len(by_day))
    np.add.at(kwh[0], (month[is_known], weekday(dates)[is_known]), by_day[days[is_known]])
    np.add.at(kwh[1], (month, weekday(dates)), np.resize(other_kw, (7, DAY_H))[weekday(dates)])
    by_hour = (
        kwh.reshape(2, -1, WEEK_H // period_h, period_h).sum(axis=2) / np.bincount(month)[:, None]
    )
    return Usage(by_hour[0], by_hour[1], _peaks(meter, days, month))
