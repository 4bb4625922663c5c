"""Change single values in the text of a TOML file, and leave every other line as it is.

Each statement is edited by itself. In a whole document, tomlkit would move tables that are out of
order, add a key below the next table's comments, and remove those comments with a table.
"""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import tomlkit
from tomlkit.items import Item

from chargerisk.core.arrivals import DAY_H

# The keys that lead to a value. A number is a position in a list of tables.
KeyPath = tuple[str | int, ...]

_STRING = r'"""(?:\\.|[^\\])*?"{3,5}|' r"'''.*?'{3,5}|" r'"(?:\\.|[^"\\])*"|' r"'[^']*'"
_TOKEN = re.compile(_STRING + r"|#[^\n]*|[][{}=\n]", re.DOTALL)


def is_list_of_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, dict) for v in value)


def _dotted(path: KeyPath) -> str:
    return ".".join(tomlkit.key(key).as_string() for key in path if isinstance(key, str))


def _spelled(value: Any) -> str:
    """Return a value as a person would type it. A long list has a line for each day."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_dotted((k,))} = {_spelled(v)}" for k, v in value.items()) + " }"
    if isinstance(value, Item):
        return value.as_string()
    if isinstance(value, list):
        items = list(map(_spelled, value))
        rows = [", ".join(items[first : first + DAY_H]) for first in range(0, len(items), DAY_H)]
        if len(rows) > 1:
            return "[\n" + "".join(f"  {row},\n" for row in rows) + "]"
        return f"[{''.join(rows)}]"
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    return tomlkit.item(value).as_string()


def _comments(text: str) -> list[str]:
    return [token for token in _TOKEN.findall(text) if token.startswith("#")]


def _split(text: str) -> Iterator[str]:
    """Yield each line of the text, but keep the lines of one value together."""
    start = depth = 0
    for token in _TOKEN.finditer(text):
        depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
        if token[0] == "\n" and not depth:
            yield text[start : token.end()]
            start = token.end()


def _names(header: str) -> Iterator[str]:
    """Yield the parts of the dotted name in a table's header."""
    table = tomllib.loads(header)
    while isinstance(table, dict) and table:
        ((name, table),) = table.items()
        yield name


def _assign(parent: Any, key: str | int, value: Any) -> None:
    """Set a value within a parsed statement. A list of the same length keeps its layout."""
    typed = parent.get(key) if isinstance(parent, dict) else None
    if value is None:
        del parent[key]
    elif isinstance(typed, list) and isinstance(value, list) and len(typed) == len(value):
        for position, each in enumerate(value):
            if typed[position] != each:
                _assign(typed, position, each)
    elif key == len(parent):
        parent.append(tomlkit.value(_spelled(value)))
    else:
        parent[key] = tomlkit.value(_spelled(value))


@dataclass
class _Statement:
    """A key with its value, or a header, or else a comment or an empty line, which has no path."""

    text: str
    path: KeyPath = ()
    table: KeyPath = ()

    @property
    def is_header(self) -> bool:
        return bool(self.path) and self.path == self.table

    def is_within(self, path: KeyPath) -> bool:
        return bool(self.path) and self.path[: len(path)] == path

    def remove(self) -> None:
        """Leave only the comments."""
        self.text, self.path = "".join(f"{each}\n" for each in _comments(self.text)), ()

    def edit(self, path: KeyPath, value: Any) -> None:
        """Set the value, or a part of it. A comment that loses its place goes above the key."""
        document = tomlkit.parse(self.text)
        parent: Any = document
        for key in path[len(self.table) : -1]:
            parent = parent[key]
        if isinstance(parent, dict) and (value is None or path[-1] not in parent):
            # tomlkit leaves uneven spaces in an inline table that gains or loses a key.
            keys = {**parent, path[-1]: value}
            return self.edit(path[:-1], {k: v for k, v in keys.items() if v is not None})
        _assign(parent, path[-1], value)
        text = document.as_string()
        lost = Counter(_comments(self.text)) - Counter(_comments(text))
        self.text = "".join(f"{each}\n" for each in lost.elements()) + text


def _statements(text: str) -> Iterator[_Statement]:
    table: KeyPath = ()
    entries: Counter[KeyPath] = Counter()
    for each in _split(text):
        if each.lstrip().startswith("["):
            table, names = (), list(_names(each))
            for depth, name in enumerate(names, 1):
                table += (name,)
                if depth == len(names) and each.lstrip().startswith("[["):
                    entries[table] += 1
                table += (entries[table] - 1,) if entries[table] else ()
            yield _Statement(each, table, table)
        elif equals := next((token for token in _TOKEN.finditer(each) if token[0] == "="), None):
            yield _Statement(each, (*table, *_names(f"[{each[: equals.start()]}]")), table)
        else:
            yield _Statement(each)


class TomlText:
    """The text of a valid TOML file, with plain line ends."""

    def __init__(self, text: str = "") -> None:
        self._all = list(_statements(text.removesuffix("\n") + "\n" if text else ""))

    def __str__(self) -> str:
        return "".join(each.text for each in self._all)

    def set(self, path: KeyPath, value: Any) -> None:
        """Change or add the value at `path`. None removes it. No comment is ever removed."""
        for each in self._all:
            holds_it = each.path and not each.is_header and path[: len(each.path)] == each.path
            if holds_it and (value is not None or path != each.path):
                return each.edit(path, value)
        for each in self._all:
            if each.is_within(path):
                each.remove()
        if is_list_of_tables(value):
            for position, entry in enumerate(value):
                self.set((*path, position), entry)
        elif isinstance(value, dict) and (len(path) == 1 or isinstance(path[-1], int)):
            self._add_header(path)
            for key, part in value.items():
                self.set((*path, key), part)
        elif value is not None:
            self._add_key(path, value)

    def _last_within(self, path: KeyPath) -> int:
        """Return the position of the last statement in this table, or else in the one around it."""
        found = [at for at, each in enumerate(self._all) if each.is_within(path)]
        return max(found, default=-1) if found or not path else self._last_within(path[:-1])

    def _add_header(self, path: KeyPath) -> None:
        """Start a table after its relatives, and after the comments that end their last table."""
        end = self._last_within(path) + 1
        for at, each in enumerate(self._all[end:], end):
            if each.is_header:
                break
            if each.path or (at == end and each.text != "\n"):
                end = at + 1
        header = f"[[{_dotted(path)}]]" if isinstance(path[-1], int) else f"[{_dotted(path)}]"
        self._all.insert(end, _Statement(f"\n{header}\n", path, path))

    def _add_key(self, path: KeyPath, value: Any) -> None:
        """Add a key after the last one of its table, with dots if that one has them."""
        table: KeyPath = ()
        parent, end = path[:-1], 0
        for at, each in enumerate(self._all):
            if each.is_within(parent) and len(each.table) <= len(parent):
                end, table = at + 1, each.table
        if parent and not end:
            self._add_header(parent)
            return self._add_key(path, value)
        text = f"{_dotted(path[len(table) :])} = {_spelled(value)}\n"
        self._all.insert(end, _Statement(text, path, table))
