"""Quick back-tests within a log, by which `fit` compares settings.

The exact distributions would take minutes over so many tests. But every cumulant of the cars on
site, and of their power, is a weighted sum over the log's days, and three cumulants give a good
estimate of a quantile.
"""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import gammaincinv

from chargerisk.core.arrays import Array, share_out
from chargerisk.core.arrivals import DAY_H, WEEK_H, regulars_for
from chargerisk.operations.forecast.observed import observed
from chargerisk.operations.forecast.pattern import Pattern
from chargerisk.operations.forecast.scoring import HORIZON_DAYS, SCORED_CHANCES, pinball_loss
from chargerisk.operations.forecast.weights import day_weights
from chargerisk.operations.model.forecast_settings import ForecastSettings, pooled_hours
from chargerisk.operations.model.sessions import hour_of_day, rate_kw, start_h, weekday

# The table's rows are even in arcsinh(skewness), which is linear near 0, then logarithmic.
_LEAST, _MOST, _POINTS = -2.0, 4.5, 400


@cache
def _standard_quantiles() -> Array:
    """Return the quantiles of Pearson's type III with mean 0 and variance 1, by skewness (rows).

    That distribution is a shifted gamma distribution.
    """
    skew = np.sinh(np.linspace(_LEAST, _MOST, _POINTS))[:, None]
    shape = 4 / skew**2
    return (
        (gammaincinv(shape, np.where(skew > 0, SCORED_CHANCES, 1 - SCORED_CHANCES)) - shape)
        * skew
        / 2
    )


def _quantiles(first: Array, second: Array, third: Array, variances: Array) -> Array:
    """Return quantiles of a total over the cars, by day variance, hour of the week and chance.

    `first`, `second` and `third` are the mean sums of the cars' sizes, squares and cubes. They have
    a row for each day on which the cars may have arrived.
    """
    v = variances[:, None]
    sd = np.sqrt(np.maximum(second.sum(0) + v * (first**2).sum(0), 1e-12))
    skew = (third.sum(0) + 3 * v * (first * second).sum(0) + 2 * v**2 * (first**3).sum(0)) / sd**3
    place = np.rint((np.arcsinh(skew) - _LEAST) / (_MOST - _LEAST) * (_POINTS - 1))
    standard = _standard_quantiles()[place.clip(0, _POINTS - 1).astype(np.intp)]
    return np.maximum(first.sum(0)[:, None] + sd[..., None] * standard, 0)


def _totals_by_arrival_day(
    pattern: Pattern, length_h: Array, size: Array, delay_h: Array | None = None
) -> Array:
    """Return the mean total size of each day's cars (rows), at half past each hour of a week.

    The week starts with that day. Each car is taken to arrive at a uniform time within its hour.
    Stays of over a week wrap round.
    """
    days, start = len(pattern.days), hour_of_day(pattern.sessions) + 0.5
    start = start if delay_h is None else (start + delay_h) % WEEK_H
    weeks, end = np.divmod(start + length_h, WEEK_H)
    row = pattern.day_index * (WEEK_H + 1)
    up, down = (share_out(row + at, size, days * (WEEK_H + 1) + 1) for at in (start, end))
    totals = (up - down)[:-1].reshape(days, -1).cumsum(axis=1)[:, :WEEK_H]
    return np.maximum(totals + np.bincount(pattern.day_index, size * weeks, days)[:, None], 0)


class QuickBacktests:
    """Approximate back-tests, each fitted before an origin and scored on the four weeks after it.

    Each of `spreads` is a `daily_cv` or, if it is negative, minus a `turnout`.
    """

    def __init__(self, pattern: Pattern, spreads: Array) -> None:
        log, self.days, self.counts = pattern.sessions, pattern.days, pattern.counts
        rate, self._spreads = rate_kw(log), spreads
        sums = [_totals_by_arrival_day(pattern, log.parked_h, np.ones(len(rate)))]
        sums += [
            _totals_by_arrival_day(pattern, log.charging_h, rate**power, start_h(log))
            for power in (1, 2, 3)
        ]
        self._sums = np.hstack(sums)
        self.seen = observed(log, self.days, np.arange(DAY_H) + 0.5)
        self._scores: dict[tuple[int, ForecastSettings], Array] = {}

    def score(self, origin: int, settings: ForecastSettings) -> Array:
        """Return the pinball loss, and the share of time above the highest quantile.

        Each is indexed by quantity (cars, then power), spread and scored day.
        """
        key = origin, replace(settings, daily_cv=None, turnout=None)
        if key not in self._scores:
            quantiles, later = self.quantiles(*key), slice(origin, origin + HORIZON_DAYS)
            seen = np.array([each[later] for each in self.seen.values()])
            gap = seen[:, None, ..., None] - quantiles[:, :, weekday(self.days[later])]
            above = (gap[..., -1] > 1e-2).mean(axis=3)
            self._scores[key] = np.array([pinball_loss(gap).mean(axis=3), above])
        return self._scores[key]

    def quantiles(self, origin: int, settings: ForecastSettings) -> Array:
        """Return the forecast quantiles, by quantity, spread, day of the week, hour and chance."""
        weights = day_weights(settings, self.days[:origin], self.counts[:origin])
        sums = weights.forecast(self._sums[:origin]).reshape(7, 4, 7, DAY_H)
        by_age = np.array([np.roll(sums[:, :, age], age, axis=0) for age in range(7)])
        cars, *power = pooled_hours(settings, by_age.transpose(2, 0, 1, 3).reshape(4, 7, WEEK_H))
        spreads, busiest_day = self._spreads, weights.forecast(self.counts[:origin]).max()
        regulars = regulars_for(busiest_day, np.maximum(-spreads, 1e-9))
        variances = np.where(spreads < 0, -1 / regulars, spreads**2)
        whole_cars = np.ceil(_quantiles(cars, cars, cars, variances) - 0.5)
        quantiles = np.array([whole_cars, _quantiles(power[0], power[1], power[2], variances)])
        return quantiles.reshape(2, len(spreads), 7, DAY_H, len(SCORED_CHANCES))
