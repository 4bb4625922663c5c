"""The words for the limits on service, and for a site's size. Every command uses the same ones."""

from collections.abc import Sequence
from typing import NamedTuple

from chargerisk.operations.engine.limits import OVERLOAD, ServiceLimits
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.site import SHARING_RULES, Site
from chargerisk.present import words
from chargerisk.present.kind_summary import spots_by_kind

_HOW = "equally", "in order of arrival", "earliest departure first", "least laxity first"
SHARING_WORDS = dict(zip(SHARING_RULES, _HOW, strict=True))
TRUE_DEPARTURES = (
    "Earliest departure and least laxity assume that every driver gives their true departure time. "
    "At a real garage, the times that drivers gave removed most of the saving over equal shares."
)


class Wording(NamedTuple):
    """A limit's name, its name in a table, and what a site does if it breaks the limit."""

    name: str
    brief: str = ""
    fault: str = ""


LIMITS = {
    "most_turned_away": Wording(
        "the limit on cars turned away", "turned away", "turns away too many cars"
    ),
    "least_delivered": Wording(
        "the limit on energy delivered", "energy", "delivers too little energy"
    ),
    "most_delay_h": Wording("the limit on delay", "delay", "delays drivers too long"),
    "most_days_short": Wording(
        "the limit on days with a driver short", "days short", "leaves drivers short too often"
    ),
    OVERLOAD: Wording("the range of supply", "supply", "overloads its supply"),
    "spots_range": Wording("the range of spots"),
    "price_range": Wording("the range of prices"),
    "parking_fee_range": Wording("the range of the parking fee"),
}


def faults(broken: Sequence[str]) -> str:
    """Return a phrase such as "turns away too many cars and overloads its supply"."""
    return words.listed([LIMITS[name].fault for name in broken])


def size(site: Site) -> str:
    """Return a phrase such as "8 spots and 274 kW, shared equally"."""
    how = "with no sharing" if site.sharing == "none" else f"shared {SHARING_WORDS[site.sharing]}"
    supply = "a supply of " * Chargers(site).is_mixed + words.supply(site.power_kw or 0)
    return f"{words.listed([*spots_by_kind(site), supply])}, {how}"


def requirements(limits: ServiceLimits) -> str:
    """Return a phrase that lists what a site must do."""
    parts = [
        f"deliver at least {words.percent(limits.least_delivered)} of the energy",
        f"keep the mean delay and wait within {words.duration(limits.most_delay_h)}",
    ]
    if limits.limits_cars:
        parts.insert(0, f"turn away at most {words.share(limits.most_turned_away or 0)} of cars")
    if (days := limits.most_days_short) is not None:
        parts.append(f"leave a driver short on at most {words.share(days)} of days")
    return words.listed(parts)
