"""Run one figure's chapter for each of several values, and tabulate the numbers that it quotes."""

import json
import math
from contextlib import closing
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from chargerisk import InputError
from chargerisk.book import parameters
from chargerisk.book.figure_table import as_csv
from chargerisk.book.parameters import Values
from chargerisk.core.errors import naming
from chargerisk.present.words import number
from chargerisk.textfiles import check_outputs, write_whole
from tools import data, figure, notebooks, regenerate
from tools.chapters import checked_set
from tools.given import check_folder, parse_values
from tools.running import ChapterFailed, run_all

TABLE = "sweep.csv"
MOST_RUNS = 500


def combinations(over: Values) -> list[Values]:
    """Return every combination of the values, with those of the last parameter changing fastest."""
    if not over:
        raise InputError('is missing; give one such as OVER="arrivals_per_h=[10, 20, 40]"', "OVER")
    for name, values in over.items():
        if not isinstance(values, list | tuple) or not values:
            raise InputError(f"is {values!r}; give a list of the values to try, as [a, b]", name)
    if (count := math.prod(map(len, over.values()))) > MOST_RUNS:
        raise InputError(f"has {count:,} combinations; give at most {MOST_RUNS}", "OVER")
    return [dict(zip(over, values, strict=True)) for values in product(*over.values())]


def _as_cell(value: Any) -> Any:
    return value if isinstance(value, str | int | float) else json.dumps(value, default=str)


class Table:
    """The rows of a sweep. Each is saved as it comes, so that an interrupted sweep keeps them."""

    def __init__(self, path: Path, runs: list[Values]) -> None:
        self.path, self.runs = path, runs
        self.rows: dict[int, Values] = {}

    def add(self, position: int, quoted: Values, **about: str) -> None:
        """Add a run's quoted numbers, and its `folder`, its claims `not_true` or its `error`."""
        swept = {name: _as_cell(value) for name, value in self.runs[position].items()}
        last = {"folder": "", "not_true": "", "error": ""} | about
        named = {f"quoted_{k}" if k in swept or k in last else k: v for k, v in quoted.items()}
        self.rows[position] = swept | named | last
        table = pd.DataFrame([self.rows[each] for each in sorted(self.rows)])
        table = table[[*table.columns.difference(list(last), sort=False), *last]]
        self.path.parent.mkdir(parents=True, exist_ok=True)
        write_whole({self.path: as_csv(table)})
        values = " ".join(f"{name}={value}" for name, value in swept.items())
        ending = f"failed: {last['error']}" if last["error"] else f"is in {last['folder']}"
        print(f"[{len(self.rows)}/{len(self.runs)}] {values} {ending}", flush=True)


def sweep(asked: str, over: str, folder: Path, set_name: str, overrides: str) -> None:
    """Run the chapter for each combination, and write each run's figure and the table of all."""
    name, chapter = figure.find(asked)
    swept, given = parse_values(over), parse_values(overrides)
    with naming(chapter.name):
        parameters.check_names(swept, chapter.defaults)
        parameters.check_names(given, chapter.accepted)
    if both := sorted(swept.keys() & given.keys()):
        raise InputError("is in both OVER and WITH; give it in one of them", both[0])
    runs, fixed = combinations(swept), chapter.values(checked_set(set_name)) | given
    refused = {}
    for position, values in enumerate(runs):
        try:
            chapter.check(fixed | values)
        except InputError as error:
            refused[position] = error
    if len(refused) == len(runs):
        raise refused[0]
    check_folder(folder)
    check_outputs([folder / TABLE] * folder.exists(), [])
    chapter, table = data.for_figure(name, chapter), Table(folder / TABLE, runs)
    print(f"Running {chapter.name} for {number(len(runs), 'd sets')} of values", flush=True)
    for position, refusal in refused.items():
        table.add(position, {}, error=str(refusal))
    positions = [position for position in range(len(runs)) if position not in refused]
    with closing(run_all([(chapter, fixed | runs[each]) for each in positions])) as ended:
        for job, outcome in ended:
            if isinstance(outcome, ChapterFailed):
                table.add(positions[job], {}, error=" ".join(str(outcome).split()))
                continue
            own = f"run-{positions[job] + 1:0{len(str(len(runs)))}d}"
            regenerate.write(folder / own, regenerate.files_of(name, outcome.files))
            false = " ".join(dict.fromkeys(notebooks.false_claims(outcome.notebook)))
            quoted = notebooks.quoted(outcome.notebook)
            table.add(positions[job], quoted, folder=own, not_true=false)
    print(f"The table is {table.path}")
    if failed := sum(bool(row["error"]) for row in table.rows.values()):
        raise ChapterFailed(f"{failed} of the {len(runs)} runs failed; the others are kept")
