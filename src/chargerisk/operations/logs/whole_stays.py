"""Make each stay one session: join rows that midnight split, and allow for clock changes."""

import numpy as np
import pandas as pd

from chargerisk.core.arrays import Array
from chargerisk.operations.logs.rows import Rows
from chargerisk.operations.logs.stamps import DAY_S

# A change of the clocks can move the arrivals of the days before it, at a very busy charger.
_REACH_S = 7 * DAY_S
_MOST_CLOCK_CHANGES = 100
_MOVED = "moved earlier, so that the stay ends on time when the clocks go back"


def join_at_midnight(rows: Rows) -> Array:
    """Add each row that continues a stay after midnight to that stay, and return a mask of them.

    If both parts have the same energy, it is counted once.
    """
    end_s, joined = rows.start_s + 3600 * rows.parked_h, np.zeros(len(rows.kept), bool)
    time_s = rows.clock_s - DAY_S * np.floor(rows.clock_s / DAY_S)
    later, others = np.flatnonzero(rows.kept & (time_s <= 1)), time_s[rows.kept & (time_s > 1)]
    # Times that are rounded to the hour meet at midnight by chance, unless no stay ever crosses it.
    crosses = (time_s + 3600 * rows.parked_h > DAY_S + 3601)[rows.kept].sum()
    if not len(later) or (crosses and np.mean(np.append(others, 0) % 1800 == 0) > 0.3):
        return joined
    # A first part may end at 23:59, or a second before midnight.
    end_minute, minutes = np.ceil(end_s.round() / 60), np.unique(rows.start_s[later] // 60)
    end_minute += pd.Index(end_minute + 1).isin(minutes)
    earlier = rows.kept & pd.Index(end_minute).isin(minutes) & (rows.parked_h > 1 / 60)

    def keyed(which: Array, minute: Array) -> pd.DataFrame:
        which = which[np.argsort(rows.kwh[which], kind="stable")]
        keys = {"charger": rows.charger, "user": rows.text("user"), "minute": minute}
        frame = pd.DataFrame({name: key[which].tolist() for name, key in keys.items()})
        return frame.assign(row=which, turn=frame.groupby(list(keys)).cumcount())

    if not earlier.any():
        return joined
    pairs = keyed(np.flatnonzero(earlier), end_minute).merge(
        keyed(later, np.floor(rows.start_s / 60)), on=["charger", "user", "minute", "turn"]
    )
    own_kwh = rows.kwh.copy()
    # If the log names no charger, a rare meeting at midnight may be that of two different cars.
    if not rows.charger.any() and len(pairs) < 0.1 * crosses:
        pairs = pairs[own_kwh[pairs.row_x] == own_kwh[pairs.row_y]]
    # The latest midnight goes first, so that a stay of several nights is gathered in its first row.
    for first, second in pairs.sort_values("minute")[["row_x", "row_y"]].to_numpy()[::-1]:
        if not rows.kwh[first] and np.isfinite(rows.delay_h[second]):  # charging began later
            rows.delay_h[first] = rows.parked_h[first] + rows.delay_h[second]
            rows.charging_h[first] = 0
        rows.peak_kw[first] = np.fmax(rows.peak_kw[first], rows.peak_kw[second])
        rows.parked_h[first] = (end_s[second] - rows.start_s[first]) / 3600
        end_s[first], joined[second] = end_s[second], True
        is_repeated = own_kwh[first] == own_kwh[second]
        if not (is_repeated and rows.charging_h[first] == rows.charging_h[second]):
            rows.charging_h[first] += rows.charging_h[second] if rows.kwh[second] else 0
        rows.kwh[first] += rows.kwh[second] - (own_kwh[second] if is_repeated else 0)
    return joined


def _turns(cars: Array, start_s: Array, end_s: Array) -> Array:
    """Return pairs of a car and the next at its plug. The `cars` are in order of arrival.

    They may share a label, so they get as few plugs as they need, and take the one longest free.
    """
    by_end = cars[np.argsort(end_s[cars], kind="stable")]
    present = np.arange(1, len(cars) + 1) - end_s[by_end].searchsorted(start_s[cars] + 0.5)
    plugs = max(int(present.max()), 1)
    return np.column_stack([by_end[:-plugs], cars[plugs:]])


def keep_order_at_clock_changes(rows: Rows) -> None:
    """Move arrivals so that a car has left before the next one comes to its plug.

    Arrivals are kept in clock time and stays in real hours. So on the night when the clocks go
    back, a stay would seem to end an hour late.
    """
    start_s, clock_s, parked_h = rows.start_s, rows.clock_s, rows.parked_h
    # A start in the repeated hour is the later one, if the plug was still in use at the earlier.
    for row in rows.in_order(start_s, rows.kept & rows.joined("may_be_later") & (rows.charger > 0)):
        before = rows.kept & (rows.charger == rows.charger[row]) & (start_s < start_s[row])
        last = np.flatnonzero(before)[start_s[before].argsort()[-1:]]
        if 60 < (start_s[last] + 3600 * parked_h[last] - start_s[row]).sum() <= 3600:
            start_s[row] += 3600
            parked_h[row] -= 1 if parked_h[row] > 1 else 0
    order, moved = rows.in_order(start_s, rows.kept), np.zeros(len(start_s), bool)
    sorted_s, end_s = start_s[order], start_s + 3600 * parked_h
    changes = np.isin(np.diff(clock_s[order] - sorted_s).round(), (-3600, -1800))
    for change_s in sorted_s[1:][changes][:_MOST_CLOCK_CHANGES]:
        near = order[slice(*sorted_s.searchsorted([change_s - _REACH_S, change_s + _REACH_S]))]
        for own in pd.Series(near).groupby(rows.charger[near]).indices.values():
            for car, next_car in _turns(near[own], start_s, end_s)[::-1].tolist():
                latest_s = clock_s[next_car] - 3600 * parked_h[car]
                if latest_s < clock_s[car] - 0.5 and start_s[car] < change_s:
                    clock_s[car], moved[car] = latest_s, True
    rows.said.repairs[_MOVED] = moved
