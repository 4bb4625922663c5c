"""The brief for a design: a scenario's costs, limits and ranges, with every default filled in."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from chargerisk.core.errors import InputError
from chargerisk.core.stays import Stays
from chargerisk.operations.engine.demand.demand import Demand
from chargerisk.operations.engine.demand.worst_moments import WorstMoments
from chargerisk.operations.engine.limits import ServiceLimits, goals_of
from chargerisk.operations.engine.sampling.steady_state import OperatingSite
from chargerisk.operations.engine.simulator.bill import Bill
from chargerisk.operations.engine.simulator.calendar import MONTH_H, YEAR_DAYS
from chargerisk.operations.model.chargers import Chargers, fleet_size, is_whole
from chargerisk.operations.model.design_search import DesignSearch
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.scenario import Scenario, has_margin, traffic_of
from chargerisk.operations.model.site import SIMPLE_RULES, Site
from chargerisk.operations.model.supply import Supply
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


@dataclass(frozen=True, eq=False)
class Brief:
    """What a search for a design needs to know.

    `operating` has the scenario's traffic at a first guess of the site, and sets the warm-up of
    every trial. `most_spots` is more than any tariff could fill. With `keeps_spots`, no built spot
    is closed. With `adds_least`, spots and kW that have no cost are added only to meet a limit.
    `cars` keeps the latest trials, for the judges to share.
    """

    scenario: Scenario
    goals: DesignSearch
    operating: OperatingSite
    limits: ServiceLimits
    most_spots: int
    keeps_spots: bool = False
    adds_least: bool = False
    cars: dict[Any, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, scenario: Scenario, demand: Demand | None = None, for_advice: bool = False) -> Self:
        """Return the brief for a design, or the one for advice, which keeps the prices."""
        goals, site = goals_of(scenario), scenario.site
        everyone = demand = demand or Demand.of(traffic_of(scenario))
        stays = demand.stays_to_report()
        queue = site.queue_places if goals.queue_places is None else goals.queue_places
        if for_advice:
            goals = replace(goals, prices=False)
            queue = site.queue_places if is_whole(site) else queue
        else:
            _check(scenario, goals, stays)
        if scenario.elsewhere:
            everyone = Demand.of(traffic_of(replace(scenario, elsewhere=None)))
        limits, busiest = ServiceLimits.of(scenario, stays), WorstMoments(demand, 0.1, Site())
        # Erlang's formula at the busiest moment gives the first guess at the spots.
        target = min(max(limits.most_turned_away or 0.05, 1e-6), 0.05)
        spots = min(
            erlang_spots(max(busiest.spots.law.mean, 1e-9), target), fleet_size(demand, stays)
        )
        supply_kw = busiest.power.law.mean_kw * 1.2 + Supply(site).heaviest_other_kw
        guess = replace(site, spots=spots, queue_places=queue, power_kw=max(supply_kw, 1))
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
        """Return a site with the scenario's traffic."""
        return replace(self.operating, site=site)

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
        return list(dict.fromkeys(self.goals.sharing or usual))

    @property
    def is_capped(self) -> bool:
        """Whether what is built is the most allowed, since more would earn money and cost none."""
        return self.has_margin and not (self.has_costs or self.adds_least)

    @property
    def built_spots(self) -> int:
        return Chargers(self.scenario.site).spots or 0

    @property
    def spots_range(self) -> range:
        built = self.built_spots
        most = built if built and self.is_capped else max(self.most_spots, built)
        low, high = map(int, self.goals.spots_range or (1, most))
        kept = built if self.keeps_spots else 0
        return range(max(low, kept), max(high, kept) + 1)

    @cached_property
    def fastest_kw(self) -> float:
        """The highest power that a car may draw, under any prices that may be tried."""
        operating = self.operating
        return operating.stays.max_rate_kw if self.goals.prices else operating.fastest_kw

    def supply_range_kw(self, spots: int) -> tuple[float, float]:
        """Return the least and the most supply that is worth trying with this many spots."""
        site, rate = self.scenario.site, Rate(self.scenario.site)
        present = site.power_kw if self.is_capped and site.power_kw is not None else math.inf
        low, high = self.goals.supply_range_kw or (0.0, present)
        most_kw = Supply(replace(site, spots=spots)).most_load_kw(self.fastest_kw)
        useful = max(most_kw, site.power_kw or 0)
        if self.keeps_spots and not (rate.per_kw or len(rate.per_kwh) > 1):  # a cap saves nothing
            low = max(low, site.power_kw or 0)
        low = min(max(low, Supply(site).heaviest_other_kw, 0.1), high)
        return low, max(min(high, useful), low)

    def site(self, rule: str, spots: int, supply_kw: float | None) -> Site:
        """Return the scenario's site with this rule, these spots and this supply."""
        changed = replace(self.operating.site, leave=self.scenario.site.leave)
        return replace(changed, sharing=rule, spots=spots, power_kw=supply_kw)

    def _added(self, site: Site) -> tuple[float, float]:
        """Return the spots and the kW that a site has beyond the present one, perhaps below 0."""
        present = self.scenario.site
        spots = (Chargers(site).spots or 0) - self.built_spots
        return spots, (site.power_kw or 0) - (present.power_kw or 0)

    def adds_anything(self, site: Site) -> bool:
        return max(self._added(site)) > 0

    def closes_spots(self, site: Site) -> bool:
        """Return whether a site gives up built spots. With no money, only a size is asked for."""
        return self.has_money and self._added(site)[0] < 0

    def investment(self, site: Site) -> float:
        """Return the cost of what a site adds. What is given up refunds nothing."""
        (spots, supply_kw), goals = self._added(site), self.goals
        spot_cost, kw_cost = goals.spot_cost or 0.0, goals.supply_cost_per_kw or 0.0
        return spot_cost * max(spots, 0) + kw_cost * max(supply_kw, 0)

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
        (spots, supply_kw), goals = self._added(site), self.goals
        # A range that is given allows any size within it.
        is_spot_counted = self.built_spots and not (goals.spots_range and self.has_margin)
        is_kw_counted = self.scenario.site.power_kw is not None and not goals.supply_range_kw
        return -max(spots, 0) * bool(is_spot_counted), -max(supply_kw, 0) * is_kw_counted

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
