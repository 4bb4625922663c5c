"""Tabulate the figures and the quoted numbers that differ between two folders of figures."""

import io
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from chargerisk import InputError
from chargerisk.book.parameters import from_text
from chargerisk.core.errors import naming, number
from chargerisk.present import words
from chargerisk.textfiles import decode, read_bytes
from tools.differences import Difference, between_figures, between_values
from tools.regenerate import NUMBERS

# Two machines agree far more closely than this, and no reader could see so small a change.
TOLERANCE = 1e-4
_MOST_MB = 50


class Results(NamedTuple):
    """Each figure's table by its name; and each quoted value and false claim, by its chapter."""

    figures: dict[str, Any]
    quoted: dict[tuple[str, str], Any]
    not_true: set[tuple[str, str]]


def _figure(path: Path) -> Any:
    """Return the table in a figure's CSV file, or None if the file is another kind of table."""
    with naming(path):
        text = decode(read_bytes(path, _MOST_MB))
        if not re.match(r"\W*panel\W+series\b", text):
            if path.with_suffix(".svg").exists():
                raise InputError("does not start with panel,series; run `make figures` again")
            return None
        try:
            table = pd.read_csv(io.StringIO(text), dtype={"panel": str, "series": str})
            return (
                table.dropna(how="all").dropna(axis=1, how="all").set_index("panel").reset_index()
            )
        except (ValueError, KeyError):
            raise InputError("is not as `make figures` wrote it; run that again") from None


def read(folder: Path, setting: str) -> Results:
    """Return the results in a folder. An error names the `setting` that gave the folder."""
    if not folder.is_dir():
        raise InputError(f"there is no folder {folder}; give one of `make figures`", setting)
    tables = {path.stem: _figure(path) for path in sorted(folder.glob("*.csv"))}
    results = Results({name: each for name, each in tables.items() if each is not None}, {}, set())
    if (path := folder / NUMBERS).is_file():
        with naming(path):
            text = decode(read_bytes(path, _MOST_MB))
            try:
                for chapter, ran in json.loads(text).items():
                    results.quoted.update({(chapter, k): v for k, v in ran["quoted"].items()})
                    results.not_true.update((chapter, claim) for claim in ran["not_true"])
            except (ValueError, KeyError, TypeError, AttributeError):
                raise InputError("is not as `make figures` wrote it; run that again") from None
    if not any(results):
        raise InputError(f"{folder} has no figures; give a folder of `make figures`", setting)
    return results


def differences(old: Results, new: Results) -> Iterator[tuple[str, Difference]]:
    """Yield each figure, claim and quoted number that differs, with the name of its place."""
    for name in old.figures | new.figures:
        if name not in old.figures or name not in new.figures:
            yield (
                name,
                Difference("the figure", "", "", "added" if name in new.figures else "removed"),
            )
        elif found := between_figures(old.figures[name], new.figures[name]):
            yield name, found
    for key in sorted(old.not_true ^ new.not_true):
        before, after = ("not true" if key in each.not_true else "true" for each in (old, new))
        yield key[0], Difference(key[1], before, after)
    for key in old.quoted | new.quoted:
        if found := between_values(key[1], old.quoted.get(key), new.quoted.get(key)):
            yield key[0], found


def _as_text(cell: str) -> str:
    """Return a cell of a Markdown table that shows this text, whatever is in it."""
    return re.sub(r"[\\`*|<>\[\]$&~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(cell.split()))


def compare(base: str, folder: Path, tolerance: str) -> bool:
    """Print what differs as Markdown, and return whether all of it is within the tolerance."""
    if not base:
        raise InputError("is missing; give the folder to compare with", "BASE")
    limit = number("TOLERANCE", from_text(tolerance)) if tolerance else TOLERANCE
    old, new = read(Path(base).expanduser(), "BASE"), read(folder, "OUT")
    rows = list(differences(old, new))
    figures = words.number(len(old.figures | new.figures), "d figures")
    quoted = words.number(len(old.quoted | new.quoted), "d quoted numbers")
    beyond = sum(each.size > limit for _, each in rows)
    stated = f"the tolerance of {words.number(limit, 'g%')}"
    if not rows:
        print(f"Nothing differs, in {figures} and {quoted}, within {stated}.")
        return True
    count = words.number(len(rows), "d differences")
    print(f"Comparing {figures} and {quoted} gives {count}, with {beyond} beyond {stated}.\n")
    print("| Figure or chapter | What differs | Before | After | Change | Within tolerance |")
    print("|:--|:--|--:|--:|--:|:--|")
    for place, each in rows:
        cells = place, each.what, each.before, each.after, each.change
        print(
            f"| {' | '.join(map(_as_text, cells))} | {'**no**' if each.size > limit else 'yes'} |"
        )
    return not beyond
