"""A site in steady operation: whether it settles, how soon, and how much work a run takes."""

import math
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from chargerisk.core.arrays import Array, floats, ratio
from chargerisk.core.arrivals import DAY_H, WEEK_H
from chargerisk.core.curves import mean_over_peak
from chargerisk.core.monte_carlo import MOST_HOURS, draw_everyone
from chargerisk.core.stays import Stays, accepting_per_h
from chargerisk.core.traffic import Traffic
from chargerisk.operations.engine.demand.erlang import erlang_losses
from chargerisk.operations.engine.limits import ServiceLimits, Verdict
from chargerisk.operations.engine.measure import Measurement
from chargerisk.operations.engine.sampling.next_best import at_kinds
from chargerisk.operations.engine.simulator.runner import Requests
from chargerisk.operations.engine.simulator.usage import billing_period_h
from chargerisk.operations.model.chargers import Chargers, fleet_size
from chargerisk.operations.model.open_kinds import LOGGED_EXCESS, OpenKinds
from chargerisk.operations.model.priced_period import with_kinds
from chargerisk.operations.model.scenario import Scenario, traffic_of
from chargerisk.operations.model.site import Site, holds_cars_until_charged, shares_power
from chargerisk.operations.model.supply import Supply

MOST_WARM_UP_H = MOST_HOURS // 5
_MOST_WARM_UP_CARS = 300_000
# The fields of `Service` that say what a full site loses.
LOSSES = "turned_away", "refused_kwh", "refused_payment"


def filling_memory_h(traffic: Traffic) -> float:
    """Return the hours for which an empty start affects a site that turns cars away.

    This is a few times the longest stay, since cars that have left decided who else got a spot.
    """
    return traffic.longest_stay_h + min(3 * traffic.longest_stay_h, 4 * WEEK_H)


class LostSales(NamedTuple):
    """What the cars that are turned away would have bought. The revenue needs a tariff."""

    lost_energy_kwh_per_day: float
    lost_revenue_per_day: float | None


@dataclass(frozen=True)
class OperatingSite:
    """A site with its traffic, from which cars are drawn. `stays` is the table of all arrivals."""

    traffic: Traffic
    stays: Stays
    site: Site
    start: str = "steady"

    @classmethod
    def of(cls, scenario: Scenario, start: str = "steady") -> "OperatingSite":
        """Return the site of a scenario, with that scenario's traffic."""
        traffic = traffic_of(scenario)
        return cls(traffic, traffic.pooled(traffic.tabulate()), scenario.site, start)

    def changed(self, **keys: Any) -> "OperatingSite":
        """Return the same traffic at a site that differs in these keys."""
        return replace(self, site=replace(self.site, **keys))

    @property
    def simulated(self) -> "OperatingSite":
        """The site to simulate. It is this one, but with no sharing if this one never settles.

        A site that never settles can then still be given a supply to build. A site that cannot
        fill has no limit on its spots, so that no van of a fleet can take a spot from itself.
        """
        if Chargers(self.site).spots and not self.can_fill:
            return replace(self, site=Chargers(self.site).pooled(None))
        return self if self.settles else self.changed(sharing="none")

    @cached_property
    def fleet_size(self) -> int:
        return fleet_size(self.traffic, self.stays)

    @property
    def can_fill(self) -> bool:
        """Whether a car can find no spot. It cannot if each car of a fleet has a spot on time."""
        chargers = Chargers(self.site)
        may_wait = chargers.is_mixed or holds_cars_until_charged(self.site)
        return bool(chargers.spots and (chargers.spots < self.fleet_size or may_wait))

    @cached_property
    def _kind_of_row(self) -> Array:
        return Chargers(self.site).kinds.needed_by(self.stays)

    def by_kind(self, values: Any = 1.0) -> Array:
        """Return the parts of the mean of a column of `stays` that come from each kind's cars."""
        stays, chargers = self.stays, Chargers(self.site)
        if not chargers.is_mixed:
            return floats([stays.mean(values) if np.ndim(values) else values])
        parts = np.bincount(self._kind_of_row, stays.weight * values, len(chargers.counts))
        return parts / (stays.stay_share or 1)

    @property
    def loads(self) -> Array:
        """The mean number of cars that would be at each kind of charger, with no limits."""
        return self.cars_per_h * self.by_kind(self.stays.parked_h)

    @property
    def follows_erlang(self) -> bool:
        """Whether Erlang's loss formula is exact for each kind, with any number of spots."""
        site, chargers = self.site, Chargers(self.site)
        if chargers.has_next_best or (chargers.is_mixed and self.stays.level is None):
            return False  # a table of continuous rates does not divide exactly between the kinds
        is_steady = self.traffic.is_poisson_and_steady and self.start == "steady"
        return is_steady and not (site.queue_places or holds_cars_until_charged(site))

    @cached_property
    def exactly_blocked(self) -> Array | None:
        """The share of each kind's cars that are turned away, where it needs no simulation."""
        chargers = Chargers(self.site)
        if chargers.spots and self.follows_erlang:
            return erlang_losses(self.loads, chargers.counts)
        return None if self.can_fill else np.zeros(1)

    def exact_losses(self) -> list[float] | None:
        """Return the shares of the cars, the energy and the revenue that are lost, if exact."""
        if (blocked := self.exactly_blocked) is None:
            return None
        if len(blocked) == 1:
            return [float(blocked[0])] * len(LOSSES)
        stays = self.stays
        columns = 1.0, stays.energy_kwh, 0.0 if stays.payment is None else stays.payment
        return [float(ratio(blocked @ own, own.sum(), 0)) for own in map(self.by_kind, columns)]

    @property
    def exactly_turned_away(self) -> float | None:
        return losses[0] if (losses := self.exact_losses()) else None

    @property
    def cars_per_h(self) -> float:
        """The mean arrival rate of the drivers who accept."""
        return accepting_per_h(self.stays, self.traffic.arrivals_per_h)

    @property
    def mean_kw(self) -> float:
        """The mean power that the cars want."""
        return self.cars_per_h * self.stays.mean_energy_kwh

    @property
    def period_h(self) -> int:
        """The longest of the periods of the arrivals, the supply and the utility's rate."""
        return max(self.traffic.period_h, billing_period_h(self.site))

    @cached_property
    def one_car_kw(self) -> float:
        """The peak rate of a fast car: the fastest service level in use, or the 99th percentile."""
        stays = self.stays
        if stays.stay_share == 0:
            return 0.0
        if (shares := stays.level_shares) is not None:
            return stays.menu_kw[np.flatnonzero(shares > 1e-6)[-1]]
        order = np.argsort(stays.rate_kw)
        share = (stays.weight * (stays.rate_kw > 0))[order].cumsum()
        mean_kw = float(stays.rate_kw[order[np.searchsorted(share, 0.99 * share[-1])]])
        return min(mean_kw / mean_over_peak(stays.curve), stays.max_rate_kw)

    @property
    def fastest_kw(self) -> float:
        """The highest power that a car may ask of a charger."""
        return self.one_car_kw if self.stays.menu_kw else self.stays.max_rate_kw

    @property
    def settles(self) -> bool:
        """Whether there is a steady state. If not, cars pile up for ever or take years to leave."""
        site, spare = self.site, Supply(self.site).mean_spare_kw
        if not holds_cars_until_charged(site):
            return True
        if Chargers(site).spots is None:
            return self.mean_kw < spare * (1 - 1e-9) or not self.mean_kw
        backlog = min(Chargers(site).most_cars + self._queue, self.cars_per_h * MOST_HOURS)
        return self.mean_kw < spare or backlog * self.stays.mean_energy_kwh < spare * MOST_HOURS

    @property
    def _queue(self) -> float:
        """The most cars that are likely ever to wait."""
        if self.site.max_wait_h is None:
            return self.site.queue_places
        arrivals = self.cars_per_h * self.site.max_wait_h
        return min(self.site.queue_places, arrivals + 3 * math.sqrt(arrivals) + 1)

    @cached_property
    def settling_h(self) -> float:
        """The hours that the site needs to reach its steady state from empty.

        This is a few times the longest stay, plus a few relaxation times of each bottleneck at
        which cars can pile up.
        """
        site, rate = self.site, max(self.cars_per_h, 1e-9)
        spots, bottlenecks = Chargers(site).most_cars, []
        if site.queue_places:
            kinds = zip(self.loads, Chargers(site).counts, rate * self.by_kind(), strict=True)
            bottlenecks += [(load / n, self._queue, own) for load, n, own in kinds if n and own]
        if holds_cars_until_charged(site) and self.settles:
            room = spots + self._queue
            bottlenecks.append((self.mean_kw / (Supply(site).mean_spare_kw or 1e-9), room, rate))
        hours = filling_memory_h(self.traffic)
        burstiness = 1 + DAY_H * rate * max(self.traffic.day_variance, 0)
        for load, room, rate in bottlenecks:
            # Take the relaxation time of an M/M/1 queue, plus the time to fill if it is overloaded.
            # A queue with little room settles sooner than that.
            gap = max(abs(1 - math.sqrt(load)), 1e-9)
            unlimited = burstiness * load / rate / gap**2
            filling = room / rate / (1 - 1 / load) if load > 1 else 0
            hours += 4 * min(unlimited + filling, load / rate * room * (1 + room / 4))
        return hours + (self.period_h if bottlenecks else 0)

    @cached_property
    def warm_up_h(self) -> int:
        """The hours simulated before time 0: the settling time, unless that is too much work."""
        most = min(MOST_WARM_UP_H, _MOST_WARM_UP_CARS / self.traffic.arrivals_per_h)
        wanted = min(self.settling_h, max(most, 4 * self.traffic.longest_stay_h))
        return 0 if self.start == "empty" else math.ceil(wanted)

    @property
    def _cool_down_h(self) -> float:
        """The hours simulated after a run, since later cars compete for power with its own."""
        if holds_cars_until_charged(self.site):
            return min(self.settling_h, MOST_WARM_UP_H, max(self.warm_up_h, WEEK_H))
        return self.traffic.longest_stay_h if shares_power(self.site) else 0.0

    def work(self, hours: float) -> float:
        """Return the computing cost of a run. The unit is one car at a site with enough power.

        Sharing costs more, because each event visits every charging car. Each hour also has a
        small cost of its own.
        """
        site, rate = self.site, self.traffic.arrivals_per_h
        charging = self.cars_per_h * self.stays.mean_charging_h
        if holds_cars_until_charged(site):
            charging += min(
                1 / max(1 - self.mean_kw / (Supply(site).mean_spare_kw or 1e-9), 1e-9), 1e6
            )
        sharing = min(charging, Chargers(site).most_cars) / 10 if shares_power(site) else 0
        return (hours + self.warm_up_h + self._cool_down_h) * (rate * (1 + sharing) + 0.5)

    def requests(self, rng: np.random.Generator, hours: float) -> Requests:
        """Return random cars for one run, from its warm-up to the end of its cool-down."""
        length = 1, hours + self._cool_down_h, self.warm_up_h
        start = deepcopy(rng) if Chargers(self.site).has_next_best else rng
        cars, stays = draw_everyone(self.traffic, rng, *length)
        rows: Array | slice = slice(None)
        if len(self.traffic.streams) == 1 and stays.saving is None:
            # What such a car wants is independent of when it comes, so only the times need sorting.
            # If some drivers go elsewhere, that would pair the times differently at each price.
            cars = cars._replace(arrival_h=np.sort(cars.arrival_h))
        else:
            rows = (
                np.arange(len(stays)) if stays.saving is None else np.flatnonzero(stays.saving >= 0)
            )
            rows = rows[np.argsort(cars.arrival_h[rows])]

        def offers(kinds: OpenKinds) -> tuple[Requests, Array] | None:
            if not (traffic := with_kinds(self.traffic, kinds)):
                return None
            same, choices = draw_everyone(traffic, deepcopy(start), *length)
            cost = same.payment + choices.waiting_cost
            if choices.saving is not None:
                cost[choices.saving < 0] = np.inf
            return Requests.of(same.only(rows), traffic.curve), cost[rows]

        requests = Requests.of(cars.only(rows), self.traffic.curve)
        return at_kinds(requests, self.site, None if stays.payment is None else offers)

    def kind_warnings(self) -> list[str]:
        """Return a warning for each kind of charger that does not suit the cars."""
        chargers, stays = Chargers(self.site), self.stays
        if not chargers.listed:
            return []
        warnings, most_kw = [], max(chargers.kinds.rates_kw)
        if (share := stays.mean(stays.rate_kw > most_kw * LOGGED_EXCESS)) > 0.02:
            warnings.append(
                f"{share:.0%} of the cars charge faster than the fastest kind's {most_kw:g} kW. "
                "They keep their own rate, so check rate_kw under [[site.chargers]]."
            )
        used = chargers.kinds.of_levels(stays.menu_kw) if stays.menu_kw else None
        return warnings + [
            f"No service level needs the chargers of {kind.rate_kw:g} kW, so they stay empty. "
            f"To use them, add a level at that rate under [tariff]."
            for place, kind in enumerate(chargers.listed)
            if kind.spots and used is not None and place not in used
        ]

    def verdict(self, limits: ServiceLimits, measured: Measurement) -> Verdict:
        """Return the verdict on this site, from a measurement of the site that is `simulated`."""
        if not self.settles:
            return Verdict.of_starved(self.site)
        return limits.judge(self.site, measured, self.exactly_turned_away)

    def lost_sales(self, energy_share: float, revenue_share: float) -> LostSales:
        """Return these shares of the energy and of the revenue of all the cars of a day."""
        stays, cars = self.stays, self.cars_per_h * DAY_H
        revenue = (
            None if stays.payment is None else revenue_share * cars * stays.mean(stays.payment)
        )
        return LostSales(energy_share * cars * stays.mean_energy_kwh, revenue)
