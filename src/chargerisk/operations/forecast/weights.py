"""The weight of each day of a log in the forecast for each day of the week."""

from typing import NamedTuple

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.operations.model.forecast_settings import (
    SAME_KIND_OF_DAY,
    ForecastSettings,
    day_kernel,
    fade,
)
from chargerisk.operations.model.sessions import weekday

# A quiet period at the end of a log is treated as a holiday until it has lasted this long.
_HOLIDAY_DAYS = 21
_USUAL_DAYS = 77
_FAST_FADING = ForecastSettings(half_life_weeks=1)


def unusually_quiet(days: Array, counts: Array) -> Array:
    """Return a mask of the days far quieter than usual for that day of the week, beyond chance."""
    day, usual = weekday(days), np.zeros(len(days))
    for each in np.unique(day):
        usual[day == each] = np.median(counts[day == each])
    return counts < np.minimum(0.7 * usual, usual - 2.5 * np.sqrt(usual))


def ordinary_days(days: Array, counts: Array) -> Array:
    """Return a mask of all days except the holidays in the last three weeks.

    A site should not be built smaller because its log ends at Christmas.
    """
    ordinary = np.ones(len(days), bool)
    quiet = unusually_quiet(days[-_USUAL_DAYS:], counts[-_USUAL_DAYS:])
    ordinary[-_HOLIDAY_DAYS:] = ~quiet[-_HOLIDAY_DAYS:]
    return ordinary


def _catch_up_factor(weight: Array, counts: Array, expected: Array) -> float:
    """Return the factor that corrects a faded mean, which lags behind growth.

    It is how much busier the latest days were than expected, less what chance could explain. After
    a sudden jump, it is how much busier the last week was.
    """
    total = max(float(weight @ expected), 1e-9)
    rise, noise = weight @ counts / total - 1, weight**2 @ expected / total**2
    factor = 1 + (rise - noise / rise if rise > np.sqrt(noise) else 0)
    seen, foreseen = counts[-7:].sum(), max(expected[-7:].sum(), 1e-9)
    has_jumped = seen > max(
        1.5 * factor * foreseen, factor * foreseen + 3 * np.sqrt(factor * foreseen)
    )
    return float(seen / foreseen if has_jumped else factor)


class DayWeights(NamedTuple):
    """The weights of a log's days: each day's own, times the `kernel`'s for its day of the week."""

    day: Array
    weight: Array
    kernel: Array
    catch_up: float = 1.0

    def forecast(self, daily: Array) -> Array:
        """Return the weighted mean of the log's daily figures (rows), for each day of the week."""
        totals = np.bincount(self.day, self.weight, 7)
        counted = self.weight > 1e-9 * totals[self.day]
        # A matrix product would start threads, which are slower here, most on a busy machine.
        rows = (np.flatnonzero(counted & (self.day == each)) for each in range(7))
        sums = np.array([np.einsum("i,i...", self.weight[each], daily[each]) for each in rows])
        return ((self.kernel @ sums).T / (self.kernel @ totals) * self.catch_up).T


def day_weights(settings: ForecastSettings, days: Array, counts: Array) -> DayWeights:
    """Return the weights of these days, which had `counts` arrivals, under the settings."""
    day, weight = weekday(days), fade(settings, days)
    ordinary = ordinary_days(days, counts) if settings.half_life_weeks else True
    kernel, is_seen = day_kernel(settings), np.bincount(day, weight * ordinary, 7) > 0
    # A day of the week that is not in the log borrows from days of its kind, or else from all days.
    for wider in SAME_KIND_OF_DAY, 1:
        kernel = np.where((kernel @ is_seen)[:, None] > 0, kernel, wider)
    faded = DayWeights(day, weight * ordinary, kernel)
    if not settings.half_life_weeks:
        return faded
    latest, expected = fade(_FAST_FADING, days) * ordinary, faded.forecast(counts)[day]
    return faded._replace(catch_up=_catch_up_factor(latest, counts, expected))
