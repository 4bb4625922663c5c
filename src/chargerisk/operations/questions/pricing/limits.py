"""The limits that a site's spots and supply put on a tariff, and how to describe them."""

from dataclasses import replace

from chargerisk.operations.engine.sampling.budget import TOO_LARGE
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.site import Site, holds_cars_until_charged, shares_power
from chargerisk.operations.model.supply import Supply
from chargerisk.operations.questions.pricing.built_margins import BuiltComparison


def limits_on_demand(site: Site) -> Site:
    """Return a site with only the limits that the cars' demand must meet, and the cost of energy.

    A shared supply cannot be exceeded, so it rules out no tariff. Any other supply must cover the
    cars together with the other load of each hour.
    """
    return replace(site, power_kw=None) if shares_power(site) else site


def describe_limits(site: Site, risk: float, top_rate_kw: float) -> str:
    """Return sentences that say what it means for a tariff to meet the site's limits.

    `top_rate_kw` is the highest charging rate of any tariff that was searched.
    """
    spots = Chargers(site).spots
    events = [f"a site with no limit would hold {spots:,} cars or more"] if spots else []
    if Chargers(site).is_mixed:
        events = ["the demand for one kind of charger would fill all its spots"]
    supply = limits_on_demand(site).power_kw
    most_kw = Supply(site).most_load_kw(top_rate_kw)
    if supply is not None and most_kw > supply:
        also = " and the other load together" if Supply(site).has_other_load else ""
        events.append(f"unmanaged cars{also} would draw over {supply:,.10g} kW")
    lead = f"The limits apply at the worst moment. They allow a chance of {100 * risk:.3g}% that "
    lines = [f"{lead}{', and the same chance that '.join(events)}."] if events else []
    if site.queue_places:
        lines.append("Places in the queue do not count as spots.")
    if shares_power(site):
        lines.append("The supply is shared and cannot be exceeded, so it rules out no tariff.")
    elif supply is not None and most_kw <= supply:
        lines.append("The chargers cannot draw more than the supply, so it rules out no tariff.")
    elif supply is not None:
        lines.append("In a whole month, an overload is far more likely; `assess` says how likely.")
    return " ".join(lines)


def sharing_warnings(comparison: BuiltComparison) -> list[str]:
    """Return what sharing costs drivers, since the search assumes that they get the rate chosen."""
    if not shares_power(site := comparison.after.site):
        return []
    built, left_out = comparison.built_after, "The drivers' cost that is shown does not count this."
    if not built or not built.energy_delivered or not built.mean_delay_h:
        return built.plan.obstacles() if built else [TOO_LARGE]
    if holds_cars_until_charged(site):
        minutes = 60 * built.mean_delay_h.value
        effect = f"sharing delays the average driver {minutes:,.1f} min"
        return [f"Under this tariff, {effect}. {left_out}"] if minutes >= 0.05 else []
    share = built.energy_delivered.value
    return [f"Under this tariff, sharing delivers {share:.1%} of the energy. {left_out}"]
