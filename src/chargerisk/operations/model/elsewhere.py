"""A driver's other option: to charge somewhere else."""

from dataclasses import dataclass

import numpy as np

from chargerisk.core.arrays import Array, ratio
from chargerisk.core.distributions import Distribution
from chargerisk.core.errors import number

# A driver for whom both options cost the same accepts, in spite of rounding errors.
_TIE = 1e-11
# A low price can bring at most this many drivers for each one in a log.
MOST_PER_LOGGED_DRIVER = 2


@dataclass(frozen=True)
class Elsewhere:
    """Another place to charge, to which drivers go if this site costs them more.

    A driver who wants x kWh and has impatience α accepts this site's tariff if their least cost
    here is at most `price_per_kwh` · x + α · (`extra_h` + x / `rate_kw`).

    Parameters
    ----------
    price_per_kwh : float
        The price of energy at the other place, in money per kWh.
    extra_h : float
        The time that a driver would lose by going there, in hours. Without `rate_kw`, it must
        include the time that the driver would wait for the charge.
    logged_price_per_kwh : float, optional
        For a scenario from a log, the price that its drivers paid and accepted, in money per kWh.
        At that flat price, exactly the logged drivers come. A higher price loses some of them. A
        lower price wins others, up to as many again. By default, the log is taken to hold
        everyone who might come.
    rate_kw : float, optional
        The mean charging rate at the other place, in kW. The driver waits there for the whole
        charge. By default, charging there takes no time.

    Examples
    --------
    >>> import chargerisk as cr
    >>> round(cr.Elsewhere(price_per_kwh=0.4, extra_h=0.5).cost(30, 10), 2)
    17.0
    >>> round(cr.Elsewhere(price_per_kwh=0.4, extra_h=0.1, rate_kw=50).cost(30, 10), 2)
    19.0
    """

    price_per_kwh: float
    extra_h: float = 0.0
    logged_price_per_kwh: float | None = None
    rate_kw: float | None = None

    def __post_init__(self) -> None:
        for key in "price_per_kwh", "extra_h":
            object.__setattr__(self, key, number(key, getattr(self, key)))
        if (logged := self.logged_price_per_kwh) is not None:
            object.__setattr__(self, "logged_price_per_kwh", number("logged_price_per_kwh", logged))
        if self.rate_kw is not None:
            object.__setattr__(self, "rate_kw", number("rate_kw", self.rate_kw, 1e-3, 1e6))

    def cost(self, energy_kwh: Array, impatience_per_h: Array | float) -> Array:
        """Return what it costs drivers to go elsewhere.

        Parameters
        ----------
        energy_kwh : ndarray
            The energy x that each driver wants, in kWh.
        impatience_per_h : ndarray or float
            The impatience α, in money per hour.

        Returns
        -------
        ndarray
            The cost of the energy and of the lost time, in money.
        """
        paid = self.price_per_kwh * energy_kwh * (1 + _TIE)
        return paid + impatience_per_h * lost_h(self, energy_kwh)


def lost_h(place: Elsewhere, energy_kwh: Array) -> Array:
    """Return the hours that drivers lose by going elsewhere, on the trip and on the charge."""
    return (place.extra_h + energy_kwh / (place.rate_kw or np.inf)) * (1 + _TIE)


@dataclass(frozen=True)
class LoggedPrice:
    """What follows from the fact that the drivers in a log accepted one flat price.

    A logged visit stands for all drivers with its energy and its stay, of whom only a share
    accepted. `saving_per_kwh` is the price elsewhere less the logged price, and `rate_kw` is the
    mean rate at which the logged price is taken to have been offered.
    """

    saving_per_kwh: float
    place: Elsewhere
    rate_kw: float
    impatience_per_h: Distribution

    def _saving(self, energy: Array, stay: Array) -> tuple[Array, Array]:
        """Return the money and the hours that a driver saved by not going elsewhere."""
        waiting_h = np.maximum(energy / self.rate_kw - stay, 0)
        return self.saving_per_kwh * energy, lost_h(self.place, energy) - waiting_h

    def loyalty(self, energy: Array, stay: Array) -> Array:
        """Return the money that these drivers are taken to lose elsewhere, beyond the stated cost.

        It is the least amount with which enough of them accept the logged price. Without it, a
        visit that almost nobody would accept would stand for a huge number of drivers.
        """
        money, hours = self._saving(energy, stay)
        share = 1 / MOST_PER_LOGGED_DRIVER
        low, high = self.impatience_per_h.ppf(np.array([share, 1 - share]))
        saving = money + hours * np.where(hours > 0, high, low)
        # The small extra amount settles ties in favour of the site.
        return np.maximum(-saving, 0) + 1e-9 * (1 + np.abs(money) + np.abs(hours))

    def accepted_share(self, energy: Array, stay: Array) -> Array:
        """Return the share of the drivers with each visit who accepted the logged price."""
        money, hours = self._saving(energy, stay)
        money = money + self.loyalty(energy, stay)
        # The saving is zero at this impatience.
        below = self.impatience_per_h.cdf(ratio(-money * np.sign(hours), np.abs(hours), 0))
        share = np.select([hours > 0, hours < 0], [1 - below, below], 1.0)
        return np.maximum(share, 1 / MOST_PER_LOGGED_DRIVER)
