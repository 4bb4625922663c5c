"""The search for a limit on charging, which makes cars wait for the cheap hours.

A *schedule* gives the limit in each hour of a day or a week, as a share of the supply. Each one is
judged with its own best supply, since cars that wait must catch up later.
"""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import DAY_H, WEEK_H
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.site import Site
from chargerisk.operations.model.supply import Schedule, schedule_of
from chargerisk.operations.questions.design.judging import Candidate

_MOST_STARTS, _MOST_ROUNDS, _STEPS = 6, 4, (0.4, 0.15, 0.05)
# A move must gain the first share of the bill, and a whole schedule the second.
_LEAST_GAIN, _LEAST_SAVING = 0.0005, 0.005


def has_cheap_hours(site: Site) -> bool:
    """Return whether drawing power costs less in some hours than in others."""
    return bool(np.ptp(Rate(site).hourly_burden) > 1e-9)


class Hours:
    """The hours of a rate. Days with the same prices are alike, and get the same limits.

    `burden` has a row for each kind of day, and `day_kinds` has the kind of each day of the period.
    """

    def __init__(self, site: Site) -> None:
        days = Rate(site).hourly_burden.round(9).reshape(-1, DAY_H)
        self.burden, self.day_kinds = np.unique(days, axis=0, return_inverse=True)
        if len(self.burden) > 2:  # too many to search, so each hour is taken at its mean
            self.burden, self.day_kinds = days.mean(axis=0, keepdims=True), np.zeros(1, int)

    def schedule(self, shares: Array) -> Schedule | None:
        week = shares[self.day_kinds.ravel()].round(2)
        is_daily = (week == week[0]).all()
        return None if (week == 1).all() else tuple(week[0 if is_daily else ...].ravel().tolist())

    def shares(self, schedule: Schedule) -> Array:
        _, first_days = np.unique(self.day_kinds, return_index=True)
        return np.resize(schedule, WEEK_H).reshape(-1, DAY_H)[first_days]

    def starts(self) -> Iterator[Array]:
        """Yield the schedules that hold the chargers in every hour above some price."""
        prices = np.unique(self.burden)[:-1]
        for place in np.unique(np.linspace(0, len(prices) - 1, _MOST_STARTS).round().astype(int)):
            yield 1.0 * (self.burden <= prices[place])

    def blocks(self, shares: Array) -> list[tuple[int, Array]]:
        """Return each kind of day with a run of its hours that have one price and one limit."""
        found = []
        for day, (burden, own) in enumerate(zip(self.burden, shares, strict=True)):
            firsts = np.flatnonzero((burden != np.roll(burden, 1)) | (own != np.roll(own, 1)))
            firsts = firsts if len(firsts) else np.zeros(1, int)
            ends = np.append(firsts[1:], firsts[0] + DAY_H)
            found += [(day, np.arange(*run) % DAY_H) for run in zip(firsts, ends, strict=True)]
        return [(day, run) for day, run in found if self.burden[day, run[0]] > self.burden.min()]


def _with_limit(shares: Array, day: int, hours: Array, share: float) -> Array:
    changed = shares.copy()
    changed[day, hours] = np.clip(share, 0, 1)
    return changed


def best_schedule(
    site: Site, best_under: Callable[[Schedule | None], Candidate]
) -> tuple[Candidate, Candidate]:
    """Return the best candidate, and the best with no schedule. They differ only if that saves.

    The search starts from the best rule of thumb, and then moves the limit of one block of hours at
    a time. It also moves a block's first or last hour alone, which splits the block.
    """
    hours, judged = Hours(site), cache(best_under)
    unlimited, present = judged(None), schedule_of(site)
    bill = unlimited.yearly_bill

    def beats(other: Candidate, kept: Candidate, share: float) -> bool:
        return other._replace(profits=other.profits - share * bill).aim[:2] > kept.aim[:2]

    def at(shares: Array) -> Candidate:
        return judged(hours.schedule(shares))

    starts = [1 + 0 * hours.burden, *hours.starts(), *([hours.shares(present)] if present else [])]
    best = max(starts, key=lambda each: at(each).aim)
    for step in _STEPS:
        for _ in range(_MOST_ROUNDS):
            before = best
            for day, run in hours.blocks(best):
                now = best[day, run[0]]
                moves = [(run, now + step), (run, now - step)]
                if step == _STEPS[0]:
                    flipped = 1 - round(now)
                    moves += [(run, flipped), *((run[[end]], flipped) for end in (0, -1))]
                tried = max((_with_limit(best, day, *m) for m in moves), key=lambda m: at(m).aim)
                best = tried if beats(at(tried), at(best), _LEAST_GAIN) else best
            if best is before:
                break
    # A limit that saves nothing would only hold up a car that comes at an unusual time.
    for day, run in hours.blocks(best):
        opened = _with_limit(best, day, run, 1)
        best = best if beats(at(best), at(opened), _LEAST_GAIN) else opened
    return at(best) if beats(at(best), unlimited, _LEAST_SAVING) else unlimited, unlimited
