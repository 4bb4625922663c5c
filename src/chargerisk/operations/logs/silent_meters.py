"""Find the meters that stop reporting, so that their silence is not read as falling demand."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from chargerisk.core.arrays import Array
from chargerisk.operations.logs.rows import Rows
from chargerisk.operations.logs.shapes import decoded
from chargerisk.operations.logs.stamps import DAY_S

# A shorter stay may well have no energy. A run is no accident if its chance is below this.
_SHORT_H, _CHANCE = 0.5, 1e-5
_FEWEST_IN_A_RUN, _MOST_NAMED = 4, 6
# A charger is missed if it has had no session for so many days, in which so many were expected.
_MISSED_DAYS, _MISSED_SESSIONS = 7, 12


def _day(clock_s: float) -> np.datetime64:
    return np.datetime64(int(clock_s // DAY_S), "D")


def _chargers(rows: Rows, which: Array) -> str:
    """Return the names of the chargers of some rows, or nothing if the log has none."""
    labels = rows.text("station", which) + b" " + rows.text("connector", which)
    names = [name for name in dict.fromkeys(map(str.strip, decoded(labels))) if name]
    more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    return ", ".join(names[:_MOST_NAMED]) + more


def _runs(order: Array, charger: Array, is_empty: Array) -> Iterator[Array]:
    """Yield each run of empty rows that follows real sessions, and is too long to be chance."""
    order = order[np.argsort(charger[order], kind="stable")]
    empty, is_first = is_empty[order], np.diff(charger[order], prepend=-1) != 0
    run = np.cumsum(~empty | is_first)
    lengths = np.bincount(run, empty)
    # Of the rows after a real session, this share is empty. Long runs hardly affect it.
    usual = (np.count_nonzero(lengths) + 1) / len(lengths)
    least = max(np.log(_CHANCE) / np.log(min(usual, 0.9)), _FEWEST_IN_A_RUN)
    for each in np.flatnonzero(lengths >= least):
        first, end = run.searchsorted([each, each + 1])
        if not empty[first]:
            yield order[first + 1 : end]


def unmetered_periods(rows: Rows, has_no_energy: Array) -> list[str]:
    """Warn of stays whose energy is missing or 0 for a long time, and return those periods."""
    is_empty = (rows.kept & (rows.kwh == 0)) | has_no_energy
    if (is_empty := is_empty & (rows.parked_h > _SHORT_H)).sum() < _FEWEST_IN_A_RUN:
        return []
    order = rows.in_order(rows.clock_s, is_empty | (rows.kept & (rows.kwh > 0)))
    runs = [run for key in (0 * rows.charger, rows.charger) for run in _runs(order, key, is_empty)]
    if not runs:
        return []
    periods: list[list[np.datetime64]] = []
    for first, last in sorted((_day(rows.clock_s[r[0]]), _day(rows.clock_s[r[-1]])) for r in runs):
        if periods and first <= periods[-1][1]:
            periods[-1][1] = max(periods[-1][1], last)
        else:
            periods.append([first, last])
    silent = np.unique(np.concatenate(runs))
    names, when = _chargers(rows, silent), f"from {periods[-1][0]} to {periods[-1][1]}"
    when += f", and in {len(periods) - 1:,} earlier periods" * (len(periods) > 1)
    effect = "The forecast gives those cars the energy of the others, but a replay lacks it."
    if has_no_energy[silent].any():
        effect = (
            f"Those rows were dropped, so demand is understated; try --to {periods[-1][0] - 1}."
        )
    rows.said.warn(
        f"The meters{f' of {names}' if names else ''} seem to have stopped reporting: "
        f"{len(silent):,} stays have no energy, {when}. {effect}"
    )
    return [f"{first}/{last}" for first, last in periods]


def warn_of_missing_chargers(rows: Rows) -> None:
    """Warn of chargers whose rows stop well before the log does, if traffic fell when they did."""
    named = rows.in_order(rows.clock_s, rows.kept & (rows.charger > 0))
    time_s = rows.clock_s[named]
    by_plug = pd.Series(np.arange(len(named))).groupby(rows.charger[named])
    plugs = by_plug.agg(["min", "max", "size"])
    # A plug's share of the others' sessions while it worked says how many it has since missed.
    others = (plugs["max"] - plugs["min"] + 1 - plugs["size"]).clip(1)
    missed = plugs["size"] / others * (len(named) - 1 - plugs["max"])
    gone = plugs["max"][(missed >= _MISSED_SESSIONS) & (plugs["size"] >= _MISSED_SESSIONS)]
    since_s = time_s[-1:] - time_s[gone]
    # The forecast has forgotten a charger that went over a year ago.
    last = gone[(since_s > _MISSED_DAYS * DAY_S) & (since_s < 365 * DAY_S)].to_numpy()
    # A plug that first appears afterwards may be the same one, under a new name.
    if len(last) <= (plugs["min"] > last.min(initial=len(named))).sum():
        return
    then_s, before, after = time_s[last.min()], last.min() + 1, len(named) - last.min() - 1
    if after / (time_s[-1] - then_s) < 0.95 * before / max(then_s - time_s[0], DAY_S):
        rows.said.warn(
            f"Some chargers stopped reporting before the log ends: {_chargers(rows, named[last])}. "
            f"If they were still in use, demand is understated; try --to {_day(then_s)}."
        )
