"""The choice of a forecast's settings, by how well they would have done earlier in the log."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import regulars_for
from chargerisk.core.monte_carlo import TIMER_H
from chargerisk.operations.forecast.ceiling import Ceiling
from chargerisk.operations.forecast.growth import trend
from chargerisk.operations.forecast.pattern import RECENT_DAYS, Pattern
from chargerisk.operations.forecast.quick_backtests import QuickBacktests
from chargerisk.operations.forecast.weights import day_weights
from chargerisk.operations.model.forecast_settings import ForecastSettings

# The simplest value of each setting comes first.
CHOICES: dict[str, tuple[Any, ...]] = {
    "half_life_weeks": (None, 16.0, 8.0, 4.0, 2.0),
    "day_pooling": (1.0, 0.2, 0.0),
    "hour_pooling": (0.0, 0.4),
}
TURNOUTS = 1.0, 0.9, 0.8, 0.6, 0.4
DAILY_CVS = 0.0, 0.025, 0.05, 0.1, 0.15, 0.2, 0.27, 0.35, 0.45, 0.6, 0.8, 1.1
# A spread says how much days differ. It is a daily_cv or, if it is negative, minus a turnout.
SPREADS = np.append(np.negative(TURNOUTS), DAILY_CVS)
FEWEST_TUNING_DAYS = 14
# The tests begin within the last year, and their weight halves with each 13 weeks of age.
_YEAR_DAYS, _MEMORY_DAYS = 364, 91
# Past this share of time above the 99% quantile, each percentage point adds 5% to the loss.
_TOLERATED, _PENALTY = 0.015, 5
_MOST_DRIFT = 0.5


class ScoredSettings(NamedTuple):
    """Forecast settings with one of `SPREADS`, and their score, where lower is better."""

    settings: ForecastSettings
    spread: float
    score: float
    loss_share_by_day: Array


@dataclass(frozen=True)
class _SettingsScorer:
    """Scores settings on the pattern's days. Any later days in `backtests` are never used."""

    pattern: Pattern
    backtests: QuickBacktests

    @cached_property
    def _origins(self) -> range:
        """The index of the first scored day of each test, latest first."""
        end = len(self.pattern.days)
        first = max(min(max(end // 3, 7), 56), end - _YEAR_DAYS)
        return range(end - 7, first - 1, -7 if end < _YEAR_DAYS / 2 else -14)

    @cached_property
    def _fewest_regulars(self) -> float:
        """The smallest number of regulars that could have produced the recent days.

        It is infinite for a site that is often full. Such a site has steady counts because it turns
        cars away, and that says nothing about its demand.
        """
        if Ceiling.of(self.pattern).often_full:
            return np.inf
        counts = self.pattern.counts
        peaks = self.backtests.seen["spots"][: len(counts)].max(axis=1)
        return float(np.minimum(counts, peaks)[-RECENT_DAYS:].max())

    @cached_property
    def _is_plausible(self) -> Array:
        """Whether each of `SPREADS` agrees with the daily counts.

        The counts of regulars have a dispersion of 1 − turnout, and we allow 0.5 more for other
        visitors. If the cars on site are steadier than that implies, something else limits them,
        such as a few plugs at each of many places. A daily factor may also cover a drift in
        traffic, but not one sudden jump.
        """
        dispersion, mean = self.pattern.recent_dispersion
        widest = np.sqrt(_MOST_DRIFT**2 + 2 * max(dispersion - 1, 0) / mean)
        # A few weeks may be steady by luck, so they count only if they are very steady.
        may_be_regulars = len(self.pattern.days) >= 56 or dispersion < 0.3
        most_turnout = 1.5 - dispersion if may_be_regulars else 0
        return np.append(np.array(TURNOUTS) <= most_turnout, np.array(DAILY_CVS) <= widest)

    def by_spread(self, settings: ForecastSettings) -> dict[float, ScoredSettings]:
        """Return the settings scored with each spread that is allowed, keyed by that spread."""
        days, counts = self.pattern.days, self.pattern.counts
        totals, weight = np.zeros((2, 2, len(SPREADS), len(days) - self._origins[-1])), 0.0
        for origin in self._origins:
            scores = self.backtests.score(origin, settings)[..., : len(days) - origin]
            recency = 0.5 ** ((len(days) - origin) / _MEMORY_DAYS)
            totals[..., origin - self._origins[-1] :][..., : scores.shape[-1]] += recency * scores
            weight += recency * scores.shape[-1]
        by_day, above = totals[0] / weight + 1e-9, totals[1].sum(axis=2).max(axis=0) / weight
        loss = by_day.sum(axis=2)
        score = np.log(loss).mean(axis=0) + _PENALTY * np.maximum(above - _TOLERATED, 0)
        shares = (by_day / loss[..., None]).mean(axis=0)
        busiest_day = day_weights(settings, days, counts).forecast(counts).max()
        allowed = self._is_plausible.copy()
        allowed[: len(TURNOUTS)] &= regulars_for(busiest_day, TURNOUTS) >= self._fewest_regulars
        return {
            spread: ScoredSettings(settings, spread, score[k], shares[k])
            for k, spread in enumerate(SPREADS.tolist())
            if allowed[k]
        }

    def best(self, settings: ForecastSettings, **changes: Any) -> ScoredSettings:
        """Return the settings, after these changes, with the spread that scores best."""
        scored = self.by_spread(replace(settings, **changes))
        return min(scored.values(), key=lambda each: each.score)


def _does_as_well(simpler: ScoredSettings, best: ScoredSettings, standard_errors: float) -> bool:
    """Return whether the difference in score is within the noise of single days."""
    error = np.linalg.norm(simpler.loss_share_by_day - best.loss_share_by_day)
    return bool(simpler.score <= best.score + standard_errors * error)


def _with_spread(scorer: _SettingsScorer, best: ScoredSettings) -> ForecastSettings:
    """Return the settings with the daily counts' own spread, unless another did clearly better.

    Where traffic has changed, the counts overstate how much days differ. Poisson's spread is then
    the default instead.
    """
    settings, spread = best.settings, best.spread
    scored = scorer.by_spread(settings)
    default = 0.0 if settings.half_life_weeks else scorer.pattern.daily_cv
    for daily_cv in [default, 0.0] if spread < 0 else [default]:
        nearest = DAILY_CVS[np.abs(np.subtract(DAILY_CVS, daily_cv)).argmin()]
        # A narrower spread needs more evidence than a wider one, as it can leave a site too small.
        standard_errors = 2 if spread < daily_cv else 1.5
        if nearest in scored and _does_as_well(scored[nearest], best, standard_errors):
            return replace(settings, daily_cv=daily_cv)
    return replace(settings, turnout=-spread) if spread < 0 else replace(settings, daily_cv=spread)


def tune(pattern: Pattern, backtests: QuickBacktests | None = None) -> ForecastSettings:
    """Return the settings that do best in quick back-tests within the log.

    One setting is improved at a time, in two passes. Then each goes back to its simplest value,
    unless that does clearly worse.
    """
    if pattern.is_sparse:  # tests on so few sessions would fit only chance
        return ForecastSettings(hour_pooling=CHOICES["hour_pooling"][-1], daily_cv=0.0)
    if len(pattern.days) < FEWEST_TUNING_DAYS:
        return ForecastSettings(daily_cv=pattern.daily_cv)
    scorer = _SettingsScorer(pattern, backtests or QuickBacktests(pattern, SPREADS))
    choices = dict(CHOICES)
    if (delay_h := pattern.sessions.delay_h) is not None and (delay_h >= TIMER_H).mean() > 0.1:
        choices["hour_pooling"] = (0.0,)  # moving an arrival would move its timer too
    if trend(pattern):
        choices["half_life_weeks"] = CHOICES["half_life_weeks"][1:]
    best = scorer.best(ForecastSettings(half_life_weeks=8.0, day_pooling=0.2))
    for _ in range(2):
        for key, values in choices.items():
            variants = [scorer.best(best.settings, **{key: value}) for value in values]
            best = min(variants, key=lambda each: each.score)
    chosen = best
    for key, (simplest, *_) in CHOICES.items():
        if simplest in choices[key]:
            simpler = scorer.best(chosen.settings, **{key: simplest})
            chosen = simpler if _does_as_well(simpler, best, 1) else chosen
    return _with_spread(scorer, chosen)
