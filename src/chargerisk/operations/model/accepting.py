"""The table of stays among the drivers who accept a tariff, and do not go elsewhere."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from chargerisk.core.arrays import Array, ratio
from chargerisk.core.deadline_quadrature import DeadlineQuadrature, DeadlineTariff
from chargerisk.core.deadlines import Deadlines
from chargerisk.core.distributions import Distribution
from chargerisk.core.drivers import Population
from chargerisk.core.errors import InputError
from chargerisk.core.level_quadrature import LevelQuadrature, LevelTariff
from chargerisk.core.levels import ServiceLevels
from chargerisk.core.quadrature import Lines, Resolution, Visits, across_rays
from chargerisk.core.stays import Stays
from chargerisk.core.tariff import Tariff
from chargerisk.operations.model.elsewhere import Elsewhere, LoggedPrice, lost_h

_MOST_TIES = 30
# A step of α that is too small to matter, but moves the end of an interval past a tie.
_NUDGE = 1e-10


class OtherOption(NamedTuple):
    """The other place to charge, and what a log's price shows about its drivers' view of it."""

    place: Elsewhere
    logged: LoggedPrice | None = None

    def cost(self, energy: Array, impatience: Array | float, stay: Array) -> Array:
        """Return the most that each driver will bear at this site, in money."""
        cost = self.place.cost(energy, impatience)
        return cost if self.logged is None else cost + self.logged.loyalty(energy, stay)


def with_saving(stays: Stays, cost_elsewhere: Array) -> Stays:
    """Return the table with what each driver saves by not going elsewhere."""
    assert stays.payment is not None and stays.waiting_cost is not None
    return replace(stays, saving=cost_elsewhere - stays.payment - stays.waiting_cost)


@dataclass(frozen=True)
class _AcceptedLevels(LevelQuadrature):
    """The integral over the drivers who accept a menu of service levels.

    Going elsewhere is one more option whose cost is linear in α, so it adds one threshold.
    """

    other: OtherOption

    def nodes(self, energy: Distribution, stay: Distribution, slopes: Array) -> Visits:
        alpha = self.drivers.impatience_per_h.corners
        if len(self.menu.rates_kw) * len(alpha) <= _MOST_TIES:
            return across_rays(energy, stay, slopes, self.resolution, self._ties(alpha))
        # With so many ties each jump is small, so evenly spaced panels are accurate enough.
        finer = replace(self.resolution, panels=max(self.resolution.panels, 16))
        return across_rays(energy, stay, slopes, finer)

    def _ties(self, impatience: Array) -> Lines:
        """Return the lines in (x, ξ) on which a service level costs as much as going elsewhere.

        There are two for each level and each `impatience`: one for a driver who waits for the
        charge, and one for a car that finishes early.
        """
        assert isinstance(self.menu, ServiceLevels)
        menu, alpha, place = self.menu._thresholds, impatience[:, None], self.other.place
        dearer, detour = menu.prices - place.price_per_kwh, alpha * place.extra_h
        dearer = dearer - alpha / (place.rate_kw or np.inf)
        waiting = np.broadcast_arrays(dearer + alpha * menu.pace, -alpha, detour)
        idle = np.broadcast_arrays(dearer - menu.fee * menu.pace, menu.fee, detour)
        return Lines(*np.hstack([np.reshape(each, (3, -1)) for each in (waiting, idle)]))

    def kept(self, visits: Visits, level: Array, low: Array, high: Array) -> tuple[Array, Array]:
        energy, stay, _ = visits
        paid, waiting_h = self.menu._offers(energy, stay, level)
        cheaper = self.other.cost(energy, 0, stay) - paid
        quicker = lost_h(self.other.place, energy) - waiting_h
        low = np.maximum(low, np.where(cheaper < 0, ratio(-cheaper, quicker, np.inf), -1))
        high = np.minimum(high, ratio(cheaper, -quicker, np.inf))
        return np.minimum(low, high), high

    def table(self, visits: Visits, alpha: Array, level: Array, chance: Array) -> Stays:
        stays = super().table(visits, alpha, level, chance)
        return with_saving(stays, self.other.cost(visits.energy_kwh, alpha, visits.desired_stay_h))


@dataclass(frozen=True)
class _AcceptedDeadlines(DeadlineQuadrature):
    """The integral over the drivers who accept a deadline tariff.

    A driver's least cost is concave in α, so those who go elsewhere lie in one interval of α.
    """

    other: OtherOption

    def kinks(self, desired_stay: Distribution, energy: Array) -> Array:
        ties = self._ties(energy[:, None], self.drivers.impatience_per_h.corners)
        # Move a tie that is far from every desired stay out of reach of the other curves.
        is_near = (ties > -1) & (ties < desired_stay.high + 1)
        ties = np.where(is_near, ties, np.sign(ties) * 1e250)
        return np.column_stack([super().kinks(desired_stay, energy), ties])

    def _ties(self, energy: Array, alpha: Array) -> Array:
        """Return the desired stays at which this site costs a driver as much as going elsewhere."""
        tariff, budget = self.tariff, self.other.place.cost(energy, alpha)
        deadline = np.maximum(tariff._wanted(energy, alpha), energy / tariff.max_rate_kw)
        ties = [deadline - ratio(budget - tariff._price(energy, deadline), alpha, np.inf)]
        if isinstance(tariff, Deadlines):  # a formula gives the deadlines that cost the budget
            spare = ratio(budget, energy, np.inf) - tariff.base_price_per_kwh
            reach = np.sqrt(np.maximum(spare, 0) / tariff.surge)
            ties += [tariff.target_stay_h - reach, tariff.target_stay_h + reach]
        return np.hstack(ties)

    def left_out(self, visits: Visits) -> Array:
        impatience = self.drivers.impatience_per_h
        low, high = self._end(visits, impatience.low, 1), self._end(visits, impatience.high, -1)
        return np.column_stack([np.minimum(low, high), high])

    def _end(self, visits: Visits, start: float, inward: int) -> Array:
        """Return one end of the interval of α that goes elsewhere, by Newton's method."""
        tariff, impatience = self.tariff, self.drivers.impatience_per_h
        low, high = impatience.low, impatience.high
        alpha, rows = np.full(len(visits.weight), float(start)), np.arange(len(visits.weight))
        for step in range(40):
            energy, stay, _ = visits.only(rows)
            deadline = np.maximum(tariff._wanted(energy, alpha[rows]), stay)
            deadline = np.maximum(deadline, energy / tariff.max_rate_kw)
            cost = tariff._price(energy, deadline) + alpha[rows] * (deadline - stay)
            saving = self.other.cost(energy, alpha[rows], stay) - cost
            slower_h = deadline - stay - lost_h(self.other.place, energy)
            move = ratio(saving, inward * slower_h, np.inf)
            # If a driver at `start` already goes elsewhere, the interval runs past that end.
            alpha[rows] += inward * np.where(saving < 0, -np.inf if step == 0 else 0, move + _NUDGE)
            rows = rows[(move > _NUDGE) & (low <= alpha[rows]) & (alpha[rows] <= high)]
            if not len(rows):
                break
        return alpha.clip(-1, 2 * high + 1)

    def table(self, visits: Visits, alpha: Array, wanted: Array, chance: Array) -> Stays:
        stays = super().table(visits, alpha, wanted, chance)
        return with_saving(stays, self.other.cost(visits.energy_kwh, alpha, visits.desired_stay_h))


def accepted_stays(
    tariff: Tariff, drivers: Population, resolution: Resolution, other: OtherOption
) -> Stays:
    """Return the stays of those who accept, with weights that are shares of all arrivals."""
    if not other.logged and (own_hook := getattr(tariff, "_integrate_staying", None)):
        return own_hook(drivers, resolution, other.place)
    if isinstance(tariff, LevelTariff):
        return _AcceptedLevels(tariff, drivers, resolution, other).stays()
    if isinstance(tariff, DeadlineTariff):
        return _AcceptedDeadlines(tariff, drivers, resolution, other).stays()
    key = "elsewhere.logged_price_per_kwh" if other.logged else "elsewhere"
    raise InputError(f"is not supported by {type(tariff).__name__}; remove it", key)
