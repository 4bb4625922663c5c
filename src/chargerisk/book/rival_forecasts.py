"""The rivals of our forecast, each tuned with hindsight, for the chapter on real data."""

from itertools import product
from typing import NamedTuple

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import DAY_H
from chargerisk.core.bounds import PaperBounds
from chargerisk.operations.engine.demand.demand import Demand
from chargerisk.operations.forecast.backtest import RollingCars
from chargerisk.operations.forecast.backtest_result import Scored
from chargerisk.operations.forecast.observed import observed
from chargerisk.operations.forecast.pattern import Pattern
from chargerisk.operations.forecast.rivals import STEPS_PER_H
from chargerisk.operations.forecast.scoring import FORECAST_CHANCES, HORIZON_DAYS, ScoredMoments
from chargerisk.operations.model.scenario import Scenario, traffic_of
from chargerisk.operations.model.sessions import Sessions, is_weekend

# The settings that are tried: the weeks that are remembered (None is all of them), and the number
# of neighbouring quarter-hours that are pooled.
WEEKS = 2, 4, 8, 16, None
POOLED_STEPS = 1, 2, 4


class RivalScores(NamedTuple):
    """A rolling test with two more models, `baseline_tuned` and `best_constant`."""

    scored_days: Array
    moments: dict[str, ScoredMoments]


def _quantiles(values: Array) -> Array:
    """Return the quantiles of each column, by the inverse of its empirical distribution."""
    ranks = np.ceil(FORECAST_CHANCES * len(values) - 1e-9).astype(int) - 1
    return np.sort(values, axis=0)[ranks].T


def past_quantiles(
    seen: Array, days: Array, scored: range, weeks: int | None, pooled_steps: int
) -> Array:
    """Return forecasts that repeat the quantiles of earlier days, with weekends kept apart.

    `seen` has a row for each of `days`. The rows in `scored` are forecast four weeks at a time,
    each time from the days before them. The result has a row for each scored quarter-hour.
    """
    weekend = is_weekend(days)
    parts: list[Array] = []
    for origin in scored[::HORIZON_DAYS]:
        past = slice(max(origin - 7 * weeks, 0) if weeks else 0, origin)
        by_kind = []
        for kind in False, True:
            is_alike = weekend[past] == kind
            rows = seen[past][is_alike] if is_alike.any() else seen[past]
            pooled = np.vstack([rows[:, step::pooled_steps] for step in range(pooled_steps)])
            by_kind.append(_quantiles(pooled).repeat(pooled_steps, axis=0))
        later = weekend[origin : min(origin + HORIZON_DAYS, scored.stop)]
        parts.extend(by_kind[kind] for kind in later.tolist())
    return np.concatenate(parts)


def best_constant(seen: Array) -> Array:
    """Return each four weeks' own quantiles. No constant has a lower pinball loss on them."""
    steps = HORIZON_DAYS * DAY_H * STEPS_PER_H
    parts = np.split(seen, range(steps, len(seen), steps))
    return np.concatenate([_quantiles(part[:, None]).repeat(len(part), axis=0) for part in parts])


def _with_least_loss(moments: ScoredMoments, forecasts: list[Array]) -> Array:
    def loss(forecast: Array) -> float:
        return moments._replace(quantiles={"tried": forecast}).score("tried").pinball_loss

    return min(forecasts, key=loss)


def compare(site: Scenario, test: Scored | RollingCars) -> RivalScores:
    """Return the rolling test of this fitted site, with two rivals that are tuned on its outcome.

    `baseline_tuned` repeats past quantiles, with the settings that have the least pinball loss.
    `best_constant` is the best that any model with steady arrivals could have done.
    """
    assert isinstance(site.drivers, Sessions)
    days = Pattern(site.drivers).days
    seen = observed(site.drivers, days, np.arange(DAY_H * STEPS_PER_H) / STEPS_PER_H)
    first = int(np.searchsorted(days, test.scored_days[0]))
    scored, compared = range(first, first + len(test.scored_days)), {}
    for what, moments in test.moments.items():
        tried = [
            past_quantiles(seen[what], days, scored, *settings)
            for settings in product(WEEKS, POOLED_STEPS)
        ]
        rivals = {
            "baseline_tuned": _with_least_loss(moments, tried),
            "best_constant": best_constant(moments.seen),
        }
        compared[what] = moments._replace(quantiles={**moments.quantiles, **rivals})
    return RivalScores(test.scored_days, compared)


def paper_spots(site: Scenario, risk: float) -> tuple[int, int]:
    """Return the spots that the paper's bound asks for, at the mean and highest arrival rates."""
    demand = Demand.of(traffic_of(site))
    mean, highest = (
        int(np.ceil(PaperBounds.of(demand.stays, rate).delta_inverse(risk)))
        for rate in (demand.arrivals_per_h, site.arrivals.rates_per_h.max())
    )
    return mean, highest
