"""Put a table's times on the site's clock, by the user's zone, a column of zones, or offsets."""

from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from chargerisk.core.arrays import Array
from chargerisk.operations.logs import zones
from chargerisk.operations.logs.column import Column
from chargerisk.operations.logs.evidence import Remarks
from chargerisk.operations.logs.shapes import labels_of

# Times as they are written, and their offsets from UTC, both in seconds.
Moment = tuple[Array, Array]


class Times(NamedTuple):
    """The arrivals on the site's clock and in UTC (seconds since 1970), and the hours to ends.

    An arrival that `may_be_later` lies in the hour that is repeated when the clocks go back.
    """

    clock_s: Array
    start_s: Array
    may_be_later: Array
    elapsed_h: dict[str, Array]


def _named_zone(column: Column, said: Remarks) -> ZoneInfo | None:
    """Return the zone, such as Europe/Berlin, that a column names most often."""
    counts = labels_of(column.cells).value_counts().sort_values(ascending=False)
    named = [name for name in counts.index if "/" in name]
    if not named or not (zone := zones.named_zone(named[0])):
        return None
    said.note(f"Site time is {zone.key}, from {column.name!r}.")
    if len(named) > 1:
        remedy = "Give --timezone to change that"
        said.warn(f"The log names several time zones; all rows are put in {zone.key}. {remedy}.")
    return zone


def _site_offset(of_start: Array, stated: Array, column: Column | None, said: Remarks) -> Array:
    """Return the site's offset in each row, from the start's and those `stated` in a `column`."""
    if np.isnan(of_start).all():
        said.note(
            "Times have no zone, and are taken as site time. With --timezone, stays across a "
            "clock change are exact too."
        )
    elif np.nan_to_num(of_start).any():
        usual = pd.Series(of_start[of_start != 0]).mode()[0]
        if (foreign := np.abs(of_start - usual) > 3600).any():
            said.warn(
                "Times carry offsets from several zones; site time is taken as "
                f"UTC{usual / 3600:+g}. Give --timezone to be sure."
            )
            return np.where(foreign, usual, of_start)
        said.note("Site time is the clock time written beside each offset.")
    elif column and np.nan_to_num(stated).any():
        said.warn(
            f"Times are marked as UTC, and {column.name!r} names another zone. They were "
            "converted to that zone as site time; give --timezone to be sure."
        )
        return np.nan_to_num(stated, nan=pd.Series(stated).mode()[0])
    else:
        said.warn(
            "Times are in UTC and the site's zone is not given, so hours and days are UTC; "
            "give --timezone."
        )
    return of_start


def site_times(
    moments: dict[str, Moment], roles: dict[str, Column], zone: ZoneInfo | None, said: Remarks
) -> Times:
    """Return the times of a table. `moments` has its start and its ends, by role."""
    (start, _), column = moments["start"], roles.get("timezone")
    at_start = zones.column_offsets(column.cells) if column else start * np.nan
    at_end = zones.column_offsets(end.cells) if (end := roles.get("end_timezone")) else at_start
    zone = zone or (_named_zone(column, said) if column else None)
    offsets, instants = {}, {}
    for role, (written, offset) in moments.items():
        beside = at_start if role == "start" else at_end
        if zone:  # times with no zone are site time, unless they are marked as UTC
            beside = np.where((beside == 0) & ~(at_start > 0).any(), 0, np.nan)
        offsets[role] = np.where(np.isnan(offset), beside, offset)
        instants[role] = zones.possible_instants(written, offsets[role], zone)
    repeated = np.any([second > first for first, second in instants.values()], axis=0)
    said.repairs["time in the hour that the clocks repeat"] = repeated
    early, late = instants.pop("start")
    if zone:
        clock_s = zones.clock_time(early, zone)
    else:
        offset = _site_offset(offsets["start"], at_start, column, said)
        clock_s = np.where(np.isnan(offset), start, early + offset)
    ends = {role: np.where(a < early, b, a) for role, (a, b) in instants.items()}
    return Times(clock_s, early, late > early, {r: (end - early) / 3600 for r, end in ends.items()})
