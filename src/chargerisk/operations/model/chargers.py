"""The chargers that a site has, and the most that a fleet of known size can use."""

import math
import sys
from dataclasses import dataclass

from chargerisk.core.arrivals import DAY_H
from chargerisk.core.stays import Stays
from chargerisk.core.traffic import Traffic
from chargerisk.operations.model.site import Site

_RARE = 0.01


@dataclass(frozen=True)
class Chargers:
    """The answers to every question about a site's spots. Nothing else reads that field."""

    site: Site

    @property
    def spots(self) -> int | None:
        """The number of cars that can be plugged in at once, or None if there is no limit."""
        return self.site.spots

    @property
    def most_cars(self) -> float:
        """The same as `spots`, but infinite if there is no limit."""
        return self.spots or math.inf

    def most_kw(self, fastest_kw: float) -> float:
        """Return the power drawn if every spot charges a car that can take `fastest_kw`."""
        return self.most_cars * fastest_kw


def is_whole(site: Site) -> bool:
    """Return whether both the spots and the supply of a site are given."""
    return site.spots is not None and site.power_kw is not None


def fleet_size(traffic: Traffic, stays: Stays) -> int:
    """Return the number of spots with which no car can be turned away, or else a huge number.

    Regulars need one spot each at most. That does not hold if stays often last over a day, because
    their number then counts a day's arrivals, and not all the cars.
    """
    if traffic.day_variance >= 0 or stays.mean(stays.parked_h > DAY_H) > _RARE:
        return sys.maxsize
    return round(-1 / traffic.day_variance)
