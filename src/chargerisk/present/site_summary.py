"""Sentences on how a site performs as it is built and run, and on the supply to choose."""

from typing import Any

from chargerisk.core.tally import Interval
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.site import (
    SHARING_RULES,
    Site,
    holds_cars_until_charged,
    shares_power,
)
from chargerisk.operations.model.supply import Supply
from chargerisk.operations.questions.replay import Replay
from chargerisk.operations.questions.views.as_built import AsBuilt
from chargerisk.operations.questions.views.least_supply import SupplyTrials
from chargerisk.operations.questions.views.supply_choice import SupplyChoice, SupplyOption
from chargerisk.present import words
from chargerisk.present.summary import Summary, TextTable
from chargerisk.present.words import duration, kw, kw_needed, money, rough_share

SHARING_WORDS = dict(
    zip(
        SHARING_RULES,
        ["equally", "in order of arrival", "earliest departure first", "least laxity first"],
        strict=True,
    )
)
# An instant peak is given too if it is this many times the 15-minute mean.
_DIFFERS_MUCH = 1.03
_INSTANT = "The instantaneous load, which a fuse must carry,"
_SHORT = "leave with under 90% of the energy that they wanted"
TRUE_DEPARTURES = (
    "Earliest departure and least laxity assume that every driver gives their true departure time. "
    "At a real garage, the times that drivers gave removed most of the saving over equal shares."
)


def value_of(result: AsBuilt | Replay, name: str) -> Any:
    """Return one figure of a result, without its confidence interval if it has one."""
    value = getattr(result, name)
    return value.value if isinstance(value, Interval) else value


def is_described(site: Site) -> bool:
    """Return whether the site's spots or its supply are given."""
    return Chargers(site).spots is not None or site.power_kw is not None


def _built(site: Site) -> str:
    """Return what is built, such as "20 spots, a queue of 4 and 100 kW"."""
    parts = [words.spots(spots)] if (spots := Chargers(site).spots) else []
    if site.queue_places:
        parts.append(f"a queue of {site.queue_places:,}")
    if site.power_kw is not None:
        parts.append(kw(site.power_kw))
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last


def _service(result: AsBuilt | Replay) -> str:
    delivered = rough_share(value_of(result, "energy_delivered"))
    short = rough_share(value_of(result, "drivers_short"))
    return f"{delivered} of the energy, and {short} of drivers {_SHORT}"


def _supply(site: Site, result: AsBuilt | Replay) -> list[str]:
    """Return clauses on what the limits on the supply and on the stay do."""
    choice, hours = result.choice, value_of(result, "hours_over_supply_per_year")
    is_cut = site.leave == "at-desired-stay" and value_of(result, "energy_delivered") < 1
    clauses = [f"the chargers deliver {_service(result)}"] if is_cut else []
    if site.power_kw is None:
        return clauses
    if choice.most_kw is not None and choice.most_kw <= site.power_kw * (1 + 1e-9):
        most = kw(choice.most_kw)
        return [*clauses, f"the supply cannot be exceeded: the site can draw only {most}"]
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


def spots_advice(site: Site, result: AsBuilt | Replay, target: float) -> list[str]:
    """Return a sentence on the spots that turn away at most the share `target`."""
    if not (built := Chargers(site).spots) or (turned := value_of(result, "turned_away")) is None:
        return []
    goal = f"To turn away at most {words.percent(target)} of cars"
    if (needed := result.spots_needed) is None:
        is_starved = turned > target and holds_cars_until_charged(site)
        return [f"{goal}, more spots will not help: raise the supply."] if is_starved else []
    if needed == built:
        return [f"{goal}, the site needs exactly its {words.spots(needed)}."]
    verb = "the site needs {}" if needed > built else "{} would be enough"
    if needed > built and holds_cars_until_charged(site):
        verb += " on its present supply. A larger supply frees spots sooner, so fewer may then do"
    elif needed > built and options(result.choice):
        verb += (
            f". The advice on the supply is for the present {words.spots(built)}; "
            f"to size it for {needed:,}, set spots = {needed} and ask again"
        )
    return [f"{goal}, {verb.format(words.spots(needed))}."]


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
    if site.power_kw is not None and site.power_kw < result.choice.one_car_kw:
        one_car = kw(result.choice.one_car_kw)
        lines.append(f"One car alone can draw {one_car}, more than the supply.")
    if site.power_kw is not None and (other := Supply(site).heaviest_other_kw) > site.power_kw:
        lines.append(f"The other load alone reaches {kw(other)}, more than the supply.")
    return lines


def bill(result: AsBuilt | Replay) -> list[str]:
    """Return a sentence on the demand charge, if the site pays one."""
    charge = value_of(result, "demand_charge_per_month")
    return [] if charge is None else [f"The demand charge averages {money(charge)} a month."]


def _money_change(option: SupplyOption) -> str:
    """Return a sentence on how an option changes the site's money, if that is known and matters."""
    change, name, unit = option.margin_change_per_day, "margin", "day"
    if change is None:
        change, name, unit = option.demand_charge_change_per_month, "demand charge", "month"
    if not change:
        return ""
    if abs(change) < 0.5:
        return f". The {name} hardly changes"
    amount = money(abs(change), rough=True)
    return f". The {name} {'rises' if change > 0 else 'falls'} by about {amount} a {unit}"


def _effect(option: SupplyOption) -> str:
    """Return what a shared supply does to drivers."""
    if option.mean_delay_h is not None:
        return f"delays drivers by {duration(option.mean_delay_h)} on average"
    effect = f"delivers {rough_share(option.energy_delivered or 0)} of the energy"
    if option.drivers_short:
        effect += f"; {rough_share(option.drivers_short)} of drivers {_SHORT}"
    return effect


def options(choice: SupplyChoice) -> list[tuple[str, str, str]]:
    """Return a name, the supply needed and its meaning, without sharing and then with it."""
    rows = []
    if unmanaged := choice.unmanaged:
        supply_kw, instant_kw = unmanaged.power_kw, unmanaged.instant_kw or 0
        meaning = "is the 15-minute mean that is exceeded about once a year"
        if supply_kw == choice.most_kw:
            meaning = "is all that the site can draw, and is never exceeded"
        elif supply_kw == choice.one_car_kw:
            meaning = "is what one car draws, and no 15-minute mean exceeds it in a usual year"
        if instant_kw > _DIFFERS_MUCH * supply_kw:
            meaning += f". {_INSTANT} reaches {kw_needed(instant_kw)}"
        rows.append(("Unmanaged", kw_needed(supply_kw), meaning + _money_change(unmanaged)))
    if shared := choice.shared:
        name, meaning = f"Shared {SHARING_WORDS[shared.sharing]}", _effect(shared)
        if shared.power_kw >= (choice.unmanaged_kw or float("inf")):
            meaning += ", so sharing saves no supply here"
        rows.append((name, kw_needed(shared.power_kw), meaning + _money_change(shared)))
    return rows


def instant_peak(choice: SupplyChoice) -> str:
    """Return sentences on what a supply with no sharing means, for its meter and for its fuse."""
    if not (unmanaged := choice.unmanaged):
        return ""
    mean = kw_needed(unmanaged.power_kw)
    text = f"With no sharing, a 15-minute mean of {mean} is exceeded about once a year."
    if (instant_kw := unmanaged.instant_kw or 0) > _DIFFERS_MUCH * unmanaged.power_kw:
        text += f" {_INSTANT} reaches {kw_needed(instant_kw)}."
    return text


def supply_advice(site: Site, choice: SupplyChoice) -> list[str]:
    """Return a sentence on what to do about the present supply, if the site has one."""
    if site.power_kw is None or not choice.action:
        return []
    present = f"present {kw(site.power_kw)}"
    if remedy := choice.on_present_supply:
        setting = f'with sharing = "{remedy.sharing}", the {present} {_effect(remedy)}'
        return [f"No more supply is needed: {setting}{_money_change(remedy)}."]
    if choice.action == "cap" and choice.shared:
        cap = kw_needed(choice.shared.power_kw)
        return [
            f"The {present} is enough, and you would save money by sharing under a cap of {cap}."
        ]
    if choice.action == "raise":
        return [f"The {present} is too small."]
    instant_kw = choice.unmanaged.instant_kw or 0 if choice.unmanaged else 0
    is_close = not shares_power(site) and instant_kw > site.power_kw * (1 + 1e-9)
    return [f"The {present} is enough{' for the 15-minute mean' if is_close else ''}."]


def supply_to_choose(site: Site, choice: SupplyChoice) -> list[str]:
    """Return advice on the supply, and a line on what is needed for each way to run the site."""
    lines = [f"  {name}: {supply} {meaning}." for name, supply, meaning in options(choice)]
    if choice.rule in SHARING_RULES[2:]:
        lines.append(f"  {TRUE_DEPARTURES}")
    advice = supply_advice(site, choice)
    heading = "The least supply is as follows." if advice else "The supply to build:"
    return [" ".join([*advice, heading]), *lines] if lines else advice


def _by_rule(result: Replay, trials: SupplyTrials) -> TextTable:
    """Return the table of the least supply under each rule, by the site's own rule for leaving."""
    waits, rows = result.scenario.site.leave == "when-charged", []
    for rule in SHARING_RULES:
        least = max(trials.enough_kw(rule, result.delivered), result.choice.one_car_kw)
        rows.append(
            [rule, kw_needed(least), "" if waits else rough_share(trials.short(rule, least))]
        )
    if waits:
        title = f"Least supply for a mean delay of {duration(trials.allowed_delay_h)}"
        return TextTable(["Sharing rule", title], [row[:2] for row in rows])
    title = f"Least supply for {rough_share(result.delivered)} of the energy"
    return TextTable(["Sharing rule", title, "Drivers short"], rows)


def of_replay(result: Replay, turned_away: float) -> Summary:
    """Return the summary that ``chargerisk replay`` prints."""
    site = result.scenario.site
    span = f"{result.sessions:,} logged sessions, from {result.first_day} to {result.last_day}"
    lines = as_built(site, result) or ["With no limits under [site], every car is served in full."]
    lines += spots_advice(site, result, turned_away)
    if result.energy_lost_kwh >= 0.5:
        lines.append(f"In all, {result.energy_lost_kwh:,.0f} kWh would not have been delivered.")
    lines += [f"The highest instantaneous load is {kw(result.highest_kw)}.", *bill(result)]
    tables, notes = [], [f"Replayed: {span}."]
    if trials := result.supply_trials:
        tables, notes = [_by_rule(result, trials)], [TRUE_DEPARTURES, *notes]
    lines += ["", *supply_to_choose(site, result.choice)[:3]]
    return Summary(result.name, lines, tables, notes)
