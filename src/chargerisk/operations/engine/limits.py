"""What is good enough. Every question judges a measured site by one `ServiceLimits`."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import DAY_H
from chargerisk.core.errors import InputError, number
from chargerisk.core.levels import ServiceLevels
from chargerisk.core.stays import Stays
from chargerisk.core.tally import Interval
from chargerisk.operations.engine.measure import Measurement
from chargerisk.operations.model.design_search import DesignSearch, Usual
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.rate_sheet import YEAR_MONTHS
from chargerisk.operations.model.scenario import Scenario, has_margin, is_fleet
from chargerisk.operations.model.site import Site, shares_power
from chargerisk.operations.model.supply import Supply
from chargerisk.operations.results import Result

# The load of a site with no sharing may exceed its supply in this share of the months.
ONCE_A_YEAR = 1 / YEAR_MONTHS
# The name of that limit, which is also broken if the other load alone exceeds the supply.
OVERLOAD = "supply_range_kw"
_FLEET_DAYS_SHORT = 0.05
# A site that meets its limits is changed only for this share of its profit or of its bill. The
# second share is for a gain that leaves out the sales that are lost.
WORTHWHILE, WORTHWHILE_WITHOUT_MARGIN = 0.02, 0.1
# However short a search's runs, their error may excuse at most this share of a limit.
_MOST_ERROR = 0.03
# To find the nearest design, the allowed delay counts as a tenth of what a driver needs, and a
# short day as a tenth of a day's needs.
_DELAY_WEIGHT = _DAY_WEIGHT = 0.1


USUAL_DELIVERED, USUAL_TURNED_AWAY = DesignSearch.least_delivered, Usual(0.01)


def asked_limits(delivered: float, turned_away: float) -> dict[str, float]:
    """Return those of these two arguments that were given, as keys of ``[design]``."""
    if not 0 < number("delivered", delivered, -1e9) <= 1:
        problem = f"is {delivered}; give a share above 0 and up to 1, such as 0.99"
        raise InputError(problem, "delivered")
    if not 0 < number("turned_away", turned_away, -1e9) < 1:
        problem = f"is {turned_away}; give a share between 0 and 1, such as 0.01 for 1%"
        raise InputError(problem, "turned_away")
    asked = {"least_delivered": delivered, "most_turned_away": turned_away}
    return {key: value for key, value in asked.items() if not isinstance(value, Usual)}


def with_goals(scenario: Scenario, **keys: Any) -> Scenario:
    """Return the scenario with these keys in its ``[design]`` table."""
    return replace(scenario, design_search=replace(goals_of(scenario), **keys))


def goals_of(scenario: Scenario) -> DesignSearch:
    return scenario.design_search or DesignSearch()


def once_a_year_kw(peaks_kw: Array, errors: float = 0.0) -> float:
    """Return the monthly peak that one month in twelve exceeds, moved by this many errors."""
    peaks, months = np.sort(peaks_kw, axis=None), peaks_kw.size
    above = months * ONCE_A_YEAR - errors * math.sqrt(months * ONCE_A_YEAR * (1 - ONCE_A_YEAR))
    return float(peaks[-1 - int(np.clip(above + 1e-9, 0, months - 1))])


class Use(NamedTuple):
    """How much of a limit a site uses, where 1 is all of it, and the 95% interval of that.

    `weight` is roughly the share of the drivers' needs that the limit allows to go unmet.
    """

    share: float
    low: float
    high: float
    weight: float = 1.0

    @classmethod
    def of(cls, limit: float, *parts: Interval) -> "Use":
        """Return the use of a limit on the sum of these figures."""
        total, limit = sum(part.value for part in parts), max(limit, 1e-9)
        known: list[Any] = [part for part in parts if part.ends]
        down, up = (math.hypot(*(part[end] - part.value for part in known)) for end in (1, 2))
        return cls(total / limit, (total - down) / limit, (total + up) / limit, limit)

    @classmethod
    def exactly(cls, share: float) -> "Use":
        return cls(share, share, share)

    @property
    def is_met(self) -> bool:
        """Whether the site meets the limit. Within the sampling error, it does."""
        return self.low <= 1 + 1e-9


class Verdict(NamedTuple):
    """A site's use of each limit that applies to it, under the limit's name in ``[design]``."""

    uses: dict[str, Use]

    @property
    def broken(self) -> tuple[str, ...]:
        """The limits that the site breaks."""
        return tuple(name for name, use in self.uses.items() if not use.is_met)

    def lenient(self, broken: Collection[str] | None = None) -> "Verdict":
        """Return a verdict in which a search finds only these limits broken, or else its own."""
        broken = self.broken if broken is None else broken
        met = {n: Use.exactly(min(u.share, 1)) for n, u in self.uses.items() if n not in broken}
        return Verdict(self.uses | met)

    def beyond(self, errors: float) -> dict[str, float]:
        """Return the share used of each limit that is exceeded after adding this many errors.

        A search compares many sites, so it is stricter than `broken`.
        """
        shares = {
            name: share + errors * min((high - share) / 2, _MOST_ERROR)
            for name, (share, _, high, _) in self.uses.items()
        }
        return {name: share for name, share in shares.items() if share > 1 + 1e-9}

    def nearness(self, errors: float) -> tuple[float, float]:
        """Return a key that is (0, 0) within the limits, and is lower the further outside them.

        A supply is a physical limit, so an overload comes first. The other faults are added up as
        the share of the drivers' needs that each leaves unmet.
        """
        beyond = self.beyond(errors)
        overload = beyond.pop(OVERLOAD, 1.0) - 1
        unmet = sum(self.uses[name].weight * (share - 1) for name, share in beyond.items())
        if "most_days_short" in beyond:  # if every day is short, only the energy shows progress
            unmet += self.uses["least_delivered"].weight * self.uses["least_delivered"].share
        return -round(overload, 12), -round(unmet, 12)

    @classmethod
    def of_starved(cls, site: Site) -> "Verdict":
        """Return the verdict on a site with so little supply that cars pile up without end."""
        return cls({"most_delay_h": Use.exactly(1e9 / (Supply(site).mean_spare_kw + 1e-3))})


def _quickest_stay_h(scenario: Scenario, stays: Stays) -> float:
    """Return the mean stay if every driver took the fastest rate. No price affects it."""
    if scenario.tariff is None:
        return stays.mean_parked_h
    fastest = ServiceLevels([stays.max_rate_kw], [0])
    site = Site(leave=scenario.site.leave)
    return Scenario(scenario.arrivals, scenario.drivers, fastest, site).stays().mean_parked_h


def _usual_turned_away(scenario: Scenario, stays: Stays) -> float | None:
    if is_fleet(scenario):  # a van cannot go elsewhere, so one may lack a spot as rarely as energy
        vans = DAY_H * scenario.arrivals.rates_per_h.mean()
        return min(float(USUAL_TURNED_AWAY), float(f"{_FLEET_DAYS_SHORT / vans:.3g}"))
    may_gain = goals_of(scenario).prices or (
        (stays.revenue_per_kwh or 0) > Rate(scenario.site).per_kwh.mean()
    )
    return None if has_margin(scenario) and may_gain else float(USUAL_TURNED_AWAY)


class ServiceLimits(Result):
    """The limits on service that a site must meet, under their names in ``[design]``."""

    most_turned_away: float | None
    least_delivered: float
    most_delay_h: float
    most_days_short: float | None

    @classmethod
    def of(cls, scenario: Scenario, stays: Stays) -> "ServiceLimits":
        """Return a scenario's limits, with the defaults filled in. `stays` is its own table."""
        goals, site = goals_of(scenario), scenario.site
        turned_away, delay_h = goals.most_turned_away, goals.most_delay_h
        if turned_away is None:
            turned_away = _usual_turned_away(scenario, stays)
        if delay_h is None:
            # A driver who gives up waiting is a lost sale, so the margin already prices that wait.
            has_queue = site.queue_places or goals.queue_places
            patience_h = (site.max_wait_h or 0) if has_margin(scenario) and has_queue else 0
            delay_h = float(f"{(_quickest_stay_h(scenario, stays) + patience_h) / 10:.3g}")
        days_short = _FLEET_DAYS_SHORT if is_fleet(scenario) else None
        return cls(
            most_turned_away=turned_away,
            least_delivered=float(goals.least_delivered),
            most_delay_h=delay_h,
            most_days_short=days_short if goals.most_days_short is None else goals.most_days_short,
        )

    @property
    def limits_cars(self) -> bool:
        """Whether there is a limit on the cars that are turned away."""
        return self.most_turned_away is not None and self.most_turned_away < 1

    @property
    def spots_target(self) -> float:
        """The share turned away for which `spots_needed` is found, even if there is no limit."""
        return max(self.most_turned_away or 0, 1e-9) if self.limits_cars else USUAL_TURNED_AWAY

    def judge(self, site: Site, measured: Measurement, turned_away: float | None = None) -> Verdict:
        """Return the verdict on a measured site. `turned_away` is the exact share, if known."""
        service, peaks_kw = measured.service, measured.peaks.metered
        waits = service.delay_h.pooled(0), service.wait_h.pooled(0)
        uses = {
            "least_delivered": Use.of(1 - self.least_delivered, service.avoidable_kwh.pooled(0)),
            "most_delay_h": Use.of(self.most_delay_h, *waits)._replace(weight=_DELAY_WEIGHT),
        }
        if self.limits_cars:
            exact = None if turned_away is None else Interval(turned_away, None, None)
            share = exact or service.turned_away.pooled(0)
            uses["most_turned_away"] = Use.of(self.most_turned_away or 0, share)
        if self.most_days_short is not None:
            use = Use.of(self.most_days_short, service.avoidable_short_days.pooled(0))
            uses["most_days_short"] = use._replace(weight=use.weight * _DAY_WEIGHT)
        if site.power_kw is not None:
            supply_kw = max(site.power_kw, 1e-3) * (1 + 1e-6)
            if (other_kw := Supply(site).heaviest_other_kw) > supply_kw and shares_power(site):
                uses[OVERLOAD] = Use.exactly(other_kw / supply_kw)
            elif peaks_kw.size and not shares_power(site):
                # One run is a log, which has no error. A few months would excuse any overload.
                errors = 0, -2 * (len(peaks_kw) > 1 and peaks_kw.size >= 2 * YEAR_MONTHS)
                needed, least = (once_a_year_kw(peaks_kw, n) / supply_kw for n in errors)
                uses[OVERLOAD] = Use(needed, least, needed)
        return Verdict(uses)
