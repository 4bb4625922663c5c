"""The most cars that can be on site, if the drivers are a fleet of known size."""

import sys

from chargerisk.core.arrivals import DAY_H
from chargerisk.core.stays import Stays
from chargerisk.core.traffic import Traffic

_RARE = 0.01


def fleet_size(traffic: Traffic, stays: Stays) -> int:
    """Return the number of spots with which no car can be turned away, or else a huge number.

    Regulars need one spot each at most. That does not hold if stays often last over a day, because
    their number then counts a day's arrivals, and not all the cars.
    """
    if traffic.day_variance >= 0 or stays.mean(stays.parked_h > DAY_H) > _RARE:
        return sys.maxsize
    return round(-1 / traffic.day_variance)
