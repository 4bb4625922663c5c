"""Keep the outputs and the figures of each run, under a key of all that could change them."""

import hashlib
import json
import platform
import shutil
import sys
from contextlib import closing
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

import nbformat

import chargerisk
from chargerisk.book import acn
from chargerisk.book.parameters import Values
from chargerisk.files.bundled import DATA
from tools.chapters import ROOT, Page, is_scenario_file
from tools.running import ChapterFailed, Outcome, run_all

FOLDER = ROOT / "_build" / "cache"
# Every file in these can change a result.
INPUTS = [Path(chargerisk.__file__).parent, DATA, Path(__file__).with_name("running.py")]
# How many runs of each chapter to keep, so that going back to a parameter set is quick.
_KEPT = 3


def surroundings() -> str:
    """Return a digest of the library, the data, Python and every installed package."""
    packages = sorted(f"{each.name} {each.version}" for each in distributions())
    digest = hashlib.sha256(json.dumps([sys.version, platform.machine(), packages]).encode())
    for top in INPUTS:
        for path in [top, *sorted(top.rglob("*"))]:
            # The library holds the hashes of the fetched data, which may come and go.
            is_derived = "__pycache__" in path.parts or path.is_relative_to(acn.FOLDER)
            if path.is_file() and not is_derived:
                digest.update(f"{path.relative_to(top.parent)} {path.stat().st_size}\n".encode())
                digest.update(path.read_bytes())
    return digest.hexdigest()


def _code(notebook: Any) -> list[Any]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def entry(chapter: Page, values: Values, digest: str) -> Path | None:
    """Return the folder for this run, given the digest of its `surroundings`.

    A run that reads a reader's own scenario file has no folder, as that file may name others.
    """
    if any(map(is_scenario_file, (chapter.defaults | values).values())):
        return None
    code = [(c.source, c.metadata.get("tags")) for c in _code(chapter.notebook())]
    key = hashlib.sha256(json.dumps([code, values, digest], default=repr).encode())
    return FOLDER / chapter.name / key.hexdigest()[:24]


def _contents(folder: Path) -> str:
    """Return a digest of the files in an entry, so that a damaged entry is never used."""
    files = (path for path in sorted(folder.iterdir()) if path.name != "sha256")
    return hashlib.sha256(b"".join(p.name.encode() + p.read_bytes() for p in files)).hexdigest()


def store(folder: Path, outcome: Outcome) -> None:
    """Keep a run's notebook and its figures."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    for name, contents in outcome.files.items():
        (folder / name).write_bytes(contents)
    nbformat.write(outcome.notebook, folder / "run.ipynb")
    (folder / "sha256").write_text(_contents(folder))
    for old in sorted(folder.parent.iterdir(), key=lambda path: path.stat().st_mtime)[:-_KEPT]:
        shutil.rmtree(old, ignore_errors=True)


def restore(folder: Path, chapter: Page) -> Outcome | None:
    """Return the chapter's present text with the stored outputs, or None if there are none."""
    if (
        not (folder / "sha256").is_file()
        or (folder / "sha256").read_bytes() != _contents(folder).encode()
    ):
        return None
    folder.touch()
    figures = (path for path in folder.iterdir() if path.name not in ("run.ipynb", "sha256"))
    notebook = nbformat.read(folder / "run.ipynb", 4)
    ran, cells = _code(notebook), []
    for cell in chapter.notebook().cells:
        cells.append(ran.pop(0) if cell.cell_type == "code" else cell)
        if ran and "injected-parameters" in ran[0].metadata.get("tags", ()):
            cells.append(ran.pop(0))
    for position, cell in enumerate(cells):
        cell["id"] = f"cell-{position}"
    notebook.cells = cells
    return Outcome(notebook, {path.name: path.read_bytes() for path in sorted(figures)})


def outcomes(
    values: dict[Page, Values], failures: list[ChapterFailed] | None = None
) -> dict[Page, Outcome]:
    """Return the outcome of each chapter with its values. Only those that are not stored run.

    A chapter that fails stops the others, unless there is a list of `failures` to add it to.
    """
    for chapter in values:
        chapter.check(values[chapter])
    digest, done = surroundings(), {}
    entries = {chapter: entry(chapter, values[chapter], digest) for chapter in values}
    for chapter, folder in entries.items():
        if folder and (outcome := restore(folder, chapter)):
            done[chapter] = outcome
    if done:
        print(f"{len(done)} of {len(values)} chapters need no new run", flush=True)
    jobs = [job for job in values.items() if job[0] not in done]
    with closing(run_all(jobs)) as runs:
        for position, ran in runs:
            if isinstance(ran, ChapterFailed):
                if failures is None:
                    raise ran
                failures.append(ran)
                continue
            chapter, given = jobs[position]
            done[chapter] = ran
            print(f"ran {chapter.name}" + f", with {', '.join(given)}" * bool(given), flush=True)
            # If the library was edited during the run, nobody knows which version gave the results.
            if (folder := entries[chapter]) and surroundings() == digest:
                store(folder, ran)
    return {chapter: done[chapter] for chapter in values if chapter in done}
