"""The brief for a design: a scenario's costs, limits and ranges, with every default filled in."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from chargerisk.core.errors import InputError
from chargerisk.operations.engine.demand.demand import Demand
from chargerisk.operations.engine.demand.worst_moments import WorstMoments
from chargerisk.operations.engine.limits import ServiceLimits
from chargerisk.operations.engine.sampling.steady_state import OperatingSite
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.design_search import DesignSearch
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.scenario import Scenario, traffic_of
from chargerisk.operations.model.site import SIMPLE_RULES, Site
from chargerisk.operations.model.supply import Supply
from chargerisk.operations.questions.views.spots_needed import erlang_spots


def _check(scenario: Scenario, goals: DesignSearch) -> None:
    if goals.prices and scenario.elsewhere is None:
        problem = "needs the table [elsewhere]; if drivers cannot refuse a price, none is the best"
        raise InputError(problem, "design.prices")
    if goals.prices and not Rate(scenario.site).has_energy_cost:
        raise InputError("needs energy_cost_per_kwh under [site]; add it", "design.prices")
    other_kw = Supply(scenario.site).heaviest_other_kw
    if goals.supply_range_kw and goals.supply_range_kw[1] < other_kw:
        problem = f"ends below the other load, which reaches {other_kw:,g} kW; raise it"
        raise InputError(problem, "design.supply_range_kw")


@dataclass(frozen=True, eq=False)
class Brief:
    """What a search for a design needs to know.

    `operating` has the scenario's traffic at a first guess of the site, and sets the warm-up of
    every trial. `most_spots` is more than any tariff could fill.
    """

    scenario: Scenario
    goals: DesignSearch
    operating: OperatingSite
    limits: ServiceLimits
    most_spots: int

    @classmethod
    def of(cls, scenario: Scenario) -> "Brief":
        goals, site = scenario.design_search or DesignSearch(), scenario.site
        _check(scenario, goals)
        traffic = traffic_of(scenario)
        demand = Demand.of(traffic)
        stays, busiest = demand.stays_to_report(), WorstMoments(demand, 0.1, site)
        everyone = demand
        if scenario.elsewhere:
            everyone = Demand.of(traffic_of(replace(scenario, elsewhere=None)))
        if stays.stay_share == 0 and not goals.prices:
            problem = "takes every driver at these prices; lower them, or set prices = true"
            raise InputError(f"{problem} under [design]", "elsewhere")
        queue = site.queue_places if goals.queue_places is None else goals.queue_places
        limits = ServiceLimits.of(scenario, stays)
        # Erlang's formula at the busiest moment gives the first guess at the spots.
        target = min(max(limits.most_turned_away or 0.05, 1e-6), 0.05)
        spots = erlang_spots(max(busiest.spots.law.mean, 1e-9), target)
        supply_kw = busiest.power.law.mean_kw * 1.2 + Supply(site).heaviest_other_kw
        guess = replace(site, spots=spots, queue_places=queue, power_kw=max(supply_kw, 1))
        guess = replace(guess, sharing="equal", leave="on-time")
        most = WorstMoments(everyone, 1e-6, site).spots_needed * traffic.most_share
        operating = OperatingSite(traffic, stays, guess)
        return cls(
            scenario, goals, operating, limits, max(math.ceil(2 * most), Chargers(site).spots or 0)
        )

    @property
    def has_margin(self) -> bool:
        """Whether revenue counts. Without the cost of energy, it would overstate the profit."""
        scenario = self.scenario
        return scenario.tariff is not None and Rate(scenario.site).has_energy_cost

    @property
    def has_costs(self) -> bool:
        """Whether the costs of building are given."""
        return self.goals.spot_cost is not None

    @property
    def has_bill(self) -> bool:
        """Whether running the site earns or costs anything."""
        site = self.scenario.site
        return Rate(site).has_energy_cost or bool(Rate(site).per_kw)

    @property
    def has_money(self) -> bool:
        """Whether anything earns or costs. If not, the smallest site is the best."""
        return self.has_costs or self.has_bill

    @property
    def rules(self) -> list[str]:
        usual = self.scenario.site.sharing, "none", *SIMPLE_RULES
        return list(dict.fromkeys(self.goals.sharing or usual))

    @property
    def _is_capped(self) -> bool:
        """Whether what is built is the most allowed, since more would earn money and cost none."""
        return self.has_margin and not self.has_costs

    @property
    def spots_range(self) -> range:
        present = Chargers(self.scenario.site).spots if self._is_capped else None
        low, high = self.goals.spots_range or (1, present or self.most_spots)
        return range(int(low), int(high) + 1)

    @cached_property
    def fastest_kw(self) -> float:
        """The highest power that a car may draw, under any prices that may be tried."""
        operating = self.operating
        return operating.stays.max_rate_kw if self.goals.prices else operating.fastest_kw

    def supply_range_kw(self, spots: int) -> tuple[float, float]:
        """Return the least and the most supply that is worth trying with this many spots."""
        site = self.scenario.site
        present = site.power_kw if self._is_capped and site.power_kw is not None else math.inf
        low, high = self.goals.supply_range_kw or (0.0, present)
        useful = max(
            Supply(replace(site, spots=spots)).most_load_kw(self.fastest_kw), site.power_kw or 0
        )
        low = min(max(low, Supply(site).heaviest_other_kw, 0.1), high)
        return low, max(min(high, useful), low)

    def site(self, rule: str, spots: int, supply_kw: float | None) -> Site:
        """Return the scenario's site with this rule, these spots and this supply."""
        changed = replace(self.operating.site, leave=self.scenario.site.leave)
        return replace(changed, sharing=rule, spots=spots, power_kw=supply_kw)

    def _added(self, site: Site) -> tuple[float, float]:
        """Return the spots and the kW that a site has beyond the present one, perhaps below 0."""
        present = self.scenario.site
        spots = (Chargers(site).spots or 0) - (present.spots or 0)
        return spots, (site.power_kw or 0) - (present.power_kw or 0)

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

    def preference(self, site: Site) -> tuple[float, ...]:
        """Return a key that is higher for the cheaper of two sites with the same profit.

        If money is known, a site should not give up what it has for no gain.
        """
        size, is_own = (
            (-(Chargers(site).spots or 0), -(site.power_kw or 0)),
            site.sharing == self.scenario.site.sharing,
        )
        if not self.has_money:
            return *size, is_own
        given_up = (min(added, 0) for added in self._added(site))
        return -self.investment(site), *given_up, is_own, *size
