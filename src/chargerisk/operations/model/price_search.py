"""What a search for prices must achieve, and where it may look."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

from chargerisk.core.errors import InputError, listed, nearest, number

GOALS = "driver-cost", "margin"
Range = Sequence[float] | None


@dataclass(frozen=True)
class PriceSearch:
    """The goal of `optimize`, and the ranges that it may search. It is the ``[optimize]`` table.

    Each range is a pair, (low, high). Equal ends fix the value.

    Parameters
    ----------
    min_revenue_per_kwh : float, optional
        The floor on revenue, per kWh. By default, it is what the present tariff earns.
    price_range : pair of float, optional
        The range of each service level's price, or of the base price, per kWh. By default, it is
        0 to three times the larger of the floor and the highest present price.
    parking_fee_range : pair of float, optional
        The range of the parking fee, per hour. By default, it is 0 to the larger of 5 and twice
        the present fee.
    rate_range_kw : pair of float, optional
        The range of each service level's rate, or of the rate limit for deadlines, in kW. By
        default, the rates do not change.
    surge_range : pair of float, optional
        The range of the surge. By default, it is 0.001 to 100 times the present surge.
    target_stay_range_h : pair of float, optional
        The range of the target stay, in hours. By default, it is 0.25 to the larger of 8 and twice
        the present target.
    goal : {"driver-cost", "margin"}
        Whether to minimise the drivers' cost, or to maximise revenue less the cost of energy. The
        margin needs the site's `energy_cost_per_kwh` and the scenario's `elsewhere`, and by
        default it has no floor on revenue.

    Examples
    --------
    >>> import chargerisk as cr
    >>> cr.PriceSearch(min_revenue_per_kwh=0.25, price_range=[0.05, 0.8]).price_range
    (0.05, 0.8)
    """

    min_revenue_per_kwh: float | None = None
    price_range: Range = None
    parking_fee_range: Range = None
    rate_range_kw: Range = None
    surge_range: Range = None
    target_stay_range_h: Range = None
    goal: str = "driver-cost"

    def __post_init__(self) -> None:
        if self.goal not in GOALS:
            raise InputError(f"is {self.goal!r}; {nearest(str(self.goal), GOALS)}", "goal")
        if self.min_revenue_per_kwh is not None:
            number("min_revenue_per_kwh", self.min_revenue_per_kwh)
        for key in (field.name for field in fields(self) if "_range" in field.name):
            if (given := getattr(self, key)) is None:
                continue
            ends = tuple(number(key, end, high=1e6) for end in listed(key, given, 10**6))
            if len(ends) != 2 or ends[0] > ends[1]:
                raise InputError(f"is {list(ends[:4])}; give [low, high], with low first", key)
            if ends[1] < (least := {"rate_range_kw": 1e-3, "surge_range": 1e-9}.get(key, 0)):
                raise InputError(
                    f"ends at {ends[1]:g}; give an upper end of {least:g} or more", key
                )
            object.__setattr__(self, key, ends)
