"""Judge each row against what its charger does in the other rows."""

import numpy as np
import pandas as pd

from chargerisk.core.arrays import Array, ratio
from chargerisk.operations.logs.evidence import FASTEST_AC_KW, FEWEST_ROWS, MOST_KWH
from chargerisk.operations.logs.rows import Rows

IMPOSSIBLE = "impossible power"
TOO_MUCH = "far more energy than its charger ever gives"
RESTART = "a short restart that repeats the energy of the session before"
TOO_FAST = "far more power or energy than its charger's other sessions"
STUCK = "no energy in many stays at one charger, whose meter may be stuck"
FAULTS = IMPOSSIBLE, TOO_MUCH, RESTART, TOO_FAST, STUCK
_FASTEST_KW, _SHORT_H, _MOST_ENDS_TRIED = 400, 0.5, 12


def fastest_possible_kw(mean_kw: Array) -> float:
    """Return the mean power above which a session must be an error, at any charger."""
    if len(mean_kw) < 10:
        return 1500
    return max(_FASTEST_KW, 3 * float(np.quantile(mean_kw, 0.9, method="lower")))


def _usual(values: Array, among: Array, charger: Array) -> Array:
    """Return the 85% quantile `among` some rows of each row's charger, or NaN if they are few."""
    by_charger = pd.Series(values[among]).groupby(charger[among])
    top = by_charger.quantile(0.85, "lower").where(by_charger.count() >= FEWEST_ROWS)
    return top.reindex(range(charger.max() + 1)).to_numpy()[charger]


def _echoed(rows: Rows, short: Array) -> Array:
    """Return the row with the nearest energy, of those that end as each `short` one starts."""
    start_s = rows.start_s + 1e10 * rows.charger  # this keeps the chargers apart
    kept = np.flatnonzero(rows.kept & np.isin(rows.charger, rows.charger[short]))
    end_s = start_s + 3600 * rows.parked_h
    by_end, reach_s = kept[np.argsort(end_s[kept])], np.where(rows.charger[short], 1800, 360)
    first = end_s[by_end].searchsorted(start_s[short] - reach_s)
    others = by_end.take(first[:, None] + np.arange(_MOST_ENDS_TRIED), mode="clip").T
    follows = np.abs(end_s[others] - start_s[short]) < reach_s
    follows &= start_s[others] < start_s[short]
    gaps = np.where(follows, np.abs(rows.kwh[others] - rows.kwh[short]), np.inf)
    return np.where(follows.any(axis=0), others[gaps.argmin(axis=0), np.arange(len(short))], short)


def _stuck(rows: Rows) -> Array:
    """Return a mask of the rows in a long run of real stays with no energy at one charger."""
    is_empty = rows.kept & (rows.kwh == 0) & (rows.parked_h > _SHORT_H) & (rows.charger > 0)
    order = np.flatnonzero(rows.kept & np.isin(rows.charger, rows.charger[is_empty]))
    order = order[np.lexsort((rows.start_s[order], rows.charger[order]))]
    charger, kwh = rows.charger[order], rows.kwh[order]
    run = np.cumsum((kwh > 0) | (np.diff(charger, prepend=-1) != 0))
    longest = np.where(np.bincount(charger, kwh)[charger] == 0, 4, 10)
    is_empty[order] &= np.bincount(run, is_empty[order])[run] >= longest
    return is_empty


def judge(rows: Rows) -> None:
    """Drop the rows that their charger cannot have produced, and mark those that are suspect."""
    kwh, parked, charging, is_named = rows.kwh, rows.parked_h, rows.charging_h, rows.charger > 0
    power = ratio(kwh, np.where((charging > 0) & (charging < parked), charging, parked), 0)
    if not (charged := rows.kept & (kwh > 0)).any():
        return
    usual_kw, usual_kwh = (_usual(x, charged, rows.charger) for x in (power, kwh))
    usual_kwh = np.nan_to_num(usual_kwh, nan=np.quantile(kwh[charged], 0.85, method="lower"))
    # Restarts come in runs, and would raise the quantile, so only longer stays set this one.
    long_kw = _usual(power, charged & (parked >= _SHORT_H), rows.charger)
    short = np.flatnonzero(rows.kept & (kwh > 0.5) & (parked < _SHORT_H) & ~(power <= 2 * long_kw))
    before, change = _echoed(rows, short), np.full(len(kwh), np.inf)
    is_fast = (before != short) & (np.isfinite(long_kw[short]) | (power[short] > 2 * power[before]))
    change[short[is_fast]] = np.abs(kwh[before] / kwh[short] - 1)[is_fast]
    # A restart may add a little of its own to the energy that it repeats. With no charger named,
    # a real fast session may echo another car by chance, but then most fast sessions echo none.
    echoes = (change <= 0.02) & (is_named | (2 * (change <= 0.02).sum() > len(short)))
    rows.drop(RESTART, echoes & (is_named | (change == 0)))
    rows.drop(TOO_MUCH, (kwh > np.maximum(MOST_KWH, 6 * usual_kwh)) & ~(power < 2 * usual_kw))
    rows.said.repairs[RESTART] = echoes | ((change == 0) & (kwh != kwh.round(1)))
    # A log that names no chargers may mix AC and DC, so speed alone proves nothing there.
    is_fast = is_named & (power > np.maximum(FASTEST_AC_KW, 3 * usual_kw)) & (kwh > 2)
    is_large = (kwh > np.maximum(0.4 * MOST_KWH, 4 * usual_kwh)) & (power > 2 * usual_kw)
    rows.said.repairs |= {TOO_FAST: is_fast | is_large, STUCK: _stuck(rows)}
