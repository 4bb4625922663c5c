"""Parse numbers and durations, with any usual decimal mark, grouping of digits and unit."""

import re
from typing import NamedTuple

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.operations.logs.shapes import Shape, shapes

ENERGY_UNITS = {"kwh": 1.0, "wh": 1e-3, "mwh": 1e3}
DURATION_UNITS = {
    "d": 24.0,
    "h": 1.0,
    "min": 1 / 60,
    "s": 1 / 3600,
    "ms": 1 / 3.6e6,
    "us": 1 / 3.6e9,
    "ns": 1 / 3.6e12,
}
UNIT_WORDS = {
    "ns": "ns|nanos[a-z]*",
    "us": "us|μs|micros[a-z]*",
    "ms": "ms|millis[a-z]*",
    "min": "m|mn|mins?|minut[a-z]*",
    "s": "s|secs?|sek|second[a-z]*|sekunden?",
    "h": "h|hrs?|hours?|std|stunden?|heures?|u|uur|uren",
    "d": "d|days?|tage?n?|j|jours?|dag|dagen",
}

_NUMBER = re.compile(
    r"'?(?:(?:[~≈∼]|ca\.?|approx\.?|about|env\.?) ?)?(?P<sign>[-+])?(?P<body>0[0.,'’ ]*?|[.,]0+)"
    r"(?:e(?P<up>[-+]?)(?P<power>0{1,2}))? ?(?P<unit>[km]?wh)?"
)
_GROUPED = re.compile(r"0{1,3}[.,]000")
_CLOCK = re.compile(
    r"(?:(?P<d>0+)(?:[.:]| ?(?:" + UNIT_WORDS["d"] + r"),? ?)(?=0+:0+:0))?"
    r"(?P<h>0+):(?P<m>0{1,2})(?::(?P<s>0{1,2}(?:[.,]0+)?))?(?: ?(?:h|hrs?|std\.?))?"
)
_PART = re.compile(r"(0+(?:[.,]0+)?) ?([a-z]*)[ ,.:]*")


class Numbers(NamedTuple):
    """A column of numbers. Where a value names its own unit, `unit` is that unit in kWh."""

    values: Array
    unit: Array


def numbers(column: Array, thousands: bool = False) -> Numbers:
    """Return the column as floats, with NaN for what is not a number.

    The values that leave no doubt settle the decimal mark for the whole column. If there are none,
    1,234 is read as 1234 only if `thousands` is true.
    """
    values, unit = np.full(len(column), np.nan), np.full(len(column), np.nan)
    doubtful: dict[str, Array] = {mark: np.zeros(len(column), bool) for mark in ".,"}
    decimal_marks: dict[str, int] = {".": 0, ",": 0}
    for shape in shapes(column):
        if not (match := _NUMBER.fullmatch(shape.text)):
            continue
        body, span = match["body"], match.span("body")
        marks = re.findall("[.,]", body)
        if re.search(r"[.,'’ ](?!000(?!0))(?=.*[.,'’ ])|['’ ](?!000(?!0))", body):
            continue  # digits are grouped in threes
        if not marks or marks.count(marks[-1]) > 1:
            magnitude = shape.digits(*span)
            if marks:
                decimal_marks["," if marks[-1] == "." else "."] += len(magnitude)
        else:
            magnitude = shape.decimal(*span)
            unclear = (magnitude >= 1) & bool(_GROUPED.fullmatch(body))
            doubtful[marks[-1]][shape.rows] = unclear
            decimal_marks[marks[-1]] += int((~unclear).sum())
        power = shape.field(match, "power") * (-1 if match["up"] == "-" else 1)
        values[shape.rows] = magnitude * 10.0**power * (-1 if match["sign"] == "-" else 1)
        unit[shape.rows] = ENERGY_UNITS.get(match["unit"], np.nan)

    for mark, other in ".,", ",.":
        rows = doubtful[mark]
        if not rows.any() or decimal_marks[mark]:
            continue
        rest = values[~rows & (values > 0)]
        median = np.median(values[rows])
        rest_median = np.median(rest) if len(rest) else np.nan
        # The other values show the column's scale: 1,234 is 1234 beside 850, but not beside 8.
        by_scale = rest_median > np.sqrt(1000) * median or (rest_median > 150 and median < 100)
        if by_scale or (thousands and not (len(rest) and decimal_marks[other])):
            values[rows] *= 1000
    return Numbers(values, unit)


def _spelt_out(shape: Shape) -> Array | None:
    """Return the hours in values such as 1h 30m, 1 h 30, 90 min or PT1H30M, or else None."""
    text = shape.text
    if re.fullmatch(r"p(0+d)?t?[0.,hms]*", text):
        text = text.replace("p", " ").replace("t", " ")
    total, last_unit, position = np.zeros(len(shape.rows)), "", len(text) - len(text.lstrip())
    while position < len(text):
        if not (part := _PART.match(text, position)):
            return None
        named = (unit for unit, words in UNIT_WORDS.items() if re.fullmatch(words, part[2]))
        last_unit = next(named, "") if part[2] else {"h": "min", "min": "s"}.get(last_unit, "")
        if not last_unit:
            return None
        total += shape.decimal(*part.span(1)) * DURATION_UNITS[last_unit]
        position = part.end()
    return total


def written_durations(column: Array, minutes_first: bool = False) -> Array:
    """Return the hours in values that show their own unit, and NaN for all others.

    `minutes_first` says that 12:30 is minutes and seconds.
    """
    hours = np.full(len(column), np.nan)
    for shape in shapes(column):
        if match := _CLOCK.fullmatch(shape.text):
            days, whole_hours, minutes = (shape.field(match, name) for name in ("d", "h", "m"))
            total = 24 * days + whole_hours + minutes / 60
            if match["s"]:
                total += shape.decimal(*match.span("s")) / 3600
            elif minutes_first:
                total /= 60
            hours[shape.rows] = total
        elif (spelt := _spelt_out(shape)) is not None:
            hours[shape.rows] = spelt
    # 838:59:59 is the largest time that MySQL stores, and stands for an overflow.
    return np.where(np.abs(hours * 3600 - 3_020_399) < 0.5, np.nan, hours)
