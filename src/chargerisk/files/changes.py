"""The fewest changes that make a file's tables mean something new."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from chargerisk.files.schema import Raw
from chargerisk.files.toml_text import KeyPath, is_list_of_tables

Changes = Iterator[tuple[KeyPath, Any]]


@dataclass(frozen=True)
class Implied:
    """A value that a file also has if it leaves out the key. It is never added to a file."""

    value: Any


def _meaning(value: Any) -> Any:
    return value.value if isinstance(value, Implied) else value


def without_implied(value: Any) -> Any:
    """Return a value without the keys, and the whole tables, that need not be written."""
    if isinstance(value, dict):
        kept = {k: without_implied(v) for k, v in value.items() if not isinstance(v, Implied)}
        return {key: each for key, each in kept.items() if each != {}}
    return list(map(without_implied, value)) if isinstance(value, list) else value


def changes(typed: Raw, old: Raw, new: Raw, at: KeyPath = ()) -> Changes:
    """Yield the path and the value of each change to a table. None stands for a removal.

    `typed` is the table as the file spells it, and `old` is its meaning, spelled as `new` is.
    """
    for key, value in new.items():
        if key in typed:
            yield from _of_value(typed[key], _meaning(old.get(key)), _meaning(value), (*at, key))
        elif value != old.get(key):
            yield from (((*at, key), added) for added in without_implied({key: value}).values())
    yield from (((*at, key), None) for key in typed if key in old and key not in new)


def _of_value(typed: Any, old: Any, new: Any, at: KeyPath) -> Changes:
    if new in (old, typed):
        return
    if isinstance(typed, dict) and isinstance(new, dict):
        yield from changes(typed, old if isinstance(old, dict) else typed, new, at)
    elif is_list_of_tables(typed) and is_list_of_tables(new):
        yield from _of_entries(typed, old if len(old or ()) == len(typed) else typed, new, at)
    else:
        yield at, without_implied(new)


def _of_entries(typed: list[Raw], old: list[Raw], new: list[Raw], at: KeyPath) -> Changes:
    """Yield the changes to a list of tables. If it shrinks, the unchanged entries stay."""
    kept = sorted(sorted(range(len(old)), key=lambda n: old[n] not in new)[: len(new)])
    for position, entry in zip(kept, new, strict=False):
        yield from changes(typed[position], old[position], entry, (*at, position))
    for position in range(len(old), len(new)):
        yield (*at, position), without_implied(new[position])
    yield from (((*at, n), None) for n in reversed(range(len(old))) if n not in kept)
