"""What every part of the reader takes as believable, and the record of what it decided."""

import numpy as np

from chargerisk.core.arrays import Array, ratio

# A site's typical charging power. The range is under a factor of 1,000, so one unit at most fits.
TYPICAL_KW = 0.6, 500
FASTEST_AC_KW = 45
# No car takes more, so a larger amount is in Wh, or is a meter's reading, or is an error.
MOST_KWH = 300
# Fewer rows than this do not show what is usual.
FEWEST_ROWS = 8
_LONG_STAY_H = 2


class Remarks:
    """The notes and warnings for the user, and a mask of the rows for each repair."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.repairs: dict[str, Array] = {}
        self.note, self.warn = self.notes.append, self.warnings.append


def typical(values: Array) -> float:
    """Return the median of the positive values, or NaN if there are none."""
    usable = values[values > 0]
    return float(np.median(usable)) if len(usable) else np.nan


def mostly(holds: Array, *columns: Array, share: float = 0.9) -> bool:
    """Return whether `holds` is true in `share` of the rows where every column has a value."""
    known = np.isfinite(columns).all(axis=0)
    return bool(known.any() and holds[known].mean() >= share)


def are_whole_stays(charging_h: Array, parked_h: Array) -> bool:
    """Return whether stays are long but no car is ever idle, so that idle time was not recorded."""
    is_full = charging_h > parked_h - 1.5 / 60
    return len(is_full) >= 20 and is_full.mean() > 0.98 and typical(parked_h) >= _LONG_STAY_H


def power_spread(hours: Array, kwh: Array) -> float:
    """Return the standard deviation of log power among the cars, or 1 if they are too few."""
    known = (kwh > 0) & np.isfinite(hours)
    if known.sum() < FEWEST_ROWS:
        return 1
    return float(np.log(kwh[known] / np.maximum(hours[known], 1 / 60)).std())


def doubt_of_power(hours: Array, stay: Array, kwh: Array) -> float:
    """Return the doubt that the cars charged for `hours`, judged by the power that this implies."""
    # Cars do not stand for long at a fast charger.
    is_brief = typical(ratio(hours, stay, np.nan)) < 0.1
    most_kw = FASTEST_AC_KW if is_brief else TYPICAL_KW[1]
    is_likely = TYPICAL_KW[0] <= typical(ratio(kwh, hours, np.nan)) <= most_kw
    return is_brief + 3 * (not is_likely) + 3 * np.log(power_spread(hours, kwh) + 0.05)
