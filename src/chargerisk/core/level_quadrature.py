"""What all menus of service levels share: their table of stays, by quadrature over x and ξ.

The cost of each level is linear in α, so Proposition 1 integrates over α exactly.
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import partial

import numpy as np

from chargerisk.core.arrays import Array, ratio
from chargerisk.core.distributions import Distribution
from chargerisk.core.drivers import Population
from chargerisk.core.kink_search import across_unknown_kinks
from chargerisk.core.quadrature import Resolution, Visits, across_rays
from chargerisk.core.stays import Stays, merged, mixture
from chargerisk.core.tariff import Tariff

_CELLS_AT_ONCE = 400_000


class LevelTariff(Tariff):
    """A tariff whose drivers choose one of its rates, slowest first, and stay for max(ξ, x / R)."""

    rates_kw: tuple[float, ...]

    @abstractmethod
    def _payment(self, energy: Array, level: Array, charging: Array, parked: Array) -> Array:
        """Return the whole bill for each stay."""

    @abstractmethod
    def _cuts(self, energy: Array, stay: Array) -> Array:
        """Return L + 1 rising cuts for each visit. Level k is chosen if cuts[k] < α ≤ cuts[k+1]."""

    def _slopes(self, impatience: Distribution) -> Array | None:
        """Return the values of ξ/x at which the choice has a kink, or None if they are unknown."""
        return None

    def _table(
        self, energy: Array, impatience: Array, stay: Array, level: Array, weight: Array
    ) -> Stays:
        """Return the stays of drivers who take these service levels."""
        rate = np.take(self.rates_kw, level)
        charging = energy / rate
        parked = np.maximum(charging, stay)
        return Stays(
            weight,
            rate,
            charging,
            parked,
            self.rates_kw[-1],
            payment=self._payment(energy, level, charging, parked),
            waiting_cost=impatience * (parked - stay),
            level=level,
            menu_kw=self.rates_kw,
            desired_h=stay,
        )

    def _offers(self, energy: Array, stay: Array, level: Array) -> tuple[Array, Array]:
        """Return the payment and the hours of waiting, if these visits took these levels."""
        charging = energy / np.take(self.rates_kw, level)
        parked = np.maximum(charging, stay)
        return self._payment(energy, level, charging, parked), parked - stay

    def _integrate(self, drivers: Population, resolution: Resolution) -> Stays:
        return LevelQuadrature(self, drivers, resolution).stays()

    def _longest_stay_h(self, energy_kwh: float, desired_stay_h: float) -> float:
        return max(desired_stay_h, energy_kwh / self.rates_kw[0])


@dataclass(frozen=True)
class LevelQuadrature:
    """The integral over all drivers under a menu of service levels.

    A subclass can leave some drivers out, by overriding `nodes`, `kept` and `table`.
    """

    menu: LevelTariff
    drivers: Population
    resolution: Resolution

    def stays(self) -> Stays:
        if (slopes := self.menu._slopes(self.drivers.impatience_per_h)) is None:
            rule = partial(across_unknown_kinks, outcome=self._outcome, resolution=self.resolution)
        else:
            rule = partial(self.nodes, slopes=slopes)
        visits = self.drivers._visits(rule)
        count, batch = len(visits.weight), _CELLS_AT_ONCE // len(self.menu.rates_kw)
        if count <= batch:
            return self._rows(visits)
        parts = (visits.only(slice(first, first + batch)) for first in range(0, count, batch))
        return merged(mixture([merged(self._rows(part)) for part in parts]))

    def _rows(self, visits: Visits) -> Stays:
        """Return a row for each visit and each service level that some of its drivers choose."""
        impatience = self.drivers.impatience_per_h
        cuts = self.menu._cuts(visits.energy_kwh, visits.desired_stay_h)
        row, level = np.nonzero(np.diff(impatience.cdf(cuts)) * visits.weight[:, None] > 0)
        visits = visits.only(row)
        low, high = self.kept(visits, level, cuts[row, level], cuts[row, level + 1])
        chance = impatience.cdf(high) - impatience.cdf(low)
        moment = impatience.partial_mean(high) - impatience.partial_mean(low)
        alpha = np.clip(ratio(moment, chance, 0), impatience.low, impatience.high)
        return self.table(visits, alpha, level, chance)

    def _outcome(self, energy: Array, stay: Array) -> Array:
        """Return each visit's probability of each level, its mean bill and its share who wait."""
        cuts, level = self.menu._cuts(energy, stay), np.arange(len(self.menu.rates_kw))
        visits = Visits(energy[:, None], stay[:, None], np.ones(1))
        ends = self.kept(visits, level, cuts[:, :-1], cuts[:, 1:])
        below, above = map(self.drivers.impatience_per_h.cdf, ends)
        paid, waiting = self.menu._offers(visits.energy_kwh, visits.desired_stay_h, level)
        means = ((above - below) * [paid, waiting > 0]).sum(axis=2)
        return np.hstack([above - below, means.T])

    def nodes(self, energy: Distribution, stay: Distribution, slopes: Array) -> Visits:
        """Return the visits to integrate over, for a choice with kinks at these values of ξ/x."""
        return across_rays(energy, stay, slopes, self.resolution)

    def kept(self, visits: Visits, level: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """Return the part to keep of each interval of α in which drivers choose this level."""
        return low, high

    def table(self, visits: Visits, alpha: Array, level: Array, chance: Array) -> Stays:
        """Return the rows of visits with this mean impatience, service level and probability."""
        energy, stay, weight = visits
        return self.menu._table(energy, alpha, stay, level, weight * chance)
