"""Find a figure by its name or its number."""

import re
from difflib import get_close_matches

from chargerisk import InputError
from tools.chapters import Page, chapters
from tools.labels import figure_numbers


def short_name(file_name: str) -> str:
    """Return a figure's name, which is its file name without any number."""
    return re.sub(r"^fig\d+-", "", file_name)


def _shown() -> list[tuple[str, str, Page]]:
    """Return the file name, the label and the chapter of each plot, in reading order."""
    pattern = r"\{(?:figure|image)\} (?:\.\./)?figures/([\w-]+)\.svg\n(?:(?::.*\n)*?:name: (\S+))?"
    return [
        (name, label, page) for page in chapters() for name, label in re.findall(pattern, page.text)
    ]


def figures() -> dict[str, tuple[str, Page]]:
    """Return the file name and the chapter of each figure, by every lasting way to ask for it.

    These are its name, its file name, and the number in its file name if it has one.
    """
    return {
        key: (name, chapter)
        for name, _, chapter in _shown()
        for key in [*re.findall(r"^fig(\d+)-", name), name, short_name(name)]
    }


def _distance(number: str, other: str) -> list[int]:
    """Return how far apart two numbers such as 7.2 are, first in chapters."""
    return [abs(int(a) - int(b)) for a, b in zip(number.split("."), other.split("."), strict=True)]


def find(asked: str) -> tuple[str, Page]:
    """Return a figure's file name and chapter. The number in its caption, like 7.2, also works."""
    known, numbers = figures(), figure_numbers()
    for name, label, chapter in _shown():
        if label in numbers:
            known["{}.{}".format(*numbers[label])] = name, chapter
    if asked in known:
        return known[asked]
    names = sorted(short_name(name) for name, _, _ in _shown())
    problem = f"there is no figure {asked!r}" if asked else "no figure was named"
    if wanted := re.fullmatch(r"(?i)(?:fig(?:ure)?\W*)?(\d+(?:\.\d+)?)", asked):
        alike = (key for key in known if key[0].isdigit() and ("." in key) == ("." in wanted[1]))
        near = min(alike, key=lambda key: _distance(key, wanted[1]))
        raise InputError(
            f"{problem}; did you mean {near}, which is {short_name(known[near][0])!r}?"
        )
    if close := get_close_matches(short_name(asked.lower()), names, 1, cutoff=0.5):
        raise InputError(f"{problem}; did you mean {close[0]!r}?")
    raise InputError(f"{problem}; set FIG to a caption's number, or to one of {', '.join(names)}")
