"""Run the chapters that have changed, and build the site from nothing."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import nbformat

from chargerisk.core.errors import naming
from chargerisk.textfiles import unused_name
from tools import cache, data, notebooks, plain, record, repository, verdicts
from tools.chapters import BOOK, ROOT, Page, chapters, checked_set, is_stored, pages
from tools.labels import Labels
from tools.running import ChapterFailed, Outcome

STAGE = BOOK / "executed"
FIGURES = BOOK / "figures"
OUTPUT = ROOT / "_build"
PLAIN = OUTPUT / "notebooks"
MAKERS = STAGE / "drawn-by.json"
# This environment variable tells Sphinx that the chapters have just been run.
STAGED = "CHARGERISK_STAGED"
_JUPYTER_BOOK = "from jupyter_book.cli.main import main; main()"


def _write(notebook: Any, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, path)


def _write_chapters(outcomes: dict[Page, Outcome]) -> None:
    """Write the figures, and each notebook to `STAGE` for Sphinx and to `PLAIN` for a reader."""
    makers: dict[str, str] = {}
    labels = Labels()
    for chapter, (notebook, files) in outcomes.items():
        for name, contents in files.items():
            (FIGURES / name).write_bytes(contents)
        makers |= notebooks.makers(notebook)
        # A reader gets the whole of a chapter that was cut short, to run when the data is there.
        whole = Page(chapter.name)
        with naming(chapter.name):
            _write(notebooks.for_the_site(notebook), STAGE / f"{chapter.name}.ipynb")
        download = plain.notebook(whole, None if data.is_cut(chapter) else notebook, labels)
        _write(download, PLAIN / f"{chapter.name}.ipynb")
    MAKERS.write_text(json.dumps(makers), encoding="utf-8")


def stage(set_name: str) -> None:
    """Bring every chapter up to date, and gather all that Sphinx reads in one folder."""
    sections = checked_set(set_name)
    for chapter in chapters():
        chapter.check(chapter.values(sections))
    repository.known()
    shown, left_out = data.available(pages())
    outcomes = cache.outcomes({page: page.values(sections) for page in shown if page.runs})
    for folder in STAGE, PLAIN, FIGURES:
        shutil.rmtree(folder, ignore_errors=True)
    FIGURES.mkdir()
    shutil.copytree(BOOK / "_static", STAGE / "_static")
    shutil.copy(BOOK / "references.bib", STAGE)
    made_with = record.record(set_name, sections)
    (STAGE / "build-record.json").write_text(json.dumps(made_with, indent=1), encoding="utf-8")
    (STAGE / "build-record.txt").write_text(record.as_markdown(made_with), encoding="utf-8")
    for page in shown:
        (STAGE / page.name).parent.mkdir(exist_ok=True)
        if not page.runs:
            (STAGE / f"{page.name}.md").write_text(page.text, encoding="utf-8")
    _write_chapters(outcomes)
    shutil.copytree(FIGURES, STAGE / "figures")
    verdicts.report(outcomes, must_hold=is_stored(set_name))
    print(left_out, end="", file=sys.stderr)


def sphinx(builder: str) -> Path:
    """Build the staged pages, and return the folder of the result.

    Every warning is an error. A failed build keeps the old site.
    """
    (scratch := unused_name(OUTPUT)).mkdir(parents=True)
    try:
        command = [sys.executable, "-c", _JUPYTER_BOOK, "build", str(ROOT)]
        command += ["--path-output", str(scratch), "--builder", builder]
        command += ["-W", "-n", "--keep-going", "-q"]
        environment = os.environ | {STAGED: "1"}
        # Its messages are held back, so that Ctrl-C does not show its traceback.
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        if done.returncode:
            raise ChapterFailed(f"Sphinx reported these problems:\n{done.stderr}")
        shutil.rmtree(OUTPUT / builder, ignore_errors=True)
        return Path(scratch, "_build", builder).rename(OUTPUT / builder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def copy_notebooks(set_name: str, folder: Path) -> None:
    """Give a reader every chapter as a notebook. A notebook that is already there is kept."""
    stage(set_name)
    kept = 0
    for chapter in chapters():
        target = folder / f"{chapter.name}.ipynb"
        if target.exists():
            kept += 1
        else:
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(PLAIN / f"{chapter.name}.ipynb", target)
    print(f"The notebooks are in {folder}")
    if kept:
        print(f"Of these, {kept} were there already and are unchanged. Delete one to renew it.")


def build(set_name: str) -> None:
    """Run the chapters with this parameter set, and build the site."""
    stage(set_name)
    print(f"The book is in {sphinx('html').relative_to(ROOT) / 'index.html'}")
