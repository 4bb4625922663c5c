"""Open an export of any supported kind as tables of text."""

import csv
import datetime as dt
import gzip
import io
import json
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from chargerisk.arrays import Array
from chargerisk.errors import InputError
from chargerisk.textfiles import decode, read_bytes

MOST_MB = 500
# These two take far more time and memory for each byte.
MOST_JSON_MB = MOST_XLSX_MB = 200
MOST_ROWS = 3_000_000
MOST_COLUMNS = 1000
_HEADER_WITHIN = 60
_SAMPLE = 2000

Row = Sequence[str]
# How much a row looks like a header.
Score = Callable[[Row], int]
_TEXT = np.dtypes.StringDType()


@dataclass
class Table:
    """A header, and rows that can be read once."""

    name: str
    header: list[str]
    rows: Iterator[Row]
    first_row: int

    def __post_init__(self) -> None:
        if len(self.header) > MOST_COLUMNS:
            raise InputError(f"has over {MOST_COLUMNS:,} columns; export fewer")
        self._head = list(islice(self.rows, _SAMPLE))

    def sample(self, column: int) -> list[str]:
        cells = (row[column].strip() for row in self._head if column < len(row))
        return list(islice(filter(None, cells), 300))

    def take(self, wanted: Sequence[int]) -> tuple[Array, list[Array], Array]:
        """Each row's number as a spreadsheet shows it, the wanted columns, and which rows spill
        past the header. Blank rows are not rows."""
        width, pick = len(self.header), itemgetter(*wanted, wanted[0])
        numbers, spills = [np.empty(0, int)], [np.empty(0, bool)]
        chunks: list[list[Array]] = [[np.empty(0, _TEXT)] for _ in wanted]
        rows, first = chain(self._head, self.rows), self.first_row
        # Small batches die young, and never trouble the garbage collector.
        while batch := list(islice(rows, 250)):
            used = [i for i, row in enumerate(batch) if any(map(str.strip, row))]
            numbers.append(first + np.array(used, int))
            if (first := first + len(batch)) > MOST_ROWS + self.first_row:
                raise InputError(f"has over {MOST_ROWS:,} rows; export a shorter period")
            batch = [batch[i] for i in used]
            spills.append(np.zeros(len(batch), bool))
            for i in (i for i, row in enumerate(batch) if len(row) != width):
                spills[-1][i] = any(map(str.strip, batch[i][width:]))
                batch[i] = [*batch[i], *[""] * width]
            for chunk, cells in zip(chunks, zip(*map(pick, batch), strict=True), strict=False):
                chunk.append(np.array(list(map(str.strip, cells)), _TEXT))
        columns = [np.concatenate(chunks.pop(0)) for _ in wanted]
        return np.concatenate(numbers), columns, np.concatenate(spills)


def _under_header(name: str, rows: Iterator[Row], score: Score) -> Table:
    """Skip any titles: the header is the row that names most of what we look for."""
    top = list(islice(rows, _HEADER_WITHIN)) or [[]]
    at = max(range(len(top)), key=lambda i: (score(top[i]), sum(map(bool, top[i]))))
    header = [" ".join(cell.split()) for cell in top[at]]
    return Table(name, header, chain(top[at + 1 :], rows), at + 2)


def _delimited(name: str, text: str, score: Score) -> Table:
    lines = [line[:20_000] for line in text[:200_000].split("\n")[:_HEADER_WITHIN]]

    def merit(separator: str) -> tuple[int, int]:
        rows = [next(csv.reader([line], delimiter=separator), []) for line in lines]
        return max((score(row), len(row)) for row in rows)

    separator = max(",;\t|", key=merit)
    # A StringIO would hold four bytes for every character.
    stream = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline="")

    def rows() -> Iterator[Row]:
        reader, line, width = (
            csv.reader(stream, delimiter=separator, skipinitialspace=separator != "\t"),
            0,
            1,
        )
        try:
            for row in reader:
                # A quoted cell may hold line breaks, but not whole rows.
                if reader.line_num > line + 1 and any(
                    "\n" in cell
                    and cell.count(separator) >= max(width - 1, 2)
                    and sum(map(str.isdigit, cell)) > 12
                    for cell in row
                ):
                    raise csv.Error
                line, width = reader.line_num, len(row) or width
                yield row
        except csv.Error:
            raise InputError(
                f"line {line + 1} opens a quote that it does not close; mend that line"
            ) from None

    return _under_header(name, rows(), score)


def _flat(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            yield (
                prefix + key,
                "" if value is None else str(value).encode(errors="replace").decode(),
            )


def _records(content: Any) -> list[Any]:
    """The list of sessions: bare, under a key such as ``data`` or ``_items``, or a single one."""
    if isinstance(content, list):
        paged = content and all(
            isinstance(page, dict) and page.keys() & {"data", "_items"} for page in content
        )
        return [record for page in content for record in _records(page)] if paged else content
    if isinstance(content, dict):
        for key in "_items", "data", "cdrs", "sessions", "items", "records", "results":
            if isinstance(content.get(key), list | dict):
                return _records(content[key])
    return [content]


def _json(name: str, text: str) -> Table:
    if len(text) > MOST_JSON_MB * 1_000_000:
        raise InputError(f"is past the limit of {MOST_JSON_MB} MB for JSON; split it")
    try:
        try:
            content = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            content = [json.loads(line) for line in text.split("\n") if line.strip()]
        flat = [dict(_flat(r)) if isinstance(r, dict) else {"": str(r)} for r in _records(content)]
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON ({error}); download it again") from None
    header = list(dict.fromkeys(key for record in flat for key in record))
    return Table(name, header, ([r.get(key, "") for key in header] for r in flat), 1)


def _cell(value: Any) -> str:
    # Spreadsheets keep a long duration as a date early in 1900.
    if isinstance(value, dt.datetime) and value.year <= 1900:
        value = value - dt.datetime(1899, 12, 31 if value.year == 1900 else 30)
    if isinstance(value, dt.timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"
    if isinstance(value, float):
        return f"{value:.10f}"  # so many places cannot be taken for thousands
    return "" if value is None else str(value)


def _sheets(name: str, data: bytes, score: Score) -> Iterator[Table]:
    import openpyxl

    def guarded(cells: Iterable[Any]) -> Iterator[Any]:
        try:
            yield from cells
        except InputError:
            raise
        except Exception as error:  # openpyxl has no error class of its own for a damaged file
            raise InputError(f"is not a whole xlsx workbook ({error}); export it as CSV") from None

    def opened() -> Iterator[Any]:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
            > MOST_XLSX_MB * 1e6
        ):
            raise InputError(f"unpacks to over {MOST_XLSX_MB} MB, the limit; export it as CSV")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        yield from book.worksheets

    sheets = [sheet for sheet in guarded(opened()) if sheet.sheet_state == "visible"]
    for sheet in sheets:
        sheet.reset_dimensions()
        rows = (
            [_cell(value) for value in row] for row in guarded(sheet.iter_rows(values_only=True))
        )
        yield _under_header(f"{name} [{sheet.title}]" if sheets[1:] else name, rows, score)


def _unpacked(data: bytes) -> bytes:
    limit, parts, size = MOST_MB * 1_000_000, [], 0
    try:
        with gzip.open(io.BytesIO(data)) as file:
            while size <= limit and (part := file.read(1 << 24)):
                parts.append(part)
                size += len(part)
    except (OSError, EOFError, zlib.error):
        raise InputError("is a damaged gzip file; download it again") from None
    if size > limit:
        raise InputError(f"unpacks to over {MOST_MB} MB, the limit; export a shorter period")
    return b"".join(parts)


def open_tables(path: Path, score: Score) -> list[Table]:
    """The file's tables. Its kind is told from its contents, not from its name."""
    try:
        data = read_bytes(path, MOST_MB)
    except InputError as error:
        raise InputError(error.problem) from None
    if data.startswith(b"\x1f\x8b"):
        data = _unpacked(data)
    if data.startswith(b"PK\x03\x04"):
        return list(_sheets(str(path), data, score))
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old or encrypted Excel file; save it as xlsx or CSV")
    text = decode(data)
    del data
    if not (start := text[:10_000].lstrip()):
        raise InputError("is empty; export it again")
    if start.count("\0") > 20 or sum(c < "\t" for c in start) > len(start) / 50:
        raise InputError("is not text; give CSV, TSV, xlsx or JSON")
    if start[0] == "{" or (start[1:].lstrip()[:1] in '{]"' and start[0] == "["):
        return [_json(str(path), text)]
    return [_delimited(str(path), text, score)]
