"""One column of a log: what its name says, and how its first values look."""

import re
from functools import cached_property

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.operations.logs import vocabulary as v
from chargerisk.operations.logs.moments import moments, paired
from chargerisk.operations.logs.quantities import numbers, written_durations
from chargerisk.operations.logs.shapes import decoded, encoded, has_digit
from chargerisk.operations.logs.stamps import NONE, YEAR_LAST, DateStyle, Stamps, stamps
from chargerisk.operations.logs.tables import RawTable


class Column:
    """One column of a table, known by its name and a sample. Its `cells` are set once read."""

    cells: Array

    def __init__(self, table: RawTable, index: int, style: DateStyle) -> None:
        self.index, self.name, self._style = index, table.header[index], style
        self.words, self._table = v.words(self.name), table

    def says(self, pattern: re.Pattern[str]) -> bool:
        """Return whether the column's name matches a pattern of the vocabulary."""
        return bool(pattern.search(self.words))

    @cached_property
    def sample(self) -> list[str]:
        return self._table.sample(self.index)

    @cached_property
    def head(self) -> list[str]:
        """The cells of the table's first rows, blank ones included."""
        return self._table.head(self.index)

    def dated_by(self, dates: "Column") -> "Column":
        """Return a copy of this column of times of day, whose first values have their dates."""
        dated = Column(self._table, self.index, self._style)
        dated.head = list(decoded(paired(encoded(self.head), encoded(dates.head))))
        dated.sample = list(filter(None, dated.head))[: len(self.sample)]
        dated.times = moments(encoded(dated.sample), self._style)
        return dated

    @property
    def is_power(self) -> bool:
        """Whether the name is that of a measured power, and not of an energy or of a peak."""
        others = v.ENERGY, v.METER, v.PEAK_POWER, v.NOT_MEASURED
        return self.says(v.POWER) and not any(map(self.says, others))

    @property
    def is_money(self) -> bool:
        """Whether the values are amounts of money, which cannot be the names of anything."""
        has_sign = sum(bool(re.search(r"[$€£¥] ?\d|\d ?[$€£¥]", text)) for text in self.sample)
        is_named = self.says(v.MONEY) or bool(re.search("[$€£¥]", self.name))
        return 2 * has_sign > len(self.sample) or (is_named and self.kind == "number")

    @cached_property
    def times(self) -> Stamps:
        """The values of the sample that have a digit, read as times."""
        return stamps(encoded(filter(has_digit, self.sample)), self._style)

    def rough_seconds(self, cells: Array) -> Array:
        """Return times that are good enough to sort, before the order of day and month is known."""
        times = moments(cells, self._style)
        either = (times.seconds((times.form == YEAR_LAST) & swap) for swap in (False, True))
        return min(either, key=lambda seconds: np.isnan(seconds).sum())

    @property
    def lacks_times(self) -> bool:
        """Whether the values are dates alone, and too many to be all at midnight by chance."""
        return self.kind == "date" and len(self.sample) >= 5

    def share_matching(self, pattern: re.Pattern[str]) -> float:
        """Return the share of the first values that match a pattern."""
        values = [v.words(text[:200]) for text in self.sample[:50]]
        return sum(bool(pattern.search(text)) for text in values) / max(len(values), 1)

    @cached_property
    def kind(self) -> str:
        """The kind of most values: datetime, date, clock, number, duration, text or empty."""
        if not len(values := encoded(filter(has_digit, self.sample))):
            return "empty" if set(self.sample) <= v.BLANKS else "text"
        times, timed = self.times, np.isfinite(self.times.time_s)
        dated = (times.form != NONE) & timed & (times.year >= 1990) & (times.year <= 2100)
        numeric = np.isfinite(numbers(values).values).mean() > 0.5
        # A count of Wh or seconds can pass for a date, so the name must agree.
        is_moment = (self.says(v.START) or self.says(v.END)) and times.time_s[dated].any()
        is_amount = self.says(v.NOT_A_TIME) or (self.says(v.DURATION) and not is_moment)
        if self.says(v.A_MOMENT) or not (numeric and is_amount):
            if dated.mean() > 0.5:
                return "datetime" if times.time_s[dated].any() else "date"
            if (timed & ~dated).mean() > 0.5 and not (numeric and self.says(v.DURATION)):
                return "clock"
        if numeric:
            return "number"
        return "duration" if np.isfinite(written_durations(values)).mean() > 0.5 else "text"
