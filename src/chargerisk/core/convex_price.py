"""Deadlines under any convex price, where each driver's best deadline is found numerically."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from chargerisk.core.arrays import Array, floats
from chargerisk.core.deadline_quadrature import DeadlineTariff
from chargerisk.core.errors import InputError, number, positive
from chargerisk.core.search import bisect
from chargerisk.core.tariff import money_from

_SHORTEST_H = 1e-7
_STEP = 1e-5


@dataclass(frozen=True)
class ConvexDeadlines(DeadlineTariff):
    """The paper's prescribed deadline model, with a price function of your own.

    A driver chooses the deadline u ≥ max(ξ, x / R_max) that minimises P(x, u) + α (u − ξ), and
    charges at the rate x / u. Among equally good deadlines, the driver takes the latest.

    Parameters
    ----------
    price : callable
        P(x, u), the payment for x kWh delivered over u hours. It must be convex in u. The tariff
        is much faster if this function accepts NumPy arrays.
    max_rate_kw : float
        R_max, the highest charging rate, in kW.
    max_stay_h : float
        The latest deadline on offer, in hours. It matters if the price never stops falling with
        u. A driver who wants to stay longer, or who needs longer at R_max, may still do so.

    Raises
    ------
    InputError
        If the price is found not to be convex in u, or not to be finite.

    Examples
    --------
    >>> import chargerisk as cr
    >>> tariff = cr.ConvexDeadlines(lambda x, u: x * (0.2 + 0.5 / u), max_rate_kw=50)
    >>> tariff.choose(energy_kwh=40, impatience_per_h=5).parked_h.round(2).tolist()
    [2.0]
    """

    price: Callable[[Array, Array], Array]
    max_rate_kw: float
    max_stay_h: float = 48.0
    _impatience_panels = 8

    def __post_init__(self) -> None:
        number("max_rate_kw", self.max_rate_kw, 1e-3, 1e6)
        positive("max_stay_h", self.max_stay_h)
        deadlines = np.linspace(0, self.max_stay_h, 400)[1:]
        prices = self._price(floats([[1], [10], [50]]), deadlines)
        if (np.diff(prices, 2) < -1e-9 * np.abs(prices[:, 1:-1]) - 1e-12).any():
            raise InputError("is not convex in the deadline; give a convex P(x, u)", "price")

    def _price(self, energy: Array, deadline: Array) -> Array:
        return money_from("price", self.price, energy, np.maximum(deadline, _SHORTEST_H))

    def _slope(self, energy: Array, deadline: Array) -> Array:
        """Return ∂P/∂u, by a central difference."""
        deadline = np.maximum(deadline, 2 * _SHORTEST_H)
        step = deadline * _STEP
        rise = self._price(energy, deadline + step) - self._price(energy, deadline - step)
        return rise / (2 * step)

    def _saving(self, energy: Array, deadline: Array) -> Array:
        return np.where(deadline >= self.max_stay_h, -1.0, -self._slope(energy, deadline))

    def _wanted(self, energy: Array, impatience: ArrayLike) -> Array:
        energy, alpha = np.broadcast_arrays(energy, floats(impatience))
        start = np.zeros(energy.shape)
        return bisect(lambda u: self._slope(energy, u) + alpha <= 0, start, self.max_stay_h, 38)

    def _longest_stay_h(self, energy_kwh: float, desired_stay_h: float) -> float:
        return max(desired_stay_h, self.max_stay_h, energy_kwh / self.max_rate_kw)
