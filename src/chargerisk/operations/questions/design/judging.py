"""The yardstick for a design: its profit and its service as built, always on the same cars."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.errors import InputError
from chargerisk.core.tally import Sums
from chargerisk.operations.engine.limits import Use, Verdict, once_a_year_kw
from chargerisk.operations.engine.sampling.same_cars import Trials
from chargerisk.operations.engine.sampling.steady_state import OperatingSite
from chargerisk.operations.engine.simulator.calendar import MONTH_H, YEAR_DAYS
from chargerisk.operations.engine.simulator.service import Service
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.priced_period import repriced
from chargerisk.operations.model.site import Site
from chargerisk.operations.model.supply import Supply
from chargerisk.operations.questions.design.brief import Brief

_MOST_WORK_IN_A_RUN = 6_000_000
# Closing built spots must gain this share of the yearly profit or bill. The second share applies
# if revenue is not counted, because the gain then leaves out the sales that are lost.
_WORTH_CLOSING = 0.02, 0.1


class Candidate(NamedTuple):
    """A site and a tariff that were tried, with each run's profit per year, and the mean bill."""

    site: Site
    tariff: Any
    profits: Array
    verdict: Verdict
    preference: tuple[float, ...]
    service: Service | None = None
    bill_per_year: float = 0.0

    @property
    def profit(self) -> float:
        return round(float(self.profits.mean()), 2)

    def broken(self, errors: float = -1) -> dict[str, float]:
        """Return the share used of each limit that is broken, after adding this many errors."""
        return self.verdict.beyond(errors)

    def rank(self, errors: float = -1) -> tuple[float, ...]:
        """Return a key that is higher for a better design: limits first, and then profit.

        By default, a limit counts as met if the runs cannot show that it is broken.
        """
        return self.verdict.nearness(errors), self.profit, *self.preference

    @property
    def aim(self) -> tuple[float, ...]:
        """The rank for choosing a supply or a price, which aims a little inside each limit."""
        return self.rank(errors=1)


def closes_for_little(brief: Brief, other: Candidate, kept: Candidate) -> bool:
    """Return whether `other` closes built spots for no clear and material gain over `kept`."""
    if not brief.closes_spots(other.site) or brief.closes_spots(kept.site) or kept.broken():
        return False
    gains, stake = Sums.of(other.profits - kept.profits), max(abs(kept.profit), kept.bill_per_year)
    return bool(gains.mean[0] - gains.margin[0] <= _WORTH_CLOSING[not brief.has_margin] * stake)


@dataclass(frozen=True, eq=False)
class Judge:
    """Trials of designs. `work` is their length in cars, and `key` seeds their random numbers."""

    brief: Brief
    work: float
    key: list[int]
    _cars: dict[Any, tuple[OperatingSite, Trials]] = field(default_factory=dict, repr=False)

    @cached_property
    def _runs_and_hours(self) -> tuple[int, int]:
        operating = self.brief.operating
        unshared = operating.changed(sharing="none")

        def cost(hours: int) -> float:  # `work` allows for a supply that is always short
            return math.sqrt(operating.work(hours) * unshared.work(hours))

        shortest = MONTH_H * max(math.ceil(operating.warm_up_h / MONTH_H), 1)
        if operating.work(shortest) > _MOST_WORK_IN_A_RUN:
            problem = "bring too many cars for a month to be simulated many times"
            raise InputError(f"{problem}; design a part of the site", "arrivals")
        hours = 7 * shortest if self.work > 8 * cost(7 * shortest) else shortest
        return max(round(self.work / cost(hours)), 1), hours

    def _trials(self, tariff: Any) -> tuple[OperatingSite, Trials]:
        """Return the cars under a tariff. Only the last few tariffs are kept, to save memory."""
        if tariff not in self._cars:
            brief, operating = self.brief, self.brief.operating
            if tariff != brief.scenario.tariff:
                operating = replace(operating, traffic=repriced(operating.traffic, tariff))
            metered = brief.has_bill or "none" in (*brief.rules, brief.scenario.site.sharing)
            trials = Trials.drawn(operating, *self._runs_and_hours, self.key, metered)
            if tariff != brief.scenario.tariff and operating.traffic.is_poisson_and_steady:
                operating = replace(operating, stays=operating.traffic.tabulate()[0])
            while len(self._cars) * self.work > 1_000_000:
                del self._cars[next(iter(self._cars))]
            self._cars[tariff] = operating, trials
        return self._cars[tariff]

    def __call__(self, site: Site, tariff: Any) -> Candidate:
        """Return how a site does under a tariff. With no sharing and no supply, one is chosen."""
        (operating, trials), brief = self._trials(tariff), self.brief
        operating = replace(operating, site=site)
        if not operating.settles:
            starved = Use.exactly(1e6 / (Supply(site).mean_spare_kw + 1e-3))
            return Candidate(site, tariff, np.zeros(1), Verdict({"most_delay_h": starved}), ())
        measured = trials.at(operating.simulated.site)
        if site.power_kw is None and measured.peaks.metered.size:
            needed_kw = _rounded_up(once_a_year_kw(measured.peaks.metered))
            site = replace(site, power_kw=self._unmanaged_supply_kw(site, needed_kw))
        verdict = brief.limits.judge(site, measured, operating.exactly_turned_away)
        bills = measured.bill_by_run
        daily = bills.margin if brief.has_margin else -bills.outlay
        profits, bill = YEAR_DAYS * daily - brief.annuity(site), YEAR_DAYS * measured.bill.outlay
        preference = brief.preference(site)
        return Candidate(site, tariff, profits, verdict, preference, measured.service, bill)

    def _unmanaged_supply_kw(self, site: Site, needed_kw: float) -> float:
        """Return the load that is exceeded once a year, or the present supply if that is kept."""
        brief = self.brief
        low, high = brief.supply_range_kw(Chargers(site).spots or 1)
        present = brief.scenario.site.power_kw if brief.has_money else None
        return min(max(needed_kw, present or 0, brief.fastest_kw, low), high)


def supply_step_kw(supply_kw: float) -> float:
    """Return the step to which a supply of about this size is rounded."""
    return 1.0 if supply_kw >= 100 else 0.1


def _rounded_up(supply_kw: float) -> float:
    step = supply_step_kw(supply_kw)
    return round(math.ceil(supply_kw / step - 1e-6) * step, 1)
