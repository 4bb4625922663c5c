"""Read the sheets of a workbook (xlsx, xls, xlsb or ods) as tables of text."""

import datetime as dt
import io
import re
import zipfile
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetVisibleEnum

from chargerisk.core.errors import InputError
from chargerisk.operations.logs.tables import HeaderScore, RawTable, cell_text, under_header

MOST_XLSX_MB = 200
# A spreadsheet keeps a long duration as a date soon after the day that it counts from.
_DAY_ZERO = {1900: dt.datetime(1899, 12, 31), 1904: dt.datetime(1904, 1, 1)}
_BARE_FORMULA = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*(/>|>[^<]*</f>)(<v ?/>|<v></v>)?</c>')
_NO_VALUES = "has formulas with no stored values; open it in a spreadsheet, and save it again"


def _cell(value: Any) -> str:
    if isinstance(value, dt.date) and value.year in _DAY_ZERO:
        value = dt.datetime.fromisoformat(value.isoformat()) - _DAY_ZERO[value.year]
    return cell_text(value)


def _workbook_facts(archive: zipfile.ZipFile) -> dict[str, Any]:
    """Return the fields of `RawTable` that come from an xlsx file itself, not from its cells."""
    if sum(part.file_size for part in archive.infolist()) > MOST_XLSX_MB * 1e6:
        raise InputError(f"unpacks to over {MOST_XLSX_MB} MB, the limit; export it as CSV")
    facts: dict[str, Any] = {}
    for name in archive.namelist():
        if name == "xl/workbook.xml":
            facts["counts_from_1904"] = bool(re.search(rb'date1904="(1|true)"', archive.read(name)))
        elif name.startswith("xl/worksheets/"):
            sheet = archive.read(name)
            if b"</f>" in sheet and _BARE_FORMULA.search(sheet):
                facts["flaw"] = _NO_VALUES
    return facts


def sheets(
    name: str, data: bytes, score: HeaderScore, archive: zipfile.ZipFile | None
) -> list[RawTable]:
    """Return a table for each visible sheet. `archive` is the same file, if it is a zip file."""
    facts = _workbook_facts(archive) if archive else {}
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        tables = []
        for sheet in book.sheets_metadata:
            if sheet.visible == SheetVisibleEnum.Visible:
                rows = (list(map(_cell, r)) for r in book.get_sheet_by_name(sheet.name).iter_rows())
                tables.append(under_header(name, rows, score, part=sheet.name, **facts))
        return tables
    except PasswordError:
        raise InputError("has a password; save it as xlsx or CSV without one") from None
    except CalamineError as error:
        raise InputError(f"is not a whole workbook ({error}); save it as xlsx or CSV") from None
