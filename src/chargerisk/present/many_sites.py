"""Many sites, as sentences and tables."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import chargerisk
from chargerisk.core.errors import InputError, naming
from chargerisk.operations.questions.design.urgency import STATES, Urgency
from chargerisk.operations.results import as_json
from chargerisk.present import assess_summary
from chargerisk.present.summary import Summary, TextTable

_HEADER = "Site", "State", "Failed", "Spots", "Advised", "kW", "Log"
_BLANKS = [""] * (len(_HEADER) - 2)


def _sites(count: int) -> str:
    return f"{count:,} site{'s' * (count != 1)}"


def of_fits(
    entries: Sequence[dict[str, Any]], folder: Path | None, on_reading: list[str]
) -> Summary:
    """Return what ``fit --each-site`` prints. Each entry also has the keys of its fit."""
    good = [each for each in entries if "error" not in each]
    rows = [
        [each["name"], f"{each['kept']:,}", each["last_day"], str(len(each["warnings"]))]
        for each in good
    ]
    notes = [f"Not fitted: {each['name']}: {each['error']}" for each in entries if "error" in each]
    if folder and good:
        notes.append(f"Wrote them to {folder}. Next: chargerisk assess {folder / '*.toml'}")
    elif good:
        notes.append("Nothing was written: give -o FOLDER to keep the scenarios.")
    table = TextTable(["Site", "Sessions", "Last day", "Warnings"], rows)
    return Summary(
        "", [f"Fitted {len(good):,} of {_sites(len(entries))}."], [table], [*on_reading, *notes]
    )


class SiteRow(NamedTuple):
    """One site of many: its place in the order, its cells, its full advice, and its JSON."""

    rank: tuple[int, float]
    cells: list[str]
    advice: Summary
    json: dict[str, Any]


def assess_one(path: Path, risk: float, limits: dict[str, float]) -> SiteRow:
    """Return a site's row. If it cannot be assessed, the row has the reason."""
    entry: dict[str, Any] = {"file": str(path), "name": path.stem, "warnings": []}
    try:
        scenario = chargerisk.load_scenario(path)
        with naming(path):
            result = chargerisk.assess(scenario, risk, **limits)
            opening, advice = assess_summary.opening(result), result.advice
    except InputError as error:
        cells, entry["error"] = [path.stem, "error", *_BLANKS], str(error)
        return SiteRow((len(STATES) + 1, 0), cells, Summary(path.stem, [str(error)]), entry)
    name = entry["name"] = scenario.name or path.stem
    entry |= {
        key: as_json(getattr(result, key)) for key in ("spots", "power", "advice", "warnings")
    }
    opening = Summary(name, opening.answer, opening.tables, opening.notes)
    if not advice:
        return SiteRow((len(STATES), 0), [name, "no advice", *_BLANKS], opening, entry)
    urgency = Urgency.of(advice)
    now = f"{'~' * urgency.spots_are_inferred}{urgency.spots_now or ''}"
    flags = [*urgency.flags, *["differs"] * bool(advice.recent and advice.recent.explanation)]
    cells = [name, urgency.state, f"{urgency.cars_failed_per_week:,.1f}", now]
    cells += [f"{advice.spots:,}", f"{advice.power_kw:,g}", ", ".join(flags)]
    return SiteRow(urgency.rank, cells, opening, entry | {"urgency": urgency.to_dict()})


def of_sites(rows: Sequence[SiteRow]) -> Summary:
    """Return what ``assess`` prints for several sites, whose rows are in order."""
    urgent = sum(row.rank[0] <= STATES.index("silent") for row in rows)
    answer = f"Of {_sites(len(rows))}, {urgent:,} need attention. The most urgent comes first."
    notes = [
        "Failed counts the cars that are turned away or leave short in a week. Spots are those "
        "that the site has now, and ~ marks the most cars at once in its log. The next two "
        "columns give the spots and the supply that are advised.",
        *(f"Not assessed: {row.json['error']}" for row in rows if "error" in row.json),
    ]
    if any("differs" in row.cells[-1] for row in rows):
        notes.insert(1, '"Differs" means that a replay of the last months needs another size.')
    table = TextTable(_HEADER, [row.cells for row in rows], numeric=False)
    return Summary(
        "", [answer if urgent else f"No site of {len(rows):,} is urgent."], [table], notes
    )
