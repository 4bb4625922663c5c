"""The advice of an assessment: what to do, and then the figures that it rests on."""

from collections.abc import Callable
from typing import Any

from chargerisk.operations.engine.limits import ONCE_A_YEAR
from chargerisk.operations.forecast.pattern import Pattern
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.sessions import Sessions
from chargerisk.operations.model.site import SHARING_RULES, Site
from chargerisk.operations.questions.design.advice import Advice
from chargerisk.operations.questions.design.cheap_hours import has_cheap_hours
from chargerisk.present import words
from chargerisk.present.bill_summary import schedule
from chargerisk.present.kind_summary import at_rate, figure, spots_of
from chargerisk.present.limit_words import SHARING_WORDS, TRUE_DEPARTURES, faults, size
from chargerisk.present.site_summary import fuse
from chargerisk.present.summary import TextTable
from chargerisk.present.words import duration, rough_share, supply, yearly_money

_LONG_STAY_H = 4


def _about_spots(now: Site, advised: Site) -> str:
    """Return a sentence for each kind of charger that changes, or one to keep them all."""
    sentences, rates_kw = [], Chargers(now).kinds.rates_kw
    for built, spots, rate_kw in zip(
        *(Chargers(s).counts for s in (now, advised)), rates_kw, strict=True
    ):
        at = at_rate(now, rate_kw)
        if spots > built:
            total = f", to have {spots:,}" if built else ""
            sentences.append(f"Add {words.spots(spots - built)}{at}{total}.")
        elif spots < built:
            used = f"only {spots:,}" if spots else "none"
            sentences.append(f"Use {used} of the {words.spots(built)}{at}.")
    return " ".join(sentences) or f"Keep the {spots_of(now)}."


def _about_supply(now: Site, advice: Advice) -> str:
    old, new, how = now.power_kw, advice.power_kw, SHARING_WORDS.get(advice.sharing)
    shared = f"and share it {how}" if how else "with no sharing"
    if old is None:
        return f"Provide a supply of {supply(new)}, {shared}."
    if new > old:
        return f"Raise the supply from {supply(old)} to {supply(new)}, {shared}."
    if new < old and how:
        return f"Share power {how} under a cap of {supply(new)}."
    if advice.sharing == now.sharing or not how:
        return f"Keep the supply of {supply(old)}{'' if how else ', with no sharing'}."
    return f"Share the present {supply(old)} {how}."


def _what_to_do(advice: Advice) -> str:
    now, whole = advice.brief.scenario.site, size(advice.scenario.site)
    if advice.action == "keep":
        return f"Keep the site as it is: {whole}."
    if Chargers(now).spots:
        return f"{_about_spots(now, advice.scenario.site)} {_about_supply(now, advice)}"
    if not advice.worth_building:
        return f"Build nothing: no site pays for itself. The one that loses least has {whole}."
    if advice.advised.broken_limits:
        return f"No site meets the limits. The nearest has {whole}."
    return f"Build {whole}."


def _why(advice: Advice) -> str:
    """Return sentences on the limits that the site breaks now, and would break as advised."""
    now, left = advice.now, advice.advised.broken_limits
    remedy = "No site within the ranges of [design] does much better."
    if advice.action == "keep":
        return f"It {faults(left)}. {remedy}" if left else "It meets its limits."
    reasons = []
    if not advice.present_settles:
        reasons.append("As the site is, cars pile up without end.")
    elif now and now.broken_limits:
        reasons.append(f"As it is, the site {faults(now.broken_limits)}.")
    if left:
        reasons.append(f"The advised site {'still ' * bool(now)}{faults(left)}. {remedy}")
    return " ".join(reasons)


def _money(advice: Advice) -> str:
    """Return sentences on what the advice costs to build, and on what it gains or loses."""
    brief, site, sentences = advice.brief, advice.scenario.site, []
    before, after = (
        advice.now.profit_per_year if advice.now else None,
        advice.advised.profit_per_year,
    )
    if advice.investment:
        sentences.append(f"Building costs {yearly_money(advice.investment)}.")
    counted = ", after repaying that" if advice.investment else ""
    gain = after - before if before is not None and after is not None and brief.has_bill else 0
    if abs(gain) >= 1:
        verb = ("earns" if brief.has_margin else "saves") if gain > 0 else "costs"
        more = " more" if verb == "earns" else ""
        sentences.append(
            f"The change {verb} about {yearly_money(abs(gain), 3)}{more} a year{counted}."
        )
    elif after is not None and after < 0 and not advice.worth_building:
        sentences.append(f"It loses {yearly_money(-after)} a year{counted}.")
    if brief.adds_anything(site) and not brief.has_costs:
        sentences.append("To count the cost of building, give it under [design].")
    return " ".join(sentences)


def opening(advice: Advice) -> list[str]:
    """Return what to do, why, and for how much money. The first line is the headline."""
    held = schedule(advice.scenario.site)
    if not held and schedule(advice.brief.scenario.site):
        held = ["Remove the limit on charging."]
    lines = [" ".join([_what_to_do(advice), *held]), _why(advice), _money(advice)]
    log = advice.scenario.drivers
    if isinstance(log, Sessions) and (pattern := Pattern(log)).silent_days:
        lines.append(f"First find out why the site has had no session since {pattern.days[-1]}.")
    return [line for line in lines if line]


def comparison(advice: Advice) -> TextTable:
    """Return the table of the site now and as advised, beside its limits."""
    brief, limits = advice.brief, advice.limits
    sides = {"Now": advice.now, "Advised": None if advice.action == "keep" else advice.advised}
    shown = {title: side for title, side in sides.items() if side}
    sign, reach = 1 if brief.has_margin else -1, 1 - (advice.advised.unreachable or 0)

    def row(label: str, key: str, write: Callable[[float], str], limit: Any = None) -> list[str]:
        values = (getattr(side, key) for side in shown.values())
        most = "" if limit is None else (words.share if write is rough_share else write)(limit)
        return [label, *("" if value is None else write(value) for value in values), most]

    most_turned_away = limits.most_turned_away if limits.limits_cars else None
    rows = [
        row("Cars turned away", "turned_away", rough_share, most_turned_away),
        row("Energy delivered", "energy_delivered", rough_share, limits.least_delivered * reach),
    ]
    if len(kinds := advice.chargers or ()) > 1:
        label = f"… at {' / '.join(f'{each.rate_kw:g}' for each in kinds)} kW"
        cells = (
            " / ".join(figure(each, "turned_away", rough_share) for each in side.chargers or ())
            for side in shown.values()
        )
        rows.insert(1, [label, *cells, ""])
    if any(side.delay_h for side in shown.values()):
        rows.append(row("Mean delay and wait", "delay_h", duration, limits.most_delay_h))
    if (days := limits.most_days_short) is not None:
        rows.append(row("Days with a driver short", "days_short", rough_share, days))
    if any(side.months_over_supply for side in shown.values()):
        rows.append(row("Months over the supply", "months_over_supply", rough_share, ONCE_A_YEAR))
    rows.append(row("Demand charge a month", "demand_charge_per_month", words.rough_money))
    rows.append(row("Margin a day", "margin_per_day", words.rough_money))
    if advice.investment or (brief.has_bill and not brief.has_margin):
        label = "Profit a year" if brief.has_margin else "Whole cost a year"
        rows.append(row(label, "profit_per_year", lambda money: yearly_money(sign * money)))
    return TextTable(["", *shown, "Limit"], [each for each in rows if any(each[1:])])


def notes(advice: Advice) -> list[str]:
    """Return what a reader needs to know to read the table, or to act on the advice."""
    advised, limits, lines = advice.advised, advice.limits, []
    if not limits.limits_cars and (advised.turned_away or 0) > 0.01:
        lines.append(
            "Turning cars away is no fault here, because the margin counts the lost sales. "
            "To limit it, give --turned-away 0.01."
        )
    site, goals = advice.scenario.site, advice.brief.goals
    stays = advice.brief.operating.stays
    can_wait = (
        stays.mean_parked_h > 2 * stays.mean_charging_h and stays.mean_parked_h > _LONG_STAY_H
    )
    if can_wait and has_cheap_hours(site) and not (goals.cheap_hours or schedule(site)):
        lines.append(
            "These cars could wait for cheap hours: try cheap_hours = true under [design]."
        )
    if advice.recent:
        lines.append(advice.recent.sentences)
    if advised.is_borderline:
        lines.append("One figure is past its limit, but by less than the simulation's error.")
    if advice.sharing in SHARING_RULES[2:]:
        lines.append(TRUE_DEPARTURES)
    return [*lines, *fuse(advice.power_kw, advised.instant_kw)]
