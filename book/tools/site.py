"""Build the site from nothing: there is no cache to go stale."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from chargerisk.book import acn
from tools import record
from tools.chapters import BOOK, ROOT, ChapterFailed, chapters, checked_set, execute, pages

STAGE = BOOK / "executed"
FIGURES = BOOK / "figures"
OUTPUT = ROOT / "_build"


def stage(set_name: str) -> None:
    """Run every chapter, and gather all that Sphinx reads in one folder."""
    sections = checked_set(set_name)
    acn.fetch()
    for folder in STAGE, FIGURES:
        shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(BOOK / "_static", STAGE / "_static")
    shutil.copy(BOOK / "references.bib", STAGE)
    made_with = record.record(set_name, sections)
    (STAGE / "build-record.json").write_text(json.dumps(made_with, indent=1), encoding="utf-8")
    (STAGE / "build-record.txt").write_text(record.as_markdown(made_with), encoding="utf-8")
    for page in pages():
        (STAGE / page.name).parent.mkdir(exist_ok=True)
        if not page.runs:
            (STAGE / f"{page.name}.md").write_text(page.text, encoding="utf-8")
    with ProcessPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        # The later chapters are the slower ones, so they start first.
        jobs = [
            (c, pool.submit(execute, c, c.values(sections), STAGE / f"{c.name}.ipynb", BOOK))
            for c in reversed(chapters())
        ]
        try:
            for chapter, job in jobs:
                job.result()
                changed = ", ".join(chapter.values(sections))
                print(f"ran {chapter.name}", *([f"({set_name} sets {changed})"] if changed else []))
        finally:
            pool.shutdown(cancel_futures=True)
    shutil.copytree(FIGURES, STAGE / "figures")


def sphinx(builder: str) -> Path:
    """Build the staged pages, with every warning an error. A failed build keeps the old site."""
    OUTPUT.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=OUTPUT) as scratch:
        command = [str(Path(sys.executable).with_name("jupyter-book")), "build", str(STAGE)]
        command += ["--config", str(ROOT / "_config.yml"), "--toc", str(ROOT / "_toc.yml")]
        command += ["--path-output", scratch, "--builder", builder]
        command += ["-W", "-n", "--keep-going", "-q"]
        # Its closing banner names the scratch folder; warnings go to standard error.
        environment = os.environ | {"PYTHONPATH": str(BOOK)}
        if subprocess.run(command, env=environment, stdout=subprocess.DEVNULL).returncode:
            raise ChapterFailed("Sphinx reported the problems above")
        shutil.rmtree(OUTPUT / builder, ignore_errors=True)
        return Path(scratch, "_build", builder).rename(OUTPUT / builder)


def build(set_name: str) -> None:
    stage(set_name)
    print(f"The book is in {sphinx('html').relative_to(ROOT) / 'index.html'}")
