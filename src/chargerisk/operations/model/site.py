"""A site: what is built, and how it is run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from chargerisk.core.arrivals import hourly_values
from chargerisk.core.errors import LARGEST_VALUE, InputError, nearest, number, whole
from chargerisk.operations.model.entries import checked_entries
from chargerisk.operations.model.utility import Utility

SHARING_RULES = ("equal", "first-come", "earliest-departure", "least-laxity")
# These rules need no information from drivers.
SIMPLE_RULES = SHARING_RULES[:2]
_CHOICES = {
    "sharing": ("none", *SHARING_RULES),
    "leave": ("on-time", "when-charged", "at-desired-stay"),
    "when_full": ("leave", "next-best"),
}
MOST_KINDS = 8


@dataclass(frozen=True)
class Kind:
    """One kind of charger: its highest rate in kW, and the number of spots that have it."""

    rate_kw: float
    spots: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate_kw", number("rate_kw", self.rate_kw, 1e-3, 1e6))
        object.__setattr__(self, "spots", whole("spots", self.spots, 0))


class _SumOfKinds(int):
    """A number of spots that was worked out from `chargers`, and was not given."""


@dataclass(frozen=True)
class Site:
    """What is built at a site, and how it is run. Every part is optional.

    Parameters
    ----------
    spots : int, optional
        The number of parking spots, each with a charger. By default there is no limit.
    power_kw : float, optional
        The supply, in kW. By default there is no limit.
    demand_charge_per_kw : float, optional
        What the utility bills for each kW of a month's highest 15-minute mean power.
    queue_places : int
        The number of cars that can wait for a spot.
    max_wait_h : float, optional
        The wait after which a driver leaves the queue, in hours. By default nobody gives up.
    sharing : {"none", "equal", "first-come", "earliest-departure", "least-laxity"}
        The rule that divides the power when the cars want more than the supply. With ``"none"``,
        no car is slowed, and the load can exceed the supply.
    leave : {"on-time", "when-charged", "at-desired-stay"}
        When a driver leaves. The planned stay is the desired stay, or the time for a full charge
        if that is longer. With ``"on-time"``, a driver leaves when the planned stay ends, even if
        sharing has slowed the car. With ``"when-charged"``, the driver also waits until the car
        is full. With ``"at-desired-stay"``, a driver who desires a stay leaves when it ends,
        whether the car is full or not.
    other_load_kw : float or sequence of float
        The rest of the load behind the same meter, in kW. Give one value, 24 for a day, or 168
        for a week from Monday. Solar generation is negative.
    energy_cost_per_kwh : float or sequence of float, optional
        What the operator pays for energy, in money per kWh. Give one value, 24 or 168. The hour
        in which the energy is drawn sets the cost.
    chargers : sequence of dict, optional
        In place of `spots`, up to 8 kinds of charger, such as ``{"rate_kw": 11, "spots": 6}``. A
        car needs the slowest kind whose rate, in kW, is at least its own peak rate. A service
        level whose kind has no spots is not offered. The attribute `spots` is then their sum.
    when_full : {"leave", "next-best"}
        What a driver does whose kind is full. With ``"leave"``, the driver waits for that kind if
        the queue has room, and otherwise leaves. With ``"next-best"``, the driver first takes the
        cheapest choice that has a free spot, unless going elsewhere costs less.
    charging_limit_kw : float or sequence of float, optional
        The most that the cars together may draw, in kW. Give one value, 24 or 168. It needs a
        `sharing` rule.
    utility : Utility, optional
        A rate with seasons, with several demand charges, or from a database.

    Examples
    --------
    >>> import chargerisk as cr
    >>> from dataclasses import replace
    >>> site = cr.Site(spots=60, power_kw=1200, sharing="equal")
    >>> scenario = replace(cr.example("levels-as-run"), site=site)
    >>> round(cr.assess(scenario).spots_risk, 2)
    0.02
    """

    spots: int | None = None
    power_kw: float | None = None
    demand_charge_per_kw: float | None = None
    queue_places: int = 0
    max_wait_h: float | None = None
    sharing: str = "none"
    leave: str = "on-time"
    other_load_kw: float | Sequence[float] = 0.0
    energy_cost_per_kwh: float | Sequence[float] | None = None
    chargers: Sequence[Any] = ()
    when_full: str = "leave"
    charging_limit_kw: float | Sequence[float] | None = None
    utility: Utility | None = None

    def __post_init__(self) -> None:
        kinds = checked_entries(Kind, "site.chargers", self.chargers, MOST_KINDS)
        object.__setattr__(self, "chargers", kinds)
        if kinds:
            self._check_chargers()
        elif self.spots is not None:
            object.__setattr__(self, "spots", whole("spots", self.spots, 1))
        for key in "power_kw", "demand_charge_per_kw", "max_wait_h":
            if getattr(self, key) is not None:
                object.__setattr__(self, key, number(key, getattr(self, key)))
        object.__setattr__(self, "queue_places", whole("queue_places", self.queue_places, 0))
        if self.queue_places and self.spots is None and not self.chargers:
            raise InputError("needs spots to wait for; give spots, or remove it", "queue_places")
        for key, choices in _CHOICES.items():
            if (given := getattr(self, key)) not in choices:
                raise InputError(f"is {given!r}; {nearest(str(given), choices)}", key)
        self._check_hourly("other_load_kw")
        if self.energy_cost_per_kwh is not None:
            self._check_hourly("energy_cost_per_kwh")
        if self.charging_limit_kw is not None:
            self._check_hourly("charging_limit_kw", 0)
        if not isinstance(self.utility, Utility | None):
            raise InputError(f"is {self.utility!r:.40}; give Utility(...)", "utility")

    def _check_chargers(self) -> None:
        """Check the kinds of charger, and set `spots` to their sum."""
        if not isinstance(self.spots, _SumOfKinds | None):
            raise InputError("is given beside chargers, which replace it; remove one", "spots")
        rates = [each.rate_kw for each in self.chargers]
        for place in (n for n, rate in enumerate(rates) if rate in rates[:n]):
            problem = f"repeats {rates[place]:g} kW; give each rate once, with all its spots"
            raise InputError(problem, f"chargers[{place + 1}].rate_kw")
        object.__setattr__(self, "spots", _SumOfKinds(sum(k.spots for k in self.chargers)) or None)

    def _check_hourly(self, key: str, low: float = -LARGEST_VALUE) -> None:
        """Check an hourly field, and store it as a tuple, or as one number if it is constant."""
        values = hourly_values(key, getattr(self, key), "values", low)
        object.__setattr__(self, key, values if len(set(values)) > 1 else values[0])


def shares_power(site: Site) -> bool:
    return site.sharing != "none" and (site.power_kw, site.charging_limit_kw) != (None, None)


def holds_cars_until_charged(site: Site) -> bool:
    """Return whether a shortage of power can keep a car on its spot for longer."""
    return shares_power(site) and site.leave == "when-charged"


def can_leave_short(site: Site) -> bool:
    """Return whether a driver who gets a spot can leave before the car is full."""
    return site.leave == "at-desired-stay" or (shares_power(site) and site.leave == "on-time")


def unused_key_warnings(site: Site) -> list[str]:
    """Return a warning for each key that is set, but has no effect."""
    warnings = []
    if site.max_wait_h is not None and not site.queue_places:
        warnings.append("max_wait_h does nothing, since there are no queue_places.")
    if site.sharing != "none" and not shares_power(site):
        warnings.append("sharing does nothing, since there is no power_kw to share.")
    if site.when_full != "leave" and len(site.chargers) < 2:
        warnings.append("when_full does nothing, since the site has only one kind of charger.")
    return warnings
