"""The mean number of cars at every step of the day or week, in total or by charging rate."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from chargerisk.core.arrays import Array, ratio, share_out
from chargerisk.core.arrivals import DAY_H
from chargerisk.core.stays import Stays
from chargerisk.operations.engine.demand.days import MOST_DAYS
from chargerisk.operations.engine.demand.demand import Demand


@dataclass(frozen=True)
class MeanCounts:
    """The mean numbers of cars on site or, if `rates` is given, of cars charging at each rate.

    A charging car is split between the two nearest `rates`, so that its power is kept. Results
    have a row for each step and a column for each rate.
    """

    demand: Demand
    rates: Array | None = None

    @property
    def sizes(self) -> Array:
        """The amount that a car in each column adds to the total: 1 car, or its rate in kW."""
        return np.ones(1) if self.rates is None else self.rates

    def _ends(self) -> Iterator[tuple[Array, Stays, Array, int]]:
        """Yield each stream's arrival rates and table, a time for each row, and a sign.

        The cars in a later stage of charging are those that have not finished it (sign 1), less
        those that have not begun it (sign −1).
        """
        for per_hour, table, start, end in self.demand.spans(self.rates is not None):
            yield per_hour, table, end, 1
            if start is not None:
                yield per_hour, table, start, -1

    def _columns(self, table: Stays) -> Iterator[tuple[Array, Array]]:
        """Yield a column and a weight for each row of a table: at the rate below, then above."""
        if self.rates is None:
            yield np.zeros(len(table), np.intp), table.weight
            return
        place = np.interp(table.rate_kw, self.rates, np.arange(len(self.rates)))
        lower = np.minimum(place.astype(np.intp), max(len(self.rates) - 2, 0))
        yield lower, table.weight * (1 - (upper := place - lower))
        if upper.any():
            yield lower + 1, table.weight * upper

    def _staying(self, table: Stays, lengths: Array, steps: int) -> Array:
        """Return, for each column, the share of arrivals that remain after each number of steps."""
        ends = np.zeros(len(self.sizes) * (steps + 1))
        for column, weight in self._columns(table):
            ends += share_out(column * (steps + 1) + lengths, weight, len(ends) + 1)[: len(ends)]
        return ends.reshape(-1, steps + 1)[:, :0:-1].cumsum(axis=1)[:, ::-1]

    def in_all(self, steps_per_h: int) -> Array:
        """Return the mean counts at each step of the period, over all days of arrival."""
        steps, width = self.demand.period_h * steps_per_h, len(self.sizes)
        spectrum = np.zeros((width, steps // 2 + 1), complex)
        always = np.zeros((width, 1))
        for per_hour, table, end, sign in self._ends():
            # Each whole period in a stay adds one period's arrivals to the count at every step.
            periods, rest = np.divmod(end * steps_per_h, steps)
            if periods.any():
                for column, weight in self._columns(table):
                    whole_periods = np.bincount(column, weight * periods, width)
                    always[:, 0] += sign * per_hour.sum() * whole_periods
            arriving = np.roll(np.repeat(sign * per_hour / steps_per_h, steps_per_h), 1)
            spectrum += fft.rfft(self._staying(table, rest, steps)) * fft.rfft(arriving)
        counts = always + fft.irfft(spectrum, steps)
        return np.where(counts > 1e-13 * counts.max(), counts, 0).T

    def by_day(self, steps_per_h: int, days: int) -> Array:
        """Return the mean counts from today, yesterday and so on, along a new first axis."""
        day, width = DAY_H * steps_per_h, len(self.sizes)
        # For each day of the period, this counts its cars at each step from the start of that day.
        remaining = np.zeros((self.demand.period_h // DAY_H, days * day, width))
        for per_hour, table, end, sign in self._ends():
            lengths = np.minimum(end * steps_per_h, days * day)
            so_far = self._staying(table, lengths, days * day).T.cumsum(axis=0) / steps_per_h
            from_one_hour = so_far - np.pad(so_far, ((steps_per_h, 0), (0, 0)))[: len(so_far)]
            for hour in np.flatnonzero(per_hour):
                first = hour % DAY_H * steps_per_h + 1
                remaining[hour // DAY_H, first:] += (
                    sign * per_hour[hour] * from_one_hour[: -first or None]
                )
        by_age = np.maximum(remaining, 0).reshape(len(remaining), days, day, width)
        return np.array([np.roll(by_age[:, d], d, axis=0).reshape(-1, width) for d in range(days)])

    def day_variance(self, steps_per_h: int, skip: int = 0) -> Array:
        """Return, at each step, the variance of one factor that could replace the daily factors.

        It gives the total the same variance as they do. The latest `skip` days are left out.
        """
        demand = self.demand
        if not demand.day_variance:
            return np.zeros(demand.period_h * steps_per_h)
        days = demand.days_spanned(charging=self.rates is not None)
        means = self.by_day(steps_per_h, days)[skip:] @ self.sizes
        return demand.day_variance * ratio((means**2).sum(axis=0), means.sum(axis=0) ** 2, 1)

    def at(self, hour: float, most_days: int = MOST_DAYS) -> Array:
        """Return one moment's mean counts by day of arrival. The last row has all older cars."""
        if self.rates is None:
            return self.demand.present_at(hour, most_days)[:, None]
        own, cars = self.demand.charging_at(hour, most_days)
        place, width = np.interp(own, self.rates, np.arange(len(self.rates))), len(self.rates)
        return np.array([share_out(place, row, width)[:width] for row in cars])
