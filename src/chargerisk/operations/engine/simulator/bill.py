"""The bill: what a site earns from its drivers, and what it pays for energy and for its peaks."""

from typing import NamedTuple

import numpy as np

from chargerisk.core.arrivals import DAY_H
from chargerisk.operations.engine.simulator.meter import (
    MONTH_DAYS,
    QUARTERS_PER_H,
    Meter,
    by_quarter_hour,
)
from chargerisk.operations.model.site import Site, energy_cost, heaviest_other_kw


def demand_charge(site: Site, mean_peak_kw: float) -> float:
    """Return the demand charge for a month, given the mean of the monthly 15-minute peaks."""
    return (site.demand_charge_per_kw or 0.0) * mean_peak_kw


class Bill(NamedTuple):
    """A site's money per day. The margin includes only the demand charge that the cars add.

    `outlay` is the cost of energy and that charge together.
    """

    revenue: float
    energy_cost: float
    margin: float
    outlay: float

    @classmethod
    def of(cls, meter: Meter, paid: float, hours: float) -> "Bill":
        """Return the bill for the first `hours` of a run, in which drivers `paid` this much."""
        site, days = meter.site, hours / DAY_H
        kwh = meter.cars_kw[: int(np.ceil(hours * QUARTERS_PER_H))] / QUARTERS_PER_H
        cost = float((kwh * by_quarter_hour(energy_cost(site), len(kwh))).sum())
        added_kw = np.maximum(meter.monthly_peaks_kw - max(heaviest_other_kw(site), 0), 0)
        charge = demand_charge(site, added_kw.sum() / max(len(added_kw), 1))
        daily_charge = charge / MONTH_DAYS
        margin = (paid - cost) / days - daily_charge
        return cls(paid / days, cost / days, margin, cost / days + daily_charge)
