"""Read a column that is known to hold times, with their dates if another column holds those."""

from dataclasses import replace

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.operations.logs.quantities import numbers
from chargerisk.operations.logs.stamps import DAY_S, NONE, DateStyle, Stamps, stamps

_SEPARATOR = b"\x01"


def paired(clocks: Array, dates: Array) -> Array:
    """Return cells that each hold a time of day and its date, so that the two move together.

    A blank time stays blank.
    """
    return np.where(clocks == b"", b"", dates + _SEPARATOR + clocks)


def unpaired(cells: Array, dates: Array | None = None) -> tuple[Array, Array | None]:
    """Return the times and dates that `paired` was given. Other cells are returned with `dates`."""
    is_pair = np.strings.find(cells, _SEPARATOR) >= 0
    if not is_pair.any() or (is_pair != (cells != b"")).any():
        return cells, dates
    parts = np.char.partition(cells, _SEPARATOR)
    return parts[:, 2], parts[:, 0]


def _with_day_shares(times: Stamps, clocks: Array) -> Stamps:
    """Return the times again, read as a spreadsheet's shares of a day if the column holds those.

    The whole column decides, because 0.25 is 06:00 among shares, but 00:25 among times like 7.30.
    """
    share_s = np.round(numbers(clocks).values * DAY_S)
    is_share = (share_s >= 0) & (share_s <= DAY_S)
    is_no_clock = (share_s > 0) & (np.isnan(times.time_s) | (times.time_s == share_s))
    is_read = is_share | np.isfinite(times.time_s)
    if not (is_share & is_no_clock).any() or is_share.sum() < 0.9 * is_read.sum():
        return times
    return replace(times, time_s=np.where(is_share, share_s, times.time_s))


def moments(cells: Array, style: DateStyle, dates: Array | None = None) -> Stamps:
    """Return the fields of each time. Its date is in its own cell, or else in `dates`."""
    clocks, dates = unpaired(cells, dates)
    times = stamps(clocks, style)
    if (times.form == NONE).all():
        times = _with_day_shares(times, clocks)
    if dates is None:
        return times
    return replace(stamps(dates, style), time_s=times.time_s, offset_s=times.offset_s)
