"""A site that turns cars away when it is full, under steady Poisson arrivals.

Its number of cars is that of an unlimited site, conditioned on being at most the number of spots.
This holds for any distribution of stays, and for each kind of charger separately.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaincc, gammaln, xlogy

from chargerisk.core.arrays import Array, floats
from chargerisk.core.power_law import PowerLaw
from chargerisk.operations.engine.demand.demand import Demand
from chargerisk.operations.model.chargers import Chargers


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


def erlang_losses(loads: Array, counts: Sequence[int]) -> Array:
    """Return the share turned away at each kind of charger. A kind with no load loses nobody."""
    pairs = zip(loads.tolist(), counts, strict=True)
    return floats([FiniteCount(load, spots).turned_away if load else 0 for load, spots in pairs])


def finite_power(demand: Demand, chargers: Chargers) -> PowerLaw:
    """Return the distribution of power at a site with these spots.

    Each car on site is an independent draw, weighted by the length of its stay. Some of the cars
    have finished charging. The kinds of charger are independent of each other.
    """
    demand = demand.resolving_rates_for(min(chargers.most_cars, demand.charging_at(0)[1].sum()))
    counts, by_kind = [], []
    for own, spots in zip(demand.by_kind(chargers.kinds), chargers.counts, strict=True):
        if load := own.spots_at(0).mean:
            counts.append(FiniteCount(load, spots))
            rates, (charging,) = own.charging_at(0)
            by_kind.append(charging * counts[-1].mean / load)
    # No error bounds are reported here, so rates with no common step can use a coarser grid.
    cars = np.array(by_kind)
    return PowerLaw(rates, cars, counts, np.sqrt(cars.sum(axis=0) @ rates**2) / 3000)
