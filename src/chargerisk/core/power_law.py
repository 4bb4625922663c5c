"""The exact distribution of a site's power, the sum of the rates of the cars that charge."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chargerisk.core.arrays import Array, floats, plain
from chargerisk.core.bounds import for_each_risk
from chargerisk.core.counts import Count, DayCount, SpotsLaw, check_size
from chargerisk.core.errors import InputError, positive, probability
from chargerisk.core.power_grid import PowerGrid
from chargerisk.core.stays import Stays, by_rate, by_stage


def charging_cars(stays: Stays, arrivals_per_h: float) -> tuple[Array, Array]:
    """Return the charging rates in kW, and the mean number of cars that are charging at each.

    By Little's law, each row of stays counts in proportion to its charging time.
    """
    rate, stays = positive("arrivals_per_h", arrivals_per_h), by_stage(stays)
    return by_rate(stays, rate * stays.weight * stays.charging_h)


class PowerLaw:
    """The exact distribution of Q, the total power of the cars at a site with no limits.

    With Poisson arrivals, Q is a compound Poisson sum of charging rates. Get this object from
    `PowerLaw.of`, or from `Assessment.power_law`. Every method but `quantile_bracket` accepts
    arrays.

    The results are exact if all the rates are multiples of one step. Other rates are rounded to a
    fine grid in three ways. Rounding down and rounding up give brackets that are certain to hold.
    Splitting each rate between its two neighbours keeps the mean, and gives the estimate. Tail
    probabilities have three correct digits down to 1e-12, and are reported as 0 below 1e-18.

    Attributes
    ----------
    mean_kw : float
        The mean of Q, in kW.
    exact : bool
        Whether the rates lie on the grid, so that each bracket is a single point.
    step_kw : float
        The step of the grid, in kW.

    Examples
    --------
    >>> import chargerisk as cr
    >>> power = cr.PowerLaw.of(cr.example("levels-as-run").stays(), arrivals_per_h=20)
    >>> round(power.mean_kw), power.quantile(0.01)
    (1000, 1440.0)
    """

    def __init__(
        self,
        rates_kw: Array,
        cars: Array,
        count: Count | SpotsLaw | Sequence[Count],
        step_kw: float = 0.0,
    ) -> None:
        if isinstance(count, SpotsLaw):
            count = DayCount(count.mean, count.daily_cv**2)
        counts = count if isinstance(count, Sequence) else [count]
        check_size(sum(each.mean for each in counts))
        self.grid = grid = PowerGrid(rates_kw, np.atleast_2d(cars), counts, step_kw)
        self.mean_kw, self.exact, self.step_kw = grid.mean_kw, grid.exact, grid.step_kw
        self._last_refined = 0.0, grid

    @classmethod
    def of(cls, stays: Stays, arrivals_per_h: float) -> "PowerLaw":
        """Return the distribution for a table of stays and a constant arrival rate.

        Parameters
        ----------
        stays : Stays
            What the arriving drivers do.
        arrivals_per_h : float
            The arrival rate λ, in cars per hour.

        Returns
        -------
        PowerLaw
        """
        rates, cars = charging_cars(stays, arrivals_per_h)
        return cls(rates, cars, SpotsLaw(float(cars.sum())))

    def _in_steps(self, power_kw: ArrayLike) -> Array:
        """Return the supplies in steps of the grid, provided that they are numbers."""
        if np.isnan(limits := floats(power_kw)).any():
            raise InputError("is not a number; give a limit in kW", "power_kw")
        return np.clip(limits, -1e100, 1e100) / self.step_kw

    def tail(self, power_kw: ArrayLike) -> Any:
        """Return P(Q > power_kw), the probability that the cars want more than this power.

        Parameters
        ----------
        power_kw : array_like
            The supply, in kW.

        Returns
        -------
        float or ndarray
        """
        return plain(self.grid.middle.tail(self._in_steps(power_kw)))

    def tail_bracket(self, power_kw: ArrayLike) -> tuple[Any, Any]:
        """Return a lower and an upper bound on `tail`.

        Parameters
        ----------
        power_kw : array_like
            The supply, in kW.

        Returns
        -------
        tuple
            The two probabilities, each a float or an array.
        """
        low, high = (plain(side.tail(self._in_steps(power_kw))) for side in self.grid.sides)
        return low, high

    def excess(self, power_kw: ArrayLike) -> Any:
        """Return E[max(Q − power_kw, 0)], the mean power above a limit.

        Parameters
        ----------
        power_kw : array_like
            The supply, in kW.

        Returns
        -------
        float or ndarray
            The mean excess, in kW.
        """
        return plain(self.grid.middle.excess(self._in_steps(power_kw)) * self.step_kw)

    def quantile(self, risk: ArrayLike) -> Any:
        """Return the least supply whose `tail` is `risk` or less.

        Parameters
        ----------
        risk : array_like
            A probability between 0 and 1.

        Returns
        -------
        float or ndarray
            The limit, in kW.
        """
        return for_each_risk(lambda chance: self._refined(chance).quantile(chance), risk)

    def quantile_bracket(self, risk: float) -> tuple[float, float]:
        """Return a lower and an upper bound on `quantile`.

        Parameters
        ----------
        risk : float
            A probability between 0 and 1.

        Returns
        -------
        tuple of float
            The two bounds, in kW. They are at most 0.1% apart, unless that needs too large a grid.
        """
        grid = self._refined(probability(risk))
        low, high = (grid.kw(side.quantile(risk)) for side in grid.sides)
        return low, high

    def _refined(self, risk: float) -> PowerGrid:
        # The last grid is kept, since callers ask for a quantile and its bracket together.
        if (last := self._last_refined)[0] != risk:
            self._last_refined = last = risk, self.grid.refined(risk)
        return last[1]
