"""What every result shares: its JSON, its repr, and its table in a notebook."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any, TypeVar, dataclass_transform

from chargerisk.core.stays import Stays
from chargerisk.core.tally import Interval
from chargerisk.core.tariff import Tariff
from chargerisk.operations.model.hourly import HourlyTariff

_MOST_LISTED = 12
Value = TypeVar("Value")


class NestedInterval(Interval):
    """An `Interval` that also has the two keys under which the JSON nests it."""

    @property
    def simulated(self) -> float:
        return self.value

    @property
    def interval(self) -> list[float | None] | None:
        return self.ends


def in_json(key: str = "", **options: Any) -> Any:
    """Return a field with its own JSON key."""
    return field(metadata={"key": key}, **options)


def on_one_line(**options: Any) -> Any:
    """Return a field whose result takes only one row of the repr."""
    return field(metadata={"one_line": True}, **options)


def python_only() -> Any:
    """Return a field that is left out of the repr, the JSON and comparisons."""
    return field(repr=False, compare=False)


class on_demand(cached_property[Value]):
    """A figure that is slow to work out, and so waits until it is first read, shown or written."""


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Result:
    """The base of all results. Each subclass is a frozen dataclass, with its JSON keys as fields.

    A field that defaults to None is left out of the JSON and the repr while it is None.
    """

    def __init_subclass__(cls) -> None:
        dataclass(cls, frozen=True, kw_only=True, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as the command prints it with ``--json``."""
        document: dict[str, Any] = {}
        for name, options, value in _figures(self):
            key = options.get("key") or name
            if not isinstance(value, Interval):
                document[key] = as_json(value)
            elif isinstance(value, NestedInterval):
                document[key] = {"simulated": value.simulated, "interval": value.interval}
            else:
                document |= {key: value.value, f"{key}_interval": value.ends}
        return document

    if not TYPE_CHECKING:  # a type checker would otherwise accept any name

        def __getattr__(self, name: str) -> Any:
            """Return the ends of an `Interval` under the key that the JSON gives them."""
            if name.endswith("_interval"):
                figure = getattr(self, name.removesuffix("_interval"), self)
                if figure is None or isinstance(figure, Interval):
                    return figure and figure.ends
            return object.__getattribute__(self, name)

    def __repr__(self) -> str:
        rows = list(_rows(self))
        width = max(len(path) for path, _ in rows)
        return "\n  ".join([type(self).__name__, *(f"{p:{width}}  {text}" for p, text in rows)])

    def _repr_html_(self) -> str:
        # The classes stop MathJax from reading a user's dollar signs as a formula.
        start = '<table class="tex2jax_ignore mathjax_ignore">'
        row = '<tr><th style="text-align:left">{}</th><td style="text-align:left">{}</td></tr>'
        rows = "".join(row.format(path, escape(text)) for path, text in _rows(self))
        return f"{start}<caption>{type(self).__name__}</caption>{rows}</table>"


def _figures(result: Any) -> Iterator[tuple[str, Mapping[str, Any], Any]]:
    """Yield the name, the JSON options and the value of each figure that a result shows."""
    for each in fields(result):
        value = getattr(result, each.name)
        if each.repr and (value is not None or each.default is not None):
            yield each.name, each.metadata, value
    for name in dir(type(result)):
        is_on_demand = isinstance(getattr(type(result), name, None), on_demand)
        if is_on_demand and (value := getattr(result, name)) is not None:
            yield name, {}, value


def as_json(value: Any) -> Any:
    """Return the value as plain dictionaries, lists, strings and numbers."""
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, Stays):
        return value.summary()
    if isinstance(value, Tariff | HourlyTariff):
        value = {name: each for name, each in vars(value).items() if name[0] != "_"}
        value = as_json(value.pop("usual", {})) | value
    if isinstance(value, Mapping):
        return {str(key): as_json(each) for key, each in value.items()}
    if isinstance(value, tuple | list):
        return list(map(as_json, value))
    return value.isoformat() if isinstance(value, date) else value


def _rows(result: Result, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield each figure's dotted path of attributes, and its value as text."""
    for name, options, value in _figures(result):
        path = prefix + name
        if options.get("one_line"):
            yield path, _text(value)
        elif isinstance(value, Result):
            yield from _rows(value, f"{path}.")
        elif isinstance(value, Stays | Tariff | HourlyTariff):
            yield from ((f"{path}.{key}", _text(part)) for key, part in as_json(value).items())
        else:
            yield path, _text(value)


def _text(value: Any) -> str:
    if isinstance(value, Result):
        return f"({_text(as_json(value))})"
    if isinstance(value, Interval):
        return ("{} ({} to {})" if value.ends else "{}").format(*map(_text, value))
    if isinstance(value, Mapping | tuple | list) and len(value) > _MOST_LISTED:
        return f"{len(value):,} values"
    if isinstance(value, Mapping):
        return "; ".join(f"{key}: {_text(each)}" for key, each in value.items()) or "none"
    if isinstance(value, tuple | list):
        return ", ".join(map(_text, value)) or "none"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
