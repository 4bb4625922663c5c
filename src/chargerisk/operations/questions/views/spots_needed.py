"""The fewest spots that turn away at most a given share of the arrivals."""

import math
from dataclasses import replace

import numpy as np

from chargerisk.core.tally import Interval
from chargerisk.operations.engine.demand.erlang import FiniteCount
from chargerisk.operations.engine.sampling.same_cars import Trials
from chargerisk.operations.engine.search import least_whole
from chargerisk.operations.engine.simulator.runner import Requests
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.site import holds_cars_until_charged
from chargerisk.operations.model.supply import Supply


def erlang_spots(load: float, turned_away: float) -> int:
    """Return the fewest spots by Erlang's loss formula. `load` is the mean demand in cars."""
    most = math.ceil(load + 10 * math.sqrt(load) + 40 - math.log(turned_away))

    def is_enough(spots: int) -> bool:
        return FiniteCount(load, spots).turned_away <= turned_away

    return least_whole(is_enough, math.ceil(load), 1, most) or most


def guess_spots(requests: Requests, turned_away: float) -> tuple[int, int]:
    """Return a guess at the spots needed, and the most cars on site if there were no limits.

    The guess applies Erlang's formula, P(η = spots) / P(η ≤ spots), to the cars that arrivals find.
    """
    ends = np.sort(requests.arrival_h + requests.stay_h)
    found = np.arange(len(ends)) - ends.searchsorted(requests.arrival_h, "right")
    counts = np.bincount(found.clip(0), minlength=1)
    too_few = np.flatnonzero(counts > turned_away * counts.cumsum())
    return int(too_few.max(initial=0)) + 1, len(counts)


def fewest_spots(trials: Trials, turned_away: float, is_met: bool | None = None) -> Interval | None:
    """Return the fewest spots that meet the target in these trials, or None if no number does.

    `is_met` is the verdict of longer runs on the site's own spots. The answer agrees with it.
    """
    site, (guess, most) = trials.site, guess_spots(trials.samples[0], turned_away)
    low, high = 1, 4 * most + 20
    if holds_cars_until_charged(site):
        first = trials.samples[0]
        mean_kw = first.energy_kwh.sum() / max(np.ptp(first.arrival_h) if most > 1 else 0, 24)
        if Supply(site).mean_spare_kw < 0.9 * (1 - turned_away) * mean_kw:
            return None  # the supply cannot charge so many cars, however long they stay
    if (built := Chargers(site).spots) and is_met is not None:
        low, high = (1, built) if is_met else (built + 1, max(high, 2 * built))

    def share(spots: int) -> Interval:
        return trials.at(replace(site, spots=spots)).service.share("turned_away")

    def is_enough(spots: int) -> bool:
        if spots == built and is_met is not None:
            return is_met
        return share(spots).value <= turned_away

    if (spots := least_whole(is_enough, guess, low, high)) is None:
        return None
    at, below = share(spots), share(spots - 1).value if spots > 1 else 1.0
    if at.low is None or at.high is None:
        return Interval(spots, None, None)
    # Near the answer, the share falls by about the same factor with each spot.
    value = max(at.value, at.high / 10)
    slope = max(math.log(max(below, value) / value), 0.01)
    ends = (math.log(max(end, value / 10) / turned_away) / slope for end in (at.low, at.high))
    fewest, most = (math.ceil(spots + shift) for shift in ends)
    return Interval(spots, min(max(fewest, low), spots), max(min(most, high), spots))
