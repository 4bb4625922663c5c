"""Closed-form bounds on power that hold for every tariff."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chargerisk.core.arrays import Array, floats, plain, share_out
from chargerisk.core.bounds import PaperBounds, bernstein, bernstein_limit, for_each_risk
from chargerisk.core.power_law import charging_cars
from chargerisk.core.search import bisect
from chargerisk.core.stays import Stays

_MOST_RATES = 512


class PowerBounds:
    """Three valid bounds on P(Q ≥ R), for Poisson arrivals at a constant rate.

    They hold for every tariff, unlike γ of Theorem 1. That bound uses the rates of the drivers
    who arrive. But among the cars that are charging, each rate counts in proportion to its
    charging time. Get this object from `PowerBounds.of`. Every method accepts arrays.

    Attributes
    ----------
    mean_kw : float
        The mean of the total power Q, which is λE[x], in kW.
    variance_kw2 : float
        The variance of Q, which is λE[xr], in kW².

    Examples
    --------
    >>> import chargerisk as cr
    >>> bounds = cr.PowerBounds.of(cr.example("levels-as-run").stays(), arrivals_per_h=20)
    >>> round(bounds.bernstein_inverse(0.01)), round(bounds.chernoff_inverse(0.01))
    (1612, 1591)
    """

    def __init__(self, rates_kw: Array, cars: Array, max_rate_kw: float) -> None:
        count, self._top = float(cars.sum()), max_rate_kw
        self.mean_kw = float((cars * rates_kw).sum())
        self.variance_kw2 = float((cars * rates_kw**2).sum())
        self._weighted = PaperBounds(
            count, count, self.mean_kw / count, self.variance_kw2 / count, max_rate_kw
        )
        self._rates, self._cars = rates_kw[cars > 0], cars[cars > 0]
        if len(self._rates) > _MOST_RATES:
            # Spreading rates onto a grid can only raise E[exp(sr)], so the bound remains valid.
            step = self._rates.max() / _MOST_RATES
            self._cars = share_out(self._rates / step, self._cars)
            self._rates = step * np.arange(len(self._cars))

    @classmethod
    def of(cls, stays: Stays, arrivals_per_h: float) -> "PowerBounds":
        """Return the bounds for a table of stays and a constant arrival rate.

        Parameters
        ----------
        stays : Stays
            What the arriving drivers do.
        arrivals_per_h : float
            The arrival rate λ, in cars per hour.

        Returns
        -------
        PowerBounds
        """
        return cls(*charging_cars(stays, arrivals_per_h), stays.max_rate_kw)

    def weighted(self, power_kw: ArrayLike) -> Any:
        """Return the paper's γ(R), with the moments of r weighted by the time spent charging.

        Parameters
        ----------
        power_kw : array_like
            The supply R, in kW.

        Returns
        -------
        float or ndarray
        """
        return self._weighted.gamma(power_kw)

    def weighted_inverse(self, risk: ArrayLike) -> Any:
        """Return the least power at which `weighted` is `risk` or less.

        Parameters
        ----------
        risk : array_like
            A probability between 0 and 1.

        Returns
        -------
        float or ndarray
            The power, in kW.
        """
        return self._weighted.gamma_inverse(risk)

    def bernstein(self, power_kw: ArrayLike) -> Any:
        """Return the bound from Bernstein's inequality, applied to Q itself.

        With ν = R − E[Q] > 0, the bound is exp(−ν² / (2 (Var Q + R_max ν / 3))).

        Parameters
        ----------
        power_kw : array_like
            The supply R, in kW.

        Returns
        -------
        float or ndarray
        """
        return plain(bernstein(floats(power_kw) - self.mean_kw, self.variance_kw2, self._top))

    def bernstein_inverse(self, risk: ArrayLike) -> Any:
        """Return the power at which `bernstein` equals `risk`.

        Parameters
        ----------
        risk : array_like
            A probability between 0 and 1.

        Returns
        -------
        float or ndarray
            The power, in kW.
        """
        return bernstein_limit(risk, self.mean_kw, self.variance_kw2, self._top)

    def chernoff(self, power_kw: ArrayLike) -> Any:
        """Return Chernoff's bound, which uses the whole distribution of the charging rates.

        The bound is the least value of E[exp(s (Q − R))] over the tilts s ≥ 0.

        Parameters
        ----------
        power_kw : array_like
            The supply R, in kW.

        Returns
        -------
        float or ndarray
        """
        limits = np.clip(floats(power_kw), 0, 1e100)
        tilt = self._tilt(lambda s: self._slope(s) < limits, limits.shape)
        return plain(np.exp(np.minimum(self._log_mgf(tilt) - tilt * limits, 0)))

    def chernoff_inverse(self, risk: ArrayLike) -> Any:
        """Return the power at which `chernoff` equals `risk`.

        Parameters
        ----------
        risk : array_like
            A probability between 0 and 1.

        Returns
        -------
        float or ndarray
            The power, in kW.
        """

        def solve(chance: float) -> float:
            exponent = -np.log(chance)
            tilt = self._tilt(lambda s: s * self._slope(s) - self._log_mgf(s) < exponent, ())
            return float((self._log_mgf(tilt) + exponent) / tilt)

        return for_each_risk(solve, risk)

    def _log_mgf(self, tilt: Array) -> Array:
        """Return log E[exp(sQ)] at each tilt s."""
        return np.expm1(np.multiply.outer(tilt, self._rates)) @ self._cars

    def _slope(self, tilt: Array) -> Array:
        """Return the derivative of `_log_mgf` at each tilt."""
        return np.exp(np.multiply.outer(tilt, self._rates)) @ (self._cars * self._rates)

    def _tilt(self, too_small: Callable[[Array], Array], shape: tuple[int, ...]) -> Array:
        """Return the best tilt. Any tilt gives a valid bound, so an error only loosens it."""
        return bisect(too_small, np.zeros(shape), 200 / self._rates.max(), 36)
