"""The shape in which any result is shown: sentences, tables and notes."""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class TextTable:
    """A table of text. If it is `numeric`, every column but the first is aligned right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: bool = True


@dataclass(frozen=True)
class Summary:
    """A result in words. The first line of `answer` is the headline. `details` come last."""

    title: str
    answer: list[str]
    tables: list[TextTable] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    details: "Summary | None" = None
