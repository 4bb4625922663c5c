"""An assessment, as sentences and tables. The terminal and the report both show these."""

from typing import Any

from chargerisk.model.stays import Stays
from chargerisk.planning.assess import Assessment
from chargerisk.present import words
from chargerisk.present.summary import Summary, Table
from chargerisk.present.words import kw, kw_needed, money, percent

_METHODS = {
    "exact": "Exact",
    "chernoff": "Chernoff's bound",
    "bernstein": "Bernstein's bound",
    "weighted": "Paper's, corrected",
    "paper": "Paper's bound",
}


def _as_built(result: Assessment) -> list[str]:
    site, lines = result.scenario.site, []
    if site.spots is not None and result.spots_risk is not None:
        short = result.spots_needed - site.spots
        verdict = f"add {words.spots(short)}" if short > 0 else "that is enough"
        chance = f"the chance of a full site is {percent(result.spots_risk)}"
        lines.append(f"With {words.spots(site.spots)}, {chance}: {verdict}.")
    if site.power_kw is not None and result.power_risk is not None:
        lacking = result.power_needed_kw - site.power_kw
        verdict = (
            f"add {kw_needed(lacking)}" if result.power_risk > result.risk else "that is enough"
        )
        chance = f"the chance of an overload is {percent(result.power_risk)}"
        lines.append(f"With {kw(site.power_kw)}, {chance}: {verdict}.")
    return lines


def _methods(spots: dict[str, Any], power: dict[str, Any]) -> Table:
    columns = [
        ("Spots needed", spots["needed"], "{:,}".format),
        ("Power needed", power["needed_kw"], kw_needed),
        ("Risk, spots", spots.get("risk"), percent),
        ("Risk, power", power.get("risk"), percent),
    ]
    shown = [(name, values, write) for name, values, write in columns if values]
    rows = [
        [label, *(write(values[key]) if key in values else "" for _, values, write in shown)]
        for key, label in _METHODS.items()
        if key in power["needed_kw"]
    ]
    return Table(["Method", *(name for name, _, _ in shown)], rows)


def visit_rows(stays: Stays) -> list[list[str]]:
    means: dict[str, Any] = stays.summary()
    rows = [
        ["Energy", f"{means['mean_energy_kwh']:,.1f} kWh"],
        ["Rate", kw(means["mean_rate_kw"])],
        ["Time charging", f"{means['mean_charging_h']:,.2f} h"],
        ["Time parked", f"{means['mean_parked_h']:,.2f} h"],
    ]
    if "revenue_per_kwh" in means:
        rows.append(["Revenue per kWh", f"${means['revenue_per_kwh']:,.3f}"])
        rows.append(["Driver's cost, waiting included", money(means["mean_driver_cost"])])
    if "held_back_share" in means:
        held = means["held_back_share"]
        rows.append(["Held back by the rate limit", words.share(held)])
    return rows


def answer(result: Assessment) -> list[str]:
    found = result.to_dict()
    cars, load = f"{found['spots']['mean']:,.1f} cars", kw(found["power"]["mean_kw"])
    typical = f"On average it holds {cars} and draws {load}."
    if "period_h" in found:
        typical = (
            f"The worst moment for spots is {words.worst_moment(found, 'spots')}, with {cars} "
            "on average; "
            f"for power it is {words.worst_moment(found, 'power')}, with {load}."
        )
    return [
        f"For a {percent(result.risk)} risk of running short, this site needs "
        f"{words.spots(result.spots_needed)} and {kw_needed(result.power_needed_kw)}.",
        typical,
        *_as_built(result),
    ]


def full_site(found: dict[str, Any]) -> list[str]:
    """What happens if the site turns cars away when its spots are taken."""
    if not (finite := found.get("finite")):
        return []
    lost = f"{finite['lost_energy_kwh_per_day']:,.0f} kWh"
    if "lost_revenue_per_day" in finite:
        lost += f" and {money(finite['lost_revenue_per_day'])}"
    lines = [
        f"If cars leave when every spot is taken, {words.share(finite['turned_away'])} are turned "
        f"away. That loses {lost} a day, and the site then needs "
        f"{kw_needed(finite['power_needed_kw'])}."
    ]
    if finite["method"] == "simulation":
        line = f"These figures come from a simulation of {finite['simulated_days']:,} days"
        cars, load = finite["turned_away_interval"], finite.get("power_needed_kw_interval")
        if cars and load:
            line += (
                f" (95% intervals: {words.interval(cars, words.share)}; {words.interval(load, kw)})"
            )
        lines.append(line + ".")
    return lines


def of_assessment(result: Assessment) -> Summary:
    found = result.to_dict()
    tables = [Table(["The average visit", ""], visit_rows(result.stays))]
    if "paper" in found["spots"]["needed"]:
        tables.insert(0, _methods(found["spots"], found["power"]))
    if shares := found["stays"].get("level_shares"):
        levels = zip(result.stays.menu_kw, shares, strict=True)
        tables.append(Table(["Level", "Chosen by"], [[f"{r:g} kW", f"{p:.1%}"] for r, p in levels]))
    return Summary(result.scenario.name, answer(result) + full_site(found), tables)
