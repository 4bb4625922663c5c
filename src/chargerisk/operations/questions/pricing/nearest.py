"""The nearest limits that some tariff meets, for a site where no tariff fits."""

import math
from typing import Any

from chargerisk.core.errors import NoTariffFits
from chargerisk.operations.model.chargers import Chargers, Counts
from chargerisk.operations.model.hourly import fastest_kw
from chargerisk.operations.model.site import Site
from chargerisk.operations.model.supply import Supply
from chargerisk.operations.questions.pricing.limits import describe_limits
from chargerisk.operations.questions.pricing.optimum import Outcome
from chargerisk.operations.questions.pricing.search import Slack, TariffSearch, TriedTariff


def _lower_the_floor(search: TariffSearch, budget: int) -> bool:
    """Lower the search's floor if no tariff in range can earn it, and return whether it did so."""
    if any(tried.slack.price_range >= 0 for tried in search.tried.values()):
        return False
    richest = search.explore(lambda tried: -tried.slack.price_range, budget)
    if richest.slack.price_range >= 0:
        return False
    revenue = search.in_full(richest.point).outcome.revenue_per_kwh
    search.floor = math.floor(revenue * 1000) / 1000
    # The slack of every tariff depends on the floor.
    for tried in list(search.tried.values()):
        search.evaluate(tried.point)
    return True


def _nearest_limits(search: TariffSearch, budget: int) -> dict[str, Any]:
    """Return the least relaxed limits that some tariff meets at full accuracy."""
    site = search.site
    limits: dict[str, Any] = {}
    if _lower_the_floor(search, budget):
        limits["min_revenue_per_kwh"] = search.floor
    supply_kw = max(math.inf if site.power_kw is None else site.power_kw, 1e-9)

    chargers = Chargers(site)

    def enlarged(outcome: Outcome) -> Counts:
        needed = outcome.spots_needed_by_kind or [outcome.spots_needed]
        return tuple(map(max, chargers.counts, needed))

    def relaxation(tried: TriedTariff) -> float:
        outcome, room = tried.outcome, tried.slack.price_range
        # The mean breaks ties between tariffs that need the same whole number of spots.
        needed = sum(enlarged(outcome)) if chargers.is_mixed else outcome.spots_needed
        spots = (needed + 1e-3 * outcome.mean_cars) / chargers.most_cars
        power = outcome.load_needed_kw / supply_kw
        penalty = 100 * (1 - room) if room < 0 else 0
        return math.log(max(spots, 1) * max(power, 1)) + penalty

    point = search.explore(relaxation, budget).point
    nudge = search.best_nudge(point, Slack(-math.inf, -math.inf, price_range=0), 4)
    best = search.evaluate(point, nudge, quick=False)
    if chargers.spots:
        site = chargers.with_counts(enlarged(best.outcome))
        limits["spots"] = Chargers(site).spots
    if chargers.is_mixed:
        limits["chargers"] = list(map(vars, Chargers(site).listed))
    if site.power_kw is not None:
        most = Supply(site).most_load_kw(fastest_kw(best.tariff))
        needed = min(best.outcome.load_needed_kw, most)
        limits["power_kw"] = max(site.power_kw, math.ceil(needed * 10 - 1e-9) / 10)
    return limits


def no_tariff_fits(search: TariffSearch, site: Site, obstacle: str, budget: int) -> NoTariffFits:
    """Return the error that names the obstacle, and the nearest limits that a tariff meets."""
    asked, nearest = search.floor, _nearest_limits(search, budget)
    words = {
        "spots": "{:,} spots",
        "power_kw": "{:,.10g} kW",
        "min_revenue_per_kwh": "a floor of {:g} a kWh",
    }
    if kinds := nearest.get("chargers"):
        words["spots"] += f" ({', '.join(map('{spots:,} at {rate_kw:g} kW'.format_map, kinds))})"
    if "min_revenue_per_kwh" in nearest:
        obstacle = f"{obstacle} No tariff within price_range earns {asked:g} a kWh.".strip()
    limits = " and ".join(
        text.format(nearest[key]) for key, text in words.items() if key in nearest
    )
    obstacle = obstacle or "The search found no tariff that meets the site's limits."
    said = f"{obstacle} The nearest limits that one does meet are {limits}."
    said += f" {describe_limits(site, search.risk, search.top_rate_kw)}"
    if any(nearest.get(key, 0) > (getattr(site, key) or math.inf) for key in ("spots", "power_kw")):
        said += " To accept a larger chance, raise the risk (--risk)."
    return NoTariffFits(said, nearest)
