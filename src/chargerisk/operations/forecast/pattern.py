"""The arrivals in a log: the days that it covers, the hourly rates, and how much days differ."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from chargerisk.core.arrays import Array, ratio
from chargerisk.core.arrivals import DAY_H, Arrivals
from chargerisk.core.counts import SpotsLaw
from chargerisk.core.search import bisect
from chargerisk.operations.forecast.weights import day_weights, unusually_quiet
from chargerisk.operations.model.forecast_settings import ForecastSettings, pooled_hours
from chargerisk.operations.model.sessions import (
    Sessions,
    arrival_day,
    arrival_h,
    hour_of_day,
    is_weekend,
    weekday,
)

RECENT_DAYS, FEW_SESSIONS = 91, 100
_DAY = np.timedelta64(1, "D")
_BUSIEST_SHARE = 0.2
_SIGNIFICANT = 0.01
_EXPECTED_IN_A_SILENCE = 5


@dataclass(frozen=True)
class Pattern:
    """The pattern of arrivals in a log.

    `covered` lists the days that the log covers. With None, they are inferred from the sessions.
    """

    sessions: Sessions
    covered: Array | None = None

    def under(self, settings: ForecastSettings) -> "Pattern":
        """Return the same log and days, with other forecast settings."""
        return Pattern(replace(self.sessions, forecast=settings), self.days)

    @cached_property
    def _day(self) -> Array:
        return arrival_day(self.sessions)

    @cached_property
    def gaps(self) -> list[tuple[np.datetime64, np.datetime64]]:
        """The first and last day of each period without arrivals that is too long to be chance.

        That is four weeks or more, or else a week or more in which 20 cars would be expected. If
        silences of four weeks are the site's habit, only the second rule applies.
        """
        days = np.unique(self._day)
        silent = np.diff(days).astype(int) - 1
        is_long = silent >= 28
        is_long &= is_long.sum() < max(3, 0.1 * len(days))
        daily = len(self._day) / (len(days) + silent[~is_long].sum())
        is_gap = is_long | ((silent >= 7) & (silent * daily >= 20))
        return list(zip(days[:-1][is_gap] + _DAY, days[1:][is_gap] - _DAY, strict=True))

    @cached_property
    def days(self) -> Array:
        """The days that the log covers, quiet ones included."""
        if self.covered is not None:
            return self.covered
        first = self._day.min()
        covered = np.ones((self._day.max() - first).astype(int) + 1, bool)
        for start, end in self.gaps:
            covered[(start - first).astype(int) : (end - first).astype(int) + 1] = False
        return first + _DAY * np.flatnonzero(covered)

    @property
    def is_sparse(self) -> bool:
        """Whether the log has few sessions in all, and none on most of its days."""
        return len(self._day) < min(FEW_SESSIONS, len(self.days) / 2)

    @property
    def silent_days(self) -> int:
        """The days from the last session to the end of its export, or 0 if chance explains them."""
        ends = self.sessions.provenance.export_ends
        days = int((np.datetime64(ends, "D") - self.days[-1]).astype(int)) if ends else 0
        return days if days * self.counts[-365:].mean() >= _EXPECTED_IN_A_SILENCE else 0

    @cached_property
    def cars_at_arrivals(self) -> Array:
        """The number of cars on site just after each arrival."""
        came = arrival_h(self.sessions)
        gone = np.searchsorted(np.sort(came + self.sessions.parked_h), came + 1e-5)
        return np.maximum(np.arange(1, len(came) + 1) - gone, 1)

    @cached_property
    def day_index(self) -> Array:
        """The index in `days` of each session's day of arrival."""
        return np.searchsorted(self.days, self._day)

    @cached_property
    def counts(self) -> Array:
        """The number of arrivals on each of `days`."""
        return np.bincount(self.day_index, minlength=len(self.days))

    @cached_property
    def _daily_counts(self) -> list[Array]:
        """The daily numbers of arrivals, in two arrays: for weekdays, and for weekend days."""
        return [self.counts[is_weekend(self.days) == kind] for kind in (False, True)]

    @cached_property
    def dispersion(self) -> tuple[float, float]:
        """The variance of the daily counts over their mean, and its p-value for Poisson arrivals.

        Poisson arrivals have a dispersion of 1.
        """
        kinds = [counts for counts in self._daily_counts if len(counts) > 1 and counts.any()]
        freedom = sum(len(counts) - 1 for counts in kinds)
        total = sum(len(counts) * counts.var() / counts.mean() for counts in kinds)
        return (float(total / freedom), float(chdtrc(freedom, total))) if freedom else (1.0, 1.0)

    @cached_property
    def recent_dispersion(self) -> tuple[float, float]:
        """The variance over the mean of the counts on recent busy days, and that mean.

        Holidays are left out. Differences between successive days remove any trend.
        """
        days, counts = self.days[-RECENT_DAYS:], self.counts[-RECENT_DAYS:]
        ordinary = ~unusually_quiet(days, counts)
        day, counts = weekday(days[ordinary]), counts[ordinary]
        usual = ratio(np.bincount(day, counts), np.bincount(day), 0)[day]
        busy = usual >= usual.max() / 2
        steps, mean = np.diff((counts - usual)[busy]), max(float(usual[busy].mean()), 1e-9)
        return float(ratio(steps @ steps, 2 * mean * (busy.sum() - len(set(day[busy]))), 1)), mean

    @cached_property
    def daily_cv(self) -> float:
        """The daily factor's standard deviation, fitted to the busiest fifth of the log's days.

        A fit to the variance would count holidays too, although an empty day is no risk.
        """
        _, p_value = self.dispersion
        if p_value > _SIGNIFICANT:
            return 0.0
        kinds = [counts for counts in self._daily_counts if len(counts) >= 5 and counts.any()]
        busiest = [np.sort(counts)[-round(_BUSIEST_SHARE * len(counts)) :] for counts in kinds]

        def modelled(cv: float) -> float:
            total = 0.0
            for counts, top in zip(kinds, busiest, strict=True):
                distribution = SpotsLaw(counts.mean(), cv)
                quantile = distribution.quantile(len(top) / len(counts)) - 1
                total += len(top) * quantile + len(counts) * distribution.excess(quantile)
            return total

        seen = sum(top.sum() for top in busiest)
        return round(float(bisect(lambda cv: [modelled(cv.item()) < seen], 0, 2.048, 11)), 3)

    @cached_property
    def arrivals(self) -> Arrivals:
        """The forecast of arrivals in each hour of the week, under the log's settings."""
        settings, cell = self.sessions.forecast, self.day_index * DAY_H + hour_of_day(self.sessions)
        by_hour = np.bincount(cell, minlength=len(self.days) * DAY_H).reshape(-1, DAY_H)
        rates = day_weights(settings, self.days, self.counts).forecast(by_hour).ravel()
        daily_cv, turnout = settings.daily_cv, settings.turnout
        if daily_cv is None and turnout is None:
            daily_cv = self.daily_cv
        rates = pooled_hours(settings, rates)
        return Arrivals(rates, daily_cv=daily_cv or 0.0, turnout=turnout or 0.0)
