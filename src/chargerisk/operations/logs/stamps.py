"""Split dates and times of day into fields. `day_and_month` decides which field is the day."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.errors import InputError
from chargerisk.operations.logs.shapes import Shape, decoded, encoded, has_digit, shapes

DAY_S = 86_400
# The forms of a date: none, 2024-01-02, 01/02/2024, and any that leaves no doubt about the month.
NONE, YEAR_FIRST, YEAR_LAST, CERTAIN = range(4)

_MONTHS = (
    "jan", "feb|fev", "mar|maa|mrt|mrz|maer", "apr|avr", "may|mai|mei", "jun|juin",
    "jul|juil", "aug|aou", "sep", "oct|okt", "nov", "dec|dez",
)  # fmt: skip
# Hours east of UTC. Abbreviations that name several zones (IST, AST) are left out.
ZONE_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2,
    "mesz": 2, "eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7,
    "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10, "aest": 10, "aedt": 11,
    "nzst": 12, "nzdt": 13,
}  # fmt: skip

_WEEKDAY = r"'?(?:[a-z]+\.?,? +)??"
_DAY, _NAME = r"(?P<b>0{1,2})(?:st|nd|rd|th|er)?", r"(?P<name>[a-z]{3,9})\.?"
_YEAR, _GAP = r"(?P<y>0000|00)", r"[-/., ]+"
_DATES = (
    (YEAR_FIRST, r"(?P<y>0000)[-/.年] ?(?P<a>0{1,2})[-/.月] ?(?P<b>0{1,2})[.日]?"),
    (YEAR_LAST, r"(?P<a>0{1,2})(?P<mark>[-/.]) ?(?P<b>0{1,2})[-/.] ?" + _YEAR),
    (CERTAIN, _DAY + r"[-/., ]*" + _NAME + r"[-/., ]*" + _YEAR),
    (CERTAIN, _NAME + _GAP + _DAY + _GAP + _YEAR),
    (CERTAIN, r"(?P<y>0000)" + _GAP + _NAME + _GAP + _DAY),
    (CERTAIN, r"(?P<y>0000)(?P<a>00)(?P<b>00)"),
)
_TIME = (
    r"(?P<h>0{1,2})(?:(?::|\.| ?h ?|u|)(?P<m>00)(?:[:.]?(?P<s>00(?:[.,]0+)?))?|(?= ?[ap]))"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|uhr|uur|h)?"
    r" ?\(?(?P<zone>[a-z]{1,4})?\)? ?(?:(?P<east>[-+])(?P<oh>0{1,2})(?::?(?P<om>00))?)?"
    r"(?: ?[\[(].*[\])]| utc)?"
)
_BETWEEN = r"(?:[-–—|@/_,;·• ]+(?:(?:at|um|a|om) )?|t|(?=00:)|(?<=0{8})(?=0{6}$))"
_CLOCK_FIRST = r"(?=0{1,2}(?:[:hu]| ?[aph]|\.00(?!0)))"
_FORMS = [
    *((form, rf"{_WEEKDAY}{date}(?:{_BETWEEN}{_TIME})?") for form, date in _DATES),
    (NONE, _CLOCK_FIRST + _TIME),
    *((form, rf"(?=0{{1,2}}:){_TIME}[|@,; ]+(?:- )?{date}") for form, date in _DATES),
    (CERTAIN, rf"{_WEEKDAY}{_NAME} +{_DAY} (?=0{{1,2}}:){_TIME} (?P<y>0000)"),
]
_PATTERNS = [(form, re.compile(pattern)) for form, pattern in _FORMS]
_SERIAL = re.compile(r"0{5}([.,]0+)?|0{10}([.,]0+)?|0{13}([.,]0+)?|0[.,]0{3,}")
_EXCEL_EPOCH_DAYS, _DAYS_TO_1904 = 25_569, 1462
# The first day of each month since the year 0, counted from 1970.
_MONTH_STARTS = np.arange(-1970 * 12, 8040 * 12).astype("M8[M]").astype("M8[D]").astype(int)


class DateStyle(NamedTuple):
    """What is known of the dates in advance: a `strptime` format, and a spreadsheet's epoch."""

    format: str | None = None
    counts_from_1904: bool = False


@dataclass(frozen=True)
class Stamps:
    """A column of dates and times, split into fields.

    `first` and `second` are the month and the day, in the order written. The time of day and the
    offset from UTC are in seconds, and NaN where absent. `dotted` says that dates are written as
    1.2.2024, and `padded` that a year is written as 0024.
    """

    form: Array
    year: Array
    first: Array
    second: Array
    time_s: Array
    offset_s: Array
    dotted: bool
    padded: bool

    @property
    def is_swappable(self) -> Array:
        """Whether each date would be another real date if day and month changed places."""
        return (np.maximum(self.first, self.second) <= 12) & (self.first != self.second)

    def seconds(self, swap: Array) -> Array:
        """Return the clock times in seconds since 1970, with NaN for an impossible date.

        `swap` marks the rows that have the day first.
        """
        month = np.where(swap, self.second, self.first)
        day = np.where(swap, self.first, self.second)
        months = 12 * self.year.astype(int) + month
        days, after = (_MONTH_STARTS.take(m, mode="clip") for m in (months - 1, months))
        real = (month >= 1) & (month <= 12) & (day >= 1) & (day <= after - days)
        return np.where(real & (self.form != NONE), (days + day - 1) * DAY_S + self.time_s, np.nan)


def _month(name: str) -> int:
    return next((n for n, start in enumerate(_MONTHS, 1) if re.match(start, name)), 0)


def _time(shape: Shape, match: re.Match[str]) -> tuple[Array, Array]:
    """Return the time of day and the offset from UTC, both in seconds."""
    hour, minute = shape.field(match, "h"), shape.field(match, "m")
    second = shape.decimal(*match.span("s")) if match["s"] else 0 * hour
    if match["half"]:
        half_start = 12 if match["half"] == "p" else 0
        hour = np.where(hour > 12, hour, hour % 12 + half_start)
    time = 3600 * hour + 60 * minute + second
    real = (minute < 60) & (second < 61) & (time <= DAY_S)
    offset = 3600 * ZONE_HOURS.get(match["zone"], np.nan) + 0 * hour
    if match["east"]:
        size = 3600 * shape.field(match, "oh") + 60 * shape.field(match, "om")
        offset = size if match["east"] == "+" else -size
    return np.where(real, time, np.nan), offset


def _serial(shape: Shape, style: DateStyle) -> tuple[Array, ...]:
    """Return the fields of `Stamps` for a spreadsheet's count of days, or Unix time in s or ms."""
    value, digits = shape.decimal(0, len(shape.text)), len(re.split("[.,]", shape.text)[0])
    days = value - _EXCEL_EPOCH_DAYS
    if style.counts_from_1904:
        days += _DAYS_TO_1904
    seconds = np.round(value / 10 ** (digits - 10) if digits >= 10 else days * DAY_S)
    day = (seconds // DAY_S).astype("M8[D]")
    month = day.astype("M8[M]")
    months = month.astype(int)
    form = np.where(digits > 1, CERTAIN, NONE)
    time = np.where((digits > 1) | (value < 1), seconds % DAY_S, np.nan)
    offset = np.array(0 if digits >= 10 else np.nan)
    return form, 1970 + months // 12, months % 12 + 1, (day - month).astype(int) + 1, time, offset


def checked_format(date_format: str) -> str:
    """Return the `strptime` format, provided that it gives a year, a month and a day."""
    known = datetime.fromisoformat("2024-11-23T17:45:10+00:00")
    with suppress(ValueError, re.error):
        if datetime.strptime(known.strftime(date_format), date_format).date() == known.date():
            return date_format
    problem = f"is {date_format!r}, which does not give a year, month and day"
    raise InputError(f"{problem}; write it like '%d.%m.%Y %H:%M'", "--date-format")


def in_iso(column: Array, date_format: str) -> Array | None:
    """Return the column in ISO 8601, or None if most values do not follow the format.

    A value that does not follow the format becomes blank.
    """

    def parsed(text: str) -> str:
        try:
            return datetime.strptime(text, date_format).isoformat()
        except ValueError:
            return ""

    first = list(filter(has_digit, decoded(column[:2000])))[:100]
    if 2 * sum(map(bool, map(parsed, first))) < len(first):
        return None
    return encoded(map(parsed, decoded(column)))


def stamps(column: Array, style: DateStyle | None = None) -> Stamps:
    """Return the fields of each date or time in a column of text."""
    style = style or DateStyle()
    formatted = in_iso(column, style.format) if style.format else None
    column = column if formatted is None else formatted
    form, year, first, second = (np.zeros(len(column), np.int16) for _ in range(4))
    time, offset = np.full(len(column), np.nan), np.full(len(column), np.nan)
    short_year, dotted = np.zeros(len(column), bool), False
    for shape in shapes(column):
        rows = shape.rows
        if _SERIAL.fullmatch(shape.text):
            read = _serial(shape, style)
            form[rows], year[rows], first[rows], second[rows], time[rows], offset[rows] = read
            continue
        matches = ((kind, pattern.fullmatch(shape.text)) for kind, pattern in _PATTERNS)
        kind, match = next(((k, m) for k, m in matches if m), (NONE, None))
        if match is None:
            continue
        fields = match.groupdict()
        if kind != NONE:
            form[rows] = kind
            year[rows], second[rows] = shape.field(match, "y"), shape.field(match, "b")
            first[rows] = _month(fields["name"]) if "name" in fields else shape.field(match, "a")
            short_year[rows] = len(match["y"]) == 2
            dotted |= fields.get("mark") == "."
        # A spreadsheet drops the time from midnight.
        time[rows], offset[rows] = _time(shape, match) if match["h"] else (0, np.nan)

    # In 24-03-15 the year may come first. It does if the last field is the one that varies.
    rows = short_year & (form == YEAR_LAST)
    years, leading = np.unique(year[rows]), np.unique(first[rows])
    if len(years) > max(len(leading), 1) and leading.min() > 12 and np.ptp(leading) < len(leading):
        year[rows], first[rows], second[rows] = first[rows], second[rows], year[rows]
        form[rows] = CERTAIN
    # Year 1 is a placeholder for no date, and is left to fail.
    padded = ~short_year & (year >= 10) & (year < 69)
    short_year |= padded
    if formatted is not None:
        form[form != NONE] = CERTAIN
    year[short_year] += np.where(year[short_year] < 69, 2000, 1900).astype(np.int16)
    return Stamps(form, year, first, second, time, offset, dotted, bool(padded.any()))
