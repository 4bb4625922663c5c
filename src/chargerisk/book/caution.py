"""The least cost to drivers at each of several supplies, without a whole search for each one."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import qmc

from chargerisk.core.arrays import Array
from chargerisk.core.bounds import PaperBounds
from chargerisk.core.errors import NoTariffFits
from chargerisk.operations.engine.demand.demand import Demand
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.price_search import PriceSearch
from chargerisk.operations.model.priced_period import repriced
from chargerisk.operations.model.scenario import Scenario, traffic_of
from chargerisk.operations.model.site import Site
from chargerisk.operations.questions.pricing import outcomes
from chargerisk.operations.questions.pricing.optimize import optimize
from chargerisk.operations.questions.pricing.optimum import Outcome
from chargerisk.operations.questions.pricing.search import Slack, TariffSearch, TriedTariff
from chargerisk.operations.questions.pricing.spaces import PRICE_STEP
from chargerisk.operations.questions.pricing.whole_space import search_space

_FIRST_TARIFFS, _CHILDREN_FOR_A_SUPPLY, _PARENTS = 250, 350, 12
_POLISH_STEPS = 8
# The quick figures aim a little inside each limit, so that the answer still fits in full.
_RESERVE, _SHARE_OF_RISK = Slack(1e-3, 1e-3, 0.0), 0.998


class Cheapest(NamedTuple):
    """The best outcome at each supply that a tariff fits, by the exact risks and by the bounds."""

    exact: dict[float, Outcome]
    paper: dict[float, Outcome]


def cheapest_by_supply(
    scenario: Scenario, spots: int, supplies_kw: Iterable[float], risk: float, seed: int
) -> Cheapest:
    """Solve the problem of `optimize` for a menu of service levels, at each supply.

    The smallest gaps and fee are best for drivers, so a supply that they fit needs no search.
    """
    demand, goals = Demand.of(traffic_of(scenario)), scenario.price_search or PriceSearch()
    stays: Any = demand.stays
    given = goals.min_revenue_per_kwh
    floor: float = stays.revenue_per_kwh if given is None else given
    space, supplies = search_space(scenario, goals, floor, PRICE_STEP), sorted(set(supplies_kw))

    def search_at(supply_kw: float, design: str) -> TariffSearch:
        site = Site(spots, supply_kw)
        return TariffSearch(demand, site, space, risk, floor, design, seed, "driver-cost")

    found = Cheapest({}, {})
    for design, best in found._asdict().items():
        for supply_kw in [] if space.rates else supplies:
            narrowest = search_at(supply_kw, design).in_full(np.zeros(space.size))
            if narrowest.feasible:
                best[supply_kw] = narrowest.outcome

    if tight := {kw: search_at(kw, "paper") for kw in supplies if kw not in found.paper}:
        for supply_kw, point in zip(tight, _evolved(list(tight.values())), strict=True):
            if improved := _improved(tight[supply_kw], point):
                found.paper[supply_kw] = improved.outcome
    for supply_kw in found.paper.keys() - found.exact.keys():
        try:
            roomy = replace(scenario, site=Site(spots, supply_kw))
            found.exact[supply_kw] = optimize(roomy, risk, seed=seed).after
        except NoTariffFits:  # γ is not a true bound, so a tariff can fit it alone
            continue
    return found


def _badness(search: TariffSearch, point: Array, supplies_kw: Array) -> Array:
    """Return a tariff's rank at each supply: by cost if it fits the bounds, and else by excess."""
    space = search.space
    tariff = space.tariff(point, np.full(space.size, 0.5))  # rounded, as it would be posted
    traffic = repriced(search.traffic, tariff)
    demand = Demand.of(traffic, outcomes.coarse(traffic))
    stays: Any = demand.stays
    paper = PaperBounds.of(stays, demand.arrivals_per_h)
    needed_base = search.floor - stays.revenue_per_kwh
    cost = stays.mean_driver_cost + max(needed_base, space.prices[0]) * stays.mean_energy_kwh
    risks = paper.gamma(supplies_kw), paper.delta(Chargers(search.site).most_cars)
    excess = sum(np.log(np.maximum(each / (_SHARE_OF_RISK * search.risk), 1)) for each in risks)
    excess = excess + 10 * max(needed_base - space.highest_base(tariff), 0)
    return np.where(excess > 0, 2 + excess, np.arctan(cost))


def _evolved(searches: list[TariffSearch]) -> Array:
    """Return the best point for each search, from one population that serves them all.

    The searches differ only in their supply. Nearly all the work for a tariff is its table of
    stays, so each tariff is ranked at every supply. The supplies take turns to choose a parent.
    """
    search, supplies_kw = searches[0], np.array([each.site.power_kw for each in searches])
    space, rng = search.space, search.rng
    even = space.starts(qmc.Halton(space.size, seed=rng).random(_FIRST_TARIFFS))
    first = [*even, np.zeros(space.size), np.ones(space.size), space.point(space.present)]
    total = len(first) + _CHILDREN_FOR_A_SUPPLY * len(searches)
    points, ranks = np.empty((total, space.size)), np.empty((total, len(searches)))
    for count in range(total):
        if count < len(first):
            points[count] = first[count]
        else:
            leaders = ranks[:count, count % len(searches)].argsort(kind="stable")[:_PARENTS]
            # Steps of every size, since γ jumps, and the cost has many local minima.
            step = rng.normal(size=space.size) * 10 ** rng.uniform(-2.3, -0.3, space.size)
            points[count] = np.clip(points[rng.choice(leaders)] + step, 0, 1)
        ranks[count] = _badness(search, points[count], supplies_kw)
    return points[ranks.argmin(axis=0)]


def _improved(search: TariffSearch, point: Array) -> TriedTariff | None:
    """Return the cheapest tariff at or near a point that fits when rounded and checked in full."""
    search.polish(search.evaluate(point), _RESERVE, _POLISH_STEPS)
    fitting = sorted((t for t in search.tried.values() if t.feasible), key=lambda t: t.cost)
    checked = [search.in_full(each) for each in [point, *(t.point for t in fitting[:3])]]
    return min((t for t in checked if t.feasible), key=lambda t: t.cost, default=None)
