"""Notebook parameters: the stored sets, and checks that papermill leaves out."""

import ast
import re
import tomllib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from chargerisk.core.errors import InputError, naming, nearest
from chargerisk.files.bundled import DATA
from chargerisk.textfiles import decode, read_bytes

Values = dict[str, Any]


class _Loader(yaml.SafeLoader):
    """A loader that reads 1e-3 as a number. YAML 1.1 reads it as text, since it has no dot."""


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), "-+.0123456789"
)


def read_set(name: str) -> dict[str, Values]:
    """Return the sections of a parameter set, given the name of a stored set or a file's path.

    The section ``all`` has values for every chapter. A chapter's own section overrides them.
    """
    stored = {path.stem: path for path in (DATA / "parameters").glob("*.yaml")}
    if name not in stored and not Path(name).suffix:
        raise InputError(f"there is no parameter set {name!r}; {nearest(name, stored)}")
    with naming(name):
        try:
            sections = yaml.load(decode(read_bytes(stored.get(name, Path(name)), 1)), _Loader)
        except yaml.YAMLError as error:
            raise InputError(f"is not valid YAML: {error}") from None
    if not isinstance(sections, dict) or not all(isinstance(s, dict) for s in sections.values()):
        raise InputError("must list its values under `all:` or under a chapter's name", name)
    return sections


def for_chapter(sections: dict[str, Values], chapter: str) -> Values:
    """Return the values that a parameter set gives to one chapter."""
    return sections.get("all", {}) | sections.get(chapter, {})


def assigned(source: str) -> Values:
    """Return the literal values that a cell assigns, by name."""
    return {
        ast.unparse(line.targets[0]): ast.literal_eval(line.value)
        for line in ast.parse(source).body
        if isinstance(line, ast.Assign)
    }


def only_assigns(source: str) -> bool:
    """Return whether a cell only sets names to literal values, as a cell of parameters does."""
    try:
        return len(assigned(source)) == len(ast.parse(source).body)
    except (ValueError, SyntaxError):
        return False


def check_names(given: Iterable[Any], known: Iterable[str]) -> None:
    """Raise `InputError` for the first given name that is not known."""
    known = set(known)
    for name in given:
        if name not in known:
            raise InputError(f"is not a parameter; {nearest(str(name), known)}", str(name))


def from_text(text: str) -> Any:
    """Return the number, list or table that the text spells, or else the text itself.

    It may be spelt as in Python, as in a scenario file, or as in YAML, which needs no quotes.
    """
    with suppress(ValueError, SyntaxError, TypeError):
        return ast.literal_eval(text)
    if text.startswith(("[", "{")):
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(f"value = {text}")["value"]
        # A shell often removes the quotes, and YAML needs a space after each colon.
        spaced = re.sub(r"(\w)\s*[:=](?![\\/])", r"\1: ", text)
        with suppress(yaml.YAMLError):
            return yaml.load(spaced, _Loader)
    return text
