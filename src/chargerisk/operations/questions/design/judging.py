"""The yardstick for a design: its profit and its service as built, always on the same cars."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import DAY_H
from chargerisk.core.tally import Sums
from chargerisk.operations.engine.limits import (
    WORTHWHILE,
    WORTHWHILE_WITHOUT_MARGIN,
    Verdict,
    once_a_year_kw,
)
from chargerisk.operations.engine.measure import Measurement
from chargerisk.operations.engine.sampling.budget import RunPlan
from chargerisk.operations.engine.sampling.same_cars import Trials
from chargerisk.operations.engine.sampling.steady_state import OperatingSite
from chargerisk.operations.engine.simulator.calendar import MONTH_H, YEAR_DAYS
from chargerisk.operations.model.chargers import Chargers, Counts, changed_by
from chargerisk.operations.model.priced_period import repriced
from chargerisk.operations.model.site import Site, shares_power
from chargerisk.operations.questions.design.brief import Brief

# Profits count as equal if they differ by less than the first share, which is the accuracy of the
# search, or by less than both the second share and their confidence interval.
_TIED = 0.0025, 0.005
_MOST_CARS_KEPT = 1_000_000


class Candidate(NamedTuple):
    """A site and a tariff that were tried, with each run's profit per year.

    `thrift` counts before the profit, and `preference` settles a tie. A site with no steady state
    is not `measured`.
    """

    site: Site
    tariff: Any
    profits: Array
    verdict: Verdict
    thrift: tuple[float, ...] = ()
    preference: tuple[float, ...] = ()
    measured: Measurement | None = None

    @classmethod
    def of(
        cls, brief: Brief, operating: OperatingSite, tariff: Any, measured: Measurement | None
    ) -> "Candidate":
        site = operating.site
        if measured is None:
            return cls(site, tariff, np.zeros(1), Verdict.of_starved(site))
        profits = brief.profit(site, measured.bill_by_run)
        verdict = operating.verdict(brief.limits, measured)
        keys = brief.thrift(site), brief.preference(site)
        return cls(site, tariff, profits, verdict, *keys, measured)

    @property
    def spots(self) -> int:
        return sum(self.counts)

    @property
    def counts(self) -> Counts:
        return Chargers(self.site).counts

    def with_spot(self, kind: int, added: int) -> Site:
        """Return the site with some spots of one kind added."""
        return Chargers(self.site).with_counts(changed_by(self.counts, kind, added))

    @property
    def profit(self) -> float:
        return round(float(self.profits.mean()), 2)

    @property
    def yearly_bill(self) -> float:
        """What the cars add to the utility's bill in a year."""
        return YEAR_DAYS * self.measured.bill.outlay if self.measured else 0.0

    def lenient(self) -> "Candidate":
        """Return the candidate as it counts if longer runs will check each doubtful limit."""
        return self._replace(verdict=self.verdict.lenient())

    def broken(self, errors: float = -1) -> dict[str, float]:
        """Return the share used of each limit that is broken, after adding this many errors."""
        return self.verdict.beyond(errors)

    def rank(self, errors: float = -1) -> tuple[Any, ...]:
        """Return a key that is higher for a better design: limits first, and then profit.

        By default, a limit counts as met if the runs cannot show that it is broken.
        """
        return self.verdict.nearness(errors), (self.thrift, self.profit), self.preference

    @property
    def aim(self) -> tuple[Any, ...]:
        """The rank for choosing a supply or a price, which aims a little inside each limit."""
        return self.rank(errors=1)


def gains_enough(other: Candidate, kept: Candidate, share: float = WORTHWHILE) -> bool:
    """Return whether `other` clearly earns more, by this share of the profit or the bill."""
    gains = Sums.of(other.profits - kept.profits)
    return bool(gains.mean[0] - gains.margin[0] > share * max(abs(kept.profit), kept.yearly_bill))


def closes_for_little(brief: Brief, other: Candidate, kept: Candidate) -> bool:
    """Return whether `other` closes built spots for no clear and material gain over `kept`."""
    if not brief.closes_spots(other.site) or brief.closes_spots(kept.site) or kept.broken():
        return False
    share = WORTHWHILE if brief.has_margin else WORTHWHILE_WITHOUT_MARGIN
    return not gains_enough(other, kept, share)


def ties_with(best: Candidate, rivals: Iterable[Candidate]) -> list[Candidate]:
    """Return the best candidate and the rivals that do as well, with the one to prefer first."""

    def is_tied(other: Candidate) -> bool:
        gaps = Sums.of(best.profits - other.profits)
        allowed = np.clip(gaps.margin[0], *np.multiply(_TIED, abs(best.profit))) + 0.01
        return not other.broken() and other.thrift == best.thrift and gaps.mean[0] <= allowed

    tied = [each for each in rivals if each is best or is_tied(each)]
    return sorted(tied, key=lambda each: (each.preference, each.profit), reverse=True)


def as_assessed(brief: Brief, site: Site) -> Candidate:
    """Return how a site does in the runs that `assess` makes of it."""
    operating = brief.at(site)
    plan = RunPlan.affordable(operating)
    if not (operating.settles and plan.is_possible):
        return Candidate.of(brief, operating, brief.scenario.tariff, None)
    return Candidate.of(
        brief, operating, brief.scenario.tariff, plan.measure(not shares_power(site))
    )


@dataclass(frozen=True, eq=False)
class Judge:
    """Trials of designs. `work` is their length in cars, and `key` seeds their random numbers."""

    brief: Brief
    work: float
    key: list[int]

    def _runs_and_hours(self) -> tuple[int, int]:
        operating = self.brief.operating
        unshared = operating.changed(sharing="none")

        def cost(hours: int) -> float:  # `work` allows for a supply that is always short
            return math.sqrt(operating.work(hours) * unshared.work(hours))

        shortest = MONTH_H * max(math.ceil(operating.warm_up_h / MONTH_H), 1)
        if cost(shortest) > 2 * self.work:  # some days of a large site have cars enough
            period, hours = max(operating.period_h, DAY_H), shortest * self.work / cost(shortest)
            return 1, period * math.ceil(max(hours, operating.warm_up_h) / period)
        hours = 7 * shortest if self.work > 8 * cost(7 * shortest) else shortest
        return max(round(self.work / cost(hours)), 1), hours

    def _trials(self, site: Site, tariff: Any) -> tuple[OperatingSite, Trials]:
        """Return the cars of a site under a tariff. Only the last few are kept, to save memory."""
        brief, kept, is_open = self.brief, self.brief.cars, Chargers(site).kinds.is_open
        metered = brief.has_bill or "none" in (*brief.rules, brief.scenario.site.sharing)
        if found := kept.get(name := (self.work, *self.key, metered, tariff, is_open)):
            return found
        guess = Chargers(brief.operating.site)
        operating = brief.at(guess.with_counts(np.multiply(guess.counts, is_open).tolist()))
        if tariff != brief.scenario.tariff:
            operating = replace(operating, traffic=repriced(operating.traffic, tariff))
        trials = Trials.drawn(operating, *self._runs_and_hours(), self.key, metered)
        if tariff != brief.scenario.tariff and operating.traffic.is_poisson_and_steady:
            operating = replace(operating, stays=operating.traffic.tabulate()[0])
        while (names := list(kept)) and self.work + sum(n[0] for n in names) > _MOST_CARS_KEPT:
            kept.pop(names[0], None)
        kept[name] = operating, trials
        return operating, trials

    def __call__(self, site: Site, tariff: Any) -> Candidate:
        """Return how a site does under a tariff. With no sharing and no supply, one is chosen."""
        operating, trials = self._trials(site, tariff)
        operating = replace(operating, site=site)
        measured = trials.at(operating.simulated.site) if operating.settles else None
        if site.power_kw is None and measured and measured.peaks.metered.size:
            needed_kw = rounded_up(once_a_year_kw(measured.peaks.metered))
            operating = operating.changed(power_kw=self._unmanaged_supply_kw(site, needed_kw))
        return Candidate.of(self.brief, operating, tariff, measured)

    def _unmanaged_supply_kw(self, site: Site, needed_kw: float) -> float:
        """Return the load that is exceeded once a year, or the present supply if that is kept."""
        brief = self.brief
        low, high = brief.supply_range_kw(Chargers(site).counts)
        present = brief.scenario.site.power_kw if brief.has_money else None
        one_car_kw = min(brief.fastest_kw, Chargers(site).kinds.fastest_kw)
        return min(max(needed_kw, present or 0, one_car_kw, low), high)


def supply_step_kw(supply_kw: float) -> float:
    """Return the step to which a supply of about this size is rounded."""
    return 1.0 if supply_kw >= 100 else 0.1


def rounded_up(supply_kw: float) -> float:
    step = supply_step_kw(supply_kw)
    return round(math.ceil(supply_kw / step - 1e-6) * step, 1)
