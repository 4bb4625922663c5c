"""A fit and a back-test, as sentences and tables."""

from itertools import groupby
from typing import Any

from chargerisk.logs.pattern import ESTIMATE
from chargerisk.present.summary import Summary, Table

MODELS = {
    "paper": "The paper's, stationary",
    "ours": "Ours",
    "baseline": "Past quantiles by hour",
    "baseline_by_day_type": "… and by kind of day",
}
_MOST_SITES = 40


def _ranges(numbers: list[int]) -> str:
    """2, 5-9, 12."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def of_fit(found: dict[str, Any]) -> Summary:
    answer = [
        f"Kept {found['kept']:,} of {found['rows']:,} rows: {found['energy_kwh']:,.1f} kWh, "
        f"with a mean stay of {found['mean_parked_h']:.2f} h.",
        f"Days covered: {found['days']:,}, from {found['first_day']} to {found['last_day']}.",
    ]
    if gaps := found["gaps"]:
        spans = "; ".join(f"{first} to {last}" for first, last in gaps[:8]) + " …" * (len(gaps) > 8)
        answer.append(f"Left out as gaps in the data, not quiet days: {spans}.")
    widened = f"so the law is widened by a daily factor of ± {found['daily_cv']:.0%}"
    answer.append(
        f"Daily counts vary {found['dispersion']:.1f} times as much as Poisson arrivals would, "
        + (f"{widened}." if found["daily_cv"] else "and the busiest days need no wider law.")
    )
    tables, shown = [], []
    for file, columns in found["columns"].items():
        if columns not in shown:
            shown.append(columns)
            tables.append(
                Table(["Role", f"Column in {file}"], list(columns.items()), numeric=False)
            )
    kinds = "dropped", "repaired"
    if rows := [[f"{kind}: {why}", f"{n:,}"] for kind in kinds for why, n in found[kind].items()]:
        tables.append(Table(["Rows", "Count"], rows))
    if len(sites := list(found["sites"].items())) > 1:
        rows = [[name, f"{count:,}"] for name, count in sites[:_MOST_SITES]]
        rows += [[f"… and {len(sites) - _MOST_SITES:,} more", ""]] * (len(sites) > _MOST_SITES)
        tables.append(Table(["Choose with --site", "Rows"], rows))
    notes = list(found["notes"])
    for kind, reasons in found.get("row_numbers", {}).items():
        for why, files in reasons.items():
            notes += [
                f"{kind}: {why}; {file}, rows {_ranges(rows)}" for file, rows in files.items()
            ]
    if output := found.get("scenario_file"):
        notes.append(
            f"Wrote {output} and {found['sessions_file']}. Next: chargerisk assess {output}"
        )
    else:
        notes.append("Nothing was written: give -o site.toml to keep the scenario.")
    return Summary("", answer, tables, notes)


def score_rows(scores: dict[str, Any]) -> list[list[str]]:
    return [
        [
            label,
            *(f"{share:.1%}" for share in scores[model]["above"].values()),
            f"{scores[model]['pinball_loss']:.3f}",
        ]
        for model, label in MODELS.items()
    ]


def of_backtest(found: dict[str, Any]) -> Summary:
    def span(part: dict[str, Any]) -> str:
        return f"{part['first_day']} to {part['last_day']} ({part['days']:,} days)"

    answer = [
        f"On days that it had not seen, the cars on site passed our 99% level "
        f"{found['spots']['ours']['above']['99']:.1%} of the time.",
        f"Fitted on {span(found['fitted'])}; scored on {span(found['scored'])}.",
    ]
    header = ["Above 90%", "Above 95%", "Above 99%", "Pinball loss"]
    tables = [
        Table([label, *header], score_rows(found[what]))
        for what, label in {"spots": "Cars on site", "power": "Estimated power"}.items()
    ]
    notes = [
        "A perfect forecast is passed 10%, 5% and 1% of the time. A lower loss is better. "
        f"{ESTIMATE}"
    ]
    if found["spots_cap"]:
        notes.append(f"Our forecast of cars is capped at the site's {found['spots_cap']} spots.")
    return Summary(found["name"], answer, tables, notes)
