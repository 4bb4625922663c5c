"""A scenario: everything that is known about one site."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import DAY_H, WEEK_H, Arrivals, day_variance, regulars
from chargerisk.core.curves import Curve, mean_over_peak
from chargerisk.core.drivers import Drivers
from chargerisk.core.errors import InputError
from chargerisk.core.stays import Stays
from chargerisk.core.tariff import Tariff
from chargerisk.core.traffic import Priced, Source, Stream, Traffic
from chargerisk.operations.model.accepting import OtherOption
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.design_search import DesignSearch
from chargerisk.operations.model.elsewhere import Elsewhere, LoggedPrice
from chargerisk.operations.model.hourly import HourlyTariff, fastest_kw, periods, usual
from chargerisk.operations.model.price_search import PriceSearch
from chargerisk.operations.model.priced_period import PricedPeriod
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.sessions import Sessions, sources_by_hour
from chargerisk.operations.model.site import Site

_NO_SPOTS = (
    "has no spots at all; give a kind some spots, or let `chargerisk design` choose them from the "
    "costs under [design]"
)


@dataclass(frozen=True)
class Scenario:
    """One site: its arrivals, its drivers, its tariff and what is built.

    Make a variant with ``dataclasses.replace(scenario, tariff=...)``.

    Parameters
    ----------
    arrivals : Arrivals
        When cars come.
    drivers : Drivers, sequence of Drivers, or Sessions
        Who comes. Give one `Drivers`, or 24 or 168 of them for the hours of arrival in a day or a
        week, or the sessions of a fitted log.
    tariff : ServiceLevels, Menu, Deadlines, ConvexDeadlines or HourlyTariff, optional
        The prices. Only logged sessions can do without, and they then charge as they did.
    site : Site, optional
        What is built. By default, there are no limits.
    name : str
        A title for results.
    price_search : PriceSearch, optional
        The goal and the ranges for `optimize`.
    elsewhere : Elsewhere, optional
        Where else drivers could charge. Without it, they accept any price.
    design_search : DesignSearch, optional
        The costs of building, the limits on service and the ranges for `design`.

    Examples
    --------
    >>> import chargerisk as cr
    >>> drivers = cr.Drivers(energy_kwh=cr.Uniform(10, 50), impatience_per_h=cr.Uniform(0, 10))
    >>> tariff = cr.ServiceLevels(rates_kw=[15], prices_per_kwh=[0.2])
    >>> scenario = cr.Scenario(cr.Arrivals(20), drivers, tariff)
    >>> round(scenario.stays().mean_parked_h, 2)
    2.0
    """

    arrivals: Arrivals
    drivers: Drivers | Sequence[Drivers] | Sessions
    tariff: Tariff | HourlyTariff | None = None
    site: Site = field(default_factory=Site)
    name: str = ""
    price_search: PriceSearch | None = None
    elsewhere: Elsewhere | None = None
    design_search: DesignSearch | None = None

    def __post_init__(self) -> None:
        for key, kind in ("arrivals", Arrivals), ("site", Site):
            if not isinstance(getattr(self, key), kind):
                raise InputError(f"is {getattr(self, key)!r}; give {kind.__name__}(...)", key)
        if isinstance(self.drivers, Sequence):
            object.__setattr__(self, "drivers", tuple(self.drivers))
            if len(self.drivers) not in (DAY_H, WEEK_H):
                problem = f"has {len(self.drivers)} entries; give 24 or 168, one for each hour"
                raise InputError(problem, "drivers")
            if len({each.charge_curve for each in self.drivers}) > 1:
                raise InputError("differs by hour; give all drivers one curve", "charge_curve")
        if self.elsewhere is not None and not isinstance(self.elsewhere, Elsewhere):
            raise InputError(f"is {self.elsewhere!r}; give Elsewhere(...)", "elsewhere")
        if self.elsewhere and self.tariff is None:
            raise InputError(
                "needs prices to be compared with; add the table [tariff]", "elsewhere"
            )

        if not isinstance(self.drivers, Sessions):
            if self.tariff is None:
                raise InputError("is missing; add the table [tariff]", "tariff")
            if self.elsewhere and self.elsewhere.logged_price_per_kwh is not None:
                problem = "is for a scenario made from a log by `chargerisk fit`; remove it"
                raise InputError(problem, "elsewhere.logged_price_per_kwh")
        elif self.tariff is not None and self.drivers.impatience_per_h is None:
            problem = (
                "is missing; a log cannot tell us impatience, so give one to go with the tariff"
            )
            raise InputError(problem, "drivers.impatience_per_h")
        _check_kinds(self)
        _check_cheap_hours(self)

    def stays(self) -> Stays:
        """Return the distribution of stays among all arrivals, as a weighted table."""
        traffic = traffic_of(self)
        return traffic.pooled(traffic.tabulate())


def _check_cheap_hours(scenario: Scenario) -> None:
    """Raise `InputError` if there is to be a limit on charging, but no rule to apply it."""
    goals, site = scenario.design_search or DesignSearch(), scenario.site
    if site.charging_limit_kw is not None and site.sharing == "none":
        problem = 'needs a rule to divide it among the cars; add one, such as sharing = "equal"'
        raise InputError(problem, "site.charging_limit_kw")
    if goals.sharing == ("none",) and (goals.cheap_hours or site.charging_limit_kw is not None):
        problem = 'has no rule that could apply a limit on charging; add one, such as "equal"'
        raise InputError(problem, "design.sharing")


def _check_kinds(scenario: Scenario) -> None:
    """Raise `InputError` if the kinds of charger do not suit the tariff or the costs."""
    chargers, goals = Chargers(scenario.site), scenario.design_search or DesignSearch()
    if isinstance(costs := goals.spot_cost, tuple) and len(costs) != len(chargers.listed):
        problem = f"lists {len(costs)} costs, but [[site.chargers]] lists {len(chargers.listed)}"
        raise InputError(
            f"{problem} kinds; give one cost, or one for each kind", "design.spot_cost"
        )
    if chargers.listed and not chargers.spots and costs is None:
        raise InputError(_NO_SPOTS, "site.chargers")
    if scenario.tariff is None or not chargers.listed:
        return
    if (most_kw := max(chargers.kinds.rates_kw)) < fastest_kw(scenario.tariff) < np.inf:
        problem = f"offers {fastest_kw(scenario.tariff):g} kW, but the fastest charger gives only"
        raise InputError(
            f"{problem} {most_kw:g} kW; lower that rate, or add a faster kind", "tariff"
        )
    if chargers.spots and not chargers.kinds.offered(usual(scenario.tariff)):
        problem = "has no spots of any kind that a service level needs; give such a kind some spots"
        raise InputError(problem, "site.chargers")


def charge_curve(scenario: Scenario) -> Curve:
    drivers = scenario.drivers
    return (drivers[0] if isinstance(drivers, Sequence) else drivers).charge_curve


def is_fleet(scenario: Scenario) -> bool:
    """Return whether the drivers are a fixed group who all come, and so must all be served."""
    return scenario.arrivals.turnout == 1 and regulars(scenario.arrivals) is not None


def has_margin(scenario: Scenario) -> bool:
    """Return whether revenue counts. Without the cost of energy, it would overstate the profit."""
    return scenario.tariff is not None and Rate(scenario.site).has_energy_cost


def has_no_slack(scenario: Scenario) -> bool:
    """Return whether every car charges for its whole stay, as the log gave no charging times."""
    log = scenario.drivers
    return isinstance(log, Sessions) and log.charging == "spread" and scenario.tariff is None


def _sources(scenario: Scenario) -> tuple[Sequence[Source], Array]:
    """Return each distribution of stays, and its share of the arrivals in each hour."""
    drivers, tariff = scenario.drivers, usual(scenario.tariff) if scenario.tariff else None
    if isinstance(drivers, Sessions):
        return sources_by_hour(drivers, tariff)
    assert tariff is not None
    hourly = drivers if isinstance(drivers, Sequence) else [drivers]
    kinds = {each: kind for kind, each in enumerate(dict.fromkeys(hourly))}
    shares = np.eye(len(kinds))[:, [kinds[each] for each in hourly]]
    return [Priced(each, tariff) for each in kinds], shares


def _other_option(scenario: Scenario) -> tuple[OtherOption | None, float]:
    """Return where else drivers may go, and the most who may accept for each one who arrives."""
    place, log = scenario.elsewhere, scenario.drivers
    if place is None or place.logged_price_per_kwh is None:
        return OtherOption(place) if place else None, 1.0
    assert isinstance(log, Sessions) and log.impatience_per_h and scenario.tariff
    saving = place.price_per_kwh - place.logged_price_per_kwh
    rate_kw = fastest_kw(scenario.tariff) * mean_over_peak(log.charge_curve)
    logged = LoggedPrice(saving, place, rate_kw, log.impatience_per_h)
    least_accepted = logged.accepted_share(log.energy_kwh, log.parked_h).min()
    return OtherOption(place, logged), float(1 / least_accepted)


def traffic_of(scenario: Scenario) -> Traffic:
    """Return the scenario's traffic, with a stream for each distinct distribution of stays.

    A steady site has one stream, with one arrival rate.
    """
    if not any((kinds := Chargers(scenario.site).kinds).is_open):
        raise InputError(_NO_SPOTS, "site.chargers")
    sources, shares = _sources(scenario)
    rates, variance = scenario.arrivals.rates_per_h, day_variance(scenario.arrivals)
    tariffs, period_at = periods(scenario.tariff) if scenario.tariff else ([], np.zeros(1, int))
    hours = max(len(rates), shares.shape[1], len(period_at))
    by_source = np.resize(rates, hours) * np.tile(shares, hours // shares.shape[1])
    other, most_share = _other_option(scenario)
    must_leave = scenario.site.leave == "at-desired-stay"
    if variance < 0 and most_share > 1:  # the drivers whom a low price may win are regulars too
        variance = -1 / math.ceil(-most_share / variance - 1e-6)

    def priced(source: Source, period: int) -> Source:
        if not isinstance(source, Priced):
            return source
        rules = other, period, must_leave, most_share, kinds
        return PricedPeriod(source.drivers, tariffs[period], *rules)

    streams = [
        Stream(per_hour, priced(source, period))
        for own, source in zip(by_source, sources, strict=True)
        for period in np.unique(period_at).tolist()
        if (per_hour := own * (np.resize(period_at, hours) == period)).any()
    ]
    if len(streams) == 1 and np.ptp(rates) == 0:
        # If each day has its own factor, the time since midnight matters, so keep 24 rates.
        streams = [Stream(rates[:1].repeat(DAY_H if variance else 1), streams[0].source)]
    return Traffic(streams, variance, charge_curve(scenario), most_share=most_share)
