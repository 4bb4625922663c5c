"""The brief for a design: a scenario's costs, limits and ranges, with every default filled in."""

import math
import operator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any, Self

import numpy as np

from chargerisk.core.errors import InputError
from chargerisk.core.stays import Stays
from chargerisk.operations.engine.demand.demand import Demand
from chargerisk.operations.engine.demand.worst_moments import WorstMoments
from chargerisk.operations.engine.limits import ServiceLimits, goals_of
from chargerisk.operations.engine.sampling.steady_state import OperatingSite
from chargerisk.operations.engine.simulator.bill import Bill
from chargerisk.operations.engine.simulator.calendar import MONTH_H, YEAR_DAYS
from chargerisk.operations.model.chargers import Chargers, Counts, changed_by, fleet_size, is_whole
from chargerisk.operations.model.design_search import DesignSearch
from chargerisk.operations.model.open_kinds import OpenKinds
from chargerisk.operations.model.priced_period import with_kinds
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.scenario import Scenario, has_margin, traffic_of
from chargerisk.operations.model.site import SIMPLE_RULES, Site
from chargerisk.operations.model.supply import Supply, schedule_of, with_schedule
from chargerisk.operations.questions.views.spots_needed import erlang_spots

_MOST_WORK_IN_A_RUN = 6_000_000


def _check(scenario: Scenario, goals: DesignSearch, stays: Stays) -> None:
    if goals.prices and scenario.elsewhere is None:
        problem = "needs the table [elsewhere]; if drivers cannot refuse a price, none is the best"
        raise InputError(problem, "design.prices")
    if goals.prices and not Rate(scenario.site).has_energy_cost:
        raise InputError("needs energy_cost_per_kwh under [site]; add it", "design.prices")
    other_kw = Supply(scenario.site).heaviest_other_kw
    if goals.supply_range_kw and goals.supply_range_kw[1] < other_kw:
        problem = f"ends below the other load, which reaches {other_kw:,g} kW; raise it"
        raise InputError(problem, "design.supply_range_kw")
    if stays.stay_share == 0 and not goals.prices:
        problem = "takes every driver at these prices; lower them, or set prices = true"
        raise InputError(f"{problem} under [design]", "elsewhere")


def _guessed_counts(busiest: WorstMoments, limits: ServiceLimits, stays: Stays) -> Counts:
    """Return a first guess at each kind's spots, by Erlang's formula at its busiest moment."""
    target = min(max(limits.most_turned_away or 0.05, 1e-6), 0.05)
    most, loads = fleet_size(busiest.demand, stays), (k.spots.law.mean for k in busiest.kinds)
    return tuple(min(erlang_spots(load, target), most) if load else 0 for load in loads)


@dataclass(frozen=True, eq=False)
class Brief:
    """What a search for a design needs to know.

    `operating` has the scenario's traffic at a first guess of the site, and sets the warm-up of
    every trial. `most_spots` is more than any tariff could fill. With `keeps_spots`, no built spot
    is closed. With `adds_least`, spots and kW that have no cost are added only to meet a limit.
    `cars` keeps the latest trials, for the judges to share, and `menus` keeps the traffic under
    each set of open kinds.
    """

    scenario: Scenario
    goals: DesignSearch
    operating: OperatingSite
    limits: ServiceLimits
    most_spots: int
    keeps_spots: bool = False
    adds_least: bool = False
    cars: dict[Any, Any] = field(default_factory=dict, repr=False)
    menus: dict[OpenKinds, OperatingSite] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, scenario: Scenario, demand: Demand | None = None, for_advice: bool = False) -> Self:
        """Return the brief for a design, or the one for advice, which keeps the prices."""
        goals, site = goals_of(scenario), scenario.site
        chargers = Chargers(site)
        # A design may open any kind of charger, so its traffic starts from the whole tariff.
        opened = replace(scenario, site=chargers.opened())
        own = demand or Demand.of(traffic_of(scenario if chargers.spots else opened))
        everyone = demand = own if opened.site == site else Demand.of(traffic_of(opened))
        stays = demand.stays_to_report()
        queue = site.queue_places if goals.queue_places is None else goals.queue_places
        if for_advice:
            goals = replace(goals, prices=False)
            queue = site.queue_places if is_whole(site) else queue
        else:
            _check(scenario, goals, stays)
        if scenario.elsewhere:
            everyone = Demand.of(traffic_of(replace(opened, elsewhere=None)))
        limits = ServiceLimits.of(scenario, stays if own is demand else own.stays_to_report())
        busiest = WorstMoments(
            demand, 0.1, Chargers(opened.site).alone() if chargers.is_mixed else Site()
        )
        counts = [max(each, 1) for each in _guessed_counts(busiest, limits, stays)]
        supply_kw = busiest.power.law.mean_kw * 1.2 + Supply(site).heaviest_other_kw
        guess = replace(
            chargers.with_counts(counts), queue_places=queue, power_kw=max(supply_kw, 1)
        )
        operating = OperatingSite(demand, stays, replace(guess, sharing="equal", leave="on-time"))
        most = WorstMoments(everyone, 1e-6, Site()).spots_needed * demand.most_share
        return cls(scenario, goals, operating, limits, math.ceil(2 * most), for_advice, for_advice)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the cars, which another process can draw sooner than it could receive them."""
        return vars(self) | {"cars": {}}

    def once_built(self, site: Site) -> Self:
        """Return the brief that would follow from building this site."""
        return replace(self, scenario=replace(self.scenario, site=site))

    def at(self, site: Site) -> OperatingSite:
        """Return a site with the scenario's drivers, who are offered what its chargers allow."""
        if all((kinds := Chargers(site).kinds).is_open):
            return replace(self.operating, site=site)
        if kinds not in self.menus:
            traffic = with_kinds(self.operating.traffic, kinds)
            assert traffic
            self.menus[kinds] = OperatingSite(traffic, traffic.pooled(traffic.tabulate()), site)
        return replace(self.menus[kinds], site=site)

    def is_affordable(self, rule: str) -> bool:
        """Return whether a month under this sharing rule can be simulated many times."""
        operating = self.operating.changed(sharing=rule)
        return operating.work(max(operating.warm_up_h, MONTH_H)) <= _MOST_WORK_IN_A_RUN

    @property
    def has_margin(self) -> bool:
        """Whether revenue counts, and there can be any."""
        earns = self.goals.prices or self.operating.stays.revenue_per_kwh
        return has_margin(self.scenario) and bool(earns)

    @property
    def has_costs(self) -> bool:
        """Whether the costs of building are given."""
        return self.goals.spot_cost is not None

    @property
    def has_bill(self) -> bool:
        """Whether running the site earns or costs anything."""
        return Rate(self.scenario.site).costs_anything

    @property
    def has_money(self) -> bool:
        """Whether anything earns or costs. If not, the smallest site is the best."""
        return self.has_costs or self.has_bill

    @property
    def rules(self) -> list[str]:
        usual = self.scenario.site.sharing, "none", *SIMPLE_RULES
        rules = dict.fromkeys(self.goals.sharing or usual)
        # A limit on charging that the user has set needs a rule, and is kept.
        keeps_limit = (
            self.scenario.site.charging_limit_kw is not None and not self.goals.cheap_hours
        )
        return [rule for rule in rules if rule != "none" or not keeps_limit]

    @property
    def is_capped(self) -> bool:
        """Whether what is built is the most allowed, since more would earn money and cost none."""
        return self.has_margin and not (self.has_costs or self.adds_least)

    @property
    def built_spots(self) -> int:
        return sum(self.built)

    @property
    def built(self) -> Counts:
        return Chargers(self.scenario.site).counts

    @cached_property
    def least_counts(self) -> Counts:
        """The fewest spots of each kind. A kind closes only if what that loses can be counted."""
        if self.keeps_spots and self.built_spots:
            return self.built
        may_close = self.has_margin or (self.has_costs and not self.scenario.elsewhere)
        return tuple(int(not may_close and (n > 0 or not self.built_spots)) for n in self.built)

    def offers_anything(self, counts: Counts) -> bool:
        kinds = Chargers(self.scenario.site).kinds._replace(is_open=tuple(map(bool, counts)))
        return any(counts) and with_kinds(self.operating.traffic, kinds) is not None

    @cached_property
    def guesses(self) -> list[Counts]:
        """A first guess at the spots for each set of kinds that may be open, largest set first."""
        chargers = Chargers(self.operating.site)
        if not chargers.is_mixed:
            return [chargers.counts]
        guesses, size = [chargers.counts], len(chargers.counts)
        for counts in product(*({1, min(least, 1)} for least in self.least_counts)):
            # With many kinds, only the sets that have one kind or lack one are tried.
            if sum(counts) in (1, size - 1) and self.offers_anything(counts):
                operating = self.at(chargers.with_counts(counts))
                alone = Chargers(operating.site).alone()
                busiest = WorstMoments(Demand.of(operating.traffic), 0.1, alone)
                own = _guessed_counts(busiest, self.limits, operating.stays)
                guesses.append(
                    tuple(n and max(each, 1) for n, each in zip(counts, own, strict=True))
                )
        return guesses

    def nearest_allowed(self, counts: Counts) -> Counts | None:
        """Return these spots, moved within the ranges, or None if they could sell nothing."""
        ends, least = self.spots_range, self.least_counts
        is_capped = self.is_capped and self.built_spots and not self.goals.spots_range
        allowed = np.clip(counts, least, self.built if is_capped else ends[-1])
        while (excess := allowed.sum() - ends[-1]) > 0 and (allowed > least).any():
            kind = (allowed - least).argmax()
            allowed[kind] -= min(excess, allowed[kind] - least[kind])
        allowed[allowed.argmax()] += max(ends[0] - allowed.sum(), 0)
        return found if self.offers_anything(found := tuple(allowed.tolist())) else None

    @property
    def largest(self) -> Counts:
        """The spots within the ranges that could draw the most power."""
        fastest = int(np.argmax(Chargers(self.scenario.site).kinds.rates_kw))
        most = changed_by(self.least_counts, fastest, self.spots_range[-1])
        return self.nearest_allowed(tuple(map(max, most, self.built))) or self.built

    def allows(self, counts: Counts) -> bool:
        return self.nearest_allowed(counts) == counts

    @cached_property
    def spots_range(self) -> range:
        built = self.built_spots
        plenty = max(self.most_spots, built, *(2 * sum(each) for each in self.guesses[1:]))
        most = built if built and self.is_capped else plenty
        low, high = map(int, self.goals.spots_range or (1, most))
        kept = built if self.keeps_spots else 0
        return range(max(low, kept), max(high, kept) + 1)

    @cached_property
    def fastest_kw(self) -> float:
        """The highest power that a car may draw, under any prices that may be tried."""
        operating = self.operating
        return operating.stays.max_rate_kw if self.goals.prices else operating.fastest_kw

    def supply_range_kw(self, counts: Counts) -> tuple[float, float]:
        """Return the least and the most supply that is worth trying with these spots."""
        site, rate = self.scenario.site, Rate(self.scenario.site)
        present = site.power_kw if self.is_capped and site.power_kw is not None else math.inf
        low, high = self.goals.supply_range_kw or (0.0, present)
        most_kw = Supply(Chargers(site).with_counts(counts)).most_load_kw(self.fastest_kw)
        useful = max(most_kw, site.power_kw or 0)
        cap_may_save = rate.per_kw or len(rate.per_kwh) > 1
        if self.keeps_spots and not cap_may_save:
            low = max(low, site.power_kw or 0)
        low = min(max(low, Supply(site).heaviest_other_kw, 0.1), high)
        return low, max(min(high, useful), low)

    def site(
        self, rule: str, counts: Counts, supply_kw: float | None, like: Site | None = None
    ) -> Site:
        """Return the scenario's site with this rule, these spots and this supply.

        If the limit on charging is being chosen, it is that of `like`, scaled to this supply.
        """
        changed = Chargers(self.operating.site).with_counts(counts)
        if self.goals.cheap_hours:
            schedule = schedule_of(like) if like and rule != "none" else None
            changed = with_schedule(replace(changed, power_kw=supply_kw), schedule)
        return replace(changed, sharing=rule, power_kw=supply_kw, leave=self.scenario.site.leave)

    def _added(self, site: Site) -> list[float]:
        """Return each kind's spots and the kW that a site adds to the present one, or gives up."""
        spots = map(operator.sub, Chargers(site).counts, self.built)
        return [*spots, (site.power_kw or 0) - (self.scenario.site.power_kw or 0)]

    def adds_anything(self, site: Site) -> bool:
        return max(self._added(site)) > 0

    def closes_spots(self, site: Site) -> bool:
        """Return whether a site gives up built spots. With no money, only a size is asked for."""
        return self.has_money and min(self._added(site)[:-1]) < 0

    def investment(self, site: Site) -> float:
        """Return the cost of what a site adds. What is given up refunds nothing."""
        *spots, supply_kw = np.maximum(self._added(site), 0)
        for_spots = np.multiply(self.goals.spot_cost or 0.0, spots).sum()
        return float(for_spots + (self.goals.supply_cost_per_kw or 0.0) * supply_kw)

    def annuity(self, site: Site) -> float:
        """Return the yearly payment that repays a site's investment, with interest."""
        interest, years = self.goals.interest, self.goals.years
        repaid = -math.expm1(-years * math.log1p(interest))
        return self.investment(site) * (interest / repaid if repaid else 1 / years)

    def profit(self, site: Site, bill: Bill) -> Any:
        """Return a site's profit for a year, from its daily bill. With no margin, it is a cost."""
        return YEAR_DAYS * (bill.margin if self.has_margin else -bill.outlay) - self.annuity(site)

    def thrift(self, site: Site) -> tuple[float, ...]:
        """Return a key that is lower the more a site adds for which no cost is known."""
        if self.has_costs or not self.adds_least:
            return ()
        (*spots, supply_kw), goals = (max(each, 0) for each in self._added(site)), self.goals
        # A range that is given allows any size within it.
        is_spot_counted = self.built_spots and not (goals.spots_range and self.has_margin)
        is_kw_counted = self.scenario.site.power_kw is not None and not goals.supply_range_kw
        return -sum(spots) * bool(is_spot_counted), -supply_kw * is_kw_counted

    def preference(self, site: Site) -> tuple[float, ...]:
        """Return a key that is higher for the cheaper of two sites with the same profit.

        If money is known, a site should not give up what it has for no gain.
        """
        size = -Chargers(site).most_cars, -(site.power_kw or 0)
        is_own = site.sharing == self.scenario.site.sharing
        if not self.has_money:
            return *size, is_own
        given_up = (min(added, 0) for added in self._added(site))
        return -self.investment(site), *given_up, is_own, *size
