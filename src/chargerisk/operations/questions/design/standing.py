"""How one site stands: the few figures on which the advice rests."""

from chargerisk.operations.engine.limits import OVERLOAD, once_a_year_kw
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.scenario import is_fleet
from chargerisk.operations.model.site import Site
from chargerisk.operations.questions.design.brief import Brief
from chargerisk.operations.questions.design.judging import Candidate
from chargerisk.operations.questions.views.kinds import KindAsBuilt, service_by_kind
from chargerisk.operations.results import Result, python_only


class Standing(Result):
    """A site's service and money, from the same runs as `as_built`, and the limits that it breaks.

    `delay_h` includes the wait for a spot. `unreachable` is the share of the energy that no stay is
    long enough to take. `instant_kw` is the load at any moment that is exceeded once a year, at a
    site with no sharing. A site with no steady state has no figures. A site `is_borderline` if it
    meets a limit only within the sampling error.
    """

    turned_away: float | None = None
    energy_delivered: float | None = None
    unreachable: float | None = None
    delay_h: float | None = None
    days_short: float | None = None
    months_over_supply: float | None = None
    instant_kw: float | None = None
    demand_charge_per_month: float | None = None
    margin_per_day: float | None = None
    profit_per_year: float | None = None
    chargers: tuple[KindAsBuilt, ...] | None = None
    broken_limits: tuple[str, ...]
    is_borderline: bool = python_only()

    @classmethod
    def of(cls, brief: Brief, seen: Candidate) -> "Standing":
        operating = brief.at(seen.site)
        chargers = service_by_kind(seen.site, seen.measured, operating)
        if not (measured := seen.measured):
            return cls(chargers=chargers, broken_limits=seen.verdict.broken, is_borderline=False)
        service, bill, peaks = measured.service, measured.bill, measured.peaks
        delivered, exact = 1 - service.mean("missing_kwh"), operating.exactly_turned_away
        reachable = delivered / (1 - service.mean("avoidable_kwh")) if delivered else 1.0
        over = None
        if OVERLOAD in seen.verdict.uses:
            over = float((peaks.metered > (seen.site.power_kw or 0) * (1 + 1e-6)).mean())
        return cls(
            turned_away=service.mean("turned_away") if exact is None else exact,
            energy_delivered=delivered,
            unreachable=round(1 - reachable, 9) or None,
            delay_h=service.mean("delay_h") + service.mean("wait_h"),
            days_short=service.mean("short_days"),
            months_over_supply=over,
            instant_kw=once_a_year_kw(peaks.instant) if peaks.instant.size else None,
            demand_charge_per_month=bill.demand_charge if Rate(seen.site).per_kw else None,
            margin_per_day=bill.margin if brief.has_margin else None,
            profit_per_year=float(brief.profit(seen.site, bill)) if brief.has_money else None,
            chargers=chargers,
            broken_limits=seen.verdict.broken,
            is_borderline=bool(seen.broken(0).keys() - set(seen.verdict.broken)),
        )


def is_worth_building(brief: Brief, site: Site, profit: float | None) -> bool:
    """Return whether a site with this yearly profit earns more than building nothing.

    A site that is not there to earn, such as a fleet's depot, has to be built whatever it costs.
    """
    if not brief.has_margin or is_fleet(brief.scenario) or profit is None or profit > 0:
        return True
    # A site that is already there loses money too, and the best addition makes that loss smaller.
    return bool(Chargers(brief.scenario.site).spots and brief.investment(site))
