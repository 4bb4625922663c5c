"""A result as sentences and tables. The terminal and the report both show these."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from chargerisk.model.stays import Stays
from chargerisk.planning.assess import Assessment
from chargerisk.planning.simulate import Simulation
from chargerisk.present import words
from chargerisk.present.words import kw, kw_needed, money, percent


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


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


def stay_rows(stays: Stays) -> list[list[str]]:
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
        rows.append(["Held back by the rate limit", percent(held) if held else "nobody"])
    if 0 < len(stays.menu_kw) <= 12:
        shares = zip(stays.menu_kw, means["level_shares"], strict=True)
        rows += [[f"Choose {rate:g} kW", f"{share:.1%}"] for rate, share in shares]
    return rows


def of_assessment(result: Assessment) -> Summary:
    found = result.to_dict()
    spots, power = found["spots"], found["power"]
    answer = [
        f"For a {percent(result.risk)} risk of running short, this site needs "
        f"{words.spots(result.spots_needed)} and {kw_needed(result.power_needed_kw)}.",
        f"On average it holds {spots['mean']:,.1f} cars and draws {kw(power['mean_kw'])}.",
        *_as_built(result),
    ]
    tables = [_methods(spots, power), Table(["The average visit", ""], stay_rows(result.stays))]
    return Summary(result.scenario.name, answer, tables)


def _estimate(label: str, value: float, ends: list[float] | None, write: Any) -> list[str]:
    return [
        label,
        write(value),
        f"{write(ends[0])} to {write(ends[1])}" if ends else "one run only",
    ]


def of_simulation(result: Simulation, risk: float) -> Summary:
    found = result.to_dict(risk)
    spots, power = found["spots"], found["power"]

    def row(label: str, entry: dict[str, Any], write: Any) -> list[str]:
        return _estimate(label, entry["simulated"], entry["interval"], write)

    def chance(value: float) -> str:
        return percent(value) if value else "0%"

    rows = [
        _estimate("Mean cars", spots["mean"], spots["mean_interval"], "{:,.2f}".format),
        _estimate("Mean power", power["mean_kw"], power["mean_kw_interval"], kw),
        row("Spots needed", spots["needed"], "{:,}".format),
        row("Power needed", power["needed_kw"], kw_needed),
    ]
    if "risk" in spots:
        rows.append(row(f"Risk with {words.spots(spots['limit'])}", spots["risk"], chance))
    if "risk" in power:
        rows.append(row(f"Risk with {kw(power['limit_kw'])}", power["risk"], chance))
    answer = [
        f"For a {percent(risk)} risk of running short, the simulated site needs "
        f"{words.spots(spots['needed']['simulated'])} and "
        f"{kw_needed(power['needed_kw']['simulated'])}."
    ]
    notes = [f"From {result.runs:,} × {result.hours:,g} simulated hours, with seed {result.seed}."]
    return Summary(
        result.scenario.name, answer, [Table(["", "Estimate", "95% interval"], rows)], notes
    )
