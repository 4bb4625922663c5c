"""A site that turns cars away when it is full, under steady Poisson arrivals.

Its number of cars is that of an unlimited site, conditioned on being at most the number of spots.
This holds for any distribution of stays.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaincc, gammaln, xlogy

from chargerisk.core.arrays import Array, floats
from chargerisk.core.power_law import PowerLaw
from chargerisk.operations.engine.demand.demand import Demand


def _log_series(load: Array, last: int) -> Array:
    """Return the logarithm of Σ load^n / n!, for n from 0 to `last`."""
    overloaded = load > last + 20 * np.sqrt(last + 1)
    total = load + np.log(gammaincc(last + 1, np.where(overloaded, 0, load)))
    if overloaded.any():
        # The Poisson tail would underflow, but here the terms fall fast from the last one down.
        terms = last - np.arange(min(last, int(3 * np.sqrt(last)) + 60))
        heavy = load[overloaded]
        rest = np.cumprod(terms / heavy[:, None], axis=1).sum(axis=1)
        total[overloaded] = xlogy(last, heavy) - gammaln(last + 1) + np.log1p(rest)
    return total


@dataclass(frozen=True)
class FiniteCount:
    """The number of cars present: Poisson with mean `load`, truncated at `spots`."""

    load: float
    spots: int

    @cached_property
    def _log_total(self) -> float:
        return float(_log_series(floats([self.load]), self.spots)[0])

    def _chance(self, cars: Array) -> Array:
        return np.exp(xlogy(cars, self.load) - gammaln(cars + 1) - self._log_total)

    @property
    def turned_away(self) -> float:
        """The share of arrivals that are turned away, by Erlang's loss formula."""
        return min(float(self._chance(floats(self.spots))), 1.0)

    @cached_property
    def mean(self) -> float:
        with_room = _log_series(floats([self.load]), self.spots - 1)[0] - self._log_total
        return self.load * float(np.exp(with_room))

    def log_pgf(self, z: Array) -> Array:
        return _log_series(self.load * z, self.spots) - self._log_total

    def tilted(self, z: float) -> "FiniteCount":
        return FiniteCount(self.load * z, self.spots)

    def pgf(self, z: Array) -> Array:
        cars = np.arange(min(self.spots, int(self.load + 12 * np.sqrt(self.load)) + 40) + 1)
        chances = self._chance(cars)
        first, last = np.flatnonzero(chances > 1e-20)[[0, -1]]
        chances = chances[first : last + 1] / chances.sum()
        result = np.zeros_like(z)
        alive = np.abs(z) >= (1e-20 ** (1 / first) if first else 0)
        result[alive] = np.polynomial.polynomial.polyval(z[alive], chances) * z[alive] ** first
        return result


def finite_power(demand: Demand, spots: int) -> PowerLaw:
    """Return the distribution of power at a site with this many spots.

    Each car on site is an independent draw, weighted by the length of its stay. Some of the cars
    have finished charging.
    """
    demand = demand.resolving_rates_for(min(spots, demand.charging_at(0)[1].sum()))
    count = FiniteCount(demand.spots_at(0).mean, spots)
    rates, (cars,) = demand.charging_at(0)
    # No error bounds are reported here, so rates with no common step can use a coarser grid.
    cars = cars * count.mean / count.load
    return PowerLaw(rates, cars, count, np.sqrt(cars @ rates**2) / 3000)
