"""Back-tests: fit a forecast to the earlier part of a log, and score it on the later part."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import DAY_H
from chargerisk.core.curves import STEADY
from chargerisk.core.errors import InputError, number
from chargerisk.operations.forecast.backtest_result import Backtest, Rolling, Scores, Span
from chargerisk.operations.forecast.caveats import about_the_log
from chargerisk.operations.forecast.ceiling import Ceiling
from chargerisk.operations.forecast.observed import observed
from chargerisk.operations.forecast.pattern import Pattern
from chargerisk.operations.forecast.quick_backtests import QuickBacktests
from chargerisk.operations.forecast.rivals import STEPS_PER_H, WeekForecast, week_forecasts
from chargerisk.operations.forecast.scoring import (
    HORIZON_DAYS,
    SCORED_COLUMNS,
    UPPER_PERCENTS,
    ScoredMoments,
)
from chargerisk.operations.forecast.tuning import SPREADS, tune
from chargerisk.operations.forecast.verdict import HOLDING, failure_warnings, verdict_on
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.scenario import Scenario
from chargerisk.operations.model.sessions import Sessions, before, weekday
from chargerisk.operations.model.site import Site

FEWEST_SCORED_DAYS = 7


class _TestedFit(NamedTuple):
    """A fit to the days before an origin, and its forecasts beside what happened later."""

    scenario: Scenario
    weeks: dict[str, WeekForecast]
    moments: dict[str, ScoredMoments]
    cars_expected: float
    cars_seen: float


@dataclass(frozen=True)
class _Backtester:
    """A whole log, in which forecasts can be fitted and tested from any day."""

    pattern: Pattern
    spots: int | None
    quantities: tuple[str, ...] = "spots", "power"
    retune: bool | None = None
    _fits: dict[int, tuple[Scenario, dict[str, WeekForecast]]] = field(default_factory=dict)

    @classmethod
    def of(cls, scenario: Scenario) -> "_Backtester":
        sessions = scenario.drivers
        if not isinstance(sessions, Sessions):
            raise InputError(
                "is missing; a back-test needs a scenario written by `chargerisk fit`", "sessions"
            )
        return cls(Pattern(replace(sessions, charge_curve=STEADY)), Chargers(scenario.site).spots)

    def first_scored(self, split: float) -> int:
        """Return the index of the first day after this share of the log."""
        days = len(self.pattern.days)
        cut = round(number("split", split, 0, 1) * days)
        if min(cut, days - cut) < FEWEST_SCORED_DAYS:
            problem = f"leaves {cut} days to fit and {days - cut} to score"
            remedy = "use a longer log or a split nearer 0.5"
            raise InputError(
                f"{problem}; each part needs {FEWEST_SCORED_DAYS}, so {remedy}", "split"
            )
        return cut

    def origins(self, first: int) -> range:
        """Return the index of the first scored day of each fit in a rolling test."""
        return range(first, len(self.pattern.days) - FEWEST_SCORED_DAYS + 1, HORIZON_DAYS)

    @cached_property
    def seen(self) -> dict[str, Array]:
        """The cars and the power in the log, by day and quarter-hour."""
        steps = np.arange(DAY_H * STEPS_PER_H) / STEPS_PER_H
        seen = observed(self.pattern.sessions, self.pattern.days, steps)
        return {quantity: seen[quantity] for quantity in self.quantities}

    @cached_property
    def _quick_backtests(self) -> QuickBacktests:
        return QuickBacktests(self.pattern, SPREADS)

    @cached_property
    def is_tuned(self) -> bool:
        """Whether the log's settings are those that `fit` would choose.

        Such settings depend on the whole log, so each test must choose its own from its past.
        Any other settings are the user's, and are tested unchanged. A caller that knows
        which case applies can say so in `retune`.
        """
        if self.retune is not None:
            return self.retune
        return self.pattern.sessions.forecast == tune(self.pattern, self._quick_backtests)

    def _fit(self, origin: int) -> tuple[Scenario, dict[str, WeekForecast]]:
        """Return a fit to the days before index `origin`, and its forecasts."""
        days = self.pattern.days
        past = Pattern(before(self.pattern.sessions, days[origin]), days[:origin])
        if self.is_tuned:
            past = past.under(tune(past, self._quick_backtests))
        # A log cannot show more cars than there are spots, so neither should its forecast.
        ceiling = Ceiling(past)
        spots = self.spots or (ceiling.most_cars if ceiling.often_full else None)
        scenario = Scenario(past.arrivals, past.sessions, site=Site(spots=spots))
        seen_before = {quantity: seen[:origin] for quantity, seen in self.seen.items()}
        return scenario, week_forecasts(scenario, past.days, seen_before)

    def test(self, origin: int, end: int) -> _TestedFit:
        """Return a fit to the days before index `origin`, tested on those from there to `end`."""
        # The single test and the first rolling one share their fit.
        if origin not in self._fits:
            self._fits[origin] = self._fit(origin)
        (scenario, weeks), days, later = self._fits[origin], self.pattern.days, slice(origin, end)
        moments = {
            quantity: weeks[quantity].against(days[later], seen[later])
            for quantity, seen in self.seen.items()
        }
        by_weekday = scenario.arrivals.rates_per_h.reshape(7, -1).sum(axis=1)
        cars_expected = by_weekday[weekday(days[later])]
        cars_seen = self.pattern.counts[later]
        return _TestedFit(scenario, weeks, moments, cars_expected.sum(), cars_seen.sum())


def _span(days: Array) -> Span:
    return Span(first_day=days[0].item(), last_day=days[-1].item(), days=len(days))


def _scored_fields(fits: Sequence[_TestedFit], days: Array, without: str = "") -> dict[str, Any]:
    """Return the fields of `Scored` for these fits, leaving out the model named by `without`."""
    fields: dict[str, Any] = {
        "scored": _span(days),
        "calibration": {},
        "day_by_day": {},
        "moments": {},
    }
    for quantity in fits[0].moments:
        moments = ScoredMoments.joined([fit.moments[quantity] for fit in fits], without)
        fields[quantity] = Scores(**{model: moments.score(model) for model in moments.quantiles})
        fields["calibration"][quantity] = {
            hours: moments.calibration(hours, UPPER_PERCENTS) for hours in ("all", "busy")
        }
        fields["day_by_day"][quantity] = moments.daily_peaks(len(days))
        fields["moments"][quantity] = moments
        fields[f"{quantity}_over_forecast"] = moments.over_forecast(len(days))
    expected = sum(fit.cars_expected for fit in fits)
    fields["traffic_over_forecast"] = float(sum(fit.cars_seen for fit in fits) / expected)
    verdict = verdict_on(fields["moments"].values(), len(days), expected)
    return fields | {"scored_days": days, "held": verdict in HOLDING, "verdict": verdict}


def _rolling(tester: _Backtester, first: int, progress: Callable[[float], None] | None) -> Rolling:
    """Return the scores of a new fit every four weeks, from the day at index `first`."""
    days, fits = tester.pattern.days, []
    origins = tester.origins(first)
    for origin in origins:
        fits.append(tester.test(origin, origin + HORIZON_DAYS))
        if progress:
            progress(len(fits) / len(origins))
    return Rolling(fits=len(fits), **_scored_fields(fits, days[first : origins[-1] + HORIZON_DAYS]))


class RollingCars(NamedTuple):
    """The part of a `Rolling` test that is about the cars on site."""

    scored_days: Array
    moments: dict[str, ScoredMoments]


def rolling_cars(scenario: Scenario, split: float = 0.5, *, retune: bool) -> RollingCars:
    """Return the rolling test of the cars on site. It is quick, because it leaves out power.

    With `retune`, each fit chooses its settings from its own past. Otherwise it has the scenario's.
    """
    tester = replace(_Backtester.of(scenario), quantities=("spots",), retune=retune)
    origins = tester.origins(tester.first_scored(split))
    parts = [tester.test(origin, origin + HORIZON_DAYS).moments["spots"] for origin in origins]
    days = tester.pattern.days[origins[0] : origins[-1] + HORIZON_DAYS]
    return RollingCars(days, {"spots": ScoredMoments.joined(parts)})


def backtest(
    scenario: Scenario,
    split: float = 0.5,
    *,
    rolling: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Backtest:
    """Fit a forecast to the earlier days of a log, and return its scores on the later days.

    The forecast gives quantiles of the cars on site and of their power, for each quarter-hour of
    the week. It is compared with the paper's stationary bounds (Theorem 1), and with quantiles of
    the past. The log is scored as it happened, so ``[arrivals]``, a tariff and a charge curve are
    ignored.

    Parameters
    ----------
    scenario : Scenario
        A scenario from `fit`. If its site has `spots`, they cap the forecast of cars.
    split : float
        The share of the log's days to fit on, from 0 to 1.
    rolling : bool
        Whether also to fit again every four weeks after the split, and to score each of those
        fits on the four weeks that follow it.
    progress : callable, optional
        Called after each rolling fit with the share of the fits that are done, from 0 to 1.

    Returns
    -------
    Backtest
        The scores of each model, and whether the forecast held, was too low or was too high.

    Raises
    ------
    InputError
        If the scenario has no logged sessions, or either part has fewer than 7 days.

    Examples
    --------
    >>> import chargerisk as cr
    >>> with open("log.csv", "w") as log:
    ...     print("start,end,kwh", file=log)
    ...     for day in range(1, 29):
    ...         print(f"2024-03-{day:02} 08:00,2024-03-{day:02} 12:00,10", file=log)
    >>> result = cr.backtest(cr.fit("log.csv").scenario)
    >>> result.fitted.days, result.scored.days, result.held
    (14, 14, True)
    """
    tester = _Backtester.of(scenario)
    days, cut = tester.pattern.days, tester.first_scored(split)
    fit = tester.test(cut, len(days))
    result = Backtest(
        name=scenario.name,
        fitted=_span(days[:cut]),
        **_scored_fields([fit], days[cut:], without="baseline_recent"),
        spots_cap=Chargers(fit.scenario.site).spots,
        daily_cv=fit.scenario.arrivals.daily_cv,
        rolling=_rolling(tester, cut, progress) if rolling else None,
        warnings=(),
        seen={quantity: seen[cut:] for quantity, seen in tester.seen.items()},
        levels={
            quantity: {model: each[..., SCORED_COLUMNS] for model, each in week.quantiles.items()}
            for quantity, week in fit.weeks.items()
        },
    )
    warnings = *failure_warnings(result, tester.is_tuned), *about_the_log(tester.pattern)
    return replace(result, warnings=warnings)
