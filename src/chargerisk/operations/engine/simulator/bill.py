"""The bill: what a site earns from its drivers, and what it pays for energy and for its peaks."""

import math
from typing import Any, NamedTuple

import numpy as np

from chargerisk.operations.engine.simulator.calendar import (
    YEAR_DAYS,
    YEAR_MONTHS,
    Calendar,
)
from chargerisk.operations.engine.simulator.meter import QUARTERS_PER_H, Meter, by_quarter_hour
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.supply import Supply


class Bill(NamedTuple):
    """A site's money. `demand_charge` is for a month and the whole meter; the rest is for a day.

    The cars bear only the demand charge that they add. `outlay` is that part and the cost of their
    energy together, and `margin` is the revenue less the outlay.
    """

    revenue: Any = 0.0
    energy_cost: Any = 0.0
    margin: Any = 0.0
    outlay: Any = 0.0
    demand_charge: Any = 0.0


def per_day(monthly_charge: float) -> float:
    """Return the part of a monthly charge that falls on one day."""
    return monthly_charge * YEAR_MONTHS / YEAR_DAYS


def bill(meter: Meter, calendar: Calendar, paid: float = 0.0) -> Bill:
    """Return the bill for a meter's quarter-hours, in which drivers `paid` this much."""
    rate, days = Rate(meter.site), calendar.day_count
    cost = charge = added = 0.0
    if rate.has_energy_cost:
        kwh = meter.cars_kw[: math.ceil(calendar.counted_h * QUARTERS_PER_H)] / QUARTERS_PER_H
        cost = float((kwh * by_quarter_hour(rate.per_kwh, len(kwh))).sum()) / days
    if rate.per_kw and calendar.is_billed.any():
        peaks_kw = calendar.by_month(meter.daily_peaks_kw)[calendar.is_billed]
        added_kw = np.maximum(peaks_kw - max(Supply(meter.site).heaviest_other_kw, 0), 0)
        charge, added = (rate.demand_charge(float(kw.mean())) for kw in (peaks_kw, added_kw))
    outlay = cost + per_day(added)
    return Bill(paid / days, cost, paid / days - outlay, outlay, charge)
