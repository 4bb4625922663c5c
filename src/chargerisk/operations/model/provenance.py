"""What an export showed about a log, beyond its sessions. A scenario carries it to each answer."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.errors import InputError, number


def checked_day(key: str, day: object) -> np.datetime64:
    """Return a date, provided that it is one or is written as 2024-03-31."""
    try:
        if len(text := str(day).strip()) == len("2024-03-31"):
            return np.datetime64(date.fromisoformat(text), "D")
    except ValueError:
        pass
    raise InputError(f"is {str(day)!r:.40}; give a date such as 2024-03-31", key)


@dataclass(frozen=True)
class Provenance:
    """The findings of `fit` that the cleaned log cannot hold. They are keys of ``[sessions]``.

    `doubts` are its warnings about the export. In the `unmetered` periods, each written as
    "first day/last day", a meter was silent. `export_ends` is the export's last day, if the site's
    own sessions end well before it. `share_of_metered_peak` is the rebuilt load's highest 15-minute
    mean, divided by that of the export's meter readings.
    """

    doubts: Sequence[str] = ()
    unmetered: Sequence[str] = ()
    export_ends: str | None = None
    share_of_metered_peak: float | None = None

    def __post_init__(self) -> None:
        for key in "doubts", "unmetered":
            object.__setattr__(self, key, tuple(getattr(self, key)))
        self.is_unmetered(np.empty(0, "M8[D]"))
        if self.export_ends is not None:
            checked_day("export_ends", self.export_ends)
        if self.share_of_metered_peak is not None:
            number("share_of_metered_peak", self.share_of_metered_peak)

    def is_unmetered(self, days: Array) -> Array:
        """Return whether each of these sorted days lies in a period with a silent meter."""
        inside = np.zeros(len(days), bool)
        for period in self.unmetered:
            first, last = (checked_day("unmetered", each) for each in period.partition("/")[::2])
            inside[days.searchsorted(first) : days.searchsorted(last, "right")] = True
        return inside
