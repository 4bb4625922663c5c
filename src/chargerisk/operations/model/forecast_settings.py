"""The settings that turn a log into a forecast, and the weights that they give."""

from dataclasses import dataclass

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.errors import number

IS_WEEKEND = np.arange(7) >= 5
SAME_KIND_OF_DAY = IS_WEEKEND[:, None] == IS_WEEKEND


@dataclass(frozen=True)
class ForecastSettings:
    """How a log is turned into a forecast. `fit` chooses these, and saves them in ``[sessions]``.

    Parameters
    ----------
    half_life_weeks : float, optional
        A session's weight halves with every such number of weeks of its age. By default, all
        weeks have equal weight.
    day_pooling : float
        The weight of a Tuesday in the forecast for a Monday, and likewise for any two weekdays or
        the two weekend days. At 1 they are treated alike, and at 0 each day stands alone.
    hour_pooling : float
        The share of each hour's arrivals that is moved to the two hours beside it, up to 2/3.
    daily_cv, turnout : float, optional
        How much the days differ, as in `Arrivals`. With neither, `daily_cv` is estimated from the
        daily numbers of arrivals.
    """

    half_life_weeks: float | None = None
    day_pooling: float = 1.0
    hour_pooling: float = 0.0
    daily_cv: float | None = None
    turnout: float | None = None

    def __post_init__(self) -> None:
        limits = (0.5, 1e4), (0, 1), (0, 2 / 3), (0, 3), (0, 1)
        for (key, value), (low, high) in zip(vars(self).items(), limits, strict=True):
            if value is not None:
                number(key, value, low, high)


def fade(settings: ForecastSettings, days: Array) -> Array:
    """Return the weight of each of these sorted days. The last has 1, and no day has exactly 0."""
    weeks_ago = (days[-1] - days).astype(int) / 7
    return 0.5 ** np.minimum(weeks_ago / (settings.half_life_weeks or np.inf), 60)


def day_kernel(settings: ForecastSettings) -> Array:
    """Return the weight of each day of the week (columns) in the forecast for each day (rows)."""
    return np.maximum(np.eye(7), settings.day_pooling * SAME_KIND_OF_DAY)


def pooled_hours(settings: ForecastSettings, by_hour: Array) -> Array:
    """Return the values smoothed along the last axis, which has the hours of a week."""
    beside = np.roll(by_hour, 1, axis=-1) + np.roll(by_hour, -1, axis=-1)
    return (1 - settings.hour_pooling) * by_hour + settings.hour_pooling / 2 * beside
