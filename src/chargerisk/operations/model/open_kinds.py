"""The kind of charger that each car needs, and the part of a tariff that a site can offer."""

from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from chargerisk.core.arrays import Array, floats
from chargerisk.core.curves import STEADY, Curve, mean_over_peak
from chargerisk.core.deadline_quadrature import DeadlineTariff
from chargerisk.core.levels import ServiceLevels
from chargerisk.core.menu import Menu
from chargerisk.core.stays import Stays
from chargerisk.core.tariff import Tariff

# A log's times are rounded, and a real charger may give a little more than its rating.
LOGGED_EXCESS = 1.03


class OpenKinds(NamedTuple):
    """The rate of each kind of charger in kW, and whether the kind is open, which means has spots.

    The traffic of a site depends on its chargers only through these.
    """

    rates_kw: tuple[float, ...]
    is_open: tuple[bool, ...]

    @property
    def fastest_kw(self) -> float:
        """The rate of the fastest open kind."""
        return max(compress(self.rates_kw, self.is_open))

    def only(self, kind: int) -> "OpenKinds":
        return self._replace(is_open=tuple(each == kind for each in range(len(self.is_open))))

    def fits(self, mean_kw: ArrayLike, curve: Curve = STEADY, is_logged: bool = False) -> Array:
        """Return whether each kind (columns) is fast enough for each car (rows).

        A logged car is judged by its mean rate, since its peak is only assumed. The fastest kind
        takes any car.
        """
        most_kw = floats(self.rates_kw) * (LOGGED_EXCESS if is_logged else mean_over_peak(curve))
        return floats(mean_kw)[:, None] <= np.where(most_kw < most_kw.max(), most_kw + 1e-9, np.inf)

    def needed(self, mean_kw: ArrayLike, curve: Curve = STEADY, is_logged: bool = False) -> Array:
        """Return the slowest open kind that fits each car, or else the slowest kind that does."""
        order = np.lexsort((floats(self.rates_kw), np.logical_not(self.is_open)))
        return order[self.fits(mean_kw, curve, is_logged)[:, order].argmax(axis=1)].astype(np.int8)

    def needed_by(self, stays: Stays) -> Array:
        """Return the kind that each row of a table needs."""
        return self.needed(stays.rate_kw, stays.curve, stays.payment is None)

    def of_levels(self, rates_kw: ArrayLike) -> Array:
        """Return the kind of each service level, whether that kind is open or not."""
        return self._replace(is_open=(True,) * len(self.is_open)).needed(rates_kw)

    def open_levels(self, rates_kw: ArrayLike) -> Array:
        """Return the places in a menu of the service levels that are offered."""
        return np.flatnonzero(np.take(self.is_open, self.of_levels(rates_kw)))

    def offered(self, tariff: Any) -> Tariff | None:
        """Return the part of a tariff that the open kinds can deliver, or None if there is none."""
        if isinstance(tariff, DeadlineTariff):
            limit = {"max_rate_kw": min(tariff.max_rate_kw, self.fastest_kw)}
            return replace(tariff, **limit)  # type: ignore[type-var]
        if not isinstance(tariff, ServiceLevels | Menu):  # a user's own tariff stays as it is
            return tariff
        if not len(levels := self.open_levels(tariff.rates_kw)):
            return None
        rates = np.take(tariff.rates_kw, levels)
        if isinstance(tariff, Menu):
            return Menu(rates, tariff.payment)
        return ServiceLevels(
            rates, np.take(tariff.prices_per_kwh, levels), tariff.parking_fee_per_h
        )
