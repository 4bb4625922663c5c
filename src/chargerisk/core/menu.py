"""A menu of service levels with any payment."""

import inspect
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from chargerisk.core.arrays import Array, ratio
from chargerisk.core.errors import InputError
from chargerisk.core.level_quadrature import LevelTariff
from chargerisk.core.levels import checked_rates
from chargerisk.core.stays import Stays
from chargerisk.core.tariff import equal_weights, money_from
from chargerisk.core.thresholds import TIE

MOST_LEVELS = 30


@dataclass(frozen=True, init=False)
class Menu(LevelTariff):
    """A menu of charging rates with a payment of your own, such as a price for each minute.

    A driver who wants x kWh, with impatience α and desired stay ξ, parks for max(ξ, x / R) hours.
    The driver takes the rate R with the least payment + α max(x / R − ξ, 0), or the slower of two
    that cost the same. This cost is linear in α, so the thresholds of α are exact.

    Parameters
    ----------
    rates_kw : sequence of float
        The charging rate R of each service level, in kW, in any order. There may be up to 30.
    payment : callable
        ``payment(energy_kwh, rate_kw, parked_h)`` takes three arrays, and returns the whole bill
        of each stay, in money. If it also has a parameter named ``charging_h``, it gets the hours
        of charging too. A charge curve needs that parameter, because `rate_kw` is then a peak.

    Raises
    ------
    InputError
        If the payment is found not to give one finite bill for each stay.

    Examples
    --------
    >>> import chargerisk as cr
    >>> def payment(energy_kwh, rate_kw, parked_h):  # $1, and then 2 cents a minute parked
    ...     return 1 + 0.02 * 60 * parked_h + (0.2 + rate_kw / 500) * energy_kwh
    >>> cr.Menu([11, 50], payment).choose(30, 5, desired_stay_h=[0, 3]).rate_kw.tolist()
    [50.0, 11.0]
    """

    rates_kw: tuple[float, ...]
    payment: Callable[..., ArrayLike]
    # A charge curve lowers `rates_kw`, but the payment still gets the rates that were offered.
    _offered_kw: tuple[float, ...] = field(init=False, repr=False)
    _is_timed: bool = field(init=False, repr=False)

    def __init__(
        self, rates_kw: Sequence[float] | Array, payment: Callable[..., ArrayLike]
    ) -> None:
        try:
            signature = inspect.signature(payment)
            extra = {"charging_h": 0} if "charging_h" in signature.parameters else {}
            signature.bind(0, 0, 0, **extra)
        except (TypeError, ValueError):
            problem = "must be a function of energy_kwh, rate_kw and parked_h"
            raise InputError(problem, "payment") from None
        rates = tuple(sorted(checked_rates(rates_kw, MOST_LEVELS)))
        vars(self).update(rates_kw=rates, payment=payment, _offered_kw=rates, _is_timed=bool(extra))

    def _payment(self, energy: Array, level: Array, charging: Array, parked: Array) -> Array:
        rate = np.take(self._offered_kw, level)
        named = {"charging_h": charging} if self._is_timed else {}
        return money_from("payment", self.payment, energy, rate, parked, **named)

    def _every_offer(self, energy: Array, stay: Array) -> tuple[Array, Array]:
        return self._offers(energy[:, None], stay[:, None], np.arange(len(self.rates_kw)))

    def _choose(self, energy: Array, impatience: Array, stay: Array) -> Stays:
        paid, waiting = self._every_offer(energy, stay)
        cost = paid + impatience[:, None] * waiting
        level = (cost - TIE * np.abs(cost) <= cost.min(axis=1, keepdims=True)).argmax(axis=1)
        return self._table(energy, impatience, stay, level, equal_weights(len(energy)))

    def _cuts(self, energy: Array, stay: Array) -> Array:
        paid, waiting = self._every_offer(energy, stay)
        cuts = np.full((len(paid), len(self.rates_kw) + 1), -1.0)
        for level in range(len(self.rates_kw)):
            # Above this α, a faster level costs less: its extra money over the hours it saves.
            extra = paid[:, level + 1 :] - (paid - TIE * np.abs(paid))[:, [level]]
            saved_h = waiting[:, [level]] - waiting[:, level + 1 :]
            thresholds = np.where(extra < 0, -1, ratio(extra, saved_h, np.inf))
            cuts[:, level + 1] = thresholds.min(axis=1, initial=np.inf)
        return np.maximum.accumulate(cuts, axis=1)

    def _slowed(self, share: float) -> "Menu":
        if not self._is_timed:
            problem = "makes a charge last longer than energy_kwh / rate_kw"
            raise InputError(f"{problem}; give the payment a parameter charging_h", "charge_curve")
        slowed = copy(self)
        vars(slowed)["rates_kw"] = tuple(share * rate for rate in self.rates_kw)
        return slowed
