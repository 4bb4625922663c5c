"""The exact distribution of the number of cars at a site with no limits.

It is Poisson in the paper, negative binomial if whole days differ, and binomial for regulars.
"""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, gammainc, log1p

from chargerisk.core.arrays import Array, floats, plain
from chargerisk.core.bounds import for_each_risk
from chargerisk.core.errors import InputError, number, positive
from chargerisk.core.search import bisect
from chargerisk.core.stays import Stays, accepting_per_h

MOST_CARS = 250_000
# Below this variance of the daily factor, the count is Poisson to within rounding.
_NO_SPREAD = 1e-12


class Count(Protocol):
    """The distribution of the number N of terms in a random sum."""

    @property
    def mean(self) -> float: ...

    def log_pgf(self, z: Array) -> Array:
        """Return log E[z^N] for real z ≥ 0. It is infinite where the expectation diverges."""

    def pgf(self, z: Array) -> Array:
        """Return the probability generating function E[z^N], for complex z in the unit disc."""

    def tilted(self, z: float) -> "Count":
        """Return the distribution whose probabilities are proportional to P(N = n) z^n."""


def possible_variance(variance: ArrayLike, mean: ArrayLike) -> Array:
    """Return the `day_variance`, adjusted so that a count with this mean can have it.

    A negative one is −1/N for N regulars, and N must be a whole number no less than the mean.
    """
    variance = floats(variance)
    regulars = np.maximum(-1 / np.minimum(variance, -_NO_SPREAD), mean)
    return np.where(variance < -_NO_SPREAD, -1 / np.ceil(regulars * (1 - 1e-9)), variance)


def day_exponent(exponent: Array, variance: ArrayLike) -> Array:
    """Return the logarithm of a compound sum's transform, for days with this `day_variance`.

    `exponent` is the logarithm that the transform would have with Poisson arrivals.
    """
    slight = np.abs(variance) < _NO_SPREAD
    if slight.all():
        return exponent
    variance = np.where(slight, _NO_SPREAD, variance)
    # If the regulars are certain to come, the transform can be 0, whose logarithm is infinite.
    with np.errstate(divide="ignore", invalid="ignore"):
        return -log1p(-variance * exponent) / variance


def exp_where_alive(exponent: Array) -> Array:
    """Return exp(exponent), with 0 wherever the result would be negligible."""
    # At a busy site nearly every entry is negligible, and exp is the slowest step.
    return np.exp(exponent, out=np.zeros_like(exponent), where=exponent.real > -60)


@dataclass(frozen=True)
class DayCount:
    """The distribution of a count of one day's cars. `variance` is the `day_variance`, v.

    With mean μ, E[z^N] = (1 − vμ(z − 1))^(−1/v). This is negative binomial for v > 0, Poisson in
    the limit v = 0, and binomial for v < 0.
    """

    mean: float
    variance: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "variance", float(possible_variance(self.variance, self.mean)))

    def log_pgf(self, z: Array) -> Array:
        exponent, variance = self.mean * (z - 1), self.variance
        if abs(variance) < _NO_SPREAD:
            return exponent
        # Rounding must not take a binomial's E[z^N] down to 0, or a bound would be too low.
        least = -1 + 1e-12 if variance < 0 else -1.0
        with np.errstate(divide="ignore"):
            return -np.log1p(np.maximum(-variance * exponent, least)) / variance

    def pgf(self, z: Array) -> Array:
        return exp_where_alive(day_exponent(self.mean * (z - 1), self.variance))

    def tilted(self, z: float) -> "DayCount":
        return DayCount(self.mean * z / (1 - self.variance * self.mean * (z - 1)), self.variance)


def check_size(mean_cars: float) -> None:
    """Raise `InputError` if the site holds too many cars for the exact distributions."""
    if mean_cars > MOST_CARS:
        raise InputError(
            f"brings {mean_cars:,.0f} cars on site on average, past the limit of {MOST_CARS:,}; "
            "lower it, or shorten the stays",
            "arrivals.per_hour",
        )


def at_least(cars: ArrayLike, mean: ArrayLike, variance: float, extra_shape: int = 0) -> Array:
    """Return P(N ≥ cars), where a gamma factor with this `variance` multiplies a Poisson mean.

    With `extra_shape` 1, the result is E[N; N > cars] / E[N] instead.
    """
    cars, mean = np.ceil(floats(cars)), floats(mean)
    some = np.clip(cars, 1, 1e15)
    if variance < _NO_SPREAD:
        tail = gammainc(some, mean)
    else:
        tail = betainc(some, 1 / variance + extra_shape, mean / (mean + 1 / variance))
    return np.where(cars > 0, tail, 1.0)


def spots_needed(mean: ArrayLike, variance: float, risk: float) -> Array:
    """Return the least whole number M with P(N ≥ M) ≤ risk, for each mean."""
    rounds = int(2 * floats(mean).max() + 4).bit_length()
    while (at_least(2**rounds, mean, variance) > risk).any():
        rounds += 1
    start = np.zeros(np.shape(mean))
    too_few = bisect(lambda spots: at_least(spots, mean, variance) > risk, start, 2**rounds, rounds)
    return too_few.astype(int) + 1


@dataclass(frozen=True)
class SpotsLaw:
    """The exact distribution of η, the number of cars present at a site with no limits.

    With Poisson arrivals, η is Poisson with mean λE[θ], as in the proof of Theorem 1. It is
    negative binomial if `daily_cv` is above 0. Every method accepts arrays.

    Parameters
    ----------
    mean : float
        The mean number of cars present.
    daily_cv : float
        How much whole days differ, as in `Arrivals`.

    Examples
    --------
    >>> import chargerisk as cr
    >>> cars = cr.SpotsLaw(mean=40)
    >>> cars.quantile(0.01)
    56
    >>> round(cars.tail(50), 3)
    0.07
    """

    mean: float
    daily_cv: float = 0.0

    def __post_init__(self) -> None:
        number("mean", self.mean, high=np.inf)
        number("daily_cv", self.daily_cv)

    @classmethod
    def of(cls, stays: Stays, arrivals_per_h: float) -> "SpotsLaw":
        """Return the distribution for a table of stays and a constant arrival rate.

        Parameters
        ----------
        stays : Stays
            What the arriving drivers do.
        arrivals_per_h : float
            The arrival rate λ, in cars per hour.

        Returns
        -------
        SpotsLaw
        """
        cars_per_h = accepting_per_h(stays, positive("arrivals_per_h", arrivals_per_h))
        return cls(cars_per_h * stays.mean_parked_h)

    def tail(self, spots: ArrayLike) -> Any:
        """Return P(η ≥ spots), the probability that an arriving driver finds no free spot.

        Parameters
        ----------
        spots : array_like
            The number of spots.

        Returns
        -------
        float or ndarray
        """
        return plain(at_least(spots, self.mean, self.daily_cv**2))

    def quantile(self, risk: ArrayLike) -> Any:
        """Return the least whole number of spots whose `tail` is `risk` or less.

        Parameters
        ----------
        risk : array_like
            A probability between 0 and 1.

        Returns
        -------
        int or ndarray
        """
        return for_each_risk(lambda p: int(spots_needed(self.mean, self.daily_cv**2, p)), risk)

    def excess(self, spots: ArrayLike) -> Any:
        """Return E[max(η − spots, 0)], the mean number of cars for which there is no spot.

        Parameters
        ----------
        spots : array_like
            The number of spots.

        Returns
        -------
        float or ndarray
        """
        full = np.floor(floats(spots))
        cars_when_over = self.mean * at_least(full, self.mean, self.daily_cv**2, extra_shape=1)
        return plain(np.maximum(cars_when_over - floats(spots) * self.tail(full + 1), 0))
