"""What it costs to build, what service a design must give, and where a search may look."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from chargerisk.core.errors import InputError, listed, nearest, number, positive, whole
from chargerisk.operations.model.site import MOST_KINDS, SHARING_RULES

_COSTS = "spot_cost", "supply_cost_per_kw"
_SHARES = "interest", "most_turned_away", "least_delivered", "most_days_short"


class Usual(float):
    """A limit that nobody chose. It gives way to one that is given, and is not saved."""


_USUAL_DELIVERED = Usual(0.99)


@dataclass(frozen=True)
class DesignSearch:
    """The costs, the limits and the ranges for `design`. It is the ``[design]`` table.

    Every command judges a site by these limits. Each range is a pair, (low, high). Equal ends fix
    the value.

    Parameters
    ----------
    spot_cost, supply_cost_per_kw : float, optional
        The money paid once to add a spot with its charger, and to add a kW. Give both or neither.
        If the site lists kinds of charger, `spot_cost` may list one cost for each, in their order.
    years : float
        The years over which those costs are spread, as an annuity.
    interest : float
        The yearly interest on them, such as 0.07 for 7%.
    most_turned_away : float, optional
        The largest share of arrivals that may be turned away. By default it is 0.01, and less for
        a fleet (a `turnout` of 1). If energy sells for more than it costs, there is no such limit
        by default, because a lost car then has its price.
    least_delivered : float
        The least share of the served drivers' energy that must be delivered. Energy that a stay is
        too short to take, even at full power, does not count.
    most_delay_h : float, optional
        The most for the mean delay plus the mean wait, in hours. By default, it is a tenth of the
        mean stay at the fastest rate. If the margin is known, `max_wait_h` is added to that stay.
    sharing : sequence of str, optional
        The sharing rules to try. By default, they are the site's own, "none", "equal" and
        "first-come".
    spots_range, supply_range_kw : pair of float, optional
        The ranges to search. By default, they are wide enough for any demand. With no costs and a
        known margin, they end at what the site has now. `spots_range` is for all kinds together.
    prices : bool
        Whether also to choose the prices, within the ranges of the scenario's `PriceSearch`. This
        needs the scenario's `elsewhere` and the cost of energy.
    queue_places : int, optional
        The places in the designed site's queue. By default, the site keeps its own.
    most_days_short : float, optional
        The largest share of days on which a driver may leave short, with under 90% of the energy
        wanted. By default it is 0.05 for a fleet, and there is otherwise no such limit.
    cheap_hours : bool
        Whether also to choose the site's `charging_limit_kw`, so that cars wait for cheap hours.

    Examples
    --------
    >>> import chargerisk as cr
    >>> cr.DesignSearch(spot_cost=8500, supply_cost_per_kw=300, spots_range=[2, 40]).spots_range
    (2, 40)
    """

    spot_cost: float | Sequence[float] | None = None
    supply_cost_per_kw: float | None = None
    years: float = 10.0
    interest: float = 0.07
    most_turned_away: float | None = None
    least_delivered: float = _USUAL_DELIVERED
    most_delay_h: float | None = None
    sharing: Sequence[str] | str | None = None
    spots_range: Sequence[float] | None = None
    supply_range_kw: Sequence[float] | None = None
    prices: bool = False
    queue_places: int | None = None
    most_days_short: float | None = None
    cheap_hours: bool = False

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {"years": positive("years", self.years, 1000)}
        for key in (*_COSTS, "most_delay_h", *_SHARES):
            value = getattr(self, key)
            if key == "spot_cost" and isinstance(value, Iterable) and not isinstance(value, str):
                checked[key] = tuple(number(key, each) for each in listed(key, value, MOST_KINDS))
            elif not isinstance(value, Usual | None):
                checked[key] = number(key, value, high=1.0 if key in _SHARES else 1e9)
        for given, missing in _COSTS, _COSTS[::-1]:
            if given in checked and missing not in checked:
                raise InputError(f"is missing; give it with {given}, or give neither", missing)
        if self.sharing is not None:
            checked["sharing"] = _checked_rules(self.sharing)
        for key in "spots_range", "supply_range_kw":
            if getattr(self, key) is not None:
                checked[key] = _checked_range(key, getattr(self, key))
        if self.queue_places is not None:
            checked["queue_places"] = whole("queue_places", self.queue_places, 0)
        for key in "prices", "cheap_hours":
            if not isinstance(value := getattr(self, key), bool):
                raise InputError(f"is {value!r}; give true or false", key)
        for key, value in checked.items():
            object.__setattr__(self, key, value)


def _checked_rules(given: Any) -> tuple[str, ...]:
    rules, known = (
        listed("sharing", [given] if isinstance(given, str) else given, 20),
        ("none", *SHARING_RULES),
    )
    for rule in rules:
        if rule not in known:
            raise InputError(f"has {rule!r}; {nearest(str(rule), known)}", "sharing")
    return tuple(dict.fromkeys(rules))


def _checked_range(key: str, given: Any) -> tuple[float, float]:
    ends = [number(key, end, high=1e7) for end in listed(key, given, 10**6)]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise InputError(f"is {ends[:4]}; give [low, high], with low first", key)
    if ends[1] == 0:
        raise InputError("ends at 0; give an upper end above 0", key)
    if key == "spots_range":
        return max(whole(key, ends[0], 0), 1), whole(key, ends[1], 1)
    return ends[0], ends[1]
