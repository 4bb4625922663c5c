"""A simulation, as sentences and tables."""

from collections.abc import Callable
from typing import Any

from chargerisk.planning.simulated import Simulation
from chargerisk.present import words
from chargerisk.present.summary import Summary, Table
from chargerisk.present.words import kw, kw_needed, money, percent


def _estimates(
    found: dict[str, Any], *lines: tuple[str, str, Callable[[float], str]]
) -> list[list[str]]:
    """A row for each (label, key, format) whose key is present."""
    rows = []
    for label, key, write in lines:
        if (value := found.get(key)) is not None:
            pair = value.values() if isinstance(value, dict) else (value, found[f"{key}_interval"])
            estimate, ends = pair
            rows.append([label, write(estimate), words.interval(ends, write)])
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
            f"Spots are counted at {words.worst_moment(found, 'spots')} and power at "
            f"{words.worst_moment(found, 'power')}, the worst moments."
        )
    note = (
        f"From {result.runs:,} × {result.hours:,g} simulated hours, with seed {result.seed}. "
        "A peak is the highest 15-minute mean, and a month is 30 days."
    )
    return Summary(result.scenario.name, lines, tables, [note])
