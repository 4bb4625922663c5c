"""How long each car charged, and its highest power, from the best evidence that a log has."""

import numpy as np
import pandas as pd

from chargerisk.core.arrays import Array, ratio
from chargerisk.operations.logs.evidence import Remarks, are_whole_stays
from chargerisk.operations.logs.rows import Rows

TOO_FAST = "too fast for --charger-kw; spread over the stay"
_MOST_RATINGS = 12


def _main_source(
    kwh: Array, lacking: Array, charger_kw: Array | float | None, said: Remarks
) -> str:
    """Return the main source of the charging times. The `lacking` sessions have none in the log."""
    if kwh[lacking].sum() <= 0.25 * kwh.sum():
        return "logged"
    if charger_kw is not None:
        return "charger-kw"
    without, charged = lacking.sum(), (kwh > 0).sum()
    if 2 * without > charged:
        return "spread"
    said.warn(
        f"{without:,} of the {charged:,} sessions do not say when charging ended, so their "
        "energy is spread over the stay, and peaks may be understated; give --charger-kw."
    )
    return "logged"


def charging_h(
    rows: Rows, fastest_kw: float, charger_kw: Array | float | None
) -> tuple[Array, str]:
    """Return the charging times, estimated where the log has none, and their main source."""
    logged, kwh, kept, said = rows.charging_h, rows.kwh, rows.kept, rows.said
    parked = rows.parked_h - np.nan_to_num(rows.delay_h)
    is_logged = kept & (logged > 0) & (ratio(kwh, logged, 0) <= fastest_kw)
    if charger_kw is not None and are_whole_stays(logged[is_logged], parked[is_logged]):
        is_logged[:] = False
    estimate = parked if charger_kw is None else kwh / charger_kw
    lacking = kept & ~is_logged & (kwh > 0)
    # Ends are often rounded to the minute while durations are not, so a minute over is no error.
    said.repairs |= {
        "charging ended after unplugging; clipped": is_logged & (logged > parked + 1.01 / 60),
        "no usable end of charging; estimated": lacking & is_logged.any(),
        TOO_FAST: lacking & (estimate > parked),
    }
    source = _main_source(kwh[kept], lacking[kept], charger_kw, said)
    return np.where(is_logged, logged, estimate), source


def measured_peaks_kw(rows: Rows, fastest_kw: float) -> Array:
    """Return each session's highest power, or NaN where it is unknown or only a charger's rating.

    A column with few values, each at its own chargers, may be a rating. It counts only if the user
    named it, or if the cars' mean power is somewhat below it, by an amount that varies.
    """
    named = rows.tables[0].options.columns.get("peak_power")
    peak_kw = np.where(
        rows.kept & (rows.peak_kw <= fastest_kw) & (named != ""), rows.peak_kw, np.nan
    )
    known = np.flatnonzero(peak_kw > 0)
    pairs = pd.DataFrame({"plug": rows.charger[known], "kw": peak_kw[known]}).value_counts()
    has_many = len(np.unique(peak_kw[known])) > min(_MOST_RATINGS, len(known) / 4)
    varies = rows.charger.any() and pairs.groupby("plug").max().sum() < 0.95 * len(known)
    if named or has_many or varies or not len(known) or any(t.readings for t in rows.tables):
        return peak_kw
    share = ratio(rows.kwh, np.nan_to_num(rows.charging_h) * peak_kw, 0)[known]
    low, high = np.quantile(share, [0.1, 0.75])
    # A car with one phase takes two thirds of an 11 kW charger's power, without slowing down.
    is_reached = len(known) >= 20 and 0.7 < low < high - 0.015 and high < 0.95
    return peak_kw if is_reached else peak_kw * np.nan
