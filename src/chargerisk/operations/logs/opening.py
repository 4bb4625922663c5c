"""Open an exported file of any supported kind, and return its tables as text."""

import gzip
import io
import re
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from chargerisk.core.errors import InputError, naming
from chargerisk.operations.logs.delimited import delimited
from chargerisk.operations.logs.json_records import json_tables
from chargerisk.operations.logs.parquet import parquet_table
from chargerisk.operations.logs.tables import HeaderScore, RawTable
from chargerisk.operations.logs.workbooks import sheets
from chargerisk.textfiles import decode, read_bytes

MOST_MB = 500
MOST_MEMBERS = 1000
# bzip2, xz, Zstandard, 7z, RAR and tar.
_OTHER_ARCHIVES = rb"(?s)BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]"
_PAPERWORK = ".pdf", ".png", ".jpg", ".jpeg", ".html", ".md", ".docx", ".xml"


def _told_apart(tables: list[RawTable]) -> list[RawTable]:
    for table in tables if len(tables) > 1 else []:
        table.name += f" [{table.part}]"
    return tables


@dataclass
class _Opener:
    """The reader of one file and all that is inside it. It may unpack `room` more bytes."""

    score: HeaderScore
    room: float

    def _spend(self, size: int) -> None:
        self.room -= size
        if self.room < 0:
            raise InputError(f"unpacks to over {MOST_MB} MB, the limit; export a shorter period")

    def _gunzipped(self, data: bytes) -> bytes:
        parts = []
        try:
            with gzip.open(io.BytesIO(data)) as file:
                while part := file.read(1 << 24):
                    self._spend(len(part))
                    parts.append(part)
        except (OSError, EOFError, zlib.error):
            raise InputError("is a damaged gzip file; download it again") from None
        return b"".join(parts)

    def _members(self, name: str, archive: zipfile.ZipFile) -> list[RawTable]:
        def is_data(member: zipfile.ZipInfo) -> bool:
            path = PurePosixPath(member.filename.lower())
            hidden = any(part.startswith((".", "__macosx")) for part in path.parts)
            return not hidden and path.suffix not in _PAPERWORK and member.file_size > 0

        self._spend(sum(member.file_size for member in archive.infolist()))
        members, tables = list(filter(is_data, archive.infolist())), []
        if not 0 < len(members) <= MOST_MEMBERS:
            raise InputError(f"holds {len(members):,} data files; give from 1 to {MOST_MEMBERS:,}")
        for member in members:
            with naming(member.filename):
                if member.flag_bits & 1:
                    raise InputError("has a password; unzip it first")
                inside = self.tables(f"{name} [{member.filename}]", archive.read(member), True)
            if len(inside) == 1:
                inside[0].part = PurePosixPath(member.filename).stem
            tables += inside
        return tables

    def _zipped(self, name: str, data: bytes, is_member: bool) -> list[RawTable]:
        try:
            archive = zipfile.ZipFile(io.BytesIO(data))
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                return _told_apart(sheets(name, data, self.score, archive))
            if is_member:
                raise InputError("is a zip file within a zip file; unzip the outer one")
            return self._members(name, archive)
        except NotImplementedError:
            raise InputError("is packed in a way that we cannot read; unzip it first") from None
        except InputError:
            raise
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError):
            raise InputError("is a damaged zip or xlsx file; download it again") from None

    def tables(self, name: str, data: bytes, is_member: bool = False) -> list[RawTable]:
        if data.startswith(b"\x1f\x8b"):
            data = self._gunzipped(data)
        if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return self._zipped(name, data, is_member)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            return _told_apart(sheets(name, data, self.score, None))
        if data.startswith(b"PAR1"):
            return [parquet_table(name, data, self._spend)]
        if re.match(_OTHER_ARCHIVES, data):
            raise InputError("is an archive other than zip or gzip; unpack it first")
        text = decode(data)
        del data
        return _text_tables(name, text, self.score)


def _text_tables(name: str, text: str, score: HeaderScore) -> list[RawTable]:
    if not (start := text[:10_000].lstrip()):
        raise InputError("is empty; export it again")
    if start.count("\0") > 20 or sum(c < "\t" for c in start) > len(start) / 50:
        raise InputError("is not text; give CSV, TSV, xlsx or JSON")
    if start.lower().startswith(("<!doctype", "<html", "<?xml", "<head", "<body", "<table")):
        problem = f"is a web page or XML, which begins {start[:40]!r}"
        raise InputError(f"{problem}; download it again, or save it as CSV")
    if start[0] == "{" or (start[0] == "[" and start[1:].lstrip()[:1] in "{[]\"'"):
        return _told_apart(json_tables(name, text))
    flaw = ""
    if name.lower().removesuffix("]").endswith((".json", ".jsonl")):
        flaw = f"is not JSON: it begins {start[:40]!r}; download it again"
    try:
        table = delimited(name, text, score)
    except InputError as error:
        raise InputError(flaw or error.problem) from None
    table.flaw = flaw
    return [table]


def open_tables(path: Path, score: HeaderScore) -> list[RawTable]:
    """Return a file's tables. The kind of file is told from its contents, not from its name."""
    tables = _Opener(score, MOST_MB * 1e6).tables(str(path), read_bytes(path, MOST_MB))
    if not tables:
        raise InputError("has no visible sheet; export it again")
    return tables
