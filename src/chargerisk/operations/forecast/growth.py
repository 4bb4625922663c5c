"""Whether a log's traffic is growing, and how fast."""

import numpy as np

from chargerisk.core.arrays import Array, ratio
from chargerisk.core.search import bisect
from chargerisk.operations.forecast.fit_result import Trend
from chargerisk.operations.forecast.pattern import Pattern
from chargerisk.operations.forecast.weights import ordinary_days
from chargerisk.operations.model.sessions import weekday

# First try a year, which covers every season, and then a quarter, for growth that has just begun.
_SPANS_WEEKS = 52, 13
_FEWEST_WEEKS = 3
_STANDARD_ERRORS = 3.5
_LEAST_IN_A_YEAR = 1.1


def _robust_dispersion(counts: Array, expected: Array) -> float:
    """Return the variance of the counts over their mean, estimated from successive differences.

    A trend or a jump hardly changes the median difference. Twice the square root of a Poisson
    count has variance 1, and the square of a standard normal variable has median 0.455.
    """
    steps = np.diff(2 * np.sqrt(counts + 3 / 8) - 2 * np.sqrt(expected + 3 / 8))
    return float(np.median(steps**2) / (2 * 0.455))


def _slope(days: Array, counts: Array) -> tuple[float, float, float]:
    """Return the weekly rise in log traffic, its z-score and its standard error.

    The rise is fitted by Poisson regression, with a factor for each day of the week.
    """
    day, weeks = weekday(days), (days - days[-1]).astype(int) / 7

    def fitted(slope: float) -> Array:
        shape = np.exp(slope * weeks)
        return shape * ratio(np.bincount(day, counts), np.bincount(day, shape), 0)[day]

    slope = float(bisect(lambda each: [weeks @ (counts - fitted(each.item())) > 0], -2, 4, 22))
    constant, week = fitted(0), (-weeks).astype(int)
    by_week = [np.bincount(week, each)[np.unique(week)] for each in (counts, constant)]
    by_day = counts[constant > 0], constant[constant > 0]
    dispersion = max(_robust_dispersion(*by_day), _robust_dispersion(*by_week), 1)
    information = max(constant @ (weeks - np.average(weeks, weights=constant)) ** 2, 1e-9)
    z_score = weeks @ (counts - constant) / np.sqrt(dispersion * information)
    return slope, float(z_score), float(np.sqrt(dispersion / information))


def trend(pattern: Pattern) -> Trend | None:
    """Return the growth of traffic, or None unless it is clear, large enough and continuing."""
    ordinary = ordinary_days(pattern.days, pattern.counts)
    days, counts = pattern.days[ordinary], pattern.counts[ordinary]
    age = (days[-1] - days).astype(int) // 7

    def slope_over(weeks: int) -> tuple[float, float, float]:
        inside = age < weeks
        if inside.sum() < 7 * _FEWEST_WEEKS - 3 or np.count_nonzero(counts[inside]) < 5:
            return 0.0, 0.0, np.inf
        return _slope(days[inside], counts[inside])

    for span in _SPANS_WEEKS:
        weeks = int(age[age < span].max()) + 1
        slope, z_score, _ = slope_over(weeks)
        recent_slope, _, error = slope_over(weeks // 2)
        has_stopped = recent_slope < error and recent_slope + 2 * error < slope
        if z_score > _STANDARD_ERRORS and 52 * slope > np.log(_LEAST_IN_A_YEAR) and not has_stopped:
            part = max(weeks // 8, 1)
            first, last = counts[age < weeks][: 7 * part], counts[-7 * part :]
            return Trend(
                weeks=weeks,
                first_per_week=7 * float(first.mean()),
                last_per_week=7 * float(last.mean()),
                per_month=float(np.expm1(slope * 52 / 12)),
                growth_in_a_year=float(np.exp(slope * 52)),
            )
    return None
