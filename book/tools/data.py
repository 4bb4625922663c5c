"""Fetch the real logs for the chapters that read them, or else leave out the parts that do."""

import re
from collections.abc import Sequence

from chargerisk import InputError
from chargerisk.book import acn
from tools.chapters import Page
from tools.notebooks import ANSWER

_READING = "acn.logs("
_NOTICE = """
```{warning}
The rest of this chapter is left out. It needs the logs of two real garages, and they could not be
fetched when this copy of the book was built. Run `make book` again when you have a network.
```
"""


def is_needed(page: Page) -> bool:
    """Return whether a page reads the real logs."""
    return page.runs and _READING in page.text


def is_cut(page: Page) -> bool:
    """Return whether a page has been cut short for lack of the logs."""
    return page.text.endswith(_NOTICE)


def _cut(page: Page) -> Page:
    """Return a chapter up to the section that first reads the logs."""
    before = page.text[: page.text.rindex("```{code-cell}", 0, page.text.index(_READING))]
    headings = list(re.finditer(r"(?m)^(\([\w-]+\)=\n)?## ", before))
    end = headings[-1].start() if headings else before.rindex("```\n") + 4
    return page.with_text(ANSWER.sub("", page.text[:end]) + _NOTICE)


def _labels(page: Page) -> set[str]:
    return set(re.findall(r"(?m)^:name: (\S+)", page.text))


def without_data(pages: Sequence[Page]) -> list[Page]:
    """Return the pages without the parts that read the logs, or any reference to those parts."""
    kept = [_cut(page) if is_needed(page) else page for page in pages]
    gone = set().union(*map(_labels, pages)) - set().union(*map(_labels, kept))

    def reference(role: re.Match[str]) -> str:
        return "a figure that is left out" if role[1] in gone else role[0]

    return [page.with_text(re.sub(r"\{numref\}`([\w-]+)`", reference, page.text)) for page in kept]


def available(pages: Sequence[Page]) -> tuple[list[Page], str]:
    """Return the pages as far as they can run, and a note that says what is left out, if any."""
    try:
        if any(map(is_needed, pages)):
            acn.fetch()
    except InputError as error:
        kept, lines = without_data(pages), [f"note: {error}", "Without it, these are left out:"]
        for whole, page in zip(pages, kept, strict=True):
            if is_cut(page):
                rest = ANSWER.sub("", whole.text)[len(page.text) - len(_NOTICE) :]
                figures = ", ".join(re.findall(r"figures/(?:fig\d+-)?([\w-]+)\.svg", rest))
                first = re.findall(r"(?m)^## (.+)", rest)[0]
                lines.append(f"  {page.name}, from {first!r} on. Figures: {figures or 'none'}")
        return kept, "\n".join(lines) + "\n"
    return list(pages), ""


def for_figure(name: str, chapter: Page) -> Page:
    """Return as much of a chapter as can run, provided that this draws the figure."""
    try:
        if is_needed(chapter):
            acn.fetch()
    except InputError:
        if f"figures/{name}.svg" not in _cut(chapter).text:
            raise
        return _cut(chapter)
    return chapter
