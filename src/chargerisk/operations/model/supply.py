"""A site's supply, which the cars share with the other load behind the same meter."""

from dataclasses import dataclass

import numpy as np

from chargerisk.core.arrays import Array, floats
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.site import Site


@dataclass(frozen=True)
class Supply:
    """The answers to every question about the other load, and about what it leaves for the cars."""

    site: Site

    @property
    def other_kw(self) -> Array:
        """The other load in each hour of its own period."""
        return np.atleast_1d(floats(self.site.other_load_kw))

    @property
    def has_other_load(self) -> bool:
        return bool(self.other_kw.any())

    @property
    def heaviest_other_kw(self) -> float:
        return float(self.other_kw.max())

    def other_kw_over(self, period_h: int) -> Array:
        """Return the heaviest other load in each hour of a period of 1, 24 or 168 hours."""
        other = self.other_kw
        return np.resize(other, max(len(other), period_h)).reshape(-1, period_h).max(axis=0)

    @property
    def mean_spare_kw(self) -> float:
        """The mean power that the supply leaves for the cars."""
        if self.site.power_kw is None:
            return np.inf
        return float(np.maximum(self.site.power_kw - self.other_kw, 0).mean())

    def most_load_kw(self, fastest_kw: float) -> float:
        """Return the load with every charger at full power, in the other load's heaviest hour."""
        return max(Chargers(self.site).most_kw(fastest_kw) + self.heaviest_other_kw, 0.0)
