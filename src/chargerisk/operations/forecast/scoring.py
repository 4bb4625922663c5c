"""Scores that compare forecast quantiles with what happened."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from chargerisk.core.arrays import Array, ratio
from chargerisk.core.tally import CONFIDENCE, Interval
from chargerisk.operations.forecast.backtest_result import Calibration, Score

# All of these quantiles are plotted, and three of them are scored.
FORECAST_PERCENTS = (10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 98, 99)
# `Scored.calibration` has these, and callers index them by position.
UPPER_PERCENTS = (50, 70, 80, 90, 95, 98, 99)
FORECAST_CHANCES = np.array(FORECAST_PERCENTS) / 100
SCORED_COLUMNS = [FORECAST_PERCENTS.index(percent) for percent in (90, 95, 99)]
SCORED_CHANCES = FORECAST_CHANCES[SCORED_COLUMNS]
# A rolling test looks this far ahead.
HORIZON_DAYS = 28
_RESAMPLES = 2000


def pinball_loss(gap: Array) -> Array:
    """Return the mean pinball loss, given outcome minus scored quantile along the last axis."""
    count = len(SCORED_CHANCES)
    return (gap @ SCORED_CHANCES - np.minimum(gap, 0) @ np.ones(count)) / count


def _column_means(rows: Array) -> Array:
    """Return the mean of each column, or zeros if there are no rows."""
    return rows.sum(axis=0) / max(len(rows), 1)


def _ratio_by_days(part: Array, whole: Array, days: int) -> Interval:
    """Return the ratio of two sums over moments, with an interval from resampling whole days.

    The moments of one day are far from independent, so they are drawn together.
    """
    part, whole = (each.reshape(days, -1).sum(axis=1) for each in (part, whole))
    drawn = np.random.default_rng(0).integers(days, size=(_RESAMPLES, days))
    ratios = ratio(part[drawn].sum(axis=1), whole[drawn].sum(axis=1), 0)
    low, high = np.quantile(ratios, [0.5 - CONFIDENCE / 2, 0.5 + CONFIDENCE / 2]).tolist()
    return Interval(float(ratio(part.sum(), whole.sum(), 0)), low, high)


class ScoredMoments(NamedTuple):
    """One quantity at many moments (rows), and each model's quantiles at `FORECAST_PERCENTS`.

    `expected` is the chance that our quantile is exceeded if our forecast is right. Cars come in
    whole numbers, so even a true 99% quantile is exceeded less than 1% of the time.
    `mean` is the mean of our forecast.
    """

    seen: Array
    is_weekday: Array
    is_busy: Array
    expected: Array
    quantiles: Mapping[str, Array]
    mean: Array

    @classmethod
    def joined(cls, parts: Sequence["ScoredMoments"], without: str = "") -> "ScoredMoments":
        """Return the moments of all the parts, leaving out the model named by `without`."""
        seen, is_weekday, is_busy, expected = (
            np.concatenate([part[k] for part in parts]) for k in range(4)
        )
        models = [model for model in parts[0].quantiles if model != without]
        quantiles = {m: np.concatenate([part.quantiles[m] for part in parts]) for m in models}
        mean = np.concatenate([part.mean for part in parts])
        return cls(seen, is_weekday, is_busy, expected, quantiles, mean)

    def _is_above(self, model: str) -> Array:
        """Return whether each moment (rows) exceeded each of the model's quantiles (columns)."""
        return self.seen[:, None] > self.quantiles[model] + 1e-6

    def _shares_above(self, model: str, when: Array | slice) -> Array:
        return _column_means(self._is_above(model)[when])

    def score(self, model: str) -> Score:
        def by_percent(when: Array | slice) -> dict[int, float]:
            shares = self._shares_above(model, when)
            return {FORECAST_PERCENTS[k]: float(shares[k]) for k in SCORED_COLUMNS}

        gap = self.seen[:, None] - self.quantiles[model][:, SCORED_COLUMNS]
        return Score(
            above=by_percent(slice(None)),
            above_on_weekdays=by_percent(self.is_weekday),
            above_when_busy=by_percent(self.is_busy),
            pinball_loss=float(pinball_loss(gap).mean()),
        )

    def calibration(self, hours: str, percents: tuple[int, ...] = FORECAST_PERCENTS) -> Calibration:
        """Return the shares of time above these quantiles, in "all" hours or the "busy" ones."""
        when = self.is_busy if hours == "busy" else slice(None)
        columns = [FORECAST_PERCENTS.index(percent) for percent in percents]
        return Calibration(
            percents=percents,
            expected=_column_means(self.expected[when])[columns],
            above={model: self._shares_above(model, when)[columns] for model in self.quantiles},
        )

    def above(self, percent: int, days: int, hours: str = "all", model: str = "ours") -> Interval:
        """Return the share of time above a quantile, with an interval by days."""
        counted = self.is_busy if hours == "busy" else np.ones_like(self.is_busy)
        is_above = self._is_above(model)[:, FORECAST_PERCENTS.index(percent)]
        return _ratio_by_days(counted & is_above, counted, days)

    def over_forecast(self, days: int) -> Interval:
        """Return the mean that was seen divided by our forecast's, with an interval by days."""
        return _ratio_by_days(self.seen, self.mean, days)

    def daily_peaks(self, days: int, model: str = "ours") -> tuple[Array, Array]:
        """Return each day's highest value, and the highest point of that day's 99% quantile."""
        curves = self.seen, self.quantiles[model][:, -1]
        seen, quantile = (curve.reshape(days, -1).max(axis=1) for curve in curves)
        return seen, quantile
