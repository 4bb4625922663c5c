"""A result as sentences and tables. The terminal and the report both show these."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from chargerisk.model.stays import Stays
from chargerisk.planning.assess import Assessment
from chargerisk.planning.simulated import Simulation
from chargerisk.present import words
from chargerisk.present.words import kw, kw_needed, money, percent


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: bool = True


@dataclass(frozen=True)
class Summary:
    title: str
    answer: list[str]
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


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


def _when(found: dict[str, Any], part: str) -> str:
    return words.moment(found[part]["worst_hour"], found["period_h"])


def answer(result: Assessment) -> list[str]:
    found = result.to_dict()
    cars, load = f"{found['spots']['mean']:,.1f} cars", kw(found["power"]["mean_kw"])
    typical = f"On average it holds {cars} and draws {load}."
    if "period_h" in found:
        typical = (
            f"The worst moment for spots is {_when(found, 'spots')}, with {cars} on average; "
            f"for power it is {_when(found, 'power')}, with {load}."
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
            line += f" (95% intervals: {_span(cars, words.share)}; {_span(load, kw)})"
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


def _span(ends: list[float] | None, write: Callable[[float], str]) -> str:
    return f"{write(ends[0])} to {write(ends[1])}" if ends else "one run only"


def _estimates(
    found: dict[str, Any], *lines: tuple[str, str, Callable[[float], str]]
) -> list[list[str]]:
    """A row for each (label, key, format) whose key is present."""
    rows = []
    for label, key, write in lines:
        if (value := found.get(key)) is not None:
            pair = value.values() if isinstance(value, dict) else (value, found[f"{key}_interval"])
            estimate, ends = pair
            rows.append([label, write(estimate), _span(ends, write)])
    return rows


def _peak_rows(peaks: dict[str, Any], risk: float) -> list[list[str]]:
    rows = []
    for span, unit in ("daily", "days"), ("monthly", "months"):
        rows += _estimates(
            peaks[span] or {},
            (f"{span.title()} peak, mean", "mean_kw", kw),
            (f"… passed on {percent(risk)} of {unit}", "needed_kw", kw),
            (f"… {unit} over the supply", "risk", words.share),
        )
    return rows + _estimates(peaks, ("Demand charge, a month", "demand_charge_per_month", money))


def of_simulation(result: Simulation) -> Summary:
    found = result.to_dict()
    spots, power, ends = found["spots"], found["power"], ["Estimate", "95% interval"]
    rows = _estimates(
        spots,
        ("Mean cars", "mean", "{:,.2f}".format),
        ("Spots needed", "needed", "{:,}".format),
        ("Chance of a full site", "risk", words.share),
    ) + _estimates(
        power,
        ("Mean power", "mean_kw", kw),
        ("Power needed", "needed_kw", kw_needed),
        ("Chance of an overload", "risk", words.share),
    )
    tables = [
        Table(["With room for everyone", *ends], rows + _peak_rows(found["peaks"], result.risk))
    ]
    if finite := found.get("finite"):
        rows = _estimates(
            finite,
            ("Cars turned away", "turned_away", words.share),
            ("Energy lost", "lost_energy_share", words.share),
            ("Revenue lost", "lost_revenue_share", words.share),
            ("Mean power", "power_mean_kw", kw),
            ("Power needed", "power_needed_kw", kw_needed),
        )
        header = [f"With {words.spots(spots['limit'])}", *ends]
        tables.append(Table(header, rows + _peak_rows(finite["peaks"], result.risk)))
    lines = [
        f"For a {percent(result.risk)} risk of running short, the simulated site needs "
        f"{words.spots(spots['needed']['simulated'])} and "
        f"{kw_needed(power['needed_kw']['simulated'])}."
    ]
    if "period_h" in found:
        lines.append(
            f"Spots are counted at {_when(found, 'spots')} and power at "
            f"{_when(found, 'power')}, the worst moments."
        )
    note = (
        f"From {result.runs:,} × {result.hours:,g} simulated hours, with seed {result.seed}. "
        "A peak is the highest 15-minute mean, and a month is 30 days."
    )
    return Summary(result.scenario.name, lines, tables, [note])
