"""The checks on a list of tables, such as ``[[site.chargers]]``."""

from collections.abc import Mapping, Sequence
from dataclasses import MISSING, fields
from typing import Any, TypeVar

from chargerisk.core.errors import InputError, inside, listed, nearest

Entry = TypeVar("Entry")


def checked_entries(kind: type[Entry], table: str, given: Any, most: int) -> tuple[Entry, ...]:
    """Return each entry as an object of this dataclass. `table` is the list's name in a file."""
    key, defaults = table.rpartition(".")[2], {each.name: each.default for each in fields(kind)}  # type: ignore[arg-type]
    if isinstance(given, str) or not isinstance(given, Sequence):
        raise InputError(f"must be a list; write each entry as [[{table}]]", key)
    entries = []
    for position, entry in enumerate(listed(key, given, most) if given else (), 1):
        with inside(f"{key}[{position}]"):
            keys = vars(entry) if isinstance(entry, kind) else entry
            if not isinstance(keys, Mapping):
                raise InputError(f"is {entry!r:.40}; give a table with {', '.join(defaults)}")
            for name in sorted(keys.keys() - defaults, key=str):
                raise InputError(f"is not a known key; {nearest(str(name), defaults)}", name)
            for name in (n for n in defaults if defaults[n] is MISSING and n not in keys):
                raise InputError("is missing; add it", name)
            entries.append(kind(**keys))
    return tuple(entries)
