"""A fit, as sentences and tables."""

from collections.abc import Mapping
from typing import Any

from chargerisk.core.arrivals import regulars
from chargerisk.operations.forecast.backtest_result import Score, Scores
from chargerisk.operations.forecast.fit_result import Fit
from chargerisk.present.backtest_summary import score_table
from chargerisk.present.summary import Summary, TextTable
from chargerisk.present.words import consecutive_ranges

_MOST_SITES = 40


def _ranges(numbers: list[int]) -> str:
    """Return row numbers in short form, such as "2, 5-9, 12"."""
    ranges = consecutive_ranges(numbers)
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in ranges)


def _forecast(fit: Fit) -> list[str]:
    """Return sentences on the forecast settings that the fit chose."""
    weeks = "The forecast gives all weeks the same weight"
    if fit.half_life_weeks:
        weeks = f"The forecast halves the weight of a week every {fit.half_life_weeks:g} weeks"
    days = {
        1.0: "it treats all weekdays alike",
        0.0: "it treats each day of the week separately",
    }.get(fit.day_pooling, "it mixes each day of the week a little with similar days")
    spread = "The number of cars on site varies as it would with Poisson arrivals."
    if fit.daily_cv:
        spread = f"Days differ more than Poisson arrivals would, by about ± {fit.daily_cv:.0%}."
    elif count := regulars(fit.scenario.arrivals):
        drivers = "1 regular" if count == 1 else f"{count:,} regulars"
        spread = f"Days differ less than Poisson arrivals would, as if {drivers} came."
    return [f"{weeks}, and {days}.", spread]


def _tables(fit: Fit) -> list[TextTable]:
    """Return tables of the columns used, the rows dropped or repaired, and the log's sites."""
    tables, shown = [], []
    for file, columns in fit.columns.items():
        if columns not in shown:
            shown.append(columns)
            tables.append(
                TextTable(["Role", f"Column in {file}"], list(columns.items()), numeric=False)
            )
    kinds = ("dropped", fit.dropped), ("repaired", fit.repaired)
    if rows := [[f"{kind}: {why}", f"{n:,}"] for kind, each in kinds for why, n in each.items()]:
        tables.append(TextTable(["Rows", "Count"], rows))
    if len(sites := list(fit.sites.items())) > 1:
        rows = [[name, f"{count:,}"] for name, count in sites[:_MOST_SITES]]
        if len(sites) > _MOST_SITES:
            rows.append([f"… and {len(sites) - _MOST_SITES:,} more", ""])
        tables.append(TextTable(["Choose with --site", "Rows"], rows))
    return tables


def of_fit(fit: Fit, with_rows: bool, written: Mapping[str, str]) -> Summary:
    """Return the summary that ``chargerisk fit`` prints.

    `written` holds the paths of the scenario file and the cleaned log, if they were saved.
    """
    answer = [
        f"Kept {fit.kept:,} of {fit.rows:,} rows: {fit.energy_kwh:,.1f} kWh, "
        f"with a mean stay of {fit.mean_parked_h:.2f} h.",
        f"Days covered: {fit.days:,}, from {fit.first_day} to {fit.last_day}.",
    ]
    if gaps := fit.gaps:
        spans = "; ".join(f"{first} to {last}" for first, last in gaps[:8])
        more = " …" if len(gaps) > 8 else ""
        answer.append(f"These days look like gaps in the data, and were left out: {spans}{more}.")
    answer += _forecast(fit)
    notes = list(fit.notes)
    if with_rows:
        for kind, reasons in fit.row_numbers.items():
            for why, files in reasons.items():
                for file, rows in files.items():
                    notes.append(f"{kind}: {why}; {file}, rows {_ranges(rows)}")
    if written:
        output, log = written.values()
        notes.append(f"Wrote {output} and {log}. Next: chargerisk assess {output}")
    else:
        notes.append("Nothing was written: give -o site.toml to keep the scenario.")
    return Summary("", answer, _tables(fit), notes)


def score_rows(scores: Scores | Mapping[str, Any]) -> list[list[str]]:
    """Return a back-test's scores as rows. Downloaded notebooks call this with a dictionary."""
    if isinstance(scores, Mapping):
        scores = Scores(**{model: Score(**score) for model, score in scores.items()})
    return [[*row[:4], row[5]] for row in score_table("", scores).rows]
