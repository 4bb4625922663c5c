"""A search for prices, as sentences and a table."""

from collections.abc import Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from chargerisk.core.deadlines import Deadlines
from chargerisk.operations.model.hourly import energy_prices, usual
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.questions.pricing.optimum import Optimum, TariffOutcome
from chargerisk.present.inputs import hours_named, prices_named, ranges_searched
from chargerisk.present.summary import Summary, TextTable
from chargerisk.present.words import duration, kw_needed, money, percent, price, rough_share

_LIMITS = {
    "spots": "the spots",
    "power": "the power supply",
    "revenue": "the floor on revenue",
    "price_range": "the top of the price range",
    "parking_fee_range": "the top of the range for the parking fee",
}
_MENU = ("rates_kw", "prices_per_kwh")
_TARIFF = {
    "parking_fee_per_h": "Parking fee ($/h)",
    "surge": "Surge ($/kWh/h²)",
    "base_price_per_kwh": "Base price ($/kWh)",
    "target_stay_h": "Target stay (h)",
    "max_rate_kw": "Rate limit (kW)",
}
_RESULTS: dict[str, tuple[str, Any]] = {
    "margin_per_day": ("Margin, if none is lost", money),
    "stay_share": ("Drivers who accept", "{:.1%}".format),
    "mean_driver_cost": ("Mean driver cost", "${:,.3f}".format),
    "revenue_per_kwh": ("Revenue per kWh", "${:.4f}".format),
    "spots_needed": ("Demand for spots", "{:,}".format),
    "spots_needed_by_kind": ("… of each kind", lambda counts: " / ".join(map(str, counts))),
    "power_needed_kw": ("Demand for power", kw_needed),
    "with_other_load_kw": ("… with the other load", kw_needed),
    "spots_risk": ("Chance of a full site", percent),
    "power_risk": ("Chance of an overload", percent),
}


def _cells(outcome: TariffOutcome | Mapping[str, Any]) -> dict[str, str]:
    """Return the text of each cell in one tariff's column, by the label of its row."""
    if isinstance(outcome, Mapping):  # as downloaded notebooks give it
        outcome = TariffOutcome(**{**outcome, "tariff": SimpleNamespace(**outcome["tariff"])})
    tariff, cells = vars(getattr(outcome.tariff, "usual", outcome.tariff)), {}
    menu = zip(*(tariff.get(key, ()) for key in _MENU), outcome.level_shares or (), strict=True)
    for level, (rate, per_kwh, share) in enumerate(menu, 1):
        cells[f"Level {level} (share)"] = f"{rate:g} kW at ${price(per_kwh)} ({share:.0%})"
    cells |= {label: f"{tariff[key]:.7g}" for key, label in _TARIFF.items() if key in tariff}
    for entry in getattr(outcome.tariff, "by_hour", ()):
        cells[hours_named(entry)] = prices_named(entry)
    known = ((label, write, getattr(outcome, key)) for key, (label, write) in _RESULTS.items())
    return cells | {label: write(value) for label, write, value in known if value is not None}


def comparison_rows(*sides: TariffOutcome | Mapping[str, Any]) -> list[list[str]]:
    """Return the rows of a table that has a label and then one column for each tariff."""
    columns = list(map(_cells, sides))
    return [[label, *(column[label] for column in columns)] for label in columns[0]]


def tariff_in_brief(tariff: Any) -> str:
    """Return a tariff's prices in a phrase, such as "$0.20 to $0.26 a kWh"."""
    prices = energy_prices(tariff)
    ends = " to ".join(f"${price(each)}" for each in dict.fromkeys([prices.min(), prices.max()]))
    return f"{'a base price of ' if isinstance(usual(tariff), Deadlines) else ''}{ends} a kWh"


def _margins(optimum: Optimum) -> tuple[float, float, str]:
    """Return the daily margin before and after, and a phrase on what it counts."""
    if not (built := optimum.as_built_margin_per_day):
        return optimum.before.margin_per_day or 0, optimum.after.margin_per_day or 0, ""
    charge = " and the demand charge" if Rate(optimum.scenario.site).per_kw else ""
    return built.before.value, built.after.value, f" as built, after any lost sales{charge}"


def _verdict(optimum: Optimum) -> list[str]:
    """Return sentences that compare the best tariff with the present one."""
    before, after = optimum.before, optimum.after
    has_risk = after.spots_risk is not None or after.power_risk is not None
    kept = f"keeps each risk within {percent(optimum.risk)}" if has_risk else ""
    *margins, counted = _margins(optimum)
    was, will_be = (money(each, rough=True) for each in margins)
    if optimum.goal == "margin":
        best = f"best tariff found{' that ' + kept if kept else ''}"
        if margins[1] < margins[0] and was != will_be:
            lead = f"This is no gain: the present tariff earns more. It makes {was} a day{counted}"
            return [f"{lead}, and the {best} makes only {will_be}."]
        return [f"The {best} earns {will_be} a day{counted}, against {was} now."]
    if after.saving_per_day is not None:
        new, old = (money(side.saving_per_day or 0) for side in (after, before))
        gain = f"saves drivers {new} a day compared with going elsewhere, against {old} now"
    else:
        new, old = (money(side.mean_driver_cost) for side in (after, before))
        gain = f"costs a driver {new} on average, against {old} now"
    lines = [f"The best tariff found {gain}{', and ' + kept if kept else ''}."]
    if counted:
        lines.append(f"Your margin is {will_be} a day{counted}, against {was} now.")
    return lines


def _what_binds(optimum: Optimum) -> list[str]:
    """Return sentences that name the limits that bind, and say what they cost."""
    names = " and ".join(_LIMITS[name] for name in optimum.binding)
    if not (better := optimum.without_limits):
        return [f"What binds: {names or 'no limit'}."]
    gain, effects = money(better.gain_per_day, rough=True), []
    lead = f"What binds: {names}. Holding the risk to {percent(optimum.risk)} costs {gain} a day"
    if not {"spots", "power"} & set(optimum.binding):
        lead = f"What binds: {names or 'no limit'}. But the search does not see the site as built"
    if better.turned_away:
        effects.append(f"turn away {rough_share(better.turned_away.value)} of cars")
    if (over := better.hours_over_supply_per_year) and over.value:
        effects.append(f"overload the supply for {duration(over.value)} a year")
    earns = f"would earn {money(better.margin_per_day.value, rough=True)} a day"
    return [f"{lead}: {tariff_in_brief(better.tariff)} {', and '.join([earns, *effects])}."]


def of_optimum(optimum: Optimum, output: Path | None) -> Summary:
    """Return the summary that ``chargerisk optimize`` prints. `output` is the file it wrote."""
    after = optimum.after
    answer = [*_verdict(optimum), *_what_binds(optimum)]
    if after.stay_share is not None and after.stay_share < 1e-6:
        answer.append(
            "No driver accepts this tariff. Every price that drivers would accept does worse."
        )
    searched = ranges_searched(optimum.searched)
    if floor := optimum.limits.min_revenue_per_kwh:
        searched += f" The revenue had to be at least ${floor:.4g} a kWh."
    notes = [note for note in (optimum.limits.meaning, searched, optimum.note) if note]
    if optimum.goal == "margin":
        notes.append(
            "For the prices that earn the most as built, set prices = true under [design], and "
            "run `chargerisk design`."
        )
    if output:
        notes.append(f"Wrote {output}. Next: chargerisk assess {output}")
    table = TextTable(["", "Before", "After"], comparison_rows(optimum.before, after))
    return Summary(optimum.name, answer, [table], notes)
