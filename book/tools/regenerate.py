"""Draw one figure or all of them again, with other values, into a reader's own folder."""

import json
import sys
from collections.abc import Mapping
from pathlib import Path

import nbformat

from chargerisk import InputError
from chargerisk.book import parameters
from chargerisk.core.errors import nearest
from chargerisk.textfiles import check_outputs
from tools import cache, data, figure, notebooks, plain, verdicts
from tools.chapters import Page, chapters, checked_set, is_stored
from tools.given import check_folder, parse_values
from tools.running import ChapterFailed, run_all

# The quoted numbers of a run, and the values that gave them.
NUMBERS = "numbers.json"
FORMATS = "svg", "png", "pdf", "csv"


def write(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write files into a folder, provided that every one of them can be written."""
    folder.mkdir(parents=True, exist_ok=True)
    check_outputs([folder / name for name in files], [])
    for name, contents in files.items():
        (folder / name).write_bytes(contents)


def files_of(name: str, files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Return those of a chapter's files that belong to one figure."""
    return {file: contents for file, contents in files.items() if Path(file).stem == name}


def one_figure(asked: str, folder: Path, set_name: str, overrides: str) -> None:
    """Run one figure's chapter, and write the figure's files and the notebook into `folder`."""
    name, chapter = figure.find(asked)
    check_folder(folder)
    values = chapter.values(checked_set(set_name)) | parse_values(overrides)
    chapter.check(values)
    chapter = data.for_figure(name, chapter)
    ((_, outcome),) = run_all([(chapter, values)])
    if isinstance(outcome, ChapterFailed):
        raise outcome
    verdicts.report({chapter: outcome}, must_hold=False)
    notebook = nbformat.writes(plain.notebook(chapter, outcome.notebook)).encode()
    files = dict(sorted((files_of(name, outcome.files) | {f"{name}.ipynb": notebook}).items()))
    write(folder, files)
    print("\n".join(str(folder / file) for file in files))


def _chapters_in(part: str) -> list[Page]:
    """Return the chapters that draw or quote anything, in one part of the book or in "all"."""
    found = [page for page in chapters() if "book.publish(" in page.text or "{glue:" in page.text]
    parts = {"all", *(page.name.partition("/")[0] for page in found if "/" in page.name)}
    if part not in parts:
        raise InputError(f"is {part!r}; {nearest(part, parts)}", "PART")
    return [page for page in found if part == "all" or page.name.startswith(f"{part}/")]


def all_figures(part: str, folder: Path, set_name: str, overrides: str) -> None:
    """Run the chapters of a part, and write their figures and quoted numbers into `folder`."""
    wanted, sections, given = _chapters_in(part), checked_set(set_name), parse_values(overrides)
    parameters.check_names(given, (name for chapter in wanted for name in chapter.defaults))
    check_folder(folder)
    values = {page: page.changes(page.values(sections) | given) for page in wanted}
    for chapter in wanted:
        chapter.check(values[chapter])
    possible, left_out = data.available(wanted)
    failures: list[ChapterFailed] = []
    outcomes = cache.outcomes({chapter: values[chapter] for chapter in possible}, failures)
    files = {
        name: contents
        for outcome in outcomes.values()
        for name, contents in outcome.files.items()
        if name.endswith(FORMATS)
    }
    drawn = {Path(name).stem for name in files}
    ran = {
        chapter.name: {
            "parameters": values[chapter],
            "quoted": notebooks.quoted(outcome.notebook),
            "not_true": notebooks.false_claims(outcome.notebook),
        }
        for chapter, outcome in outcomes.items()
    }
    write(folder, files | {NUMBERS: f"{json.dumps(ran, indent=1, default=str)}\n".encode()})
    print(f"{len(drawn)} figures and their chapters' quoted numbers are in {folder}")
    if older := sorted({path.stem for path in folder.glob("*.svg")} - drawn):
        print(
            f"note: these were there already, and are unchanged: {', '.join(older)}",
            file=sys.stderr,
        )
    print(left_out, end="", file=sys.stderr)
    verdicts.report(outcomes, must_hold=is_stored(set_name) and not given)
    if failures:
        raise ChapterFailed("\n  ".join(["these chapters gave no figures:", *map(str, failures)]))
