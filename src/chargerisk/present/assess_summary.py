"""An assessment, as sentences and tables. The terminal and the report both show these."""

from chargerisk.core.stays import Stays
from chargerisk.operations.engine.demand.money import Money
from chargerisk.operations.model.elsewhere import MOST_PER_LOGGED_DRIVER
from chargerisk.operations.model.hourly import HourlyTariff
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.questions.assess import Assessment
from chargerisk.operations.questions.views.overstay import LARGE_SHARE
from chargerisk.present import site_summary, words
from chargerisk.present.summary import Summary
from chargerisk.present.words import kw, kw_needed, moment, money, percent


def _papers_bound(result: Assessment) -> list[str]:
    """Return a sentence on the sizes that Theorem 1 asks for, where it applies."""
    spots, power_kw = result.spots.needed.paper, result.power.needed_kw.paper
    if spots is None or is_too_quiet(result):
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


def _overstay(result: Assessment) -> list[str]:
    """Return sentences on the cars that are not full when their desired stay ends, if many are."""
    if (share := result.stays.overstay_share or 0) < LARGE_SHARE:
        return []
    must_leave = result.scenario.site.leave == "at-desired-stay"
    then = "and leave" if must_leave else "and the model assumes that their drivers wait"
    text = f"{share:.0%} of cars are not full when their desired stay ends, {then}."
    if remedy := result.overstay:
        rate = kw_needed(remedy.rate_kw)
        text += f" If every car charged at {rate}, {remedy.in_time:.0%} would be full in time."
    return [text]


def headline(result: Assessment) -> list[str]:
    """Return sentences on the site as built, or on the spots needed if nothing is built yet."""
    site, built = result.scenario.site, result.as_built
    if result.stays.stay_share == 0:
        return ["At these prices nobody stays: every driver does better by charging elsewhere."]
    lines = []
    if not (built and site_summary.is_described(site)):
        chance = f"a {percent(result.risk)} chance of being full at its busiest"
        lines = [f"For {chance}, this site needs {words.spots(result.spots_needed)}."]
    if not built:
        return lines + _overstay(result)
    lines += site_summary.as_built(site, built)
    lines += site_summary.spots_advice(site, built, built.study.targets.turned_away)
    return lines + _overstay(result) + site_summary.bill(built)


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
    sizes = words.spots(result.spots_needed)
    if not is_too_quiet(result):
        sizes += f" and {kw_needed(result.power_needed_kw)}"
        if power.with_other_load_kw is not None:
            sizes += f" ({kw_needed(power.with_other_load_kw)} with the other load)"
    lines = [
        f"Demand is what cars would use if none were turned away or slowed. With a "
        f"{percent(result.risk)} risk of running short at any one moment, it needs {sizes}."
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


def of_assessment(result: Assessment) -> Summary:
    """Return the summary that ``chargerisk assess`` prints."""
    if result.stays.stay_share == 0:
        return Summary(result.name, headline(result))
    lines = [*headline(result), *earnings(result), ""]
    site, built = result.scenario.site, result.as_built
    if built and (choice := site_summary.supply_to_choose(site, built.choice)):
        lines += [*choice, ""]
    lines += demand(result)
    visit = "; ".join(
        f"{name[0].lower()}{name[1:]} {value}" for name, value in visit_rows(result.stays)
    )
    notes = [f"The average stay: {visit}."]
    if len(levels := level_shares(result.stays)) > 1:
        who = "the drivers who accept" if result.stays.stay_share else "the drivers"
        shares = [f"{share:.1%} take {rate:g} kW" for rate, share in levels if share >= 5e-4]
        notes.append(f"Of {who}, {', '.join(shares[:8])}{' …' if len(shares) > 8 else '.'}")
    return Summary(result.name, lines, [], notes)
