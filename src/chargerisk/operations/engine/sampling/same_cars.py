"""Trials of several sites on the same cars, so that chance hardly affects their differences."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.operations.engine.measure import whole_periods_h
from chargerisk.operations.engine.sampling.steady_state import OperatingSite
from chargerisk.operations.engine.simulator.bill import Bill
from chargerisk.operations.engine.simulator.runner import Requests, run_site
from chargerisk.operations.engine.simulator.service import Amounts, Service
from chargerisk.operations.model.site import Site

_NO_BILL = Bill(0, 0, 0, 0)


class Trial(NamedTuple):
    """One site's service, its bills with an entry for each run, and the peak of every month."""

    service: Service
    bills: Any
    monthly_peaks_kw: Array


@dataclass(frozen=True, eq=False)
class Trials:
    """The cars of several runs, on which variants of `site` are tried.

    Cars that arrive from time 0 to `counted_h` are counted. A run is metered and billed only if
    `metered_h` is above 0.
    """

    samples: Sequence[Requests]
    counted_h: float
    site: Site
    metered_h: float = 0.0
    _tried: dict[Site, Trial] = field(default_factory=dict, repr=False)

    @classmethod
    def drawn(
        cls, operating: OperatingSite, runs: int, hours: float, key: list[int], metered: bool
    ) -> Self:
        """Return trials on random cars. `key` holds a seed, and then a number for each purpose."""
        rng = np.random.default_rng(np.random.SeedSequence(key[0], spawn_key=key[1:]))
        samples = [operating.requests(rng, hours) for _ in range(runs)]
        counted_h = whole_periods_h(hours, operating.period_h)
        return cls(samples, counted_h, operating.site, hours if metered else 0.0)

    def at(self, site: Site) -> Trial:
        """Return the result of running all the cars through this site."""
        if site not in self._tried:
            amounts, bills, peaks = [], [], [np.empty(0)]
            for requests in self.samples:
                run = run_site(requests, site, self.metered_h)
                amounts.append(Amounts.of(run, self.counted_h))
                bills.append(_NO_BILL)
                if self.metered_h:
                    bills[-1] = Bill.of(run.meter, amounts[-1].paid, self.counted_h)
                    peaks.append(run.meter.monthly_peaks_kw)
            self._tried[site] = Trial(
                Service.of(amounts), Bill(*np.array(bills).T), np.concatenate(peaks)
            )
        return self._tried[site]


def least_whole(is_enough: Callable[[int], bool], start: int, low: int, high: int) -> int | None:
    """Return the least whole number from `low` to `high` that is enough, or None if none is.

    The steps away from `start` double, so a good guess needs only two or three trials.
    """
    too_small, enough = low - 1, high + 1
    guess, step = min(max(start, low), high), 1
    while enough - too_small > 1:
        if is_enough(guess):
            enough, guess = guess, guess - step
        else:
            too_small, guess = guess, min(guess + step, high)
        step *= 2
        if not too_small < guess < enough:
            guess = (too_small + enough) // 2
    return enough if enough <= high else None


def climb(
    score: Callable[[int], tuple[float, ...]], start: int, step: int, ends: range, finest: int = 1
) -> int:
    """Return the whole number within `ends` at which a score with one peak is highest.

    The search moves by `step` while that gains, with longer steps after a gain, and then halves it.
    It stops when the step is below `finest`.
    """
    best, direction = min(max(start, ends[0]), ends[-1]), 1
    has_turned = False
    while step >= finest:
        for sign in direction, -direction:
            other = min(max(best + sign * step, ends[0]), ends[-1])
            if other != best and score(other) > score(best):
                best, direction, step = other, sign, step if has_turned else 2 * step
                break
        else:
            step, has_turned = step // 2, True
    return best
