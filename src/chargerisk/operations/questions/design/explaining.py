"""Why a design is the best: what binds it, and what would happen after a change."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from chargerisk.core.tasks import results_of
from chargerisk.operations.engine.limits import OVERLOAD
from chargerisk.operations.model.chargers import Chargers, changed_by
from chargerisk.operations.model.hourly import energy_prices
from chargerisk.operations.model.scenario import traffic_of
from chargerisk.operations.model.site import Site
from chargerisk.operations.model.supply import Supply
from chargerisk.operations.questions.design.brief import Brief
from chargerisk.operations.questions.design.design_result import Variant
from chargerisk.operations.questions.design.judging import Candidate, Judge, closes_for_little
from chargerisk.operations.questions.design.search import DesignSearcher
from chargerisk.operations.questions.pricing.whole_space import ranges_at_their_top

# A limit counts as reached if a design uses this share of it.
_NEARLY_ALL = 0.95
_VARIANT_WORK = 300_000
_DEMANDS = {"less_demand": 2 / 3, "more_demand": 4 / 3}


def _tried_afresh(brief: Brief, seed: int, tariff: Any, site: Site, growth: float) -> Candidate:
    """Return how a site does on new cars, with its demand multiplied by `growth`."""
    if growth != 1:
        arrivals = brief.scenario.arrivals
        grown = replace(arrivals, growth=arrivals.growth * growth)
        scenario = replace(brief.scenario, arrivals=grown, site=Chargers(site).opened())
        operating = replace(brief.operating, traffic=traffic_of(scenario))
        brief = replace(brief, operating=operating, cars={}, menus={})
    return Judge(brief, _VARIANT_WORK, [seed, 0, 6])(site, tariff)


def _broken_by_change(changed: Candidate, same: Candidate, best: Candidate) -> tuple[str, ...]:
    """Return the limits that a variant breaks. `same` is the best design on the variant's cars.

    The best design may sit on a limit, and break it on these cars by chance. That limit counts
    only if the change makes it clearly worse.
    """
    by_chance = same.broken().keys() - best.broken().keys()
    return tuple(
        name
        for name, share in changed.broken().items()
        if name not in by_chance or share > same.verdict.uses[name].share
    )


def variants_of(search: DesignSearcher, best: Candidate) -> dict[str, Variant]:
    """Return how the best design fares with one spot more or fewer, and with other demand."""
    brief, changes, chargers = search.brief, {}, Chargers(best.site)
    if search.at_once and best.site.charging_limit_kw is not None:
        site = brief.site(best.site.sharing, best.counts, search.at_once.site.power_kw)
        changes["no_waiting"] = site, 1.0
    for kind, rate_kw in enumerate(chargers.kinds.rates_kw):
        which = f"_at_{rate_kw:g}_kw" if chargers.is_mixed else ""
        for name, added in ("fewer", -1), ("more", 1):
            counts = changed_by(best.counts, kind, added)
            if min(counts) >= 0 and brief.offers_anything(counts):
                changes[f"one_spot_{name}{which}"] = chargers.with_counts(counts), 1.0
    changes |= {name: (best.site, growth) for name, growth in _DEMANDS.items()}
    task = partial(_tried_afresh, brief, search.seed, best.tariff)
    same, *others = results_of(
        (partial(task, *c) for c in [(best.site, 1), *changes.values()]), search.executor
    )
    return {
        name: Variant(
            spots=each.spots,
            profit_change_per_year=each.profit - same.profit,
            turned_away=service.mean("turned_away"),
            energy_delivered=1 - service.mean("missing_kwh"),
            delay_h=service.mean("delay_h") + service.mean("wait_h"),
            broken_limits=_broken_by_change(each, same, best),
            site=each.site,
        )
        for name, each in zip(changes, others, strict=True)
        if (service := each.measured and each.measured.service)
    }


def _against_neighbours(
    brief: Brief, best: Candidate, variants: dict[str, Variant]
) -> Iterator[set[str]]:
    """Yield the limits that rule out one spot more or fewer, wherever that would earn more."""
    for each in variants.values():
        # Built spots stay open for a small gain whatever the limits are.
        is_kept = brief.closes_spots(each.site) and not brief.closes_spots(best.site)
        if each.spots != best.spots and each.profit_change_per_year > 0 and not is_kept:
            yield set(each.broken_limits) - {OVERLOAD}


def _binding_limits(
    tried: list[Candidate], best: Candidate, neighbours: Iterable[set[str]]
) -> set[str]:
    """Return the limits that a design breaks or reaches, or that rule out a better design."""
    if best.broken():
        return set(best.broken())
    richer = (each for each in tried if each.rank()[1:] > best.rank()[1:])
    # A supply and a price are chosen a little inside each limit, which rules out more of them.
    faults = (t.broken(1 if t.counts == best.counts else -1) for t in richer)
    better = {frozenset(names) for names in (*faults, *neighbours) if names}
    # A design that breaks two limits says nothing about one if another breaks only the other.
    fewest = (own for own in better if not any(other < own for other in better))
    reached = {name for name, use in best.verdict.uses.items() if use.share >= _NEARLY_ALL}
    # With no sharing, the supply is chosen so that it is just reached.
    return (reached - {OVERLOAD}).union(*fewest)


def _spots_range_binds(brief: Brief, best: Candidate, variants: dict[str, Variant]) -> bool:
    if best.spots == brief.spots_range[-1] and "most_turned_away" in best.broken():
        return True
    others = (each for each in variants.values() if each.spots != best.spots)
    beyond = (each for each in others if not brief.allows(Chargers(each.site).counts))
    # A variant keeps the supply. If more supply is free, overloading it does not rule a spot out.
    excused = set() if brief.has_costs else {OVERLOAD}
    return any(v.profit_change_per_year > 0 and set(v.broken_limits) <= excused for v in beyond)


def _supply_range_binds(search: DesignSearcher, best: Candidate) -> bool:
    brief = search.brief
    site, given = best.site, brief.goals.supply_range_kw
    if given and site.power_kw == given[0]:
        return True
    _, high_kw = brief.supply_range_kw(best.counts)
    if site.power_kw != high_kw or high_kw >= Supply(site).most_load_kw(brief.fastest_kw):
        return False
    judge, more = search.stage_judge(1), brief.site(site.sharing, best.counts, 1.03 * high_kw, site)
    return judge(more, best.tariff).rank()[:2] > judge(site, best.tariff).rank()[:2]


def what_binds(search: DesignSearcher, best: Candidate, variants: dict[str, Variant]) -> list[str]:
    """Return the names of the limits and the ranges that prevent a better design."""
    tried = [each for each in search.tried if not closes_for_little(search.brief, each, best)]
    # The last stage may skip a neighbour that breaks a limit, but the answer shows that neighbour.
    names = _binding_limits(tried, best, _against_neighbours(search.brief, best, variants))
    if _spots_range_binds(search.brief, best, variants):
        names.add("spots_range")
    if _supply_range_binds(search, best):
        names.add("supply_range_kw")
    if search.shapes:
        space = search.shapes.space
        names.update(ranges_at_their_top(space, best.tariff))
        if energy_prices(best.tariff).min() < space.prices[0] + space.step / 2:
            names.add("price_range")
    return sorted(names)
