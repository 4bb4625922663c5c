"""A charge curve for a log of fast charging."""

import numpy as np

from chargerisk.core.curves import STEADY, Curve, mean_over_peak
from chargerisk.operations.model.sessions import Sessions

# This covers a battery from 10% to 80% full. Of 56 curves in chargeprice/open-ev-data, the median
# car slows down from 45%, draws 0.51 of its peak power at 80%, and averages 0.80 of its peak.
TYPICAL: Curve = (1.0, 1.0, 1.0, 0.97, 0.77, 0.63, 0.54)
# No charger on alternating current averages more.
_FAST_KW = 25


def is_fast_charging(log: Sessions) -> bool:
    return bool(log.energy_kwh.sum() > _FAST_KW * log.charging_h.sum())


def scaled_curve(wanted: float | None) -> Curve:
    """Return the typical curve, steepened or flattened until its mean over peak is `wanted`."""
    if wanted is None:
        return TYPICAL
    curves = np.maximum(np.power(TYPICAL, np.linspace(0, 6, 601)[:, None]), 0.05).round(2)
    best = min(map(tuple, curves.tolist()), key=lambda curve: abs(mean_over_peak(curve) - wanted))
    return best if min(best) < 1 else STEADY


def about_the_curve(curve: Curve, measured: float | None, is_used: bool) -> str:
    """Return a note that describes the curve, or that offers it if it is not used."""
    source = "a typical car's"
    if measured is not None:
        source = f"scaled to the log, whose median session averages {measured:.2f} of its peak"
    if is_used:
        return f"Cars slow down as they fill, by the curve {list(curve)}: {source}."
    return (
        "Cars at fast chargers slow down as they fill, so one steady rate understates the peaks. "
        f"--curve sets charge_curve = {list(curve)}: {source}."
    )
