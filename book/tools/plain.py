"""Make the ordinary Jupyter notebook that a reader downloads, from a chapter's one source."""

import re
import textwrap
from collections.abc import Iterator
from copy import deepcopy
from itertools import groupby
from typing import Any

from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from chargerisk.book.prose import Run, plain_dollars
from chargerisk.core.errors import naming
from tools import notebooks, solutions
from tools.chapters import Page
from tools.labels import Labels
from tools.markup import Converter

_PARAMETER_TAGS = {"parameters", "injected-parameters"}
_FOLDED_TAGS = {"hide-cell", "hide-input"}
_REMOVED_TAGS = {"remove-cell", "remove-input"}
_ANSWER = "<blockquote>\n\n**The answer**"
_ABOUT = """\
---

*This notebook is one chapter of the chargerisk book. It needs the package `chargerisk` with its
`notebook` extra. The collapsed cells draw the figures, check the claims and write the paragraphs
that contain numbers. After you change a parameter, run all the cells to bring the text up to
date.*"""


def _hidden(is_removed: bool) -> dict[str, Any]:
    """Return metadata that collapses a cell's code in JupyterLab, and may hide it in nbconvert."""
    removed = {"transient": {"remove_source": True}} if is_removed else {}
    return {"jupyter": {"source_hidden": True}} | removed


def _is_removed(cell: Any) -> bool:
    return "remove-cell" in cell.metadata.get("tags", ())


def _silent(notebook: Any) -> list[str]:
    """Return the names of the checks that the site shows only through their sentences."""
    shown = (c.source for c in notebook.cells if c.cell_type == "code" and not _is_removed(c))
    strings = set(re.findall(r'"([\w-]+)"', "\n".join(shown)))
    return sorted(notebooks.marked(notebook) - strings)


def _first_cell(silent: list[str]) -> Any:
    names = textwrap.fill(repr(silent).replace("'", '"'), 75, subsequent_indent=" " * 5)
    call = f"book.plain_notebook(\n    {names}\n)" if silent else "book.plain_notebook()"
    return new_code_cell(f"from chargerisk import book\n\n{call}", metadata=_hidden(True))


def _call_for(block: str) -> str:
    """Return the function that must show a block of text, or "" if the text is fixed."""
    if not re.search(r"<<\w.*?>>", block):
        return ""
    return "say_last" if block.startswith(_ANSWER) else "say"


def _text_cells(blocks: Iterator[str], runs: dict[str, Run]) -> Iterator[Any]:
    """Yield Markdown cells for the fixed text, and code cells for the text that follows the run.

    `runs` has the results that each function would know, if the chapter has been run.
    """
    for call, group in groupby(blocks, _call_for):
        text = "\n\n".join(group)
        if not call:
            yield new_markdown_cell(plain_dollars(text))
            continue
        literal = repr(text) if '"""' in text else f'r"""\n{text}\n"""'
        shown = runs[call].outputs(text) if runs else ()
        outputs = [new_output("display_data", data, metadata=about) for data, about in shown]
        yield new_code_cell(f"book.{call}({literal})", metadata=_hidden(True), outputs=outputs)


def _outputs(cell: Any, silent: list[str], converter: Converter) -> Iterator[Any]:
    """Yield the outputs that the cell gives after a call of `book.plain_notebook`."""
    for output in deepcopy(cell.outputs):
        found, about = notebooks.remark(output), output.get("metadata", {})
        is_prose = "figure" in found or "scrapbook" in about or about.get("quoted")
        if is_prose or found.get("name") in silent or output.get("name") == "stderr":
            continue
        if text := output.get("data", {}).get("text/markdown"):
            if text.startswith(":::{table}"):
                text = "\n\n".join(converter.blocks(text))
            output.data["text/markdown"] = plain_dollars(text)
        yield output


def _code_cell(cell: Any, outputs: list[Any]) -> Any:
    tags = set(cell.metadata.get("tags", ()))
    metadata: dict[str, Any] = {}
    if tags & _PARAMETER_TAGS:
        metadata = {"tags": sorted(tags & _PARAMETER_TAGS)}
    elif tags & (_FOLDED_TAGS | _REMOVED_TAGS):
        metadata = _hidden(bool(tags & _REMOVED_TAGS) or "hide-input" in tags)
    if solutions.is_solution(cell):
        metadata["jupyter"]["outputs_hidden"] = True
    return new_code_cell(cell.source, metadata=metadata, outputs=outputs)


def notebook(page: Page, executed: Any = None, labels: Labels | None = None) -> Any:
    """Return a chapter as an ordinary notebook, with the outputs of `executed` if that is given."""
    source, run = executed or page.notebook(), Run()
    converter, silent = Converter(page, labels or Labels()), _silent(source)
    runs = {"say": run, "say_last": notebooks.whole_run(executed)} if executed else {}
    cells = [_first_cell(silent)]
    for cell in source.cells:
        notebooks.learn(run, cell)
        if cell.cell_type == "code":
            cells.append(_code_cell(cell, list(_outputs(cell, silent, converter))))
        else:
            blocks = list(converter.blocks(cell.source))
            with naming(page.name):
                cells += _text_cells(iter(blocks), runs)
    if any(cell.source.startswith("book.say_last") for cell in cells):
        cells.append(new_code_cell("book.finish()", metadata=_hidden(True)))
    if works := sorted(map(converter.labels.reference, converter.cited)):
        cells.append(new_markdown_cell("\n- ".join(["## References\n", *works])))
    cells.append(new_markdown_cell(_ABOUT))
    count = 0
    for position, cell in enumerate(cells):
        cell["id"] = f"cell-{position}"
        if executed and cell.cell_type == "code":
            cell.execution_count = count = count + 1
            for output in cell.outputs:
                if "execution_count" in output:
                    output.execution_count = count
    kept = {k: v for k, v in source.metadata.items() if k in ("kernelspec", "language_info")}
    return new_notebook(cells=cells, metadata=kept | {"title": page.title})
