"""Sentences on how a site performs as it is built and run."""

from collections.abc import Callable, Sequence
from typing import Any

from chargerisk.core.tally import Interval
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.site import (
    Site,
    holds_cars_until_charged,
    shares_power,
)
from chargerisk.operations.model.supply import Supply
from chargerisk.operations.questions.replay import Replay
from chargerisk.operations.questions.views.as_built import AsBuilt
from chargerisk.operations.questions.views.supply_choice import SupplyOption
from chargerisk.present import words
from chargerisk.present.bill_summary import by_month, for_a_year
from chargerisk.present.kind_summary import service_table, spots_by_kind, spots_of
from chargerisk.present.limit_words import TRUE_DEPARTURES, faults, requirements
from chargerisk.present.summary import Summary, TextTable
from chargerisk.present.words import duration, kw, kw_needed, money, rough_share

# An instant peak is given too if it is this many times the 15-minute mean.
_DIFFERS_MUCH = 1.03
_TIE = 1 + 1e-9
UNMANAGED = "With no sharing, the supply is the 15-minute mean that is exceeded about once a year."
_SHORT = "leave with under 90% of the energy that they wanted"


def value_of(result: AsBuilt | Replay, name: str) -> Any:
    """Return one figure of a result, without its confidence interval if it has one."""
    value = getattr(result, name)
    return value.value if isinstance(value, Interval) else value


def is_described(site: Site) -> bool:
    """Return whether the site's spots or its supply are given."""
    return Chargers(site).spots is not None or site.power_kw is not None


def _built(site: Site) -> str:
    """Return what is built, such as "20 spots, a queue of 4 and 100 kW"."""
    parts = spots_by_kind(site)
    if site.queue_places:
        parts.append(f"a queue of {site.queue_places:,}")
    if site.power_kw is not None:
        parts.append("a supply of " * Chargers(site).is_mixed + words.supply(site.power_kw))
    return words.listed(parts)


def _service(result: AsBuilt | Replay) -> str:
    delivered = rough_share(value_of(result, "energy_delivered"))
    short = rough_share(value_of(result, "drivers_short"))
    return f"{delivered} of the energy, and {short} of drivers {_SHORT}"


def _supply(site: Site, result: AsBuilt | Replay) -> list[str]:
    """Return clauses on what the limits on the supply and on the stay do."""
    hours = value_of(result, "hours_over_supply_per_year")
    is_cut = site.leave == "at-desired-stay" and value_of(result, "energy_delivered") < 1
    clauses = [f"the chargers deliver {_service(result)}"] if is_cut else []
    if site.power_kw is None and not shares_power(site):
        return clauses
    supply_kw = 0 if site.charging_limit_kw is not None else site.power_kw or 0
    if Supply(site).most_load_kw(fastest_kw := result.operating.fastest_kw) <= supply_kw * _TIE:
        most = kw(Chargers(site).most_kw(fastest_kw))
        return [*clauses, f"the supply cannot be exceeded: the chargers can draw only {most}"]
    if holds_cars_until_charged(site):
        delay = duration(value_of(result, "mean_delay_h"))
        return [f"sharing power delays drivers by {delay} on average"]
    if shares_power(site):
        return [f"sharing power delivers {_service(result)}"]
    if not hours:
        source = "log" if isinstance(result, Replay) else "simulation"
        return [*clauses, f"the supply is not exceeded in the {source}"]
    exceeded = f"the instantaneous load exceeds the supply for {duration(hours)} a year"
    if months := value_of(result, "months_over_supply"):
        exceeded += f", and its 15-minute mean does so in {max(months, 0.01):.0%} of months"
    return [*clauses, exceeded]


def verdict(result: AsBuilt | Replay) -> str:
    """Return a sentence on whether a site meets its limits."""
    broken = result.broken_limits
    return f"The site {faults(broken)}." if broken else "The site meets its limits."


def as_built(site: Site, result: AsBuilt | Replay) -> list[str]:
    """Return sentences on how the site performs as built. The first one is the headline."""
    if not is_described(site):
        return [f"T{clause[1:]}." for clause in _supply(site, result)]
    if (turned := value_of(result, "turned_away")) is None:
        return [f"With {_built(site)}, cars pile up without end: the site has no steady state."]
    parts = [f"{rough_share(turned)} of cars are turned away"] if Chargers(site).spots else []
    parts += _supply(site, result)
    sentences = [
        f"With {_built(site)}, {parts[0]}.",
        *(f"{p[0].upper()}{p[1:]}." for p in parts[1:]),
    ]
    lines = [" ".join(sentences)]
    if site.queue_places:
        waited, wait = value_of(result, "waited"), value_of(result, "mean_wait_h")
        each = f", for {duration(wait / waited)} on average" if waited else ""
        lines.append(f"Of the drivers who get a spot, {rough_share(waited)} wait for it{each}.")
    if site.power_kw is not None and site.power_kw < result.operating.one_car_kw:
        one_car = kw(result.operating.one_car_kw)
        lines.append(f"One car alone can draw {one_car}, more than the supply.")
    if site.power_kw is not None and (other := Supply(site).heaviest_other_kw) > site.power_kw:
        lines.append(f"The other load alone reaches {kw(other)}, more than the supply.")
    return lines


def bill(result: AsBuilt | Replay) -> list[str]:
    """Return sentences on the demand charge and on a year's bill, as far as they are known."""
    charge = value_of(result, "demand_charge_per_month")
    lines = [] if charge is None else [f"The demand charge averages {money(charge)} a month."]
    return lines + for_a_year(getattr(result, "bill_per_year", None))


def fuse(supply_kw: float, instant_kw: float | None) -> list[str]:
    """Return a sentence on the load at an instant, if it is well above a supply with no sharing."""
    if (instant_kw or 0) <= _DIFFERS_MUCH * supply_kw:
        return []
    return [
        "The supply is judged by 15-minute means. The instantaneous load, which a fuse must carry, "
        f"reaches {kw_needed(instant_kw or 0)} about once a year."
    ]


def supplies(title: str, options: Sequence[SupplyOption]) -> TextTable:
    """Return a table of the least supply for each sharing rule. An empty column is left out."""
    columns: dict[str, tuple[str, Callable[[float], str]]] = {
        "power_kw": ("Least supply", kw_needed),
        "energy_delivered": ("Delivered", rough_share),
        "drivers_short": ("Drivers short", rough_share),
        "mean_delay_h": ("Delay", duration),
        "margin_change_per_day": ("Daily margin, against the advice", words.rough_money),
    }
    cells = {
        label: ["" if (value := getattr(each, key)) is None else write(value) for each in options]
        for key, (label, write) in columns.items()
    }
    kept = {label: texts for label, texts in cells.items() if set(texts) - {"", "0%", "100%"}}
    rows = zip((each.sharing for each in options), *kept.values(), strict=True)
    return TextTable([title, *kept], list(rows))


def of_replay(result: Replay) -> Summary:
    """Return the summary that ``chargerisk replay`` prints."""
    site, (enough, options) = result.scenario.site, result.least_supplies()
    span = f"{result.sessions:,} logged sessions, from {result.first_day} to {result.last_day}"
    lines = as_built(site, result) or ["With no limits under [site], every car is served in full."]
    if is_described(site):
        lines.append(verdict(result))
    if enough != site:
        lines[-1] += f" These sessions needed {spots_of(enough)}."
    if result.energy_lost_kwh >= 0.5:
        lines.append(f"In all, {result.energy_lost_kwh:,.0f} kWh would not have been delivered.")
    lines += [f"The highest instantaneous load is {kw(result.highest_kw)}.", *bill(result)]
    tables, spots = service_table(result.chargers), Chargers(enough).spots
    notes = [f"Replayed: {span}. A site must {requirements(result.limits)}."]
    if options:
        tables += [supplies(f"Sharing, at {words.spots(spots)}" if spots else "Sharing", options)]
        notes = [f"{UNMANAGED} {TRUE_DEPARTURES}", *notes]
    months, about_months = by_month(result.bill)
    return Summary(result.name, lines, [*months, *tables], [*about_months, *notes])
