"""What is good enough. Every question judges a measured site by one `ServiceLimits`."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.stays import Stays
from chargerisk.core.tally import Interval
from chargerisk.operations.engine.measure import Measurement
from chargerisk.operations.engine.simulator.calendar import YEAR_MONTHS
from chargerisk.operations.model.design_search import DesignSearch
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.scenario import Scenario
from chargerisk.operations.model.site import Site, shares_power
from chargerisk.operations.model.supply import Supply
from chargerisk.operations.results import Result

# The load of a site with no sharing may exceed its supply in this share of the months.
ONCE_A_YEAR = 1 / YEAR_MONTHS
# The name of that limit, which is also broken if the other load alone exceeds the supply.
OVERLOAD = "supply_range_kw"
USUAL_TURNED_AWAY = 0.01
# However short a search's runs, their error may excuse at most this share of a limit.
_MOST_ERROR = 0.03


def once_a_year_kw(peaks_kw: Array, errors: float = 0.0) -> float:
    """Return the monthly peak that one month in twelve exceeds, moved by this many errors."""
    peaks, months = np.sort(peaks_kw, axis=None), peaks_kw.size
    above = months * ONCE_A_YEAR - errors * math.sqrt(months * ONCE_A_YEAR * (1 - ONCE_A_YEAR))
    return float(peaks[-1 - int(np.clip(above + 1e-9, 0, months - 1))])


class Use(NamedTuple):
    """How much of a limit a site uses, where 1 is all of it, and the 95% interval of that."""

    share: float
    low: float
    high: float

    @classmethod
    def of(cls, limit: float, *parts: Interval) -> "Use":
        """Return the use of a limit on the sum of these figures."""
        total, limit = sum(part.value for part in parts), max(limit, 1e-9)
        known: list[Any] = [part for part in parts if part.ends]
        down, up = (math.hypot(*(part[end] - part.value for part in known)) for end in (1, 2))
        return cls(total / limit, (total - down) / limit, (total + up) / limit)

    @classmethod
    def exactly(cls, share: float) -> "Use":
        return cls(share, share, share)


class Verdict(NamedTuple):
    """A site's use of each limit that applies to it, under the limit's name in ``[design]``."""

    uses: dict[str, Use]

    @property
    def broken(self) -> tuple[str, ...]:
        """The limits that the site breaks. It meets a limit that is within its sampling error."""
        return tuple(name for name, use in self.uses.items() if use.low > 1 + 1e-9)

    def beyond(self, errors: float) -> dict[str, float]:
        """Return the share used of each limit that is exceeded after adding this many errors.

        A search compares many sites, so it is stricter than `broken`.
        """
        shares = {
            name: share + errors * min((high - share) / 2, _MOST_ERROR)
            for name, (share, _, high) in self.uses.items()
        }
        return {name: share for name, share in shares.items() if share > 1 + 1e-9}

    def nearness(self, errors: float) -> float:
        """Return a key that is 0 within the limits, and is lower the further outside them."""
        return -round(sum(map(math.log, self.beyond(errors).values())), 9)


class ServiceLimits(Result):
    """The limits on service that a site must meet, under their names in ``[design]``."""

    most_turned_away: float | None
    least_delivered: float
    most_delay_h: float

    @classmethod
    def of(cls, scenario: Scenario, stays: Stays) -> "ServiceLimits":
        """Return a scenario's limits, with the defaults filled in. `stays` is its own table."""
        goals, site = scenario.design_search or DesignSearch(), scenario.site
        has_margin = scenario.tariff is not None and Rate(site).has_energy_cost
        turned_away, delay_h = goals.most_turned_away, goals.most_delay_h
        queue = site.queue_places if goals.queue_places is None else goals.queue_places
        if delay_h is None:
            # A driver who gives up waiting is a lost sale, so the margin already prices that wait.
            patience_h = (site.max_wait_h or 0) if has_margin and queue else 0
            stay_h = stays.mean_parked_h or replace(scenario, elsewhere=None).stays().mean_parked_h
            delay_h = (stay_h + patience_h) / 10
        return cls(
            most_turned_away=0.01 if turned_away is None and not has_margin else turned_away,
            least_delivered=goals.least_delivered,
            most_delay_h=delay_h,
        )

    def judge(self, site: Site, measured: Measurement, turned_away: float | None = None) -> Verdict:
        """Return the verdict on a measured site. `turned_away` is the exact share, if known."""
        service, peaks_kw = measured.service, measured.peaks.metered
        waits = service.delay_h.pooled(0), service.wait_h.pooled(0)
        uses = {
            "least_delivered": Use.of(1 - self.least_delivered, service.missing_kwh.pooled(0)),
            "most_delay_h": Use.of(self.most_delay_h, *waits),
        }
        if self.most_turned_away is not None and self.most_turned_away < 1:
            share = service.turned_away.pooled(0)
            if turned_away is not None:
                share = Interval(turned_away, None, None)
            uses["most_turned_away"] = Use.of(self.most_turned_away, share)
        if site.power_kw is not None:
            supply_kw = max(site.power_kw, 1e-3) * (1 + 1e-6)
            if not shares_power(site) and peaks_kw.size:
                needed, least = (once_a_year_kw(peaks_kw, n) / supply_kw for n in (0, -2))
                uses[OVERLOAD] = Use(needed, least, needed)
            elif (other_kw := Supply(site).heaviest_other_kw) > supply_kw:
                uses[OVERLOAD] = Use.exactly(other_kw / supply_kw)
        return Verdict(uses)
