"""Convert between clock times as written, instants in UTC, and the site's clock time."""

import re
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from chargerisk.core.arrays import Array
from chargerisk.core.errors import InputError
from chargerisk.operations.logs.shapes import labels_of
from chargerisk.operations.logs.stamps import ZONE_HOURS


def named_zone(name: str) -> ZoneInfo | None:
    """Return the zone with this name, ignoring case, or None."""
    known = {zone.lower(): zone for zone in available_timezones()}
    return ZoneInfo(known[name.lower()]) if name.lower() in known else None


def checked_zone(name: str) -> ZoneInfo:
    """Return the zone with this name, or raise an `InputError` that suggests one."""
    if zone := named_zone(name):
        return zone
    city = name.replace(" ", "_").split("/")[-1].lower()[:5]
    close = (zone for zone in available_timezones() if zone.lower().split("/")[-1].startswith(city))
    example = min(close, default="Europe/Berlin")
    raise InputError(f"{name!r} is not a known zone; give one such as {example}", "--timezone")


def column_offsets(column: Array) -> Array:
    """Return the seconds east of UTC, for a column of values such as MST or UTC+01:00."""

    def seconds(text: str) -> float:
        if match := re.fullmatch(r"(?:utc|gmt)? ?([-+])(\d{1,2}):?(\d\d)?", text):
            return float(match[1] + "1") * (3600 * int(match[2]) + 60 * int(match[3] or 0))
        return 3600 * ZONE_HOURS.get(text, np.nan)

    labels = labels_of(column)
    return np.array([seconds(name.lower()) for name in labels.categories])[labels.codes]


def _datetimes(seconds: Array) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.nan_to_num(seconds).astype("M8[s]"))


def possible_instants(written: Array, offset: Array, zone: ZoneInfo | None) -> tuple[Array, Array]:
    """Return the earlier and the later instant that each clock time can mean, in seconds of UTC.

    They differ only in the hour that is repeated when the clocks go back. A time with no `offset`
    is in the site's `zone`.
    """
    early = late = np.zeros(len(written))
    if zone and np.isnan(offset).any():
        index, skipped = _datetimes(written), pd.Timedelta(hours=1)
        early, late = (
            index.asi8
            - index.tz_localize(zone, np.full(len(index), summer), skipped).as_unit("s").asi8
            for summer in (True, False)
        )
    elif np.isfinite(offset).any():
        # With no zone, a time that has no offset takes that of the rows beside it.
        early = late = pd.Series(offset).ffill().bfill().to_numpy()
    first, second = (written - np.where(np.isnan(offset), guess, offset) for guess in (early, late))
    return np.minimum(first, second), np.maximum(first, second)


def clock_time(instants: Array, zone: ZoneInfo) -> Array:
    """Return the time on the zone's clocks at each instant, in seconds since 1970."""
    index = _datetimes(instants)
    wall = index.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    return instants + (wall.as_unit("s").asi8 - index.asi8)
