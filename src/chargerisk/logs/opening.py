"""Open an export of any supported kind."""

import gzip
import io
import zlib
from pathlib import Path

from chargerisk.errors import InputError
from chargerisk.logs.json_records import json_table
from chargerisk.logs.tables import Score, Table, delimited
from chargerisk.logs.workbooks import sheets
from chargerisk.textfiles import decode, read_bytes

MOST_MB = 500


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
    data = read_bytes(path, MOST_MB)
    if data.startswith(b"\x1f\x8b"):
        data = _unpacked(data)
    if data.startswith(b"PK\x03\x04"):
        return list(sheets(str(path), data, score))
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old or encrypted Excel file; save it as xlsx or CSV")
    text = decode(data)
    del data
    if not (start := text[:10_000].lstrip()):
        raise InputError("is empty; export it again")
    if start.count("\0") > 20 or sum(c < "\t" for c in start) > len(start) / 50:
        raise InputError("is not text; give CSV, TSV, xlsx or JSON")
    if start[0] == "{" or (start[1:].lstrip()[:1] in '{]"' and start[0] == "["):
        return [json_table(str(path), text)]
    return [delimited(str(path), text, score)]
