"""The meter. It reads a load as a utility does, by its mean power in each quarter of an hour."""

import math
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import DAY_H
from chargerisk.operations.model.site import Site
from chargerisk.operations.model.supply import Supply

QUARTERS_PER_H = 4
# Times this close together count as equal, to allow for rounding errors.
INSTANT_H = 1e-9


def quarter_hour_means(
    time_h: Array, change_kw: Array, hours: float, run: Array | int = 0, runs: int = 1
) -> Array:
    """Return the exact mean kW in each quarter-hour (columns) of each run (rows).

    The load is given by its changes, in any order. It is taken to be 0 after `hours`.
    """
    quarters = math.ceil(hours * QUARTERS_PER_H)
    width = quarters + 1
    place = time_h * QUARTERS_PER_H
    np.clip(place, 0, hours * QUARTERS_PER_H, out=place)
    quarter = place.astype(np.intp)
    place -= quarter
    place *= change_kw
    if runs > 1:
        quarter += run * width
    # A change counts in full from its own quarter-hour on, less the part before it happened.
    changes, too_early = (
        np.bincount(quarter, each, runs * width).reshape(runs, width)[:, :quarters]
        for each in (change_kw, place)
    )
    return np.maximum(changes.cumsum(axis=1) - too_early, 0)


def peaks_by_span(means_kw: Array, span_h: int, hours: float) -> Array:
    """Return the highest quarter-hour mean in each whole span of `hours`, along the last axis."""
    spans, size = int(hours // span_h), span_h * QUARTERS_PER_H
    return means_kw[..., : spans * size].reshape(*means_kw.shape[:-1], spans, size).max(axis=-1)


def round_step(load_kw: float) -> float:
    """Return a round step for tallying power, which is about 1/2,500 of this load."""
    wanted = load_kw / 2_500
    decade = 10.0 ** math.floor(math.log10(wanted))
    return max(decade * digit for digit in (0.5, 1, 2, 5) if decade * digit <= wanted)


class Load(NamedTuple):
    """The cars' power from time 0. Each of `kw` holds from its `time_h` until the next one.

    The last time ends the record, and its power is 0.
    """

    time_h: Array
    kw: Array

    @property
    def until_h(self) -> float:
        return float(self.time_h[-1])

    def sampled(self, per_h: int) -> Array:
        """Return the power at evenly spaced moments, the first of which is time 0."""
        count = math.ceil((self.until_h - INSTANT_H) * per_h)
        first_sample = np.minimum(np.ceil(self.time_h * per_h), count).astype(np.intp)
        return self.kw[:-1].repeat(np.diff(first_sample))


@dataclass(frozen=True, eq=False)
class Meter:
    """The readings of a site's meter, which has the cars and the other load behind it."""

    load: Load
    site: Site

    @cached_property
    def cars_kw(self) -> Array:
        """The cars' own mean power in each quarter-hour."""
        time_h, kw = self.load
        change_kw = kw.copy()
        change_kw[1:] -= kw[:-1]
        return quarter_hour_means(time_h, change_kw, self.load.until_h)[0]

    @cached_property
    def _whole_kw(self) -> Array:
        return self.cars_kw + by_quarter_hour(Supply(self.site).other_kw, len(self.cars_kw))

    @cached_property
    def daily_peaks_kw(self) -> Array:
        """The highest quarter-hour mean of the whole load in each whole day."""
        return np.maximum(peaks_by_span(self._whole_kw, DAY_H, self.load.until_h), 0)

    @property
    def hourly_peaks_kw(self) -> Array:
        """The same for each hour (columns) of each whole day (rows)."""
        quarters = self._whole_kw[: len(self.daily_peaks_kw) * DAY_H * QUARTERS_PER_H]
        by_quarter = (quarters[first::QUARTERS_PER_H] for first in range(QUARTERS_PER_H))
        return reduce(np.maximum, by_quarter).reshape(-1, DAY_H)

    @cached_property
    def _steps(self) -> tuple[Array, Array]:
        """The time at which each step of the whole load begins, and its power."""
        (time_h, kw), other = self.load, Supply(self.site).other_kw
        if len(other) == 1:
            return time_h, kw + other
        hours = np.arange(1, math.ceil(self.load.until_h))
        at = np.searchsorted(time_h, hours, "right")
        time_h, kw = np.insert(time_h, at, hours), np.insert(kw, at, kw[at - 1])
        return time_h, kw + other[time_h.astype(np.intp) % len(other)]

    def highest_kw(self) -> float:
        """Return the highest load at any moment, which a quarter-hour mean smooths away."""
        time_h, kw = self._steps
        return float(kw[:-1][np.diff(time_h) > INSTANT_H].max(initial=-np.inf))

    def highest_by_span_kw(self, span_h: int) -> Array:
        """Return the highest load at any moment of each whole span, such as a day or a month."""
        time_h, kw = self._steps
        kw = np.where(np.diff(time_h) > INSTANT_H, kw[:-1], 0)
        edges = span_h * np.arange(self.load.until_h // span_h + 1)
        first, last = np.searchsorted(time_h, edges[:-1], "right"), time_h.searchsorted(edges[1:])
        highest = np.maximum.reduceat(kw[: last[-1]], first - 1)
        return np.maximum(highest, kw[last - 1]).clip(0)

    def hours_over_supply(self, until_h: float) -> float:
        """Return for how many of the first `until_h` hours the load is above the supply."""
        if self.site.power_kw is None:
            return 0.0
        time_h, kw = self._steps
        over = np.flatnonzero(kw[:-1] > self.site.power_kw * (1 + 1e-6) + 1e-9)
        lengths = np.minimum(time_h[over + 1], until_h) - time_h[over]
        return float(lengths[lengths > INSTANT_H].sum())


def by_quarter_hour(hourly: Array, quarters: int) -> Array:
    """Return the value of a repeating hourly profile in each quarter-hour, or its one value."""
    if len(hourly) == 1:
        return hourly
    period = hourly.repeat(QUARTERS_PER_H)
    return np.tile(period, quarters // len(period) + 1)[:quarters]
