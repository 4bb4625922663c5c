"""A simulation, as sentences and tables."""

from collections.abc import Callable, Iterator

from chargerisk.core.tally import Interval
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.supply import Supply
from chargerisk.operations.questions.simulation import Peaks, Simulation
from chargerisk.operations.questions.views.as_built import AsBuilt
from chargerisk.present import site_summary, words
from chargerisk.present.kind_summary import service_table
from chargerisk.present.summary import Summary, TextTable
from chargerisk.present.words import duration, kw, kw_needed, money, percent, rough_share

# One row of a table: a label, an estimate if there is one, and the function that writes a number.
Line = tuple[str, Interval | None, Callable[[float], str]]


def _table(title: str, lines: list[Line]) -> TextTable:
    rows = [[name, write(x.value), words.interval(x.ends, write)] for name, x, write in lines if x]
    return TextTable([title, "Estimate", "95% interval"], rows)


def _peaks(peaks: Peaks, risk: float) -> Iterator[Line]:
    for span, unit, peak in ("Daily", "days", peaks.daily), ("Monthly", "months", peaks.monthly):
        if peak:
            yield f"{span} 15-minute peak, mean", peak.mean_kw, kw
            yield f"The same, on the worst {percent(risk)} of {unit}", peak.needed_kw, kw


def _as_built(built: AsBuilt) -> list[Line]:
    """Return the rows for the site as built, leaving out figures that do not apply to it."""
    lines: list[Line] = [
        ("Cars turned away", built.turned_away, rough_share),
        ("Drivers who wait", built.waited, rough_share),
        ("Mean wait, among all served", built.mean_wait_h, duration),
        ("Energy delivered", built.energy_delivered, rough_share),
        ("Drivers with under 90% of their energy", built.drivers_short, rough_share),
        ("Days with such a driver", built.days_short, rough_share),
        ("Mean delay", built.mean_delay_h, duration),
        ("Time over the supply, a year", built.hours_over_supply_per_year, duration),
        ("Months with a 15-minute peak over it", built.months_over_supply, rough_share),
        ("15-minute peak exceeded once a year", built.once_a_year_kw, kw),
        ("Demand charge, a month", built.demand_charge_per_month, money),
        ("Revenue, a day", built.revenue_per_day, money),
        ("Cost of energy, a day", built.energy_cost_per_day, money),
        ("Margin, a day", built.margin_per_day, money),
    ]
    # A figure that does not apply is None, or exactly 0, or exactly all of the energy.
    return [line for line in lines if line[1] not in (None, (0, 0, 0), (1, 1, 1))]


def of_simulation(result: Simulation) -> Summary:
    """Return the summary that ``chargerisk simulate`` prints."""
    spots, power, site = result.occupancy, result.load, result.scenario.site
    figures: list[Line] = [
        ("Mean cars", spots.mean, "{:,.2f}".format),
        (f"Spots for a {percent(result.risk)} risk", spots.needed, "{:,}".format),
        ("Chance that all spots are taken", spots.risk, words.share),
        ("Mean power", power.mean_kw, kw),
        (f"Power for a {percent(result.risk)} risk", power.needed_kw, kw_needed),
        ("Chance of exceeding the supply", power.risk, words.share),
        *_peaks(result.peaks, result.risk),
    ]
    tables, lines = [_table("Demand, with no limits", figures)], []
    if built := result.as_built:
        lines = site_summary.as_built(site, built)
        if site_summary.is_described(site):
            lines.append(f"{site_summary.verdict(built)} `chargerisk assess` says what to do.")
        if rows := _as_built(built):
            tables[:0] = [_table("As built", rows), *service_table(built.chargers)]
    chance = f"a {percent(result.risk)} chance of being full at its busiest"
    lines = lines or [f"For {chance}, the simulated site needs {words.spots(spots.needed.value)}."]
    notes = []
    if Chargers(site).is_mixed:
        notes.append("Demand counts all cars together. `assess --details` gives it for each kind.")
    if period := result.period_h:
        first, second = (words.moment(each.worst_hour or 0, period) for each in (spots, power))
        notes.append(f"Demand for spots is counted at {first} and for power at {second}.")
    if Supply(site).has_other_load:
        notes.append("The peaks and the chance of exceeding the supply count the other load.")
    note = (
        f"From {result.runs:,} × {result.hours:,g} simulated hours, with seed {result.seed}. "
        "A peak is the highest 15-minute mean, and a month is 30 days."
    )
    return Summary(result.scenario.name, lines, tables, [*notes, note])
