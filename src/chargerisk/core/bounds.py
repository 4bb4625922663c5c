"""The bounds of the paper's Theorem 1, and their inverses."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, xlogy

from chargerisk.core.arrays import Array, floats, plain, ratio
from chargerisk.core.errors import positive, probability
from chargerisk.core.stays import Stays, accepting_per_h


def bernstein(excess: ArrayLike, variance: ArrayLike, largest: float) -> Array:
    """Return Bernstein's bound on the probability that a sum is `excess` or more above its mean.

    `variance` is that of the sum, and no term of the sum is above `largest`.
    """
    excess = np.clip(floats(excess), 0, 1e100)
    return np.exp(-ratio(excess**2, 2 * (floats(variance) + largest * excess / 3), 0))


def bernstein_excess(risk: ArrayLike, variance: float, largest: float) -> Array:
    """Return the excess over the mean at which Bernstein's bound equals `risk`."""
    exponent = -np.log(floats(risk))
    linear = largest * exponent / 3
    return linear + np.sqrt(linear**2 + 2 * variance * exponent)


def for_each_risk(solve: Callable[[float], float], risk: ArrayLike) -> Any:
    """Return the result of `solve` for one risk, or for each risk in an array."""
    risks = np.asarray(risk)
    answers = [solve(probability(each)) for each in risks.ravel().tolist()]
    return plain(np.reshape(answers, risks.shape))


def bernstein_limit(risk: ArrayLike, mean: float, variance: float, largest: float) -> Any:
    """Return the mean plus the excess at which Bernstein's bound equals each risk."""
    return for_each_risk(lambda p: mean + float(bernstein_excess(p, variance, largest)), risk)


@dataclass(frozen=True)
class PaperBounds:
    """The bounds δ, δ_act and γ of Theorem 1, for Poisson arrivals at a constant rate.

    The theorem states that P(η ≥ M) ≤ δ(M) and P(Q ≥ R) ≤ γ(R), where η is the number of cars
    present and Q is their total power. γ is kept as the paper has it, to reproduce the paper's
    results. It is not a valid bound in general: use `PowerBounds` or `PowerLaw` to size a site.

    `PaperBounds.of` builds the bounds from a table of stays. Every method accepts arrays.

    Parameters
    ----------
    mean_present : float
        λE[θ], the mean number of cars present.
    mean_charging : float
        λE[θ_act], the mean number of cars that are charging.
    mean_rate_kw : float
        E[r], the mean charging rate of an arriving driver, in kW.
    mean_square_rate_kw2 : float
        E[r²], in kW².
    max_rate_kw : float
        R_max, the highest charging rate, in kW.

    Examples
    --------
    >>> import chargerisk as cr
    >>> bounds = cr.PaperBounds.of(cr.example("levels-as-run").stays(), arrivals_per_h=20)
    >>> round(bounds.delta(70), 3)
    0.002
    """

    mean_present: float
    mean_charging: float
    mean_rate_kw: float
    mean_square_rate_kw2: float
    max_rate_kw: float

    @classmethod
    def of(cls, stays: Stays, arrivals_per_h: float) -> "PaperBounds":
        """Return the bounds for a table of stays and a constant arrival rate.

        γ applies only if each car charges at one constant rate, with no charge curve.

        Parameters
        ----------
        stays : Stays
            What the arriving drivers do.
        arrivals_per_h : float
            The arrival rate λ, in cars per hour.

        Returns
        -------
        PaperBounds
        """
        arrivals = accepting_per_h(stays, positive("arrivals_per_h", arrivals_per_h))
        present, charging = arrivals * stays.mean_parked_h, arrivals * stays.mean_charging_h
        rates = stays.mean_rate_kw, stays.mean_square_rate_kw2, stays.max_rate_kw
        return cls(present, charging, *rates)

    @property
    def centre_kw(self) -> float:
        """λE[θ_act]E[r], in kW. γ is 1 at this power and below it."""
        return self.mean_charging * self.mean_rate_kw

    def delta(self, spots: ArrayLike) -> Any:
        """Return δ(M), a bound on the probability P(η ≥ M) that M or more cars are present.

        With μ = λE[θ], δ(M) = exp(−(M − μ)² / (2 (μ + (M − μ) / 3))) for M > μ, and 1 otherwise.

        Parameters
        ----------
        spots : array_like
            The number of spots, M.

        Returns
        -------
        float or ndarray
        """
        return plain(bernstein(floats(spots) - self.mean_present, self.mean_present, 1))

    def delta_act(self, chargers: ArrayLike) -> Any:
        """Return δ_act(M), a bound on the probability P(η_act ≥ M) that M or more cars charge.

        The formula is that of `delta`, with μ = λE[θ_act].

        Parameters
        ----------
        chargers : array_like
            The number of chargers, M.

        Returns
        -------
        float or ndarray
        """
        return plain(bernstein(floats(chargers) - self.mean_charging, self.mean_charging, 1))

    def delta_inverse(self, risk: ArrayLike) -> Any:
        """Return the M at which δ(M) equals `risk`.

        Parameters
        ----------
        risk : array_like
            A probability between 0 and 1.

        Returns
        -------
        float or ndarray
            A real number. Round it up to get a number of spots.
        """
        return bernstein_limit(risk, self.mean_present, self.mean_present, 1)

    def delta_act_inverse(self, risk: ArrayLike) -> Any:
        """Return the M at which δ_act(M) equals `risk`.

        Parameters
        ----------
        risk : array_like
            A probability between 0 and 1.

        Returns
        -------
        float or ndarray
            A real number. Round it up to get a number of chargers.
        """
        return bernstein_limit(risk, self.mean_charging, self.mean_charging, 1)

    def gamma(self, power_kw: ArrayLike) -> Any:
        """Return γ(R), which the paper offers as a bound on P(Q ≥ R).

        γ(R) is 1 up to `centre_kw`. Above it, γ(R) is the smaller of 1 and::

            δ_act(⌊R / E[r]⌋) + Σ P(η_act = m) exp(−ν² / (2 (m E[r²] + R_max ν / 3)))

        where ν = R − m E[r], and m runs from ⌈R / R_max⌉ to ⌊R / E[r]⌋. The weights are
        P(η_act = m), as in the proof of Theorem 1. Its statement prints P(η = m).

        Parameters
        ----------
        power_kw : array_like
            The supply R, in kW.

        Returns
        -------
        float or ndarray
        """
        limits = np.clip(floats(power_kw), 0, 1e100)
        mean = self.mean_charging
        # The counts outside this window have a total probability below 1e-300.
        reach = float(bernstein_excess(1e-300, mean, 1))
        cars = np.arange(max(0, int(mean - reach)), mean + reach)
        cars = cars[cars <= limits.max(initial=0) / self.mean_rate_kw + 1]
        chance = np.exp(xlogy(cars, mean) - mean - gammaln(cars + 1))
        batches = np.array_split(limits.ravel(), 1 + limits.size * len(cars) // 1_000_000)
        total = np.concatenate([self._gamma(batch, cars, chance) for batch in batches])
        above = limits > self.centre_kw
        return plain(np.where(above, np.minimum(total.reshape(limits.shape), 1), 1.0))

    def _gamma(self, limits: Array, cars: Array, chance: Array) -> Array:
        """Return the formula for γ at each limit. `chance` is P(η_act = m) for each m in `cars`."""
        # The small factors stop a rounding error from changing a quotient that is a whole number.
        most = np.floor(limits / self.mean_rate_kw * (1 + 1e-13))
        fewest = np.ceil(limits / self.max_rate_kw * (1 - 1e-13))
        excess = limits[:, None] - cars * self.mean_rate_kw
        terms = chance * bernstein(excess, cars * self.mean_square_rate_kw2, self.max_rate_kw)
        counted = (cars >= fewest[:, None]) & (cars <= most[:, None])
        return (terms * counted).sum(axis=1) + self.delta_act(most)

    def gamma_inverse(self, risk: ArrayLike) -> Any:
        """Return the least power at which γ is `risk` or less.

        Parameters
        ----------
        risk : array_like
            A probability between 0 and 1.

        Returns
        -------
        float or ndarray
            The power, in kW.
        """
        return for_each_risk(self._least_power, risk)

    def _least_power(self, risk: float) -> float:
        # γ falls within each step of ⌊R/E[r]⌋, but may jump up between steps. So find the first
        # step at whose end γ ≤ risk. That cannot happen until δ_act, the last term of γ, is ≤ risk.
        start = np.floor(self.delta_act_inverse(risk))
        steps = start + np.arange(64)
        stride = 1
        while not (low_enough := self._step_ends(steps) <= risk).any():
            start, stride = steps[-1], stride * 8
            steps = start + stride * np.arange(64)
        if stride > 1:
            steps = steps[low_enough.argmax()] + np.arange(-stride, 1)
            low_enough = self._step_ends(steps) <= risk
        # Then narrow down the power within that step.
        step = steps[low_enough.argmax()]
        low, high = step * self.mean_rate_kw, (step + 1) * self.mean_rate_kw * (1 - 1e-12)
        for _ in range(8):
            trial = np.linspace(low, high, 17)
            first = int((self.gamma(trial) <= risk).argmax())
            low, high = trial[max(first - 1, 0)], trial[first]
        return float(high)

    def _step_ends(self, steps: Array) -> Array:
        """Return γ just before the end of each of these steps of ⌊R/E[r]⌋."""
        return floats(self.gamma((steps + 1) * self.mean_rate_kw * (1 - 1e-12)))
