"""Prices that depend on the hour of arrival, and the hours that an entry of `by_hour` names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import DAY_H, DAY_NAMES, WEEK_H
from chargerisk.core.deadlines import Deadlines
from chargerisk.core.drivers import Population
from chargerisk.core.errors import InputError, inside, listed, nearest, whole
from chargerisk.core.levels import ServiceLevels
from chargerisk.core.quadrature import STANDARD
from chargerisk.core.tariff import Tariff

DAYS = {"all": range(7), "weekdays": range(5), "weekends": range(5, 7)} | {
    name.lower(): range(day, day + 1) for day, name in enumerate(DAY_NAMES)
}
_NEEDS_AN_HOUR = "depends on the hour; ask its `usual`, or the whole scenario"
PRICE_KEYS: dict[type, tuple[str, ...]] = {
    ServiceLevels: ("prices_per_kwh", "parking_fee_per_h"),
    Deadlines: ("base_price_per_kwh", "surge", "target_stay_h"),
}


def days_named(days: Any) -> range:
    """Return the days of the week that a name such as "weekends" stands for, with Monday as 0."""
    if not isinstance(days, str) or days not in DAYS:
        raise InputError(f"is {days!r}; {nearest(str(days), DAYS)}", "days")
    return DAYS[days]


def claim_hours(entry_at: Array, position: int, hours: Any, days: Any) -> None:
    """Write an entry's `position` into `entry_at`, at each hour of the week that the entry names.

    An hour that no entry has named holds 0.
    """
    starts = DAY_H * np.array(days_named(days))
    for hour in {whole("hours", hour, 0, DAY_H - 1) for hour in hours}:
        week = starts + hour
        if entry_at[week].any():
            raise InputError(f"repeats hour {hour} of an earlier entry; give it once", "hours")
        entry_at[week] = position


@dataclass(frozen=True, init=False)
class HourlyTariff:
    """A timetable of tariffs, in which the hour of arrival fixes a driver's prices.

    Give it to a `Scenario` in place of a tariff. Drivers do not move to a cheaper hour.

    Parameters
    ----------
    usual : ServiceLevels or Deadlines
        The tariff for the hours that no entry names.
    by_hour : sequence of dict
        Entries such as ``{"hours": [17, 18], "days": "weekdays", "parking_fee_per_h": 4}``. An
        entry can set any of the price keys of `usual`. List ``prices_per_kwh`` from the slowest
        rate to the fastest. ``days`` is ``"all"`` (the default), ``"weekdays"``, ``"weekends"``
        or the name of a day, such as ``"monday"``.

    Examples
    --------
    >>> import chargerisk as cr
    >>> usual = cr.ServiceLevels([7, 22], [0.25, 0.35])
    >>> tariff = cr.HourlyTariff(usual, [{"hours": [17, 18], "prices_per_kwh": [0.3, 0.6]}])
    >>> tariff.by_hour
    ({'hours': (17, 18), 'days': 'all', 'prices_per_kwh': (0.3, 0.6)},)
    """

    usual: Any
    by_hour: tuple[Mapping[str, Any], ...]

    def __init__(self, usual: Tariff, by_hour: Sequence[Mapping[str, Any]]) -> None:
        if type(usual) not in PRICE_KEYS:
            raise InputError("must be ServiceLevels or Deadlines", "usual")
        object.__setattr__(self, "usual", usual)
        entries, tariffs, entry_at = [], [usual], np.zeros(WEEK_H, int)
        for position, entry in enumerate(listed("by_hour", by_hour, WEEK_H), 1):
            with inside(f"by_hour[{position}]"):
                keys = self._price_keys(entry)
                hours, days = listed("hours", entry.get("hours"), 10**3), entry.get("days", "all")
                claim_hours(entry_at, position, hours, days)
                tariffs.append(replace(self.usual, **{key: entry[key] for key in keys}))
            when = {"hours": tuple(map(int, hours)), "days": days}
            entries.append(when | {key: getattr(tariffs[-1], key) for key in keys})
        is_daily = (entry_at.reshape(7, DAY_H) == entry_at[:DAY_H]).all()
        object.__setattr__(self, "by_hour", tuple(entries))
        object.__setattr__(self, "_periods", (tariffs, entry_at[: DAY_H if is_daily else None]))

    def _price_keys(self, entry: Any) -> list[str]:
        """Return the price keys that an entry sets, provided that it has no unknown key."""
        known = PRICE_KEYS[type(self.usual)]
        if not isinstance(entry, Mapping):
            raise InputError(f"is {entry!r}; give a table with hours and prices")
        allowed = {"hours", "days", *known}
        if unknown := entry.keys() - allowed:
            key = unknown.pop()
            raise InputError(f"is not a price key; {nearest(str(key), allowed)}", key)
        if not entry.keys() & set(known):
            raise InputError(f"sets no price; add one of {', '.join(known)}")
        return [key for key in known if key in entry]

    def __getattr__(self, name: str) -> Any:
        """Return a key of the usual tariff, as the JSON and the scenario file also give them."""
        if name[0] != "_" and name in (keys := vars(vars(self).get("usual", self))):
            return keys[name]
        return object.__getattribute__(self, name)

    def __hash__(self) -> int:
        return hash((self.usual, *(tuple(entry.items()) for entry in self.by_hour)))

    def choose(
        self, energy_kwh: ArrayLike, impatience_per_h: ArrayLike, desired_stay_h: ArrayLike = 0.0
    ) -> NoReturn:
        """Raise `InputError`, since a choice depends on the hour. Use ``usual.choose``."""
        raise InputError(_NEEDS_AN_HOUR, "tariff")

    def stays(self, drivers: Population, order: int = STANDARD.order) -> NoReturn:
        """Raise `InputError`, since the stays depend on the hour. Use `Scenario.stays`."""
        raise InputError(_NEEDS_AN_HOUR, "tariff")


def periods(tariff: Tariff | HourlyTariff) -> tuple[list[Tariff], Array]:
    """Return the tariffs of a timetable, and the index of the one that applies in each hour.

    The usual tariff comes first, and then each entry's. The hours cover a day or a week. A plain
    tariff gives one tariff and one hour.
    """
    if isinstance(tariff, HourlyTariff):
        return vars(tariff)["_periods"]
    return [tariff], np.zeros(1, int)


def fastest_kw(tariff: Tariff | HourlyTariff) -> float:
    """Return the highest rate that a tariff offers, or infinity if it does not say."""
    tariff = usual(tariff)
    return getattr(tariff, "max_rate_kw", None) or max(getattr(tariff, "rates_kw", [np.inf]))


def energy_prices(tariff: Tariff | HourlyTariff) -> Array:
    """Return every price per kWh in a tariff of service levels or of quadratic deadlines."""
    own = map(vars, periods(tariff)[0])
    return np.hstack([t.get("prices_per_kwh", t.get("base_price_per_kwh", 0)) for t in own])


def shifted(tariff: Any, amount: float) -> Any:
    """Return such a tariff with this amount added to every price per kWh."""

    def changes(keys: Mapping[str, Any]) -> dict[str, Any]:
        prices = (key for key in ("prices_per_kwh", "base_price_per_kwh") if key in keys)
        return {key: np.add(keys[key], amount).round(9).clip(0).tolist() for key in prices}

    if isinstance(tariff, HourlyTariff):
        entries = [{**entry, **changes(entry)} for entry in tariff.by_hour]
        return HourlyTariff(shifted(tariff.usual, amount), entries)
    return replace(tariff, **changes(vars(tariff)))


def usual(tariff: Tariff | HourlyTariff) -> Any:
    """Return the tariff of the hours that no entry names."""
    return periods(tariff)[0][0]
