"""The forecasts that a back-test compares, each made from the past alone."""

from typing import NamedTuple

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import DAY_H
from chargerisk.core.bounds import PaperBounds
from chargerisk.operations.engine.demand.demand import Demand
from chargerisk.operations.engine.demand.mean_counts import MeanCounts
from chargerisk.operations.engine.demand.screen import Screen
from chargerisk.operations.forecast.scoring import FORECAST_CHANCES, ScoredMoments
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.forecast_settings import IS_WEEKEND
from chargerisk.operations.model.scenario import Scenario, traffic_of
from chargerisk.operations.model.sessions import is_weekend, weekday

STEPS_PER_H = 4
_RECENT_BASELINE_DAYS = 56
_RISKS = 1 - FORECAST_CHANCES
_WEEK_SHAPE = 7, DAY_H * STEPS_PER_H, len(FORECAST_CHANCES)


class WeekForecast(NamedTuple):
    """Each model's quantiles of one quantity, by day of the week, quarter-hour and chance."""

    quantiles: dict[str, Array]
    expected: Array
    is_busy: Array
    mean: Array

    def against(self, days: Array, seen: Array) -> ScoredMoments:
        """Return the forecasts for these days, beside the values that were seen on them."""

        def on_days(week: Array) -> Array:
            return week[weekday(days)].reshape(seen.size, *week.shape[2:])

        quantiles = {model: on_days(week) for model, week in self.quantiles.items()}
        is_weekday = ~is_weekend(days).repeat(seen.shape[1])
        is_busy, expected, mean = map(on_days, (self.is_busy, self.expected, self.mean))
        return ScoredMoments(seen.ravel(), is_weekday, is_busy, expected, quantiles, mean)


def _past_quantiles(seen: Array, kind: Array, kind_of_weekday: Array) -> Array:
    """Return a week of each hour's quantiles among the past days of the same kind."""
    by_hour, quantiles = seen.reshape(len(seen), DAY_H, STEPS_PER_H), {}
    for each in set(kind_of_weekday):
        days = by_hour[kind == each] if (kind == each).any() else by_hour
        quantiles[each] = np.quantile(days, FORECAST_CHANCES, axis=(0, 2), method="inverted_cdf").T
    return np.repeat([quantiles[each] for each in kind_of_weekday], STEPS_PER_H, axis=1)


def week_forecasts(
    scenario: Scenario, days: Array, seen: dict[str, Array]
) -> dict[str, WeekForecast]:
    """Return the forecasts of "spots" and of "power", or of the one that is in `seen`.

    The scenario was fitted on `days`, on which `seen` was observed. Its spots, if it has any, cap
    our forecast of cars.
    """
    demand = Demand.of(traffic_of(scenario))
    paper = PaperBounds.of(demand.stays, demand.arrivals_per_h)
    weekend, recent = is_weekend(days), slice(-_RECENT_BASELINE_DAYS, None)

    def week(past: Array, screen: Screen, stationary: Array, cap: float) -> WeekForecast:
        ours = screen.evaluate(_RISKS)
        quantiles = {
            "paper": np.broadcast_to(stationary, _WEEK_SHAPE),
            "ours": np.resize(np.minimum(ours.quantiles, cap), _WEEK_SHAPE),
            "baseline": _past_quantiles(past, np.zeros(len(days)), np.zeros(7)),
            "baseline_by_day_type": _past_quantiles(past, weekend, IS_WEEKEND),
            "baseline_recent": _past_quantiles(past[recent], weekend[recent], IS_WEEKEND),
        }
        expected = np.resize(ours.chance_above * (ours.quantiles < cap), _WEEK_SHAPE)
        # Busy hours are chosen in advance: any forecast looks too low in hours that proved busy.
        mean = np.resize(screen.mean, _WEEK_SHAPE[:2])
        is_busy = (mean >= np.quantile(mean, 0.75)) & (mean > 1e-9 * mean.max())
        return WeekForecast(quantiles, expected, is_busy, mean)

    weeks = {}
    if "spots" in seen:
        cars, spots = Screen(MeanCounts(demand), STEPS_PER_H), Chargers(scenario.site).most_cars
        weeks["spots"] = week(seen["spots"], cars, np.ceil(paper.delta_inverse(_RISKS)) - 1, spots)
    if "power" in seen:
        power = Screen.of_power(demand, STEPS_PER_H)
        weeks["power"] = week(seen["power"], power, paper.gamma_inverse(_RISKS), np.inf)
    return weeks
