"""A site's supply, which the cars share with the other load behind the same meter."""

from dataclasses import dataclass, replace

import numpy as np

from chargerisk.core.arrays import Array, floats
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.site import Site

# A limit on charging in each hour of a day or a week, as a share of the supply.
Schedule = tuple[float, ...]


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
    def limit_kw(self) -> Array | None:
        """The limit on charging in each hour of its own period. It works only by a sharing rule."""
        limit = self.site.charging_limit_kw
        return (
            None if limit is None or self.site.sharing == "none" else np.atleast_1d(floats(limit))
        )

    @property
    def period_h(self) -> int:
        """The longer of the periods of the other load and of the limit on charging."""
        return max(np.size(self.site.other_load_kw), np.size(self.site.charging_limit_kw))  # type: ignore[arg-type]

    @property
    def spare_kw(self) -> Array:
        """The most that the cars may draw in each hour of a period."""
        supply_kw, limit = self.site.power_kw, self.limit_kw
        spare = floats([np.inf]) if supply_kw is None else np.maximum(supply_kw - self.other_kw, 0)
        if limit is None:
            return spare
        return np.minimum(np.resize(spare, self.period_h), np.resize(limit, self.period_h))

    @property
    def mean_spare_kw(self) -> float:
        return float(self.spare_kw.mean())

    def most_load_kw(self, fastest_kw: float) -> float:
        """Return the load with every charger at full power, in the other load's heaviest hour."""
        return max(Chargers(self.site).most_kw(fastest_kw) + self.heaviest_other_kw, 0.0)


def schedule_of(site: Site) -> Schedule | None:
    """Return a site's limit on charging as shares of its supply, if it has both."""
    if (limit_kw := Supply(site).limit_kw) is None or not site.power_kw:
        return None
    return tuple(np.minimum(limit_kw / site.power_kw, 1).round(2).tolist())


def with_schedule(site: Site, schedule: Schedule | None) -> Site:
    """Return the site with this limit on charging, or with none."""
    if schedule is None or site.power_kw is None:
        return replace(site, charging_limit_kw=None)
    limit_kw = np.where(
        np.less(schedule, 1), np.multiply(schedule, site.power_kw).round(1), site.power_kw
    )
    return replace(site, charging_limit_kw=limit_kw.tolist())
