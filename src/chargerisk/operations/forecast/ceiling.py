"""Whether a log often reaches its largest number of cars, for lack of spots or of drivers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import DAY_H
from chargerisk.operations.forecast.observed import observed
from chargerisk.operations.forecast.pattern import RECENT_DAYS, Pattern
from chargerisk.operations.forecast.weights import unusually_quiet
from chargerisk.operations.model.sessions import is_weekend

_TIMED_DAYS = 364
# These are odds of twenty to one.
_CONVINCING_LOG_ODDS = 3.0
# Regulars who often all come have daily counts far steadier than Poisson's.
_STEADY_DISPERSION = 0.5


@dataclass(frozen=True)
class Ceiling:
    """The largest number of cars on site in a log, counting from the day at index `first`."""

    pattern: Pattern
    first: int = 0

    @classmethod
    def of(cls, pattern: Pattern) -> "Ceiling":
        """Return the whole log's ceiling, or the recent days' if only they often reach theirs."""
        whole, first = cls(pattern), len(pattern.days) - RECENT_DAYS
        if whole.often_reached or first <= 0:
            return whole
        return recent if (recent := cls(pattern, first)).often_reached else whole

    @cached_property
    def _is_counted(self) -> Array:
        return self.pattern.day_index >= self.first

    @property
    def _day_count(self) -> int:
        return len(self.pattern.days) - self.first

    @cached_property
    def _present(self) -> Array:
        return self.pattern.cars_at_arrivals[self._is_counted]

    @cached_property
    def most_cars(self) -> int:
        return int(self._present.max())

    @property
    def _nearly_most_cars(self) -> int:
        # At a large site a broken charger or two keeps the count just short of its most.
        return self.most_cars - int(0.15 * np.sqrt(self.most_cars))

    @cached_property
    def share_of_days(self) -> float:
        """The share of days on which the number of cars came close to `most_cars`."""
        day = self.pattern.day_index[self._is_counted]
        return len(np.unique(day[self._present >= self._nearly_most_cars])) / self._day_count

    @cached_property
    def often_reached(self) -> bool:
        """Whether the ceiling is reached so often that random arrivals would have exceeded it."""
        share, at_top = self.share_of_days, int((self._present >= self._nearly_most_cars).sum())
        one_below = int((self._present == self._nearly_most_cars - 1).sum())
        if self._nearly_most_cars == 1:
            # One car has no count below it, so estimate the arrivals that would find a car there.
            parked_h = self.pattern.sessions.parked_h[self._is_counted].sum()
            expected_above = at_top * parked_h / (DAY_H * self._day_count)
        else:
            expected_above = at_top * min(at_top / max(one_below, 1), 1)
        return bool(share >= 0.1 and share * self._day_count >= 5 and expected_above >= 5)

    @cached_property
    def often_full(self) -> bool:
        """Whether the site often runs out of spots, which hides demand. In doubt, this is true."""
        if not self.often_reached:
            return False
        dispersion, _ = self.pattern.recent_dispersion
        return dispersion > _STEADY_DISPERSION or not self._has_run_out_of_drivers()

    def _has_run_out_of_drivers(self) -> bool:
        """Return whether the arrival times show that drivers ran out, and not spots.

        If spots run out, cars arrive at the full rate until the last spot is taken. If drivers run
        out, the rate is proportional to the number who have not yet come. For each minute of the
        day, we compare the days with an arrival to those without. This is Cox's partial
        likelihood, in which the effect of the time of day cancels.
        """
        pattern, most = self.pattern, self.most_cars
        first = max(self.first, len(pattern.days) - _TIMED_DAYS)
        days, since = pattern.days[first:], pattern.day_index >= first
        # Look just before each minute, so that the cars arriving in it are not yet counted.
        minutes = np.arange(DAY_H * 60) / 60 - 1e-4
        present = observed(pattern.sessions, days, minutes)["spots"]
        minute = pattern.sessions.arrival[since].astype(int) // 60 % len(minutes)
        cell = (pattern.day_index[since] - first) * len(minutes) + minute
        has_room = (present < most) & ~unusually_quiet(days, pattern.counts[first:])[:, None]
        came = np.bincount(cell, minlength=present.size).reshape(present.shape) * has_room

        def log_likelihood(drivers: float) -> float:
            rate, total = has_room * (drivers - present), 0.0
            for kind in is_weekend(days), ~is_weekend(days):
                day, at = np.nonzero(came[kind])
                shares = rate[kind][day, at] / rate[kind].sum(0)[at]
                total += float(came[kind][day, at] @ np.log(shares))
            return total

        more_drivers = 1.25 * most + 1, 2.0 * most, 1e6 * most
        return log_likelihood(most) > max(map(log_likelihood, more_drivers)) + _CONVINCING_LOG_ODDS
