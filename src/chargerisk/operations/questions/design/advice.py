"""The one recommendation for a site: keep it, change it or build it.

The advice is a short search for a design, at the present prices. Its answer is checked on the very
runs that `assess` makes, and is then advised on again, until the advice is to keep it.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from chargerisk.operations.engine.demand.demand import Demand
from chargerisk.operations.engine.limits import OVERLOAD, ServiceLimits, with_goals
from chargerisk.operations.model.chargers import Chargers, is_whole
from chargerisk.operations.model.scenario import Scenario, has_no_slack
from chargerisk.operations.model.site import Site, shares_power
from chargerisk.operations.model.supply import Supply
from chargerisk.operations.questions.design.brief import Brief
from chargerisk.operations.questions.design.judging import (
    Candidate,
    as_assessed,
    gains_enough,
    rounded_up,
)
from chargerisk.operations.questions.design.search import QUICK_STAGES, DesignSearcher
from chargerisk.operations.questions.design.standing import Standing, is_worth_building
from chargerisk.operations.questions.views.as_built import AsBuilt, simulate_as_built
from chargerisk.operations.questions.views.kinds import KindAsBuilt
from chargerisk.operations.questions.views.least_supply import SUPPLY_LIMITS
from chargerisk.operations.questions.views.recent import Recent, recent_check
from chargerisk.operations.questions.views.spots_needed import busiest_kind
from chargerisk.operations.questions.views.study import SiteStudy
from chargerisk.operations.questions.views.supply_choice import SupplyOption
from chargerisk.operations.results import Result, on_one_line, python_only

_MOST_ROUNDS, _MOST_REPAIRS = 4, 12
# Near its limits, a site's shortfall falls about this many times as fast as its supply rises.
_ELASTICITY = 10
# A supply aims to use the first share of a limit, and is too large if it uses less than the second.
_AIM, _SLACK = 0.97, 0.88
# A site that cannot meet its limits is changed if that leaves at most this share of its faults.
_NEARER = 0.8


class Advice(Result):
    """What to do with a site, and how it fares `now` and as `advised`.

    `action` is "keep", "change", or "build" if the scenario does not describe a whole site.
    `chargers` has the spots to have of each kind, if the site lists kinds.
    `investment` is the cost of what is added, if the costs of building are given. `scenario` has
    the advice applied, and holds the limits that it was judged by. `recent` replays a log's last
    months at the advised site.
    """

    action: str
    spots: int
    power_kw: float
    sharing: str
    charging_limit_kw: float | Sequence[float] | None = None
    chargers: tuple[KindAsBuilt, ...] | None = None
    investment: float | None = None
    worth_building: bool
    limits: ServiceLimits = on_one_line()
    now: Standing | None = on_one_line(default=None)
    advised: Standing = on_one_line()
    recent: Recent | None = on_one_line(default=None)
    present_settles: bool = python_only()
    scenario: Scenario = python_only()
    brief: Brief = python_only()

    @cached_property
    def as_built(self) -> AsBuilt | None:
        """All the figures of the advised site."""
        return simulate_as_built(SiteStudy.of(self.scenario))

    def other_supplies(self) -> list[SupplyOption]:
        """Return the least supply for the advised spots, with sharing and without.

        An option is left out if it is the advice itself, as estimated from other cars.
        """
        choice = self.as_built.choice if self.as_built else None
        return [
            each
            for each in ((choice.unmanaged, choice.shared) if choice else ())
            if each and (each.sharing != self.sharing or each.power_kw < 0.9 * self.power_kw)
        ]


def _strain(seen: Candidate) -> float:
    """Return the largest share that a site uses of the limits that its supply can mend."""
    return max(use.share for name, use in seen.verdict.uses.items() if name in SUPPLY_LIMITS)


def _next_supply_kw(seen: list[Candidate]) -> float:
    """Return the shared supply that should just meet the limits, by the secant method."""
    last = seen[-1]
    supply_kw, strain = last.site.power_kw or 0, math.log(np.clip(_strain(last), 0.1, 10))
    slope = _ELASTICITY / max(Supply(last.site).mean_spare_kw, 0.1)
    if len(seen) > 1 and (step_kw := supply_kw - (seen[-2].site.power_kw or 0)):
        measured = (math.log(np.clip(_strain(seen[-2]), 0.1, 10)) - strain) / step_kw
        slope = max(measured, slope / 5)
    return rounded_up(supply_kw + (strain - math.log(_AIM)) / slope)


def _next_site(brief: Brief, seen: list[Candidate], is_tight: bool) -> Site | None:
    """Return a site that should come nearer to the limits, or None if the last one will do.

    If the supply `is_tight`, the limits decide it, and so it may also fall.
    """
    last = seen[-1]
    site, faults, (low, high) = last.site, last.broken(), brief.supply_range_kw(last.counts)
    supply_kw = wanted_kw = site.power_kw or 0
    waits_h = last.measured.service.mean("wait_h") if last.measured else 0
    lacks_spots = "most_turned_away" in faults or waits_h > brief.limits.most_delay_h
    if OVERLOAD in faults:
        wanted_kw = rounded_up(faults[OVERLOAD] * supply_kw)
    elif shares_power(site) and (_strain(last) > 1 or (is_tight and _strain(last) < _SLACK)):
        wanted_kw = _next_supply_kw(seen)
    if (wanted_kw := min(max(wanted_kw, low), high)) != supply_kw and not lacks_spots:
        return brief.site(site.sharing, last.counts, wanted_kw, site)
    larger = last.with_spot(busiest_kind(last.measured) if last.measured else 0, 1)
    can_help = (lacks_spots or "most_delay_h" in faults) and brief.allows(Chargers(larger).counts)
    return larger if can_help else None


def _confirmed(brief: Brief, found: Candidate) -> Candidate:
    """Return a site as `assess` measures it, after adjusting it until it just meets the limits."""
    seen, is_tight = [as_assessed(brief, found.site)], _strain(found) > _SLACK**3
    while len(seen) <= _MOST_REPAIRS and (site := _next_site(brief, seen, is_tight)):
        if any(site == each.site for each in seen):
            break
        seen.append(as_assessed(brief, site))
    # A supply can be fine-tuned to just inside a limit, but a number of spots cannot.
    return max(seen, key=lambda each: (each.verdict.nearness(-1), _strain(each) <= 1, each.rank()))


def _best(search: DesignSearcher, leaders: list[Candidate]) -> Candidate:
    """Return the first of the leaders, confirmed, or the second if that is then the better."""
    brief, (first, *others) = search.brief, leaders
    if first.verdict.broken and first.broken(-1).keys() - {OVERLOAD}:
        return as_assessed(brief, first.site)
    best = _confirmed(brief, first)
    # Short runs have few months, and so understate the peak of a site with no sharing.
    if others and (
        best.verdict.broken or (best.site != first.site and not shares_power(best.site))
    ):
        return max(best, _confirmed(brief, others[0]), key=Candidate.rank)
    return best


def _better(brief: Brief, present: Candidate | None) -> Candidate | None:
    """Return a site that is clearly better than the present one, or None if none is found."""
    is_good = present is not None and not present.verdict.broken
    if is_good and not brief.has_bill:
        return None
    search = DesignSearcher(brief, stages=QUICK_STAGES)
    leaders = search.leaders()

    def pays(site: Site) -> bool:
        judge, tariff = search.judge, brief.scenario.tariff
        return gains_enough(judge(site, tariff), judge(brief.scenario.site, tariff))

    if is_good and (leaders[0].verdict.broken or not pays(leaders[0].site)):
        return None
    best = _best(search, leaders)
    if is_good:
        return best if not best.verdict.broken and pays(best.site) else None
    if best.verdict.broken and brief.keeps_spots and brief.goals.supply_range_kw:
        # On a supply that cannot grow, only closing spots may meet the limits.
        closing = _better(replace(brief, keeps_spots=False), None)
        best = max(best, closing or best, key=lambda each: each.verdict.nearness(0))
    if present is None or not best.verdict.broken:
        return best
    pairs = zip(best.verdict.nearness(0), present.verdict.nearness(0), strict=True)
    new, old = next((pair for pair in pairs if any(pair)), (0, 0))
    return best if new > _NEARER * old else None


def recommended(brief: Brief) -> tuple[Candidate | None, Candidate]:
    """Return the present site if it is whole, and the site to have, as `assess` measures them."""
    site = brief.scenario.site
    present = best = as_assessed(brief, site) if is_whole(site) else None
    for _ in range(_MOST_ROUNDS):
        if not (better := _better(brief.once_built(best.site) if best else brief, best)):
            break
        best = better
    assert best is not None
    return present, best


def brief_for_advice(scenario: Scenario, demand: Demand | None = None) -> Brief | None:
    """Return the brief for advice on a scenario, or None if its site is too large to search."""
    brief = Brief.of(scenario, demand, for_advice=True)
    site = scenario.site
    if has_no_slack(scenario) or not brief.is_affordable("equal"):
        brief = replace(brief, goals=replace(brief.goals, sharing=[site.sharing]))
    return brief if brief.is_affordable(brief.rules[0]) else None


def advise(study: SiteStudy, demand: Demand) -> Advice | None:
    """Return the advice on a study's site, or None if nobody comes or the site is too large."""
    scenario = study.scenario
    if study.plan.operating.stays.stay_share == 0 or not study.plan.is_possible:
        return None
    if not (brief := brief_for_advice(scenario, demand)):
        return None
    present, best = recommended(brief)
    now, advised = present and Standing.of(brief, present), Standing.of(brief, best)
    limits, applied = brief.limits, replace(scenario, site=best.site)
    return Advice(
        action="build" if not present else "keep" if best is present else "change",
        spots=best.spots,
        power_kw=best.site.power_kw or 0.0,
        sharing=best.site.sharing,
        charging_limit_kw=best.site.charging_limit_kw,
        chargers=advised.chargers,
        investment=brief.investment(best.site) if brief.has_costs else None,
        worth_building=is_worth_building(brief, best.site, advised.profit_per_year),
        limits=limits,
        now=now,
        advised=advised,
        recent=recent_check(applied, scenario.site, limits, brief.operating.one_car_kw),
        present_settles=study.plan.operating.settles,
        scenario=with_goals(applied, **vars(limits)),
        brief=brief,
    )
