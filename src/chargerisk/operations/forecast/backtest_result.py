"""The result of a back-test."""

from collections.abc import Mapping
from datetime import date
from typing import Any, NamedTuple

from chargerisk.core.arrays import Array
from chargerisk.core.tally import Interval
from chargerisk.operations.results import Result, python_only


class Span(Result):
    """A range of a log's days. `days` counts only those that the log covers."""

    first_day: date
    last_day: date
    days: int


class Score(Result):
    """One model's shares of time above its 90%, 95% and 99% quantiles, keyed by percent.

    The busy hours are the quarter of the week in which our forecast has the highest mean.
    """

    above: Mapping[int, float]
    above_on_weekdays: Mapping[int, float]
    above_when_busy: Mapping[int, float]
    pinball_loss: float


class Scores(Result):
    """The score of each model, for one quantity."""

    paper: Score
    ours: Score
    baseline: Score
    baseline_by_day_type: Score
    baseline_recent: Score | None = None


class Calibration(NamedTuple):
    """The share of time above each quantile: as our forecast expects, and as each model had."""

    percents: tuple[int, ...]
    expected: Array
    above: Mapping[str, Array]


class Scored(Result):
    """The fields that a single back-test and a rolling one share. `Backtest` describes them."""

    scored: Span
    spots: Scores
    power: Scores
    held: bool
    verdict: str
    spots_over_forecast: Interval
    power_over_forecast: Interval
    traffic_over_forecast: float
    scored_days: Array = python_only()
    calibration: Mapping[str, Mapping[str, Calibration]] = python_only()
    day_by_day: Mapping[str, tuple[Array, Array]] = python_only()
    moments: Mapping[str, Any] = python_only()


class Rolling(Scored):
    """The scores of a new fit every four weeks, and the number of those fits."""

    fits: int


class Backtest(Scored):
    """The result of `backtest`.

    Attributes
    ----------
    name : str
        The scenario's name.
    fitted, scored : Span
        The days that were fitted on, and those that were held out: `first_day`, `last_day`, `days`.
    spots, power : Scores
        The scores for the cars on site, and for their power. The models are `ours`, `paper`,
        `baseline` (past quantiles by hour) and `baseline_by_day_type` (the same, with weekends
        apart). Each has its shares of time above its quantiles, and its pinball loss.
    held : bool
        Whether the test found our forecast, of cars and of power, neither too low nor too high.
    verdict : {"held", "unclear", "too-low", "too-high", "both"}
        The forecast is too low if a 99% quantile was exceeded more than 2.5% of the time, and too
        high if a mean was less than 75% of the forecast's. If chance could explain such a figure,
        the verdict is "unclear", and `held` is true.
    spots_over_forecast, power_over_forecast : Interval
        The mean number of cars on site, and their mean power, divided by our forecast's mean. The
        95% interval comes from resampling whole days.
    traffic_over_forecast : float
        The arrivals on the scored days, divided by the number that the forecast expected.
    spots_cap : int or None
        The number of spots at which the forecast of cars was capped, if it was.
    daily_cv : float
        The forecast's standard deviation of the daily factor, as in `Arrivals`.
    rolling : Rolling or None
        If asked for, the same scores for a new fit every four weeks. They include the model
        `baseline_recent`, which uses only the last eight weeks before each fit.
    power_is_estimate : bool
        Always true, because power is rebuilt from the sessions and is not a meter reading.
    warnings : tuple of str
        Why the forecast failed, if it did, and what else could make it wrong.
    scored_days : numpy.ndarray
        The dates that were held out.
    seen : mapping
        For "spots" and "power", the cars or kW in the log, by scored day and quarter-hour.
    levels : mapping
        For "spots" and "power", and then for each model, its quantiles by day of the week,
        quarter-hour and percent (90, 95, 99).
    calibration : mapping
        For "spots" and "power", and then for "all" hours and the "busy" ones, the shares of time
        above each quantile from 50% to 99%.
    day_by_day : mapping
        For "spots" and "power", two arrays: each scored day's peak, and the peak of its 99%
        quantile.
    moments : mapping
        For "spots" and "power", every scored quarter-hour: the value `seen`, whether it `is_busy`,
        our forecast's `mean`, and each model's `quantiles` from 10% to 99%.
    """

    name: str
    fitted: Span
    spots_cap: int | None
    daily_cv: float
    rolling: Rolling | None = None
    power_is_estimate: bool = True
    warnings: tuple[str, ...]
    seen: Mapping[str, Array] = python_only()
    levels: Mapping[str, Mapping[str, Array]] = python_only()
