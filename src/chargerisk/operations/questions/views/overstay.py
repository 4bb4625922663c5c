"""Drivers who need longer to charge than they want to stay, and the rate that would serve them."""

import math

import numpy as np

from chargerisk.core.arrays import ratio
from chargerisk.core.curves import mean_over_peak
from chargerisk.core.stays import overstays
from chargerisk.operations.engine.sampling.steady_state import OperatingSite
from chargerisk.operations.results import Result

LARGE_SHARE = 0.1
_FASTEST_CHARGER_KW = 400


class Overstay(Result):
    """A peak charging rate, and the share of the desired stays within which it fills the car."""

    rate_kw: float
    in_time: float


def overstay_of(operating: OperatingSite) -> Overstay | None:
    """Return the rate that would do, if many charges outlast their stay and a charger could help.

    The rate is for 99% of the drivers, or for fewer if that is beyond any charger.
    """
    traffic, share = operating.traffic, operating.stays.overstay_share or 0
    if share < LARGE_SHARE:
        return None
    # Quadrature nodes are too few for a quantile, so this uses an even sample of drivers.
    exponent = max(8, 14 - int(math.log2(len(traffic.streams))))
    stays = traffic.pooled([stream.source.spread(exponent) for stream in traffic.streams])
    assert stays.desired_h is not None
    wanted_kwh = stays.rate_kw * (stays.charging_h if stays.full_h is None else stays.full_h)
    needed_kw = ratio(wanted_kwh, stays.desired_h, 0) / mean_over_peak(stays.curve)
    order = np.argsort(needed_kw)
    so_far = (stays.weight * (stays.desired_h > 0))[order].cumsum()
    for in_time in 0.99, 0.9, 0.75:
        rate_kw = float(needed_kw[order[np.searchsorted(so_far, in_time * so_far[-1])]])
        if 0 < rate_kw <= _FASTEST_CHARGER_KW and in_time > 1 - share + 0.05:
            return Overstay(rate_kw=math.ceil(10 * rate_kw) / 10, in_time=in_time)
    return None


def overstay_warnings(operating: OperatingSite) -> list[str]:
    """Return a warning if many stays are stretched although their drivers chose no slow rate."""
    stays, share = operating.stays, operating.stays.overstay_share or 0
    if share < LARGE_SHARE or operating.site.leave == "at-desired-stay":
        return []
    is_late = overstays(stays)
    is_fastest = stays.rate_kw >= stays.max_rate_kw * mean_over_peak(stays.curve) * (1 - 1e-6)
    if stays.mean(is_late & is_fastest) < 0.9 * stays.mean(is_late):
        return []
    return [
        f"Even at the fastest rate, {share:.0%} of the desired stays end before the car is full. "
        "These figures assume that those drivers wait. If they must leave, set "
        'leave = "at-desired-stay" under [site].'
    ]
