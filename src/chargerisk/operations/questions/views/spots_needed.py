"""The fewest spots that turn away at most a given share of the arrivals."""

import math
import operator
from functools import partial

import numpy as np

from chargerisk.core.tally import Interval
from chargerisk.operations.engine.demand.erlang import FiniteCount
from chargerisk.operations.engine.measure import Measurement
from chargerisk.operations.engine.sampling.same_cars import Trials
from chargerisk.operations.engine.search import least_whole
from chargerisk.operations.engine.simulator.runner import Requests
from chargerisk.operations.model.chargers import Chargers, Counts, changed_by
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


def busiest_kind(measured: Measurement) -> int:
    """Return the kind of charger at which the most drivers found no free spot."""
    cars = [each.turned_away.first[0] + each.waited.first[0] for each in measured.kinds]
    return int(np.argmax(cars or [0]))


def _fewest_of_each_kind(
    trials: Trials, turned_away: float, is_met: bool | None = None
) -> Counts | None:
    """Return spots of each kind that meet the target, of which none can be spared.

    Spots go to the busiest kind until the target is met. Then each kind is cut, the fastest first.
    """
    chargers = Chargers(trials.site)
    counts = built = chargers.counts

    def is_enough(counts: Counts) -> bool:
        if is_met is not None and all(map(operator.ge if is_met else operator.le, counts, built)):
            return is_met
        return trials.at(chargers.with_counts(counts)).service.mean("turned_away") <= turned_away

    def can_have(kind: int, spots: int) -> bool:
        return is_enough(changed_by(counts, kind, spots - counts[kind]))

    while not is_enough(counts):
        kind = busiest_kind(trials.at(chargers.with_counts(counts)))
        if counts[kind] > len(trials.samples[0].arrival_h):
            return None
        counts = changed_by(counts, kind, 1 + counts[kind] // 8)
    for kind in np.argsort(chargers.kinds.rates_kw)[::-1].tolist():
        if (now := counts[kind]) > 1:
            least = least_whole(partial(can_have, kind), now - 1, 1, now) or now
            counts = changed_by(counts, kind, least - now)
    return counts


def fewest_spots(trials: Trials, turned_away: float, is_met: bool | None = None) -> Interval | None:
    """Return the fewest spots that meet the target in these trials, or None if no number does.

    `is_met` is the verdict of longer runs on the site's own spots. The answer agrees with it.
    """
    if Chargers(trials.site).is_mixed:
        counts = _fewest_of_each_kind(trials, turned_away, is_met)
        return Interval(sum(counts), None, None) if counts else None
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
        return trials.at(Chargers(site).with_counts([spots])).service.share("turned_away")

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


def fewest_counts(trials: Trials, turned_away: float) -> Counts | None:
    """Return the same answer as `fewest_spots`, for each kind of charger and with no interval."""
    if Chargers(trials.site).is_mixed:
        return _fewest_of_each_kind(trials, turned_away)
    return (int(spots.value),) if (spots := fewest_spots(trials, turned_away)) else None
