"""The exact law of a site's power: a compound sum of the rates of the cars that are charging."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chargerisk.arrays import Array, common_step, floats, plain, share_out
from chargerisk.errors import InputError, positive, probability
from chargerisk.model.stays import Stays, by_rate
from chargerisk.risk.bounds import for_each_risk
from chargerisk.risk.counts import Count, SpotsLaw, check_size
from chargerisk.risk.lattice import Lattice, Reach

BRACKET = 1e-3
_FEWEST_CELLS, _MOST_CELLS = 2**18, 2**24


def charging_cars(stays: Stays, arrivals_per_h: float) -> tuple[Array, Array]:
    """Rates, and the mean number of cars at each. A car counts for as long as it charges."""
    rate = positive("arrivals_per_h", arrivals_per_h)
    return by_rate(stays, rate * stays.weight * stays.charging_h)


def _own_step(rates: Array) -> float | None:
    top = rates.max()
    # A glance at a few rates spares sorting them all where they have no grid.
    for some in rates[:: len(rates) // 8 + 1], rates:
        distinct = np.unique(np.append(some, top))
        step = common_step(distinct) or top * (common_step(distinct / top) or 0)
        if not step or len(rates) < 8:
            break
    return step or None


def _levels(power_kw: ArrayLike) -> Array:
    if np.isnan(levels := floats(power_kw)).any():
        raise InputError("is not a number; give a limit in kW", "power_kw")
    return np.clip(levels, -1e100, 1e100)


class PowerLaw:
    """The exact law of Q for a table of stays. Methods accept arrays.

    Rates on a common grid give exact results. Other rates are rounded three ways on a fine grid:
    down and up, for brackets that must hold, and to either side keeping the mean, for the
    estimate. Tails keep three digits down to 1e-12, and read as 0 below 1e-18.

    Fields
    ------
    mean_kw
        The mean of Q.
    exact
        Whether the rates lie on the grid, so that each bracket is a single point.
    step_kw
        The grid's step.
    """

    def __init__(self, rates_kw: Array, cars: Array, count: Count, step_kw: float = 0.0) -> None:
        # `count` may include cars that draw nothing; `cars` are on the scale of its mean.
        check_size(count.mean)
        drawing = (rates_kw > 0) & (cars > 0)
        self._count, self._rates = count, rates_kw[drawing]
        self._chances = cars[drawing] / max(count.mean, 1e-300)
        self._idle = max(1 - self._chances.sum(), 0.0)
        self.mean_kw = float((cars[drawing] * self._rates).sum())
        self._refined: tuple[float, PowerLaw] | None = None
        self.step_kw, self.exact = self._grid(step_kw) if drawing.any() else (1.0, True)

    @classmethod
    def of(cls, stays: Stays, arrivals_per_h: float) -> "PowerLaw":
        """The law for a table of stays and a steady arrival rate."""
        rates, cars = charging_cars(stays, arrivals_per_h)
        return cls(rates, cars, SpotsLaw(float(cars.sum())))

    def _grid(self, wanted: float) -> tuple[float, bool]:
        rates, chances = self._rates, self._chances
        own = _own_step(rates)
        if own and self._is_small(rates.max() / own):
            return float(own), True
        low, high = Reach(self._count, np.append(rates, 0), np.append(chances, self._idle)).window()
        width = max(high - low, rates.max())
        if own and width / own <= _MOST_CELLS:
            return float(own), True
        # Each car can widen the bracket by one step, and adds a typical rate to the quantile.
        typical = (rates * chances).sum() / chances.sum()
        step = max(
            wanted or min(0.8 * BRACKET * typical, width / _FEWEST_CELLS), width / _MOST_CELLS
        )
        # Many cars may share one rate, such as the charger's limit. Keep it on the grid.
        cell = (rates / step).astype(np.intp)
        crowded = cell == np.bincount(cell, chances).argmax()
        shared = float(np.median(rates[crowded]))
        return (shared / math.ceil(shared / step) if shared > step else step), False

    def _is_small(self, cells_per_car: float) -> bool:
        """Whether the grid would fit even if every car took the top rate on the busiest day."""
        return cells_per_car * (self._count.mean + 1) < _MOST_CELLS / 1000

    def _lattice(self, rounding: Any = None) -> Lattice:
        place = self._rates / self.step_kw
        nearest = np.rint(place)
        place = np.where(self.exact | (np.abs(place - nearest) < 1e-7), nearest, place)
        jumps = share_out(place if rounding is None else rounding(place), self._chances)
        jumps[0] += self._idle
        return Lattice(self._count, jumps)

    @cached_property
    def _middle(self) -> Lattice:
        return self._lattice()

    @cached_property
    def _sides(self) -> tuple[Lattice, Lattice]:
        if self.exact:
            return self._middle, self._middle
        return self._lattice(np.floor), self._lattice(np.ceil)

    def _kw(self, cell: int) -> float:
        return float(f"{cell * self.step_kw:.14g}")

    def tail(self, power_kw: ArrayLike) -> Any:
        """P(Q > power_kw)."""
        return plain(self._middle.tail(_levels(power_kw) / self.step_kw))

    def tail_bracket(self, power_kw: ArrayLike) -> tuple[Any, Any]:
        """A lower and an upper limit on `tail`."""
        low, high = (plain(side.tail(_levels(power_kw) / self.step_kw)) for side in self._sides)
        return low, high

    def excess(self, power_kw: ArrayLike) -> Any:
        """The mean of max(Q − power_kw, 0), in kW."""
        return plain(self._middle.excess(_levels(power_kw) / self.step_kw) * self.step_kw)

    def quantile(self, risk: ArrayLike) -> Any:
        """The least limit in kW whose `tail` is `risk` or less."""
        return for_each_risk(lambda chance: self._fine_enough(chance)._estimate(chance), risk)

    def _estimate(self, risk: float) -> float:
        """`quantile` on this grid, without the cost of the brackets."""
        return self._kw(self._middle.quantile(risk))

    def quantile_bracket(self, risk: float) -> tuple[float, float]:
        """A lower and an upper limit on `quantile`, at most 0.1% apart if the grid can be had."""
        law = self._fine_enough(probability(risk))
        low, high = (law._kw(side.quantile(risk)) for side in law._sides)
        return low, high

    def _fine_enough(self, risk: float) -> "PowerLaw":
        """This law, or one with a finer grid if the quantile is small beside a typical rate.

        The last one made is kept, since a quantile and its bracket are asked for together.
        """
        if self._refined and self._refined[0] == risk:
            return self._refined[1]
        if (law := self._refine(risk)) is not self:
            self._refined = risk, law
        return law

    def _refine(self, risk: float) -> "PowerLaw":
        law = self
        while True:
            low, high = (side.quantile(risk) for side in law._sides)
            if high - low <= BRACKET * low:
                return law
            # Any car above the quantile exceeds it alone, so its true rate does not matter.
            rates = np.minimum(self._rates, 2 * high * law.step_kw)
            step = law.step_kw * 0.7 * BRACKET * max(low, 1) / (high - low)
            finer = PowerLaw(rates, self._chances * self._count.mean, self._count, step)
            if finer.step_kw > 0.9 * law.step_kw and not finer.exact:
                return law
            law = finer
