"""The base class of all tariffs. A tariff turns drivers into stays."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chargerisk.core.arrays import Array, floats
from chargerisk.core.curves import STEADY, Curve, mean_over_peak
from chargerisk.core.drivers import Population
from chargerisk.core.errors import InputError, whole
from chargerisk.core.quadrature import STANDARD, Resolution
from chargerisk.core.stays import Stays, with_curve


class Tariff(ABC):
    """A set of prices to which drivers respond.

    A new tariff needs only the three abstract methods. Every result is computed from them.
    """

    def choose(
        self, energy_kwh: ArrayLike, impatience_per_h: ArrayLike, desired_stay_h: ArrayLike = 0.0
    ) -> Stays:
        """Return what each of the given drivers does to minimise their own cost.

        Parameters
        ----------
        energy_kwh : array_like
            The energy x that each driver wants, in kWh.
        impatience_per_h : array_like
            The impatience α, in money per hour.
        desired_stay_h : array_like
            The desired stay ξ, in hours.

        Returns
        -------
        Stays
            One row for each driver, with equal weights. The arguments are broadcast together.
        """
        given = np.broadcast_arrays(*map(floats, (energy_kwh, impatience_per_h, desired_stay_h)))
        return self._choose(*(column.ravel() for column in given))

    def stays(self, drivers: Population, order: int = STANDARD.order) -> Stays:
        """Return the distribution of stays among a population of drivers, by quadrature.

        Parameters
        ----------
        drivers : Drivers
            The drivers who arrive.
        order : int
            The number of quadrature nodes between two kinks of the choice, from 2 to 32.

        Returns
        -------
        Stays
            One weighted row for each node.
        """
        tariff = at_mean_rates(self, drivers.charge_curve)
        stays = tariff._integrate(drivers, Resolution(whole("order", order, 2, 32)))
        return with_curve(stays, drivers.charge_curve)

    @abstractmethod
    def _choose(self, energy: Array, impatience: Array, stay: Array) -> Stays:
        """Return one row for each driver (x, α, ξ), who minimises their own cost."""

    @abstractmethod
    def _integrate(self, drivers: Population, resolution: Resolution) -> Stays:
        """Return the table of stays of all the drivers, by quadrature."""

    @abstractmethod
    def _longest_stay_h(self, energy_kwh: float, desired_stay_h: float) -> float:
        """Return a bound on the time parked, for drivers who want at most this energy and stay."""

    def _slowed(self, share: float) -> "Tariff":
        """Return a tariff with the same prices, and with every rate multiplied by `share`."""
        raise InputError(f"is not supported by {type(self).__name__}; remove it", "charge_curve")


def at_mean_rates(tariff: Tariff, curve: Curve) -> Tariff:
    """Return the tariff with each peak rate replaced by its mean over the charge curve.

    Drivers know how long their charge will take, so they choose by these rates.
    """
    return tariff if curve == STEADY else tariff._slowed(mean_over_peak(curve))


def equal_weights(count: int) -> Array:
    return np.broadcast_to(1 / max(count, 1), count)


def money_from(key: str, function: Callable[..., Any], *given: Array, **named: Array) -> Array:
    """Return what a user's function charges for each stay. The arrays are broadcast together."""
    arrays = np.broadcast_arrays(*given, *named.values())

    def call(*values: Any) -> Any:
        return function(
            *values[: len(given)], **dict(zip(named, values[len(given) :], strict=True))
        )

    with np.errstate(all="ignore"):
        try:
            result = call(*(each.flatten() for each in arrays))
            # One number is a flat fee only if it does not depend on the stays, as a sum would.
            is_flat = np.ndim(result) == 0 and result == call(*(a.ravel() + 1 for a in arrays))
        except (TypeError, ValueError):  # the function takes only one stay at a time
            result = np.vectorize(call, otypes=[float])(*(a.ravel() for a in arrays))
            is_flat = False
    money, count = np.asarray(result), arrays[0].size
    if money.dtype.kind not in "iuf":
        raise InputError(f"returned {result!r:.40}; return amounts of money", key)
    if money.shape != (count,) and (money.ndim or not (is_flat or np.isnan(money))):
        problem = f"returned the shape {money.shape} for {count:,} stays"
        raise InputError(f"{problem}; return one amount for each stay", key)
    money = np.broadcast_to(floats(money), count)
    if len(wrong := np.flatnonzero(~np.isfinite(money))):
        stay = ", ".join(f"{each.flat[wrong[0]]:.4g}" for each in arrays)
        raise InputError(f"returned {money[wrong[0]]} for ({stay}); it must be finite", key)
    return money.reshape(arrays[0].shape)
