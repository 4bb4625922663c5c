"""A charge curve for a log, which agrees with each session's highest power if that is known."""

from dataclasses import replace

import numpy as np

from chargerisk.core.arrays import Array, ratio
from chargerisk.core.curves import STEADY, Curve, mean_over_peak
from chargerisk.operations.forecast.load_evidence import rebuilt_peak_kw
from chargerisk.operations.logs.evidence import typical
from chargerisk.operations.model.sessions import Sessions, rate_kw

# This covers a battery from 10% to 80% full. Of 56 curves in chargeprice/open-ev-data, the median
# car slows down from 45%, draws 0.51 of its peak power at 80%, and averages 0.80 of its peak.
TYPICAL: Curve = (1.0, 1.0, 1.0, 0.97, 0.77, 0.63, 0.54)
# At a slow charger, a car keeps its full power until it is nearly full.
_LATE: Curve = (1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.91, 0.71, 0.42)
# No charger on alternating current averages more.
_FAST_KW = 25
# A mean within this share of the peak shows no slowing, but only rounding and a varying voltage.
_STEADY_WITHIN = 0.03


def is_fast_charging(log: Sessions) -> bool:
    return bool(log.energy_kwh.sum() > _FAST_KW * log.charging_h.sum())


def scaled_curve(wanted: float | None, shape: Curve = TYPICAL) -> Curve:
    """Return a typical curve, steepened or flattened until its mean over peak is `wanted`."""
    if wanted is None:
        return shape
    curves = np.maximum(np.power(shape, np.linspace(0, 6, 601)[:, None]), 0.05).round(2)
    best = min(map(tuple, curves.tolist()), key=lambda curve: abs(mean_over_peak(curve) - wanted))
    return best if mean_over_peak(best) < 1 - _STEADY_WITHIN else STEADY


def _at_peaks(log: Sessions, peak_kw: Array) -> Sessions:
    """Return the log with the charging times at which its curve gives each session its own peak."""
    room_h = log.parked_h if log.delay_h is None else log.parked_h - log.delay_h
    needed_h = np.minimum(log.energy_kwh / (peak_kw * mean_over_peak(log.charge_curve)), room_h)
    differs = np.abs(needed_h - log.charging_h) > _STEADY_WITHIN * log.charging_h
    charging_h = np.where(differs, needed_h.round(9).clip(1e-9), log.charging_h)
    is_known = log.energy_kwh[peak_kw > 0].sum() > 0.5 * log.energy_kwh.sum()
    adds_nothing = log.charging == "logged" and log.charge_curve == STEADY and differs.mean() < 0.1
    source = "peak-power" if is_known and not adds_nothing else log.charging
    return replace(log, charging_h=charging_h, charging=source)


def matched_to_meter(
    log: Sessions, peak_kw: Array, metered_kw: float
) -> tuple[Sessions, list[str]]:
    """Return the log with its peaks scaled a little, if that brings its load nearer the meter."""

    def error(factor: float) -> float:
        return abs(rebuilt_peak_kw(_at_peaks(log, factor * peak_kw)) / metered_kw - 1)

    if (before := abs(rebuilt_peak_kw(log) / metered_kw - 1)) <= _STEADY_WITHIN:
        return log, []
    if error(factor := min(np.linspace(0.85, 1.15, 13).tolist(), key=error)) > before - 0.01:
        return log, []
    note = (
        f"The rebuilt load's highest 15-minute mean was {rebuilt_peak_kw(log):,.1f} kW, and the "
        f"meter's {metered_kw:,.1f} kW. So each session's peak was multiplied by {factor:.3g}."
    )
    return _at_peaks(log, factor * peak_kw), [note]


def with_taper(
    log: Sessions, peak_kw: Array, is_wanted: bool, may_offer: bool
) -> tuple[Sessions, Curve | None, list[str]]:
    """Return the log with its curve, the curve that is used or offered, and a note on it.

    By default there is a curve only if the sessions' peaks show one. `peak_kw` is NaN if unknown.
    """
    is_fast, has_peaks = is_fast_charging(log), bool((peak_kw > 0).any())
    measured = typical(ratio(rate_kw(log), np.nan_to_num(peak_kw), np.nan))
    # If charging times were not logged, a mean says little, unless cars leave as they finish.
    is_measured = has_peaks and (log.charging == "logged" or is_fast)
    curve = scaled_curve(measured, TYPICAL if is_fast else _LATE) if is_measured else TYPICAL
    source = f"scaled to the log, whose median session averages {measured:.2f} of its peak"
    source = source if is_measured else "a typical car's"
    is_used = is_wanted or (is_measured and curve != STEADY)
    log = replace(log, charge_curve=curve) if is_used else log
    if has_peaks:
        timed = _at_peaks(log, peak_kw)
        # A fast charge fills its stay, so times could only be shortened, which overstates the load.
        log = replace(log, charging=timed.charging) if is_fast else timed
    if is_used:
        return log, curve, [f"Cars slow down as they fill, by the curve {list(curve)}: {source}."]
    if not (is_fast and may_offer) or curve == STEADY:
        return log, curve if is_fast and may_offer else None, []
    offer = (
        "Cars at fast chargers slow down as they fill, so one steady rate understates the peaks. "
        f"--curve sets charge_curve = {list(curve)}: {source}."
    )
    return log, curve, [offer]
