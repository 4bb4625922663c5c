"""How well a site serves its drivers: the totals of one run, and their shares over many runs."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from chargerisk.core.arrays import Array, ratio
from chargerisk.core.arrivals import DAY_H
from chargerisk.core.curves import energy_by
from chargerisk.core.tally import Interval, Sums
from chargerisk.operations.engine.simulator.calendar import Calendar
from chargerisk.operations.engine.simulator.runner import SiteRun
from chargerisk.operations.model.chargers import Chargers

# A driver who leaves with less than this share of what they wanted counts as short.
ENOUGH = 0.9


class Amounts(NamedTuple):
    """Totals over the cars of one run. A car is `refused` if it never gets a spot.

    Energy is `unreachable` if the stay is too short for it even at full power. Any other shortfall
    is `avoidable`. A short day is one on which a driver arrives who leaves short.
    """

    arrivals: int
    served: int
    waited: int
    wait_h: float
    delay_h: float
    short: int
    served_kwh: float
    refused_kwh: float
    missing_kwh: float
    paid: float
    refused_payment: float
    unreachable_kwh: float = 0.0
    short_days: int = 0
    avoidable_short_days: int = 0

    @classmethod
    def of(cls, run: SiteRun, calendar: Calendar) -> "Amounts":
        """Return the totals over the cars that count."""
        requests, cars = run.as_taken(), run.requests.between(0, calendar.counted_h)
        arrival, energy, _, stay = (column[cars] for column in requests[:4])
        plugged, missing = run.plugged_h[cars], run.missing_kwh[cars]
        payment = np.zeros(len(arrival)) if requests.payment is None else requests.payment[cars]
        refused, waited = np.flatnonzero(np.isnan(plugged)), np.flatnonzero(plugged > arrival)
        planned_end, leaves = plugged + stay, run.leaves_h[cars]
        delayed = np.flatnonzero(leaves > planned_end)
        # A driver who leaves before the car is full pays for the share that they got.
        unfilled = np.flatnonzero(missing > 0)
        missing_share = missing[unfilled] / energy[unfilled]
        refused_kwh, refused_payment = float(energy[refused].sum()), float(payment[refused].sum())
        amounts = cls(
            arrivals=len(arrival),
            served=len(arrival) - len(refused),
            waited=len(waited),
            wait_h=float((plugged[waited] - arrival[waited]).sum()),
            delay_h=float((leaves[delayed] - planned_end[delayed]).sum()),
            short=int(np.count_nonzero(_is_short(missing_share))),
            served_kwh=float(energy.sum()) - refused_kwh,
            refused_kwh=refused_kwh,
            missing_kwh=float(missing.sum()),
            paid=float(payment.sum() - (payment[unfilled] * missing_share).sum()) - refused_payment,
            refused_payment=refused_payment,
        )
        if not len(unfilled):
            return amounts
        full_h = energy[unfilled] / requests.rate_kw[cars][unfilled]
        reach = energy_by(requests.curve, stay[unfilled] / full_h + 1e-12)
        is_short, day = _is_short(missing_share), arrival[unfilled] // DAY_H
        is_avoidable = ~_is_short(1 - reach) | _is_short(1 - ratio(1 - missing_share, reach, 1))
        return amounts._replace(
            unreachable_kwh=float(energy[unfilled] @ (1 - reach)),
            short_days=len(np.unique(day[is_short])),
            avoidable_short_days=len(np.unique(day[is_short & is_avoidable])),
        )


def _is_short(missing_share: Array) -> Array:
    return missing_share > 1 - ENOUGH + 1e-9


def amounts_by_kind(run: SiteRun, calendar: Calendar) -> Array:
    """Return the rows that `KindService` sums, with a column for each kind of charger."""
    cars, spots = run.requests.between(0, calendar.counted_h), Chargers(run.meter.site).counts
    kinds, spot_h = len(spots), np.multiply(spots, DAY_H * calendar.day_count)
    needed = np.zeros_like(run.kind_taken) if run.requests.kind is None else run.requests.kind
    needed, taken, plugged = needed[cars], run.kind_taken[cars], run.plugged_h[cars]
    is_refused = np.isnan(plugged)
    waited = plugged > run.requests.arrival_h[cars]
    wanted = (np.bincount(needed, w, kinds) for w in (None, is_refused, waited, taken != needed))
    parked_h = np.where(is_refused, 0, run.leaves_h[cars] - plugged)
    return np.array([*wanted, np.bincount(taken, parked_h, kinds), spot_h])


class KindService(NamedTuple):
    """Sums over runs for one kind of charger.

    The first three are shares of the cars that need the kind. `use` is a share of its spots' time.
    """

    turned_away: Sums
    waited: Sums
    next_best: Sums
    use: Sums

    @classmethod
    def of(cls, amounts: Array) -> "KindService":
        arrivals, *parts, parked_h, spot_h = amounts
        shares = [Sums.of_ratio(part, arrivals) for part in parts]
        return cls._make([*shares, Sums.of_ratio(parked_h, spot_h)])


class Service(NamedTuple):
    """Sums over runs. Each field holds a part and its whole, and so gives a pooled ratio."""

    turned_away: Sums
    refused_kwh: Sums
    refused_payment: Sums
    waited: Sums
    wait_h: Sums
    delay_h: Sums
    short: Sums
    missing_kwh: Sums
    avoidable_kwh: Sums
    short_days: Sums
    avoidable_short_days: Sums

    @classmethod
    def of(cls, runs: Iterable[Amounts], calendar: Calendar) -> "Service":
        each: Any = Amounts(*np.array(list(runs)).T)
        days = np.full(len(each.served), math.ceil(calendar.day_count))
        reachable_kwh = each.served_kwh - each.unreachable_kwh
        return cls(
            turned_away=Sums.of_ratio(each.arrivals - each.served, each.arrivals),
            refused_kwh=Sums.of_ratio(each.refused_kwh, each.refused_kwh + each.served_kwh),
            refused_payment=Sums.of_ratio(each.refused_payment, each.refused_payment + each.paid),
            waited=Sums.of_ratio(each.waited, each.served),
            wait_h=Sums.of_ratio(each.wait_h, each.served),
            delay_h=Sums.of_ratio(each.delay_h, each.served),
            short=Sums.of_ratio(each.short, each.served),
            missing_kwh=Sums.of_ratio(each.missing_kwh, each.served_kwh),
            avoidable_kwh=Sums.of_ratio(each.missing_kwh - each.unreachable_kwh, reachable_kwh),
            short_days=Sums.of_ratio(each.short_days, days),
            avoidable_short_days=Sums.of_ratio(each.avoidable_short_days, days),
        )

    @property
    def arrivals(self) -> float:
        """The number of cars in all the runs."""
        return float(self.turned_away.first[1])

    def mean(self, name: str) -> float:
        """Return the part with this name divided by its whole, or 0 if the whole is 0."""
        part, whole, _ = getattr(self, name).first
        return float(part / whole) if whole else 0.0

    def share(self, name: str) -> Interval:
        """Return the part with this name as a share of its whole, with its interval."""
        return getattr(self, name).share(self.arrivals)
