"""Deadlines: each driver chooses when to leave, and charges at the constant rate that fits."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from chargerisk.core.arrays import Array, floats, ratio
from chargerisk.core.deadline_quadrature import DeadlineTariff
from chargerisk.core.drivers import Drivers
from chargerisk.core.errors import number, positive


@dataclass(frozen=True)
class Deadlines(DeadlineTariff):
    """The paper's prescribed deadline model, with the quadratic price of Example 1.

    The price of x kWh by a deadline of u hours is P(x, u) = x (D (u − ω)² + B). A driver with
    impatience α and desired stay ξ minimises P(x, u) + α (u − ξ), and so chooses
    u = max(ξ, ω − α / (2Dx)). The car charges at the constant rate x / u, and then leaves.

    Parameters
    ----------
    surge : float
        The surge price D, in money per kWh per hour squared.
    base_price_per_kwh : float
        The base price B, in money per kWh.
    target_stay_h : float
        The cheapest deadline ω, in hours.
    max_rate_kw : float
        R_max, the highest charging rate, in kW. A driver whose choice would need a higher rate
        gets the deadline x / R_max.

    Examples
    --------
    >>> import chargerisk as cr
    >>> tariff = cr.Deadlines(surge=2, base_price_per_kwh=0.25, target_stay_h=4, max_rate_kw=50)
    >>> tariff.choose(energy_kwh=10, impatience_per_h=10).parked_h.tolist()
    [3.75]
    """

    surge: float
    base_price_per_kwh: float
    target_stay_h: float
    max_rate_kw: float

    def __post_init__(self) -> None:
        positive("surge", self.surge)
        number("base_price_per_kwh", self.base_price_per_kwh)
        number("target_stay_h", self.target_stay_h)
        number("max_rate_kw", self.max_rate_kw, 1e-3, 1e6)

    def surge_floor(self, drivers: Drivers) -> float:
        """Return the least surge price D at which no driver asks for a rate above R_max.

        Parameters
        ----------
        drivers : Drivers
            The drivers who arrive.

        Returns
        -------
        float
            D, in money per kWh per hour squared. It is infinite if no D is high enough.
        """
        shortest = 0.0 if drivers.zero_share else drivers.desired_stay_h.low
        # Up to this energy, even the shortest desired stay is long enough to charge at R_max.
        harmless_kwh = shortest * self.max_rate_kw
        wanted = drivers.energy_kwh
        if wanted.high <= harmless_kwh:
            return 0.0
        least = wanted.low
        if harmless_kwh >= wanted.low:
            least = max(harmless_kwh, float(wanted.ppf(wanted.cdf(harmless_kwh))))
        # The condition is convex in x, so its worst case is at one end of the range.
        energy = floats([least, wanted.high])
        room = 2 * energy * (self.target_stay_h - energy / self.max_rate_kw)
        if drivers.impatience_per_h.high == 0 and room[1] >= 0:
            return 0.0
        return float(ratio(drivers.impatience_per_h.high, room, np.inf).max())

    def _price(self, energy: Array, deadline: Array) -> Array:
        surcharge = self.surge * (deadline - self.target_stay_h) ** 2
        return energy * (surcharge + self.base_price_per_kwh)

    def _wanted(self, energy: Array, impatience: ArrayLike) -> Array:
        return self.target_stay_h - floats(impatience) / np.maximum(2 * self.surge * energy, 1e-200)

    def _saving(self, energy: Array, deadline: Array) -> Array:
        return 2 * self.surge * energy * (self.target_stay_h - deadline)

    def _longest_stay_h(self, energy_kwh: float, desired_stay_h: float) -> float:
        return max(desired_stay_h, self.target_stay_h, energy_kwh / self.max_rate_kw)
