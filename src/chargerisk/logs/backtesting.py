"""Fit on the earlier part of a log, and score the forecast on the later."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from chargerisk.arrays import Array
from chargerisk.errors import InputError, number
from chargerisk.logs.pattern import Pattern
from chargerisk.model.arrivals import DAY_H
from chargerisk.model.scenario import Scenario
from chargerisk.model.sessions import Sessions, is_weekend, weekday
from chargerisk.risk.bounds import PaperBounds
from chargerisk.risk.counts import spots_needed
from chargerisk.risk.demand import Demand
from chargerisk.risk.profile import PowerProfile, cars_present

LEVELS = np.array([0.90, 0.95, 0.99])
STEPS_PER_H = 4
FEWEST_DAYS = 7
_DAY_STEPS = DAY_H * STEPS_PER_H


@dataclass(frozen=True)
class Backtest:
    """What `backtest` found."""

    _figures: dict[str, Any] = field(repr=False)
    # For each quantity: the held-out days by quarter-hour, and each model's levels over a week.
    _days: Array = field(repr=False)
    _seen: dict[str, Array] = field(repr=False)
    _forecasts: dict[str, dict[str, Array]] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Everything, as ``chargerisk backtest --json`` prints it."""
        return dict(self._figures)


def _observed(sessions: Sessions, days: Array) -> dict[str, Array]:
    """Cars present and power at each step (columns) of each day (rows)."""
    steps = np.arange(_DAY_STEPS) / STEPS_PER_H
    times = (DAY_H * days.astype(int)[:, None] + steps).ravel()

    def total(length_h: Array, weight: Array) -> Array:
        came, left = (
            np.bincount(np.searchsorted(times, at - 1e-6), weight, len(times) + 1)
            for at in (sessions._hours, sessions._hours + length_h)
        )
        return (came - left).cumsum()[:-1].round(6).reshape(len(days), -1)

    return {
        "spots": total(sessions.parked_h, np.ones(len(sessions.parked_h))),
        "power": total(sessions.charging_h, sessions._rate_kw),
    }


def _past_quantiles(seen: Array, kind: Array, kind_of_weekday: Array) -> Array:
    """Each hour's quantiles among past days of the same kind."""
    by_hour = seen.reshape(len(seen), DAY_H, STEPS_PER_H)
    days = [by_hour[kind == k] if (kind == k).any() else by_hour for k in kind_of_weekday]
    levels = [np.quantile(each, LEVELS, axis=(0, 2), method="inverted_cdf").T for each in days]
    return np.repeat(levels, STEPS_PER_H, axis=1)


def _forecasts(past: Pattern, days: Array, spots: int | None) -> dict[str, dict[str, Array]]:
    """For each quantity and model, an array by day of the week, quarter-hour and level."""
    demand = Demand.of(Scenario(past.arrivals, past.sessions))
    week, risks = (7, _DAY_STEPS, len(LEVELS)), 1 - LEVELS
    mean = cars_present(demand, STEPS_PER_H)
    cars = np.stack([spots_needed(mean, demand.daily_cv**2, risk) - 1 for risk in risks], axis=1)
    profile = PowerProfile(demand, STEPS_PER_H)
    paper = PaperBounds.of(demand.stays, demand.arrivals_per_h)
    models = {
        "spots": (np.ceil(paper.delta_inverse(risks)) - 1, np.minimum(cars, spots or np.inf)),
        "power": (paper.gamma_inverse(risks), profile.screen(profile.cars, risks.tolist())[0]),
    }
    seen = _observed(past.sessions, days)
    return {
        what: {
            "paper": np.broadcast_to(stationary, week),
            "ours": np.resize(ours, week),
            "baseline": _past_quantiles(seen[what], np.zeros(len(days)), np.zeros(7)),
            "baseline_by_day_type": _past_quantiles(
                seen[what], is_weekend(days), np.arange(7) >= 5
            ),
        }
        for what, (stationary, ours) in models.items()
    }


def _score(seen: Array, levels: Array, weekend: Array) -> dict[str, Any]:
    gap = seen[..., None] - levels
    above = gap > 1e-6

    def by_level(values: Array) -> dict[str, float]:
        means = values.reshape(-1, len(LEVELS)).sum(axis=0) / max(values[..., 0].size, 1)
        return {
            f"{100 * level:.0f}": float(mean) for level, mean in zip(LEVELS, means, strict=True)
        }

    loss = np.maximum(LEVELS * gap, (LEVELS - 1) * gap)
    return {
        "above": by_level(above),
        "above_on_weekdays": by_level(above[~weekend]),
        "pinball_loss": float(loss.mean()),
    }


def backtest(scenario: Scenario, split: float = 0.5) -> Backtest:
    """Fit on the first `split` of a fitted scenario's days, and score forecasts on the rest.

    The log is scored as it happened, so growth and any tariff are left out.
    """
    sessions = scenario.drivers
    if not isinstance(sessions, Sessions):
        raise InputError(
            "is missing; a back-test needs a scenario written by `chargerisk fit`", "sessions"
        )
    days = Pattern(sessions).days
    cut = round(number("split", split, 0, 1) * len(days))
    if min(cut, len(days) - cut) < FEWEST_DAYS:
        problem = (
            f"leaves {cut} days to fit and {len(days) - cut} to score; each part needs "
            f"{FEWEST_DAYS}"
        )
        raise InputError(f"{problem}, so use a longer log or a split nearer 0.5", "split")
    earlier, later = days[:cut], days[cut:]
    past = Pattern(sessions._before(later[0]))
    # A log cannot show more cars than there are spots, so neither should its forecast.
    spots = scenario.site.spots or (past.ceiling[0] if past.often_full else None)
    forecasts, seen = _forecasts(past, earlier, spots), _observed(sessions, later)
    figures: dict[str, Any] = {"name": scenario.name}
    for part, span in ("fitted", earlier), ("scored", later):
        figures[part] = {"first_day": str(span[0]), "last_day": str(span[-1]), "days": len(span)}
    for what, models in forecasts.items():
        figures[what] = {
            model: _score(seen[what], levels[weekday(later)], is_weekend(later))
            for model, levels in models.items()
        }
    figures |= {"spots_cap": spots, "daily_cv": past.daily_cv, "power_is_estimate": True}
    return Backtest(figures | {"warnings": past.caveats()}, later, seen, forecasts)
