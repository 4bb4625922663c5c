"""A design, as sentences and a table. The terminal and the report both show these."""

import math
from pathlib import Path

import numpy as np

from chargerisk.operations.engine.limits import ONCE_A_YEAR
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.hourly import HourlyTariff
from chargerisk.operations.model.site import SHARING_RULES
from chargerisk.operations.questions.design.cheap_hours import has_cheap_hours
from chargerisk.operations.questions.design.design_result import Design, Plan, ScoredPlan
from chargerisk.operations.questions.views.overstay import overstay_of
from chargerisk.present import inputs, words
from chargerisk.present.assess_summary import overstay
from chargerisk.present.bill_summary import schedule
from chargerisk.present.kind_summary import service_table, spots_by_kind
from chargerisk.present.limit_words import (
    LIMITS,
    SHARING_WORDS,
    TRUE_DEPARTURES,
    faults,
    requirements,
    size,
)
from chargerisk.present.price_summary import tariff_in_brief
from chargerisk.present.site_summary import fuse
from chargerisk.present.summary import Summary, TextTable
from chargerisk.present.words import duration, kw, rough_share, yearly_money

_REPLACED = " (replaced by this design)"
_VARIANTS = {
    "one_spot_fewer": "One spot fewer",
    "one_spot_more": "One spot more",
    "no_waiting": "No waiting",
    "less_demand": "Demand −1/3",
    "more_demand": "Demand +1/3",
}


def _variant_label(name: str) -> str:
    change, _, rate = name.partition("_at_")
    return _VARIANTS[change] + (f" at {rate.removesuffix('_kw')} kW" if rate else "")


def _changes_nothing(result: Design) -> bool:
    new, old = result.scenario, result.brief.scenario
    return result.present is not None and (new.site, new.tariff) == (old.site, old.tariff)


def _what_to_build(result: Design) -> str:
    best, scenario = result.best, result.brief.scenario
    now, built, price = scenario.site, result.brief.built_spots, ""
    if result.brief.goals.prices:
        price = f", and charge {tariff_in_brief(best.tariff)}"
    if not result.feasible:
        return f"No design meets the limits. The nearest has {size(best.site)}{price}."
    if not result.brief.has_money:
        return f"The smallest site that meets the limits has {size(best.site)}."
    if not (result.worth_building or built):
        least = (
            f"The one that loses least has {size(best.site)}{price.replace('charge', 'charges', 1)}"
        )
        return f"Build nothing: no design pays for itself. {least}."
    if not (built or now.power_kw):
        return f"Build {size(best.site)}{price}."
    spots = np.subtract(Chargers(best.site).counts, result.brief.built).tolist()
    added, supply_kw = spots_by_kind(now, spots), (best.power_kw or 0) - (now.power_kw or 0)
    if supply_kw > 0 and (now.power_kw is not None or result.brief.has_costs):
        added.append(kw(supply_kw) + " of supply" * Chargers(now).is_mixed)
    if added:
        closed = spots_by_kind(now, np.negative(spots).tolist()) if Chargers(now).is_mixed else []
        lead = f"Close {words.listed(closed)}, and add" if closed else "Add"
        return f"{lead} {words.listed(added)}, to have {size(best.site)}{price}."
    is_same = (
        not any(spots) and best.sharing == now.sharing and now.power_kw in (None, best.power_kw)
    )
    if is_same and (best.tariff, best.charging_limit_kw) == (
        scenario.tariff,
        now.charging_limit_kw,
    ):
        return f"Change nothing: keep {size(best.site)}."
    return f"Build nothing new. {'Keep' if is_same else 'Use'} {size(best.site)}{price}."


def _money(result: Design) -> list[str]:
    """Return sentences on the investment, the profit beside doing nothing, and the payback."""
    best, brief, present = result.best, result.brief, result.present
    if not best.profit_per_year or not brief.has_money:
        return []
    profit, sentences = best.profit_per_year.value, []
    if best.investment:
        terms = f"over {brief.goals.years:g} years at {100 * brief.goals.interest:.3g}%"
        annuity = yearly_money(brief.annuity(result.scenario.site))
        sentences.append(
            f"Building costs {yearly_money(best.investment)}, which is {annuity} a year {terms}."
        )
    before = present.profit_per_year if present and not _changes_nothing(result) else None
    sign = 1 if brief.has_margin else -1
    total = "The profit" if brief.has_margin else "The whole cost"
    against = f", against {yearly_money(sign * before.value)} if you do nothing" if before else ""
    if brief.has_bill:
        counted = ", counting that payment," if best.investment else ""
        sentences.append(f"{total}{counted} is {yearly_money(sign * profit)} a year{against}.")
    if years := result.payback_years:
        verb = "pays back in" if years <= brief.goals.years else "would pay back only after"
        sentences.append(f"The investment {verb} {years:,.1f} years, before interest.")
    if present and present.broken_limits:
        sentences.append(f"The present site {faults(present.broken_limits)}.")
    return [" ".join(sentences)] if sentences else []


def _waiting(result: Design) -> list[str]:
    """Return sentences on the limit on charging, or on why there is none."""
    site = result.scenario.site
    if held := schedule(site):
        if (other := result.variants.get("no_waiting")) and not other.broken_limits:
            saving, supply = -other.profit_change_per_year, words.supply(other.site.power_kw or 0)
            against = f"against the best site with no waiting, which has {supply}"
            held.append(f"That saves about {yearly_money(saving, 3)} a year {against}.")
        return [" ".join(held)]
    is_asked = result.brief.goals.cheap_hours and has_cheap_hours(site)
    return ["Let the cars charge at once: waiting for cheap hours does not pay here."] * is_asked


def _lost_cars(result: Design) -> list[str]:
    """Return sentences on the cars turned away, if they are many and no limit applies to them."""
    built = result.best.as_built
    share = built.turned_away.value if built and built.turned_away else 0
    if result.limits.limits_cars or share <= 0.01:
        return []
    return [
        f"This design turns away {rough_share(share)} of cars, and the profit allows for those "
        "lost sales. To turn away fewer, set most_turned_away under [design]."
    ]


def _reason(result: Design, other: Plan) -> str:
    """Return why the best design was preferred to another that does as well."""
    best, now = result.best, result.brief.scenario.site
    if other.investment > best.investment:
        return "is cheaper"
    ours, theirs = ((*Chargers(p.site).counts, p.power_kw or 0) for p in (best, other))
    if ours != theirs and all(a <= b for a, b in zip(ours, theirs, strict=True)):
        return "is smaller"
    if result.brief.has_money and (result.brief.built_spots or now.power_kw) and ours != theirs:
        return "keeps more of what is built"
    if best.spots < other.spots:
        return "has fewer spots"
    return "keeps the sharing rule" if best.sharing == now.sharing else "earned slightly more"


def _what_binds(result: Design) -> list[str]:
    names = [LIMITS[name].name for name in result.binding]
    lines = [f"A better design is prevented by {words.listed(names)}."] if names else []
    if result.ties:
        other = result.ties[0]
        lines.append(
            f"A design with {size(other.site)}, does about as well. "
            f"The design above was chosen because it {_reason(result, other)}."
        )
    return lines


def verdict(result: Design) -> list[str]:
    """Return what to build, what it earns, and what binds. The first line is the headline."""
    lines = [
        _what_to_build(result),
        *_waiting(result),
        *_money(result),
        *_lost_cars(result),
        *_what_binds(result),
    ]
    if built := result.best.as_built:
        site, instant = result.scenario.site, built.unmanaged_instant
        if site.leave == "at-desired-stay":
            lines += overstay(site, built.operating.stays, overstay_of(built.operating))
        if instant and site.sharing == "none":
            lines += fuse(site.power_kw or 0, instant.quantile(ONCE_A_YEAR).value)
    return lines


def _row(
    name: str, profit: float | None, figures: list[float], breaks: tuple[str, ...]
) -> list[str]:
    turned_away, delivered, delay_h = figures
    if "least_delivered" in breaks:  # rounding up could seem to meet the limit
        delivered = math.floor(1000 * delivered) / 1000
    money = "" if profit is None else yearly_money(profit)
    service = [rough_share(turned_away), rough_share(delivered), duration(delay_h)]
    return [name, money, *service, ", ".join(LIMITS[name].brief for name in breaks)]


def _plan_row(name: str, plan: ScoredPlan | None, sign: int) -> list[list[str]]:
    built = plan.as_built if plan else None
    if not (plan and built and built.turned_away and built.energy_delivered):
        return []
    delay_h = sum(each.value for each in (built.mean_delay_h, built.mean_wait_h) if each)
    figures = [built.turned_away.value, built.energy_delivered.value, delay_h]
    profit = sign * plan.profit_per_year.value if plan.profit_per_year else None
    return [_row(name, profit, figures, plan.broken_limits)]


def comparison(result: Design) -> TextTable:
    """Return the table of the design, of each change to it, and of building nothing."""
    sign = 1 if result.brief.has_margin else -1
    rows = _plan_row("This design", result.best, sign)
    profit = result.best.profit_per_year
    for name, each in result.variants.items():
        figures = [each.turned_away, each.energy_delivered, each.delay_h]
        total = sign * (profit.value + each.profit_change_per_year) if profit else None
        rows.append(_row(_variant_label(name), total, figures, each.broken_limits))
    if not _changes_nothing(result):
        rows += _plan_row("Present site", result.present, sign)
    if not Chargers(result.brief.scenario.site).spots and result.brief.has_money:
        broken = LIMITS["most_turned_away"].brief if result.limits.limits_cars else ""
        rows.append(["Building nothing", yearly_money(0), "100%", "", "", broken])
    money = "Yearly profit" if result.brief.has_margin else "Yearly cost"
    header = ["", money, "Turned away", "Delivered", "Delay", "Limit broken"]
    # A column that says nothing is left out.
    kept = [c for c in range(6) if any(row[c] not in ("", "$0", "100%", "0 min") for row in rows)]
    return TextTable([header[c] for c in kept], [[row[c] for c in kept] for row in rows])


def tariff_rows(result: Design) -> list[list[str]]:
    """Return the parts of the chosen tariff, if the headline cannot hold them all."""
    tariff = result.best.tariff
    is_flat = len(getattr(tariff, "rates_kw", ())) == 1 and not isinstance(tariff, HourlyTariff)
    if not result.brief.goals.prices or (is_flat and not vars(tariff)["parking_fee_per_h"]):
        return []
    return inputs.tariff_rows(tariff)


def input_rows(result: Design) -> list[list[str]]:
    """Return the scenario's inputs, and mark those that the design replaces."""
    # The rule for leaving is listed only for some sites, but a design never changes it.
    kept = inputs.input_rows(result.scenario)
    return [
        [label, value if [label, value] in kept or label == "Drivers leave" else value + _REPLACED]
        for label, value in inputs.input_rows(result.brief.scenario)
    ]


def _searched(result: Design) -> str:
    """Return sentences on the ranges and the sharing rules that the search could choose from."""
    ranges = dict(result.searched)
    rules = [
        "no sharing" if rule == "none" else f"sharing {SHARING_WORDS[str(rule)]}"
        for rule in ranges.pop("sharing")
    ]
    lead = "The options for the supply were" if rules[1:] else "The only option for the supply was"
    return f"{inputs.ranges_searched(ranges)} {lead} {words.listed(rules)}."


def notes(result: Design) -> list[str]:
    """Return sentences on the limits, the ranges and the assumptions."""
    limits, before = result.limits, result.brief.scenario.tariff
    lines = [f"A design must {requirements(limits)}.", _searched(result)]
    if result.best.tariff != before:
        lines.append(f"The new prices replace the scenario's tariff of {tariff_in_brief(before)}.")
    if result.brief.has_margin and not result.brief.has_costs:
        lines.append(
            "To see whether building more would pay, give spot_cost and supply_cost_per_kw under "
            "[design]."
        )
    if result.best.sharing in SHARING_RULES[2:]:
        lines.append(TRUE_DEPARTURES)
    return lines


def of_design(result: Design, output: Path | None) -> Summary:
    """Return the summary that ``chargerisk design`` prints. `output` is the file that it wrote."""
    tables = [comparison(result), *service_table(result.best.chargers)]
    if rows := tariff_rows(result):
        tables.insert(0, TextTable(["Tariff", ""], rows))
    written = [f"Wrote {output}. Next: chargerisk assess {output}"] if output else []
    lines = notes(result) + written
    if result.variants:  # the report says this beside its own table
        but = ', except "No waiting"' * ("no_waiting" in result.variants)
        lines.insert(0, f"Each change in the table keeps this design's supply and prices{but}.")
    return Summary(result.name, verdict(result), tables, lines)
