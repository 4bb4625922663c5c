"""Read CSV and other delimited text. NumPy splits the regular lines, and `csv` reads the rest."""

import csv
import io
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.errors import InputError
from chargerisk.operations.logs import tables
from chargerisk.operations.logs.shapes import LONGEST_CELL
from chargerisk.operations.logs.tables import HEADER_WITHIN, HeaderScore, RawTable, Row

BLOCK_BYTES = 1 << 20
_UNUSUAL_SPACES = list(filter(str.isspace, map(chr, range(0x80, 0x3001))))
_QUOTE, _NEWLINE = b'"\n'


def _rows(stream: io.BytesIO, separator: str) -> Iterator[Row]:
    lines = map(bytes.decode, stream)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")
    width = 1

    def holds_rows(cell: str) -> bool:
        """Return whether a cell with line breaks has swallowed whole rows."""
        is_wide = "\n" in cell and cell.count(separator) >= max(width - 1, 2)
        return is_wide and sum(map(str.isdigit, cell)) > 12

    while True:
        position, line = stream.tell(), reader.line_num
        try:
            if (row := next(reader, None)) is None:
                return
            if reader.line_num > line + 1 and any(map(holds_rows, row)):
                raise csv.Error
        except csv.Error:
            line = stream.getvalue().count(b"\n", 0, position) + 1
            problem = f"line {line} opens a quote that it does not close"
            raise InputError(f"{problem}; mend that line") from None
        width = len(row) or width
        yield row


def _block(stream: io.BytesIO, separator: str, width: int, wanted: Sequence[int]) -> list[Array]:
    """Return the wanted columns of the next block of lines, or read nothing if one is irregular.

    A regular line has `width` cells, is not blank, and has quotes only around whole cells.
    """
    block = stream.read(BLOCK_BYTES) + stream.readline()
    stream.seek(-len(block), io.SEEK_CUR)
    codes = np.frombuffer(block.removesuffix(b"\n") + b"\n" + bytes(LONGEST_CELL), np.uint8)
    marks = np.flatnonzero((codes == ord(separator)) | (codes == _NEWLINE) | (codes == _QUOTE))
    is_quote, newlines = codes[marks] == _QUOTE, marks[codes[marks] == _NEWLINE]
    ends = marks[~is_quote & ~np.logical_xor.accumulate(is_quote)]
    if len(ends) != width * len(newlines) or (ends[width - 1 :: width] != newlines).any():
        return []
    starts = np.append(0, ends[:-1] + 1)
    is_quoted = (codes[starts] == _QUOTE) & (codes[ends - 1] == _QUOTE)
    starts, ends = (x.reshape(-1, width).T[wanted] for x in (starts + is_quoted, ends - is_quoted))
    if 2 * is_quoted.sum() != is_quote.sum() or (ends - starts).max() > LONGEST_CELL:
        return []
    columns = []
    for start, length in zip(starts, ends - starts, strict=True):
        size = max(length.max(), 1)
        cells = np.lib.stride_tricks.sliding_window_view(codes, size)[start]
        cells *= np.tri(size + 1, size, -1, np.uint8).take(length, axis=0)
        columns.append(np.strings.strip(cells.view(f"S{size}")[:, 0]))
    if np.all([column == b"" for column in columns], axis=0).any():
        return []
    stream.seek(len(block), io.SEEK_CUR)
    return columns


def delimited(name: str, text: str, score: HeaderScore) -> RawTable:
    """Return the table in a delimited text, split by the separator that gives the best header."""
    lines = [line[:20_000] for line in text[:200_000].split("\n")[:HEADER_WITHIN]]

    def merit(separator: str) -> tuple[int, int]:
        rows = [next(csv.reader([line], delimiter=separator), []) for line in lines]
        return max((score(row), len(row)) for row in rows)

    for space in _UNUSUAL_SPACES:  # NumPy would not strip these from the ends of a cell
        text = text.replace(space, " ")
    separator, stream = max(",;\t|", key=merit), io.BytesIO(text.encode())
    block = partial(_block, stream, separator)
    return tables.under_header(name, _rows(stream, separator), score, read_block=block)
