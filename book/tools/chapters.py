"""The book's pages, and the parameters of those with code."""

import os
import re
from copy import deepcopy
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import jupytext
import yaml

from chargerisk import InputError
from chargerisk.book import parameters
from chargerisk.book.parameters import Values
from chargerisk.book.rules import check_values
from chargerisk.core.errors import naming
from chargerisk.files.bundled import DATA

BOOK = Path(__file__).resolve().parents[1]
ROOT = BOOK.parent
# These were released as one chapter, the first. So each accepts the parameters of the others, and
# a set's section for the first reaches them all.
_SPLIT = "beyond/prices-or-control", "beyond/sharing-power", "beyond/queues"


@cache
def _parsed(text: str) -> Any:
    """Return a page's notebook. A build asks for it many times, and parsing is slow."""
    return jupytext.reads(text, "md:myst")


@dataclass(frozen=True)
class Page:
    """One entry of the table of contents, such as ``paper/choice``."""

    name: str

    @property
    def source(self) -> Path:
        return BOOK / f"{self.name}.md"

    @cached_property
    def text(self) -> str:
        """The page's Markdown, with ``.md`` taken off its links.

        The source links to ``.md`` files for those who read it, but a page that has been run is a
        notebook.
        """
        return re.sub(r"\]\(([\w./-]+)\.md\)", r"](\1)", self.source.read_text(encoding="utf-8"))

    def with_text(self, text: str) -> "Page":
        """Return this page with another text."""
        page = Page(self.name)
        vars(page)["text"] = text
        return page

    @property
    def title(self) -> str:
        """The page's first heading."""
        return str(re.findall(r"(?m)^# (.+)", self.text)[0])

    @property
    def runs(self) -> bool:
        """Whether the page has code to run, which makes it a chapter."""
        return "\n```{code-cell}" in self.text

    def notebook(self) -> Any:
        return deepcopy(_parsed(self.text))

    @cached_property
    def defaults(self) -> Values:
        """The values in the chapter's cell of parameters."""
        for cell in self.notebook().cells:
            if "parameters" in cell.metadata.get("tags", []):
                return parameters.assigned(cell.source)
        raise InputError("has no cell tagged `parameters`; add one", str(self.source))

    @property
    def accepted(self) -> set[str]:
        """The names that may be given to this chapter."""
        pages = map(Page, _SPLIT) if self.name in _SPLIT else [self]
        return {name for page in pages for name in page.defaults}

    def values(self, sections: dict[str, Values]) -> Values:
        """Return the values that a parameter set changes in this chapter.

        Where a distribution is None by default, a scenario gives it. The stored sets have the
        paper's drivers under ``all``, and those must not replace the drivers of another site.
        """
        shared = {
            name: value
            for name, value in sections.get("all", {}).items()
            if self.defaults.get(name) is not None or isinstance(value, dict)
        }
        if self.name in _SPLIT:
            shared |= sections.get(Page(_SPLIT[0]).source.stem, {})
        return self.changes(parameters.for_chapter(sections | {"all": shared}, self.source.stem))

    def changes(self, given: Values) -> Values:
        """Return those of the given values that this chapter has, with another default."""
        return {k: v for k, v in given.items() if k in self.defaults and self.defaults[k] != v}

    def check(self, values: Values) -> None:
        """Raise `InputError` if the chapter cannot run with these values."""
        with naming(self.name):
            parameters.check_names(values, self.accepted)
            check_values(self.defaults | values, self.defaults)


def _contents() -> Any:
    return yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))


def chapter_numbers() -> dict[str, int]:
    """Return the number of each page that has one, by its name."""
    parts = (part for part in _contents()["parts"] if part.get("numbered"))
    names = (entry["file"] for part in parts for entry in part["chapters"])
    return {name: number for number, name in enumerate(names, 1)}


def pages() -> list[Page]:
    """Return every page, in the order of the table of contents."""
    toc = _contents()
    names = [entry["file"] for part in toc["parts"] for entry in part["chapters"]]
    return [Page(name) for name in [toc["root"], *names]]


def chapters() -> list[Page]:
    """Return the pages that have code to run."""
    return [page for page in pages() if page.runs]


def is_scenario_file(value: Any) -> bool:
    """Return whether a parameter's value is the path of a reader's own scenario."""
    return isinstance(value, str) and value.endswith(".toml")


def is_stored(set_name: str) -> bool:
    """Return whether a parameter set is one of the book's own."""
    return (DATA / "parameters" / f"{set_name}.yaml").is_file()


def checked_set(name: str) -> dict[str, Values]:
    """Return a parameter set's sections, provided that some chapter uses every name in them."""
    sections = parameters.read_set(name)
    known = {chapter.source.stem: chapter.accepted for chapter in chapters()}
    known["all"] = set().union(*known.values())
    parameters.check_names(sections, known)
    for section, values in sections.items():
        with naming(section):
            parameters.check_names(values, known[section])
        for key, value in values.items():
            # A set may also give a scenario's path from the folder of the chapters.
            if is_scenario_file(value) and not Path(value).exists() and (BOOK / value).exists():
                values[key] = os.path.relpath(BOOK / value)
    return sections
