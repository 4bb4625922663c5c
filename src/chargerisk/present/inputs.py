"""A scenario's inputs in plain words."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import DAY_H, DAY_NAMES, Arrivals, regulars
from chargerisk.core.continuous import LogNormal, Normal, Uniform
from chargerisk.core.curves import STEADY
from chargerisk.core.deadlines import Deadlines
from chargerisk.core.distributions import Distribution
from chargerisk.core.drivers import Drivers
from chargerisk.core.levels import ServiceLevels
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.hourly import HourlyTariff
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.rate_sheet import DemandCharge
from chargerisk.operations.model.scenario import Scenario, charge_curve
from chargerisk.operations.model.sessions import Sessions
from chargerisk.operations.model.site import Site
from chargerisk.operations.model.supply import Supply
from chargerisk.present import words
from chargerisk.present.bill_summary import schedule
from chargerisk.present.kind_summary import at_rate, spots_of
from chargerisk.present.limit_words import SHARING_WORDS

_LEAVING = {
    "on-time": "at the planned time, even if sharing has slowed the car",
    "when-charged": "only once the car is full",
    "at-desired-stay": "when their desired stay ends, whether the car is full or not",
}

# How to write the ends of each range that is searched.
_RANGES: dict[str, tuple[str, Callable[[float], str]]] = {
    "spots_range": ("", words.spots),
    "supply_range_kw": ("a supply", words.kw),
    "price_range": ("a price per kWh", words.money),
    "parking_fee_range": ("a parking fee per hour", words.money),
    "rate_range_kw": ("a charging rate", words.kw),
    "surge_range": ("a surge", "{:g}".format),
    "target_stay_range_h": ("a target stay", "{:g} h".format),
}


def _described(values: Distribution, unit: str) -> str:
    """Return a distribution in plain words."""
    span = f"{values.low:,g} to {values.high:,g} {unit}"
    if values.low == values.high:
        return f"always {values.low:,g} {unit}"
    if isinstance(values, Uniform):
        return f"anywhere from {span}, evenly"
    if isinstance(values, Normal):
        return f"{span}; a bell around {values.mean:g}, with spread {values.sd:g}"
    if isinstance(values, LogNormal):
        tail = f"a long tail (lognormal, σ = {values.sigma:g})"
        return f"{span}; typically {values.median:g}, with {tail}"
    return f"{span}; {float(values.partial_mean(values.high)):.3g} on average"


def _driver_rows(hourly: Sequence[Drivers]) -> list[list[str]]:
    """Return rows on the drivers, with one row for each distribution that differs by hour."""

    def stay(drivers: Drivers) -> str:
        zero = f"; {drivers.zero_share:.0%} come only to charge" if drivers.zero_share else ""
        return _described(drivers.desired_stay_h, "h") + zero

    described = {
        "Energy wanted": [_described(each.energy_kwh, "kWh") for each in hourly],
        "Value of waiting time": [_described(each.impatience_per_h, "$/h") for each in hourly],
        "Time they would stay anyway": [stay(each) for each in hourly],
    }
    rows = []
    for label, texts in described.items():
        usual, *others = (text for text, _ in Counter(texts).most_common())
        rows.append([label, usual])
        for text in others:
            rows.append(["… at other hours", f"{_when([own == text for own in texts])}: {text}"])
    return rows


def _when(holds: Sequence[bool]) -> str:
    """Return the marked hours of a day or a week, such as "Weekdays 07:00–09:00"."""
    week = np.resize(holds, (7, DAY_H))
    groups = {"all": week}
    if (week != week[0]).any():
        groups = {"weekdays": week[:5], "weekends": week[5:]}
    if any((days != days[0]).any() for days in groups.values()):
        groups = {name: week[[day]] for day, name in enumerate(DAY_NAMES)}
    marked = {name: np.flatnonzero(days[0]).tolist() for name, days in groups.items()}
    return "; ".join(hours_named({"days": d, "hours": h}) for d, h in marked.items() if h)


def hours_named(entry: Mapping[str, Any]) -> str:
    """Return the hours of a ``by_hour`` entry, such as "Weekdays 07:00–09:00, 17:00–18:00"."""
    ranges = words.consecutive_ranges(sorted(set(entry["hours"])))
    days = "Arriving" if entry["days"] == "all" else entry["days"].capitalize()
    return f"{days} " + ", ".join(f"{first:02d}:00–{last + 1:02d}:00" for first, last in ranges)


def prices_named(entry: Mapping[str, Any]) -> str:
    """Return the prices of a ``by_hour`` entry, such as "$0.30 / 0.35 a kWh; fee $4.00 an hour"."""
    texts = {
        "prices_per_kwh": "${} a kWh",
        "base_price_per_kwh": "base ${} a kWh",
        "parking_fee_per_h": "fee ${} an hour",
        "surge": "surge {}",
        "target_stay_h": "target {} h",
    }
    parts = []
    for key, text in texts.items():
        if key in entry:
            write = words.price if "$" in text else "{:.7g}".format
            parts.append(text.format(" / ".join(map(write, np.atleast_1d(entry[key])))))
    return "; ".join(parts)


def _span(values: Array, form: str) -> str:
    """Return "least to greatest", or one value if both are written alike."""
    return " to ".join(dict.fromkeys(form.format(each) for each in (values.min(), values.max())))


def tariff_rows(tariff: Any) -> list[list[str]]:
    """Return a label and a value for each part of a tariff."""
    if isinstance(tariff, HourlyTariff):
        return tariff_rows(tariff.usual) + [
            [hours_named(e), prices_named(e)] for e in tariff.by_hour
        ]
    if isinstance(tariff, ServiceLevels):
        menu = zip(tariff.rates_kw, tariff.prices_per_kwh, strict=True)
        rows = [[f"Price at {rate:g} kW", f"${words.price(price)} a kWh"] for rate, price in menu]
        return [*rows, ["Idle parking fee", f"${tariff.parking_fee_per_h:.6g} an hour"]]
    if isinstance(tariff, Deadlines):
        return [
            ["Base price", f"${words.price(tariff.base_price_per_kwh)} a kWh"],
            ["Target stay", f"{tariff.target_stay_h:.6g} h"],
            ["Surge", f"${tariff.surge:.6g} a kWh per h²"],
            ["Fastest rate", f"{tariff.max_rate_kw:g} kW"],
        ]
    return [["Tariff", "a price function given in Python"]] if tariff else []


def _arrival_rows(arrivals: Arrivals) -> list[list[str]]:
    rates = arrivals.rates_per_h
    pace = "at a steady pace" if rates.min() == rates.max() else f"up to {rates.max():,.3g} an hour"
    rows = [["Arrivals", f"{24 * rates.mean():,.1f} cars a day, {pace}"]]
    if arrivals.growth != 1:
        rows.append(["Growth, included above", f"× {arrivals.growth:g}"])
    if arrivals.daily_cv:
        rows.append(["Whole days differ by", f"± {arrivals.daily_cv:.0%}"])
    if count := regulars(arrivals):
        rows.append(["Regulars", f"{count:,}, who each come at most once a day"])
    return rows


def _log_rows(log: Sessions) -> list[list[str]]:
    first, last = log.arrival[[0, -1]].astype("M8[D]")
    rows = [["Energy and stays", f"{len(log.arrival):,} logged sessions, {first} to {last}"]]
    if weeks := log.forecast.half_life_weeks:
        rows.append(["Old weeks fade", f"by half every {weeks:g} weeks"])
    if log.impatience_per_h is not None:
        rows.append(["Value of waiting time, assumed", _described(log.impatience_per_h, "$/h")])
    return rows


def _demand_charge(charge: DemandCharge) -> str:
    """Return a demand charge in words, such as "$14.00 a kW each month"."""
    prices, months = charge.per_kw[charge.per_kw != 0], np.flatnonzero(charge.per_kw) + 1
    ends = dict.fromkeys(f"${words.price(round(each, 4))}" for each in (min(prices), max(prices)))
    parts = [f"{' to '.join(ends)} a kW each month"]
    if len(months) < len(charge.per_kw):
        parts.append(f"in months {', '.join(map(str, months))}")
    if not all(hours := np.ravel(charge.times.any(axis=0)).tolist()):
        parts.append(_when(hours).replace("Arriving", "Every day"))
    if charge.ratchet or charge.is_yearly:
        share = (
            f"at least {charge.ratchet.share:.0%} of an earlier" if charge.ratchet else "the year's"
        )
        parts.append(f"billed on {share} peak")
    return "; ".join(parts)


def _site_rows(site: Site) -> list[list[str]]:
    rows = []
    if (sheet := Rate(site).sheet).name:
        rows.append(["The utility's rate", sheet.name])
    if sheet.per_kwh is not None:
        tier = ", in the first tier" * bool(sheet.tiers)
        rows.append(["Energy costs you", f"{_span(sheet.per_kwh, '${:,.3f}')} a kWh{tier}"])
    if (chargers := Chargers(site)).spots is not None:
        rows.append(["Spots built", spots_of(site) if chargers.is_mixed else f"{chargers.spots:,}"])
    if chargers.has_next_best:
        rows.append(["If a kind is full", "drivers take the next best choice"])
    if site.power_kw is not None:
        rows.append(["Supply", words.kw(site.power_kw)])
    if site.queue_places:
        patience = "" if site.max_wait_h is None else f", who give up after {site.max_wait_h:g} h"
        rows.append(["Queue", f"room for {site.queue_places:,} cars{patience}"])
    if site.sharing != "none":
        rows.append(["Power is shared", SHARING_WORDS[site.sharing]])
    if site.sharing != "none" or site.leave != "on-time":
        rows.append(["Drivers leave", _LEAVING[site.leave]])
    rows += [["Limit on charging", each] for each in schedule(site)]
    rows += [["Demand charge", _demand_charge(each)] for each in sheet.demand if each.per_kw.any()]
    for label, amounts in ("Fixed charge", sheet.fixed), ("Minimum charge", sheet.least):
        spans = zip(amounts, ("day", "month", "year"), strict=True)
        rows += [[label, f"{words.money(each)} a {span}"] for each, span in spans if each]
    if Supply(site).has_other_load:
        rows.append(["Other load on the meter", f"{_span(Supply(site).other_kw, '{:,g}')} kW"])
    return rows


def input_rows(scenario: Scenario) -> list[list[str]]:
    """Return a label and a value for each input of a scenario."""
    rows, drivers = _arrival_rows(scenario.arrivals), scenario.drivers
    if isinstance(drivers, Sessions):
        rows += _log_rows(drivers)
    else:
        rows += _driver_rows(drivers if isinstance(drivers, Sequence) else [drivers])
    if (curve := charge_curve(scenario)) != STEADY:
        shares = ", ".join(f"{share:.0%}" for share in curve)
        rows.append(["Charge curve", f"{shares} of the peak rate, for equal parts of the energy"])
    rows += tariff_rows(scenario.tariff)
    if elsewhere := scenario.elsewhere:
        price, lost = words.price(elsewhere.price_per_kwh), words.duration(elsewhere.extra_h)
        offer = f"${price} a kWh, and {lost} lost"
        if elsewhere.rate_kw:
            offer = f"${price} a kWh at {elsewhere.rate_kw:g} kW, and {lost} lost on the trip"
        rows.append(["Elsewhere, assumed", offer])
        if (logged := elsewhere.logged_price_per_kwh) is not None:
            rows.append(["Price in the log", f"${words.price(logged)} a kWh"])
    rows += _site_rows(scenario.site)
    if (goals := scenario.design_search) and goals.spot_cost is not None:
        rates_kw = Chargers(scenario.site).kinds.rates_kw
        each = zip(np.resize(goals.spot_cost, len(rates_kw)), rates_kw, strict=True)
        spots = [f"${cost:,.10g} a spot{at_rate(scenario.site, kw)}" for cost, kw in each]
        costs = f"{', '.join(spots)}, and ${goals.supply_cost_per_kw:,.10g} a kW"
        rows.append(["Building costs", costs])
    return rows


def ranges_searched(ranges: Mapping[str, Any]) -> str:
    """Return a sentence on the ranges of a search. Their keys are those of the scenario file."""
    spans = []
    for key, ends in ranges.items():
        name, write = _RANGES[key]
        low, high = map(write, ends)
        if not any(ends):
            spans.append(f"no {name.removeprefix('a ').removesuffix(' per hour')}")
        else:
            first = low if name else low.split()[0]
            span = f"exactly {low}" if low == high else f"{first} to {high}"
            spans.append(f"{name} of {span}" if name else span)
    return f"The search allowed {words.listed(spans)}."
