"""Parse a long column quickly, by matching a pattern once for each *shape* of value.

A shape is a value with every digit replaced by 0. A million timestamps have only a few, and within
one shape each field sits at fixed positions, from which NumPy reads all the rows at once.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from chargerisk.core.arrays import Array

_ZEROS = str.maketrans("123456789", "0" * 9)
# Shapes are told apart by a 64-bit polynomial hash, with this large odd factor.
_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)
LONGEST_CELL, _LONGEST_VALUE = 200, 64
_MOST_SHAPES = 20_000


def plain_text(text: str) -> str:
    """Return the text in lower case, without accents or unusual spaces."""
    parts = unicodedata.normalize("NFKD", text.replace("−", "-"))
    return "".join(c for c in parts if not unicodedata.combining(c)).lower()


def encoded(cells: Iterable[str]) -> Array:
    """Return cells as a column. It holds UTF-8 bytes, which NumPy handles far faster than text."""
    return np.array([cell.strip()[:LONGEST_CELL].encode() for cell in cells], "S")


def decoded(column: Array) -> list[str]:
    return [cell.decode() for cell in column.tolist()]


def group_codes(columns: Iterable[Array]) -> Array:
    """Return a code from 0 for each row. Rows that agree in every column share their code."""
    codes = np.array(0)
    for column in columns:
        if column.dtype.kind == "S":  # compare eight bytes at a time
            words = -(-column.itemsize // 8)
            column = group_codes(column.astype(f"S{8 * words}").view(np.int64).reshape(-1, words).T)
        own, distinct = pd.factorize(column)
        codes = pd.factorize(codes * len(distinct) + own)[0] if codes.any() else own
    return codes


def labels_of(column: Array) -> pd.Categorical:
    """Return a column as labels. Those that differ only in spacing are the same label."""
    codes = group_codes([column])
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    tidy = [" ".join(name.split()) for name in decoded(column[firsts])]
    return pd.Categorical(tidy, list(dict.fromkeys(tidy)))[codes]


def has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


class Shape:
    """One shape of value, and the rows of a column that have it."""

    def __init__(self, text: str, rows: Array, characters: Array) -> None:
        self.rows, self._characters = rows, characters
        # Replace each character by exactly one, so that positions still match the values.
        self.text = "".join(plain_text(c)[:1] or " " for c in text)

    def digits(self, start: int, end: int) -> Array:
        """Return, for each row, the whole number that the digits between two positions form."""
        total = np.zeros(len(self.rows))
        for place in range(start, end):
            if self.text[place] == "0":
                total *= 10
                total += self._characters[place].take(self.rows) - 48
        return total

    def field(self, match: re.Match[str], name: str) -> Array:
        """Return, for each row, the whole number in a matched group, or 0 if it is absent."""
        return self.digits(*match.span(name))

    def decimal(self, start: int, end: int) -> Array:
        """Return, for each row, the number between two positions, with "." or "," for decimals."""
        places = re.search(r"[.,](0*)$", self.text[start:end])
        return self.digits(start, end) / 10 ** (len(places[1]) if places else 0)


def _characters(values: Array) -> Array:
    """Return the code of each character (rows) of each value (columns). Long values are blank."""
    codes: Array = np.ascontiguousarray(values).view(np.uint8).reshape(len(values), values.itemsize)
    if codes.max(initial=0) > 127:
        text = np.array(decoded(values), f"U{min(values.itemsize, _LONGEST_VALUE + 1)}")
        codes = text.view(np.uint32).reshape(len(values), -1)
        codes[(codes >= ord("０")) & (codes <= ord("９"))] -= ord("０") - ord("0")
    if codes.shape[1] > _LONGEST_VALUE:
        codes = codes[:, :_LONGEST_VALUE] * (codes[:, [_LONGEST_VALUE]] == 0)
    return np.ascontiguousarray(codes.T)


def shapes(values: Array) -> Iterator[Shape]:
    """Yield the column's shapes, commonest first. Blank values and long free text have none."""
    characters, hashes = _characters(values), np.zeros(len(values), np.uint64)
    for codes in characters:
        hashes *= _HASH_FACTOR
        hashes += np.where(codes - 48 < 10, 48, codes)
    shape = pd.factorize(hashes)[0]
    counts = np.bincount(shape)
    order = np.argsort(shape.astype(np.min_scalar_type(len(counts))), kind="stable")
    ends = counts.cumsum()
    for code in np.argsort(-counts, kind="stable")[:_MOST_SHAPES]:
        rows = order[ends[code] - counts[code] : ends[code]]
        text = "".join(map(chr, characters[:, rows[0]].tolist())).rstrip("\0").translate(_ZEROS)
        if "0" in text:
            yield Shape(text, rows, characters)
