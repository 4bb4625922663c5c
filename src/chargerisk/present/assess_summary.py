"""An assessment, as sentences and tables. The terminal and the report both show these."""

from dataclasses import replace
from pathlib import Path

from chargerisk.core.stays import Stays
from chargerisk.operations.engine.demand.money import Money
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.elsewhere import MOST_PER_LOGGED_DRIVER
from chargerisk.operations.model.hourly import HourlyTariff
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.site import Site
from chargerisk.operations.questions.assess import Assessment
from chargerisk.operations.questions.design.advice import Advice
from chargerisk.operations.questions.views.overstay import LARGE_SHARE, Overstay
from chargerisk.present import advice_summary, site_summary, words
from chargerisk.present.kind_summary import demand_table, service_table, spots_by_kind
from chargerisk.present.summary import Summary, TextTable
from chargerisk.present.words import kw, kw_needed, moment, money, percent


def _papers_bound(result: Assessment) -> list[str]:
    """Return a sentence on the sizes that Theorem 1 asks for, where it applies."""
    spots, power_kw = result.spots.needed.paper, result.power.needed_kw.paper
    if spots is None or is_too_quiet(result) or Chargers(result.scenario.site).is_mixed:
        return []
    sizes = words.spots(spots) + ("" if power_kw is None else f" and {kw_needed(power_kw)}")
    return [f"For that risk, the paper's bound asks for {sizes}."]


def visit_rows(stays: Stays) -> list[list[str]]:
    """Return a label and a value for each figure of the average stay."""
    rows = [
        ["Energy", f"{stays.mean_energy_kwh:,.1f} kWh"],
        ["Rate", kw(stays.mean_rate_kw)],
        ["Time charging", f"{stays.mean_charging_h:,.2f} h"],
        ["Time parked", f"{stays.mean_parked_h:,.2f} h"],
    ]
    if stays.mean_driver_cost is not None:
        rows.append(["Revenue per kWh", f"${stays.revenue_per_kwh:,.3f}"])
        rows.append(["Driver's cost with waiting", money(stays.mean_driver_cost)])
    if (held := stays.held_back_share) is not None:
        rows.append(["Held back by the rate limit", words.share(held)])
    return rows


def level_shares(stays: Stays) -> list[tuple[float, float]]:
    """Return the rate in kW of each service level, with the share of drivers who choose it."""
    shares = stays.level_shares
    return [] if shares is None else list(zip(stays.menu_kw, shares.tolist(), strict=True))


def overstay(site: Site, stays: Stays, remedy: Overstay | None) -> list[str]:
    """Return sentences on the cars that are not full when their desired stay ends, if many are."""
    must_leave = site.leave == "at-desired-stay"
    if (share := stays.overstay_share or 0) < (0.001 if must_leave else LARGE_SHARE):
        return []
    text = f"{words.number(share, '.0%')} of cars are not full when their desired stay ends, "
    if must_leave:
        text += "as the chargers are too slow. They leave, and the limits do not count that energy."
    else:
        text += "and the model assumes that their drivers wait."
    if remedy:
        rate = kw_needed(remedy.rate_kw)
        text += f" With chargers of {rate}, {remedy.in_time:.0%} would be full in time."
    return [text]


def opening(result: Assessment) -> Summary:
    """Return what to do, with its table and its notes. The command and the report open with it."""
    slow = overstay(result.scenario.site, result.stays, result.overstay)
    if advice := result.advice:
        notes = [*slow, *advice_summary.notes(advice)]
        table = advice_summary.comparison(advice)
        return Summary(result.name, advice_summary.opening(advice), [table], notes)
    if result.stays.stay_share == 0:
        line = "At these prices nobody stays: every driver does better by charging elsewhere."
        return Summary(result.name, [line])
    return Summary(result.name, ["The site is too large to advise on.", *demand(result)], [], slow)


def present_site(result: Assessment) -> list[str]:
    """Return sentences on how the site performs now, and on what it earns."""
    site, built = result.scenario.site, result.as_built
    lines = [*site_summary.as_built(site, built), *site_summary.bill(built)] if built else []
    return lines + earnings(result) + lost_business(result)


def kind_tables(result: Assessment) -> list[TextTable]:
    """Return a table of how each kind of charger performs now, if the site has several."""
    return service_table(result.as_built.chargers) if result.as_built else []


def other_supplies(advice: Advice) -> list[TextTable]:
    """Return a table of the other ways to supply the advised spots, if there are any."""
    title = f"Other sharing, at {words.spots(advice.spots)}"
    return [site_summary.supplies(title, options)] if (options := advice.other_supplies()) else []


def _daily_money(result: Assessment, expected: Money) -> list[str]:
    """Return a sentence on a day's money. It is for the site as built, if anything is built."""
    site, built = result.scenario.site, result.as_built
    figures, start, charge = vars(expected), "A day", ""
    if built and (site_summary.is_described(site) or Rate(site).per_kw):
        figures = {key: site_summary.value_of(built, key) for key in figures}
        start = "As built, a day"
        if Rate(site).per_kw:
            charge = " after the cars' part of the demand charge"
    revenue, cost, margin = figures.values()
    parts = []
    if revenue is not None:
        parts.append(f"brings in {money(revenue, rough=True)}")
    if cost is not None:
        parts.append(f"costs {money(cost, rough=True)} in energy")
    end = "" if margin is None else f". The margin is {money(margin, rough=True)}{charge}"
    return [f"{start} {' and '.join(parts)}{end}."] if parts else []


def earnings(result: Assessment) -> list[str]:
    """Return a paragraph on the drivers who accept the prices, and on a day's money.

    There is none for a site with fixed prices, no other place to charge and no cost of energy.
    """
    lines, share = [], result.stays.stay_share
    if share == 0 or not result.money:
        return []
    logged = result.scenario.elsewhere.logged_price_per_kwh if result.scenario.elsewhere else None
    if share and logged is not None:
        cap = f" The model allows {MOST_PER_LOGGED_DRIVER:.0%} at most." if share > 1.5 else ""
        compared = f"as many drivers as the log's price of ${words.price(logged)} a kWh did"
        lines.append(f"These prices bring {share:.1%} {compared}.{cap}")
    elif share and share > 1 - 1e-6:
        lines.append("All drivers accept the prices.")
    elif share:
        lines.append(
            f"{words.rough_share(share)} of drivers accept the prices, and the rest go elsewhere."
        )
    if isinstance(result.scenario.tariff, HourlyTariff):
        lines.append("The model assumes that nobody moves to a cheaper hour.")
    if not lines and result.money.energy_cost_per_day is None:
        return []
    return [" ".join(lines + _daily_money(result, result.money))]


def is_too_quiet(result: Assessment) -> bool:
    """Return whether cars charge so seldom that the power needed is less than one car draws."""
    return result.power_needed_kw < result.stays.mean_rate_kw


def demand(result: Assessment) -> list[str]:
    """Return sentences on the spots and power needed if no car were turned away or slowed."""
    spots, power = result.spots, result.power
    needed = [each.needed for each in spots.chargers or ()] or [result.spots_needed]
    parts = spots_by_kind(result.scenario.site, needed)
    if not is_too_quiet(result):
        parts.append(kw_needed(result.power_needed_kw) + " in all" * (len(needed) > 1))
        if power.with_other_load_kw is not None:
            parts[-1] += f" ({kw_needed(power.with_other_load_kw)} with the other load)"
    lines = [
        f"Demand is what cars would use if none were turned away or slowed. With a "
        f"{percent(result.risk)} risk of running short at any one moment, it needs "
        f"{words.listed(parts)}."
    ]
    if (risk := result.power_risk) and risk >= 1e-6:
        also = "" if power.with_other_load_kw is None else ", with the other load,"
        when = "" if power.riskiest_hour is None else " at the riskiest moment"
        lines[0] += f" Demand{also} exceeds the supply with a chance of {percent(risk)}{when}."
    cars = f"{spots.mean:,.3g} cars" if spots.mean < 1 else f"{spots.mean:,.1f} cars"
    load = kw(power.mean_kw)
    if period := result.period_h:
        return [
            *lines,
            f"Demand for spots is highest at {moment(spots.worst_hour or 0, period)} ({cars} on "
            f"average), and demand for power at {moment(power.worst_hour or 0, period)} "
            f"({load} on average).",
        ]
    return [*lines, " ".join([f"On average, demand is {cars} and {load}.", *_papers_bound(result)])]


def lost_business(result: Assessment) -> list[str]:
    """Return a sentence on what the cars that the site turns away would have bought."""
    sales = result.as_built.lost_sales if result.as_built else None
    if not sales or sales.lost_energy_kwh_per_day < 0.5:
        return []
    lost = f"{sales.lost_energy_kwh_per_day:,.0f} kWh a day"
    if sales.lost_revenue_per_day is not None:
        lost += f", for {money(sales.lost_revenue_per_day)}"
    return [f"The cars turned away would have bought {lost}."]


def of_assessment(result: Assessment, output: Path | None, in_detail: bool) -> Summary:
    """Return what ``chargerisk assess`` prints. `output` is the file that it wrote."""
    first = opening(result)
    if result.stays.stay_share == 0:
        return first
    ending = [f"Wrote {output}."] if output else []
    ending += [] if in_detail else ["For the demand and other figures, add --details."]
    notes = [*first.notes, " ".join(ending)] if ending else first.notes
    return replace(first, notes=notes, details=_details(result) if in_detail else None)


def _details(result: Assessment) -> Summary:
    supplies = other_supplies(result.advice) if result.advice else []
    tables = [*kind_tables(result), *demand_table(result.spots.chargers), *supplies]
    lines = [*present_site(result), *(demand(result) if result.advice else [])]
    visit = "; ".join(
        f"{name[0].lower()}{name[1:]} {value}" for name, value in visit_rows(result.stays)
    )
    notes = [f"The average stay: {visit}."]
    if len(levels := level_shares(result.stays)) > 1:
        who = "the drivers who accept" if result.stays.stay_share else "the drivers"
        shares = [f"{share:.1%} take {rate:g} kW" for rate, share in levels if share >= 5e-4]
        notes.append(f"Of {who}, {', '.join(shares[:8])}{' …' if len(shares) > 8 else '.'}")
    return Summary("", ["", *lines], tables, [site_summary.UNMANAGED] * len(supplies) + notes)
