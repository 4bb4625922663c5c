"""Read the results of an executed chapter, and fill in its text for the site."""

import re
from collections.abc import Iterator
from copy import deepcopy
from typing import Any

import nbformat

from chargerisk.book.page import GLUE_PREFIX
from chargerisk.book.prose import Run, value_of
from tools import solutions

_CLAIM = re.compile(r"\{claim\}`([^`]+)`")
_QUOTED = re.compile(r"\{glue:text\}`([^`:]+):?([^`]*)`")
# A chapter may open with this box, which alone may use the results of the cells below it.
ANSWER = re.compile(r"(?ms)^```\{admonition\} The answer\n.*?^```$")
_DESCRIPTION = re.compile(r"(?m)(?<=\.svg\n)(:name: .*\n:alt: )(.*)")


def remark(output: Any) -> dict[str, Any]:
    """Return the metadata that `book.check` or `book.publish` gave to an output."""
    return dict(output.get("metadata", {}).get("chargerisk", {}))


def _remarks(notebook: Any, key: str) -> Iterator[dict[str, Any]]:
    """Yield each of the notebook's remarks that has this key."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
    return (found for found in map(remark, outputs) if key in found)


def makers(notebook: Any) -> dict[str, str]:
    """Return the name of the function that drew each figure, by the figure's name."""
    return {each["figure"]: each["drawn_by"] for each in _remarks(notebook, "figure")}


def marked(notebook: Any) -> set[str]:
    """Return the names of the claims that mark a sentence."""
    prose = (cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    return {name for text in prose for name in _CLAIM.findall(text)}


def learn(run: Run, cell: Any) -> None:
    """Add to `run` what an executed cell quoted, checked and drew."""
    run.has_other_inputs |= "injected-parameters" in cell.metadata.get("tags", ())
    for output in cell.get("outputs", ()):
        found = remark(output)
        if "claim" in found:
            run.note(found.get("name", ""), found["claim"], found["holds"])
        elif "figure" in found:
            run.pictures[found["figure"]] = output.data["image/png"].strip()
        elif scrap := output.get("metadata", {}).get("scrapbook"):
            run.quoted[scrap["name"]] = output.data[f"{GLUE_PREFIX}text/plain"]


def whole_run(notebook: Any) -> Run:
    """Return all that an executed chapter quoted, checked and drew."""
    run = Run()
    for cell in notebook.cells:
        learn(run, cell)
    return run


def quoted(notebook: Any) -> dict[str, Any]:
    """Return each value that an executed chapter quoted, by its name."""
    return {name: value_of(written) for name, written in whole_run(notebook).quoted.items()}


def in_order_of_use(cells: list[Any]) -> list[Any]:
    """Return the cells, with the chapter's answer moved from the first to the end."""
    if cells[0].cell_type != "markdown" or not (answer := ANSWER.search(cells[0].source)):
        return cells
    first, last = map(nbformat.v4.new_markdown_cell, [ANSWER.sub("", cells[0].source), answer[0]])
    return [first, *cells[1:], last]


def false_claims(notebook: Any) -> list[str]:
    """Return the claims that are false, and those whose sentence has no check above it."""
    false = [each["claim"] for each in _remarks(notebook, "claim") if not each["holds"]]
    run = Run()
    for cell in in_order_of_use(notebook.cells):
        learn(run, cell)
        names = _CLAIM.findall(cell.source) if cell.cell_type == "markdown" else []
        false += [f"{n!r} has no check above its sentence" for n in names if n not in run.verdicts]
    return false


def _filled_in(text: str, run: Run) -> str:
    def value(role: re.Match[str]) -> str:
        return f'<span class="quoted">{run.worded(role[1], " ".join(role[2].split()))}</span>'

    text = _DESCRIPTION.sub(lambda found: found[1] + run.description(found[2]), text)
    return _QUOTED.sub(value, _CLAIM.sub(lambda role: run.mark(role[1]), text))


def for_the_site(notebook: Any) -> Any:
    """Return a copy of the notebook whose text has the run's numbers, and shows each false claim.

    A sentence that ends with the role `claim` gets a mark. A false check that has no sentence, and
    whose cell is removed, becomes a warning.
    """
    notebook, run, names, cells = deepcopy(notebook), Run(), marked(notebook), []
    first, in_the_end = notebook.cells[0], whole_run(notebook)
    first.source = ANSWER.sub(lambda box: _filled_in(box[0], in_the_end), first.source)
    for cell in notebook.cells:
        learn(run, cell)
        cells.append(cell)
        if cell.cell_type == "markdown":
            cell.source = _filled_in(cell.source, run)
        elif "remove-cell" in cell.metadata.get("tags", ()):
            for found in map(remark, cell.outputs):
                if not found.get("holds", True) and found.get("name") not in names:
                    text = f"```{{warning}}\nNot true for these inputs: {found['claim']}\n```"
                    cells.append(nbformat.v4.new_markdown_cell(text, id=f"false-{len(cells)}"))
    notebook.cells = solutions.folded_together(cells)
    return notebook
