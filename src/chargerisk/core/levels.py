"""Service levels: a menu of charging rates, each with its price, and a fee for idle parking."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chargerisk.core.arrays import Array, floats, ratio
from chargerisk.core.distributions import Distribution
from chargerisk.core.drivers import as_distribution
from chargerisk.core.errors import InputError, listed, number
from chargerisk.core.level_quadrature import LevelTariff
from chargerisk.core.stays import Stays
from chargerisk.core.tariff import equal_weights
from chargerisk.core.thresholds import TIE, Thresholds

MOST_LEVELS = 500


def checked_rates(rates_kw: Sequence[float] | Array, most: int = MOST_LEVELS) -> list[float]:
    """Return the rates of a menu in the order given, provided that they are valid."""
    rates = [number("rates_kw", rate, 1e-3, 1e6) for rate in listed("rates_kw", rates_kw, most)]
    for slow, fast in pairwise(sorted(rates)):
        if fast == slow:
            raise InputError(f"lists {fast:g} kW twice; give each rate once", "rates_kw")
    return rates


@dataclass(frozen=True, init=False)
class ServiceLevels(LevelTariff):
    """The paper's defined service level model: a menu of charging rates, each with a price.

    A driver who wants x kWh, with impatience α and desired stay ξ, chooses the service level with
    the least cost::

        g = x V + α max(x / R − ξ, 0) + F max(ξ − x / R, 0)

    and stays for max(ξ, x / R) hours. If two service levels cost the same, the driver takes the
    slower one. Proposition 1 gives the probability of each choice.

    Parameters
    ----------
    rates_kw : sequence of float
        The charging rate R of each service level, in kW, in any order.
    prices_per_kwh : sequence of float
        The price V of each service level, in money per kWh. A faster one must cost more.
    parking_fee_per_h : float
        The fee F for each hour that a fully charged car stays, in money per hour.

    Examples
    --------
    >>> import chargerisk as cr
    >>> menu = cr.ServiceLevels([15, 25, 35, 45], [0.20, 0.22, 0.24, 0.26], parking_fee_per_h=2)
    >>> menu.choose(energy_kwh=50, impatience_per_h=[0.5, 1, 8]).rate_kw.tolist()
    [15.0, 25.0, 45.0]
    """

    rates_kw: tuple[float, ...]
    prices_per_kwh: tuple[float, ...]
    parking_fee_per_h: float

    def __init__(
        self,
        rates_kw: Sequence[float] | Array,
        prices_per_kwh: Sequence[float] | Array,
        parking_fee_per_h: float = 0.0,
    ) -> None:
        rates, key = checked_rates(rates_kw), "prices_per_kwh"
        prices = [number(key, price) for price in listed(key, prices_per_kwh, MOST_LEVELS)]
        if len(rates) != len(prices):
            problem = f"has {len(prices)} prices for {len(rates)} rates_kw; give one for each rate"
            raise InputError(problem, key)
        menu = sorted(zip(rates, prices, strict=True))
        for (slow, cheap), (fast, dear) in pairwise(menu):
            if dear <= cheap:
                raise InputError(
                    f"{fast:g} kW costs {dear:g} but the slower {slow:g} kW costs {cheap:g}; "
                    "make each faster level dearer",
                    key,
                )
        object.__setattr__(self, "rates_kw", tuple(rate for rate, _ in menu))
        object.__setattr__(self, key, tuple(price for _, price in menu))
        fee = number("parking_fee_per_h", parking_fee_per_h)
        object.__setattr__(self, "parking_fee_per_h", fee)

    @cached_property
    def _thresholds(self) -> Thresholds:
        return Thresholds(
            floats(self.rates_kw), floats(self.prices_per_kwh), self.parking_fee_per_h
        )

    def choice_probabilities(self, desired_rate_kw: ArrayLike, impatience_per_h: Any) -> Array:
        """Return the probability that a driver chooses each service level (Proposition 1).

        Parameters
        ----------
        desired_rate_kw : array_like
            ρ = x/ξ, the rate that would finish the charge exactly at the end of the desired stay,
            in kW. An infinite ρ gives Corollary 1, the case of free parking.
        impatience_per_h : distribution or float
            The distribution of the impatience α, in money per hour.

        Returns
        -------
        ndarray
            The probabilities given each ρ. The last axis has the service levels, slowest first.
        """
        impatience = as_distribution("impatience_per_h", impatience_per_h)
        slope = ratio(1, desired_rate_kw, np.inf)
        shares = np.diff(impatience.cdf(self._thresholds.cuts(slope.ravel())))
        return shares.reshape(*slope.shape, -1)

    def _choose(self, energy: Array, impatience: Array, stay: Array) -> Stays:
        # This finds the level with the least cost g. It reuses its arrays, which is faster.
        level = np.zeros(len(energy), np.int16)
        least = floats(np.inf)
        for index, (rate, price) in enumerate(zip(self.rates_kw, self.prices_per_kwh, strict=True)):
            overrun = energy * (1 / rate)
            overrun -= stay
            cost = impatience * overrun
            overrun *= -self.parking_fee_per_h
            np.maximum(cost, overrun, out=cost)  # the cost of waiting, or the parking fee
            cost += np.multiply(energy, price, out=overrun)
            np.maximum(level, (cost < least) * np.int16(index), out=level)
            cost *= 1 - TIE
            least = np.minimum(cost, least, out=cost)
        weight = equal_weights(len(energy))
        return self._table(energy, impatience, stay, level.astype(np.intp), weight)

    def _payment(self, energy: Array, level: Array, charging: Array, parked: Array) -> Array:
        idle_fee = self.parking_fee_per_h * (parked - charging)
        return energy * np.take(self.prices_per_kwh, level) + idle_fee

    def _cuts(self, energy: Array, stay: Array) -> Array:
        return self._thresholds.cuts(ratio(stay, energy, np.inf))

    def _slopes(self, impatience: Distribution) -> Array:
        return self._thresholds.kinks(impatience.breaks)

    def _slowed(self, share: float) -> "ServiceLevels":
        return replace(self, rates_kw=tuple(share * rate for rate in self.rates_kw))
