"""Approximate risks through the day or week, and the search for the worst moments.

A `Screen` works out every moment at once, on coarse grids. `Demand` then works out the moments that
it picks at full accuracy.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from chargerisk.core.arrays import Array, common_step, ratio, share_out
from chargerisk.core.counts import (
    DayCount,
    at_least,
    check_size,
    day_exponent,
    exp_where_alive,
    possible_variance,
    spots_needed,
)
from chargerisk.core.lattice import ChernoffBound
from chargerisk.core.stays import Stays, by_stage
from chargerisk.operations.engine.demand.demand import Demand
from chargerisk.operations.engine.demand.mean_counts import MeanCounts

_RATE_BINS = 40
_CELLS, _EXACT_CELLS = 1536, 4096
# Without exponential tilting, chances below this are lost in the transform's rounding errors.
_NOISE = 1e-11


def first_largest(values: Array) -> int:
    """Return the first index of the largest value, ignoring rounding errors.

    Of five equal weekdays, this always picks the first.
    """
    return int((values >= values.max() * (1 - 1e-9)).argmax())


def cars_present(demand: Demand, steps_per_h: int = 60) -> Array:
    """Return the mean number of cars on site at each step of the period."""
    present = MeanCounts(demand).in_all(steps_per_h)[:, 0]
    check_size(present.max())
    return present


def rate_bins(stays: Stays) -> Array:
    """Return the rates on offer if they are few, or else a grid of rates in kW.

    The grid joins points that span the range of rates with quantiles of the rates in use.
    """
    stays = by_stage(stays)
    if 0 < len(stays.menu_kw) <= _RATE_BINS:
        return np.array(stays.menu_kw)
    charging, top = stays.weight * stays.charging_h, stays.rate_kw.max() or 1.0
    fine = (np.sqrt(stays.rate_kw / top) * 4096).astype(np.intp)
    mass, moment = np.bincount(fine, charging), np.bincount(fine, charging * stays.rate_kw)
    shares = np.linspace(0.02, 0.999, _RATE_BINS * 3 // 4) * mass.sum()
    typical = ratio(moment, mass, 0)[np.searchsorted(mass.cumsum(), shares)]
    # Rounding finds a rate that many cars share, such as the charger's limit.
    typical = np.minimum(typical.round(3), top)
    return np.union1d(np.linspace(0, 1, _RATE_BINS // 4) ** 2 * top, typical)


class CarsByDay(NamedTuple):
    """For each moment and group of arrival days: the mean cars by rate, and the day variance."""

    cars: Array
    variance: Array

    def at(self, moments: Any) -> "CarsByDay":
        return CarsByDay(self.cars[moments], self.variance[moments])


class ScreenedRisks(NamedTuple):
    """A screen's figures for each moment (rows). The first three have a column for each risk."""

    quantiles: Array
    # These quantiles are interpolated between cells, so that they can rank the moments.
    interpolated: Array
    chance_above: Array
    tail_at_limit: Array


@dataclass(frozen=True)
class Screen:
    """The distribution of cars or of power at each step of the period, to about half a percent.

    Where days differ, today and yesterday each have their own factor, and earlier days share one.
    """

    counts: MeanCounts
    steps_per_h: int = 12

    @classmethod
    def of_power(cls, demand: Demand, steps_per_h: int = 12) -> "Screen":
        return cls(MeanCounts(demand, rate_bins(demand.stays)), steps_per_h)

    @cached_property
    def _variances(self) -> Array:
        """For each hour, the day variance of today, of yesterday and of all earlier days."""
        earlier = self.counts.day_variance(1, skip=2)
        return np.column_stack(
            [np.full((len(earlier), 2), self.counts.demand.day_variance), earlier]
        )

    @cached_property
    def by_day(self) -> CarsByDay:
        cars = self.counts.in_all(self.steps_per_h)
        if not self.counts.demand.day_variance:
            return CarsByDay(cars[:, None], np.zeros((len(cars), 1)))
        recent = self.counts.by_day(self.steps_per_h, 2)
        groups = np.stack([*recent, np.maximum(cars - recent.sum(axis=0), 0)], axis=1)
        used = groups.max(axis=(0, 2)) >= 1e-9 * cars.max()
        return CarsByDay(groups[:, used], self._variances.repeat(self.steps_per_h, axis=0)[:, used])

    def _by_day_at(self, hours: Array) -> CarsByDay:
        cars = np.array([self.counts.at(hour, 3) for hour in hours])
        hour = np.floor(hours).astype(int) % len(self._variances)
        return CarsByDay(cars, self._variances[hour, : cars.shape[1]])

    @cached_property
    def mean(self) -> Array:
        """The mean number of cars, or the mean power in kW, at each step."""
        return self.by_day.cars.sum(axis=1) @ self.counts.sizes

    @cached_property
    def _grid(self) -> tuple[float, int, float, Array]:
        """The step, the cell count, the reach below the mean, and each rate's transform less 1."""
        most, sizes = self.by_day.cars.sum(axis=1).max(axis=0), self.counts.sizes
        # One factor for all days spreads the total at least as much as their own do.
        most = most if most.sum() > 1e-100 else np.full(len(most), 1e-100)
        count = DayCount(most.sum(), max(self.counts.demand.day_variance, 0))
        low, high = ChernoffBound([count], sizes, most[None] / most.sum()).window()
        width = max(high - low, sizes[-1])
        step = common_step(sizes)
        if not step or width / step > _EXACT_CELLS:
            # If the commonest rate were off the grid, quantiles would just miss its multiples.
            step, commonest = width / _CELLS, sizes[most.argmax()]
            step = commonest / np.ceil(commonest / step) if commonest > step else step
        cells = fft.next_fast_len(int(width / step) + 3, real=True)
        jumps = [share_out(np.array([size / step]), np.ones(1), cells) for size in sizes]
        return step, cells, most @ sizes - low, fft.rfft(jumps, cells) - 1

    def _tails(self, by_day: CarsByDay) -> tuple[Array, Array]:
        """Return, for each moment, the first cell of its window and the tail at each cell."""
        step, cells, below, transforms = self._grid
        exponent = np.zeros((len(by_day.cars), transforms.shape[1]), complex)
        for cars, variance in zip(by_day.cars.swapaxes(0, 1), by_day.variance.T, strict=True):
            if cars.any():
                poisson = (cars @ transforms.view(float)).view(complex)
                exponent += day_exponent(poisson, possible_variance(variance, cars.sum(1))[:, None])
        masses = fft.irfft(exp_where_alive(exponent), cells)
        mean = by_day.cars.sum(axis=1) @ self.counts.sizes
        start = (np.maximum(mean - below, 0) / step).astype(np.intp)
        if start.any():
            masses = np.take_along_axis(masses, (start[:, None] + np.arange(cells)) % cells, 1)
        return start, 1 - masses.cumsum(axis=1)

    def evaluate(
        self, risks: ArrayLike, limit: ArrayLike = 0.0, by_day: CarsByDay | None = None
    ) -> ScreenedRisks:
        """Return the quantiles at `risks` and the tail at `limit`, by default for every step.

        There is one limit for all the moments, or one for each.
        """
        by_day = self.by_day if by_day is None else by_day
        step, cells = self._grid[:2]
        risks, moments, blocks = np.maximum(risks, _NOISE), len(by_day.cars), []
        limit_cell = np.floor(np.clip(np.divide(limit, step) + 1e-9, -1, 1e15)).astype(np.int64)
        # A few moments at a time keep the arrays small.
        for block in np.array_split(np.arange(moments), 1 + moments // 48):
            start, tails = self._tails(by_day.at(block))
            row = np.arange(len(block))[:, None]
            cell = np.stack([(tails <= risk).argmax(axis=1) for risk in risks], axis=1)
            before, after = np.where(cell > 0, tails[row, cell - 1], 1), tails[row, cell]
            quantiles = (start[:, None] + cell) * step
            interpolated = quantiles + step * ratio(before - risks, before - after, 0)
            at_limit = np.broadcast_to(limit_cell, moments)[block] - start
            tail = np.where(at_limit < 0, 1, tails[row[:, 0], np.clip(at_limit, 0, cells - 1)])
            tail = np.where(tail > _NOISE, tail, 0)
            blocks.append((quantiles, interpolated, np.maximum(after, 0), tail))
        return ScreenedRisks(*map(np.concatenate, zip(*blocks, strict=True)))

    def worst_hours(self, risk: float, limit: float | None, other: ArrayLike = 0.0) -> list[float]:
        """Return the hours, to the minute, of the greatest need and of most risk to `limit`.

        `other` is a further amount that counts toward the limit, in each hour of the period. If it
        varies, the hour of the greatest need together with it is also returned.
        """
        period_h, minutes_in_a_step = self.counts.demand.period_h, 60 // self.steps_per_h
        by_minute = np.resize(other, period_h).repeat(60)
        # A moment far below another in mean and variance, and with no more `other`, is not worse.
        mean, variance = self.mean, self.by_day.cars.sum(axis=1) @ self.counts.sizes**2
        from_days = self.by_day.variance * (self.by_day.cars @ self.counts.sizes) ** 2
        variance = np.maximum(variance + from_days.sum(axis=1), 0)
        rival, added = first_largest(mean + 2 * np.sqrt(variance)), by_minute[::minutes_in_a_step]
        is_near = (mean >= 0.8 * mean[rival]) | (variance > 0.6 * variance[rival])
        near = np.flatnonzero(is_near | (added > added[rival]))

        def scores(by_day: CarsByDay, added: Array) -> list[Array]:
            risks = self.evaluate([risk], (limit or 0.0) - added, by_day)
            need = risks.interpolated[:, 0]
            return [need, risks.tail_at_limit, need + added - by_minute.min()]

        by_step, hours = scores(self.by_day.at(near), added[near]), []
        is_wanted = True, limit is not None and by_step[1].max() > 0, np.ptp(by_minute) > 0
        offsets = [0, *(sign * m for m in range(1, minutes_in_a_step) for sign in (-1, 1))]
        for kind in np.flatnonzero(is_wanted):
            minutes = near[first_largest(by_step[kind])] * minutes_in_a_step + np.array(offsets)
            finer = scores(self._by_day_at(minutes / 60), by_minute[minutes % len(by_minute)])
            hours.append(float(minutes[first_largest(finer[kind])] / 60 % period_h))
        return list(dict.fromkeys(hours))


def spots_curves(
    demand: Demand, steps_per_h: int, risks: list[float], spots: int | None = None
) -> tuple[Array, Array, Array]:
    """Return, at each step, the mean cars, the spots needed at each risk, and P(η ≥ spots)."""
    mean = cars_present(demand, steps_per_h)
    if not demand.day_variance:
        needed = np.stack([spots_needed(mean, 0, risk) for risk in risks], axis=1)
        return mean, needed, at_least(spots or 0, mean, 0)
    cars = Screen(MeanCounts(demand), steps_per_h).evaluate(risks, (spots or 1) - 1)
    return mean, np.ceil(cars.quantiles).astype(int) + 1, cars.tail_at_limit
