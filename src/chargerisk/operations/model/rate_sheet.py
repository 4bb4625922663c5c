"""A rate sheet, which is the one form of every utility's rate, however it was given.

A table of times has a row for each month of the year, and a column for each hour of the week.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from chargerisk.core.arrays import Array, ratio
from chargerisk.core.arrivals import DAY_H, WEEK_H

DAYS_IN_MONTH = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
YEAR_MONTHS = len(DAYS_IN_MONTH)
ALWAYS = np.ones((YEAR_MONTHS, WEEK_H), bool)


class Tiers(NamedTuple):
    """A price in steps. Each of `prices` but the last applies up to its end in `ends`.

    The ends are for a month, unless they are `per_day`, or `per_kw` of the month's peak, or both.
    """

    prices: tuple[float, ...]
    ends: tuple[float, ...] = ()
    per_day: bool = False
    per_kw: bool = False

    def above_first(self, amount: Array, scale: Any = 1.0) -> Any:
        """Return the cost of an amount, less what it would cost at the first price."""
        steps = zip(self.ends, np.diff(self.prices), strict=True)
        return sum(rise * np.maximum(amount - end * scale, 0) for end, rise in steps)


class Ratchet(NamedTuple):
    """A floor on the billed kW: this `share` of the highest peak of the `months` before.

    Only the months of the year that are `counted` can set that floor.
    """

    share: float
    months: int = YEAR_MONTHS - 1
    counted: tuple[bool, ...] = (True,) * YEAR_MONTHS


class DemandCharge(NamedTuple):
    """A charge on the highest 15-minute mean within its `times`, with a price for each month.

    The price is for each kW and month, or for each kW and day if it `is_daily`. If it `is_yearly`,
    every month is billed on the calendar year's highest mean.
    """

    times: Array
    by_month: tuple[Tiers, ...]
    ratchet: Ratchet | None = None
    is_yearly: bool = False
    is_daily: bool = False

    @property
    def per_kw(self) -> Array:
        """What one more kW of a high peak costs in each month."""
        prices = np.array([each.prices[-1] for each in self.by_month]) * self.times.any(axis=1)
        return prices * (DAYS_IN_MONTH if self.is_daily else 1)


def _period_h(table: Array) -> int:
    """Return the shortest of 1, 24 and 168 hours with which a table of times repeats."""
    periods = (hours for hours in (1, DAY_H) if (table[:, hours:] == table[:, :-hours]).all())
    return next(periods, WEEK_H)


@dataclass(frozen=True, eq=False)
class RateSheet:
    """All that a utility charges. `per_kwh` is a table of times, or None if energy has no price.

    Where the price of energy has `tiers`, `per_kwh` has the first of them, and each entry has its
    own times. The fixed and the least charges are each for a day, a month and a year. `warnings`
    name what the source holds that is not counted.
    """

    per_kwh: Array | None = None
    tiers: tuple[tuple[Array, Tiers], ...] = ()
    demand: tuple[DemandCharge, ...] = ()
    fixed: tuple[float, ...] = (0.0, 0.0, 0.0)
    least: tuple[float, ...] = (0.0, 0.0, 0.0)
    name: str = ""
    warnings: tuple[str, ...] = ()

    @cached_property
    def windows_h(self) -> int:
        """The period of the times of the demand charges. It is 1 if each covers whole days."""
        return max((_period_h(each.times) for each in self.demand), default=1)

    @cached_property
    def period_h(self) -> int:
        """The period of the whole sheet within a month: 1, 24 or 168 hours."""
        tables = [times for times, _ in self.tiers] + [self.per_kwh] * (self.per_kwh is not None)
        return max([self.windows_h, *map(_period_h, tables)])  # type: ignore[arg-type]

    @cached_property
    def mean_per_kwh(self) -> Array:
        """The first price of a kWh in each hour of the period, as a mean over the year."""
        if self.per_kwh is None:
            return np.zeros(1)
        prices = self.per_kwh[:, : _period_h(self.per_kwh)]
        return np.average(prices, 0, DAYS_IN_MONTH) if np.ptp(prices, axis=0).any() else prices[0]

    @cached_property
    def mean_per_kw(self) -> float | None:
        return float(sum(each.per_kw.mean() for each in self.demand)) if self.demand else None

    @property
    def looks_back(self) -> bool:
        """Whether one month's bill depends on other months."""
        return bool(self.least[2]) or any(each.ratchet or each.is_yearly for each in self.demand)

    def energy_cost(self, daily_kwh: Array, days: Array, peak_kw: Array) -> Array:
        """Return the cost of each row's month, were it each month of the year.

        A month's total sets the tier, which the periods of the day then share.
        """
        period_h, total_kwh = daily_kwh.shape[1], daily_kwh.sum(axis=1, keepdims=True)
        per_kwh = 0.0 * ALWAYS if self.per_kwh is None else self.per_kwh
        cost = daily_kwh @ per_kwh[:, :period_h].T * days
        for times, tiers in self.tiers:
            scale = (days if tiers.per_day else 1) * (peak_kw if tiers.per_kw else 1)
            share = ratio(daily_kwh @ times[:, :period_h].T, total_kwh, 0)
            cost += share * tiers.above_first(total_kwh * days, scale)
        return cost
