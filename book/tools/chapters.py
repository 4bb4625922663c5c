"""Find the book's pages, and run those with code through papermill."""

import logging
import os
import re
import sys
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import jupytext
import nbformat
import papermill
import yaml

from chargerisk import InputError
from chargerisk.book import parameters
from chargerisk.book.parameters import Values

BOOK = Path(__file__).resolve().parents[1]
ROOT = BOOK.parent


class ChapterFailed(Exception):
    """A cell raised an error."""


@dataclass(frozen=True)
class Page:
    """One entry of the table of contents, such as ``paper/choice``."""

    name: str

    @property
    def source(self) -> Path:
        return BOOK / f"{self.name}.md"

    @cached_property
    def text(self) -> str:
        """Links name a ``.md`` file, for those who read the source. Once run, it is a notebook."""
        return re.sub(r"\]\(([\w./-]+)\.md\)", r"](\1)", self.source.read_text(encoding="utf-8"))

    @property
    def runs(self) -> bool:
        return "\n```{code-cell}" in self.text

    def notebook(self) -> Any:
        return jupytext.reads(self.text, "md:myst")

    @cached_property
    def defaults(self) -> Values:
        for cell in self.notebook().cells:
            if "parameters" in cell.metadata.get("tags", []):
                return parameters.assigned(cell.source)
        raise InputError("has no cell tagged `parameters`; add one", str(self.source))

    def values(self, sections: dict[str, Values]) -> Values:
        """What a parameter set changes in this chapter."""
        given = parameters.for_chapter(sections, self.source.stem)
        return {k: v for k, v in given.items() if k in self.defaults and self.defaults[k] != v}


def pages() -> list[Page]:
    toc = yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))
    names = [entry["file"] for part in toc["parts"] for entry in part["chapters"]]
    return [Page(name) for name in [toc["root"], *names]]


def chapters() -> list[Page]:
    return [page for page in pages() if page.runs]


def checked_set(name: str) -> dict[str, Values]:
    """Read a parameter set, and refuse any name in it that no chapter would use."""
    sections = parameters.read_set(name)
    known = {chapter.source.stem: set(chapter.defaults) for chapter in chapters()}
    known["all"] = set().union(*known.values())
    parameters.check_names(sections, known)
    for section, values in sections.items():
        parameters.check_names(values, known[section])
    return sections


def _joined(outputs: list[Any]) -> list[Any]:
    """Printed text arrives in pieces that depend on timing, and may break inside a line."""
    streams: dict[str, Any] = {}
    kept = []
    for output in outputs:
        if output.output_type != "stream":
            streams.clear()
        elif (first := streams.setdefault(output.name, output)) is not output:
            first.text += output.text
            continue
        kept.append(output)
    return kept


def execute(chapter: Page, values: Values, output: Path, folder: Path) -> None:
    """Run a chapter in `folder`, and write it to `output` with nothing that varies by run."""
    parameters.check_names(values, chapter.defaults)
    # The kernel must be this environment's Python, whether or not it has been activated.
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    os.environ["JUPYTER_PREFER_ENV_PATH"] = "1"
    # Chapters already run side by side, and a fixed thread count keeps sums repeatable.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        notebook = papermill.execute_notebook(
            chapter.notebook(),
            None,
            values,
            kernel_name="python3",
            cwd=str(folder),
            progress_bar=False,
            extra_arguments=["--log-level=CRITICAL"],
            shutdown_kernel="immediate",
        )
    except papermill.PapermillExecutionError as error:
        where = f"{chapter.name} failed in this cell:\n\n{error.source}"
        raise ChapterFailed(f"{where}\n\n{error.ename}: {error.evalue}") from None
    notebook.metadata.pop("jupytext", None)
    notebook.metadata["papermill"] = {"parameters": values}
    for position, cell in enumerate(notebook.cells):
        cell["id"] = f"cell-{position}"
        for timing in "papermill", "execution":
            cell.metadata.pop(timing, None)
        if cell.cell_type == "code":
            cell.outputs = _joined(cell.outputs)
    output.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, output)
