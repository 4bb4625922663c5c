"""The replay of a log's own sessions through a site as it might have been built and run."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from chargerisk.core.arrivals import DAY_H
from chargerisk.core.errors import InputError
from chargerisk.core.monte_carlo import MOST_HOURS
from chargerisk.operations.engine.limits import (
    USUAL_DELIVERED,
    USUAL_TURNED_AWAY,
    ServiceLimits,
    Verdict,
    asked_limits,
    once_a_year_kw,
    with_goals,
)
from chargerisk.operations.engine.measure import Measurement, measure
from chargerisk.operations.engine.sampling.same_cars import Trials
from chargerisk.operations.engine.sampling.steady_state import OperatingSite
from chargerisk.operations.engine.simulator.calendar import YEAR_H, Calendar
from chargerisk.operations.engine.simulator.runner import run_site
from chargerisk.operations.forecast.caveats import about_full_stays, about_the_log
from chargerisk.operations.forecast.ceiling import Ceiling
from chargerisk.operations.forecast.load_evidence import load_evidence
from chargerisk.operations.forecast.pattern import Pattern
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.scenario import Scenario
from chargerisk.operations.model.sessions import Sessions
from chargerisk.operations.model.site import (
    SHARING_RULES,
    Site,
    holds_cars_until_charged,
    unused_key_warnings,
)
from chargerisk.operations.model.supply import Supply
from chargerisk.operations.questions.views.bills import LogBill
from chargerisk.operations.questions.views.kinds import KindAsBuilt, service_by_kind
from chargerisk.operations.questions.views.least_supply import SupplyTrials
from chargerisk.operations.questions.views.logged_run import whole_log
from chargerisk.operations.questions.views.spots_needed import fewest_counts
from chargerisk.operations.questions.views.study import NO_SLACK
from chargerisk.operations.questions.views.supply_choice import (
    SupplyChoice,
    SupplyOption,
    Takings,
    YearlyPeaks,
    shared_option,
    supply_choice,
)
from chargerisk.operations.results import Result, on_demand, python_only

# The limit on sessions times the most cars at once. Such a search takes about a minute.
_MOST_SUPPLY_WORK = 3e8


class Replay(Result):
    """The result of `replay`.

    The figures have no sampling error: they are what these sessions would have met at this site.
    Months are calendar months. A driver is *served* if they get a spot.

    Attributes
    ----------
    scenario : Scenario
        The scenario that was replayed.
    name : str
        The name of the scenario.
    sessions : int
        The number of sessions in the log.
    first_day, last_day : datetime.date
        The first and the last day that the log covers.
    delivered : float
        The share of the energy that a supply must deliver to be enough with sharing.
    turned_away : float
        The share of drivers who never got a spot.
    waited : float
        The share of served drivers who waited in the queue.
    mean_wait_h : float
        The mean wait among all served drivers, in hours.
    energy_delivered : float
        The share of the served drivers' energy that was delivered.
    drivers_short : float
        The share of served drivers who left with less than 90% of the energy that they wanted.
    days_short : float
        The share of the log's days on which at least one such driver arrived.
    mean_delay_h : float
        The mean time by which slow charging made a served driver's stay longer, in hours.
    energy_lost_kwh : float
        The total energy not delivered, including that of drivers turned away, in kWh.
    highest_kw : float
        The highest load at any moment, including the other load, in kW.
    hours_over_supply_per_year : float or None
        The hours per year with a load above the supply. It is None if no supply is given.
    months_over_supply : float or None
        The share of months whose highest 15-minute mean is above the supply, if one is given.
    once_a_year_kw : float
        The monthly 15-minute peak that at most one month in twelve exceeds, in kW.
    demand_charge_per_month : float or None
        The mean demand charge, in money per month. It is None if the site has no such charge.
    bill : LogBill or None
        The whole meter's ``energy``, ``demand``, ``fixed`` and ``total``, in money, and the same
        for each of its ``months``. It is None if the site gives no prices of the utility.
    chargers : tuple or None
        If the site lists kinds of charger, the ``turned_away`` and the ``use`` of each.
    limits : ServiceLimits
        The limits of the scenario's `DesignSearch`, with their defaults filled in.
    broken_limits : tuple of str
        The names of the limits that the site broke.
    warnings : tuple of str
        Cautions about these figures.
    unmanaged_once_a_year_kw : float
        What `once_a_year_kw` would be with no sharing, in kW.
    supply_trials : SupplyTrials or None
        The search behind `supply_needed_kw` and `choice`. It is None if the log is too large.
    operating : OperatingSite
        The site with the log's traffic, which the summary reads. Its contents may change.
    """

    scenario: Scenario = python_only()
    name: str
    sessions: int
    first_day: date
    last_day: date
    delivered: float
    turned_away: float
    waited: float
    mean_wait_h: float
    energy_delivered: float
    drivers_short: float
    days_short: float
    mean_delay_h: float
    energy_lost_kwh: float
    highest_kw: float
    hours_over_supply_per_year: float | None = None
    months_over_supply: float | None = None
    once_a_year_kw: float
    demand_charge_per_month: float | None = None
    bill: LogBill | None = None
    chargers: tuple[KindAsBuilt, ...] | None = None
    limits: ServiceLimits
    broken_limits: tuple[str, ...]
    warnings: tuple[str, ...]
    unmanaged_once_a_year_kw: float = python_only()
    supply_trials: SupplyTrials | None = python_only()
    operating: OperatingSite = python_only()
    _log: Trials = python_only()
    _yearly: YearlyPeaks = python_only()
    _verdict: Verdict = python_only()

    @on_demand
    def supply_needed_kw(self) -> Mapping[str, float] | None:
        """For each sharing rule, the least supply in kW that delivers the share `delivered`."""
        trials = self.supply_trials
        return {r: trials.least_kw(r, self.delivered) for r in SHARING_RULES} if trials else None

    @on_demand
    def spots_needed(self) -> int | None:
        """The fewest spots that turn away at most the share asked for, with all else as it is."""
        if not self.supply_trials:
            return None
        trials = replace(self._log, metered_h=0)
        return sum(fewest_counts(trials, self.limits.spots_target) or ()) or None

    @on_demand
    def choice(self) -> SupplyChoice:
        """The supply to build, with sharing and without."""
        trials = self.supply_trials
        return supply_choice(self.operating, self._yearly, trials, self._verdict, self._takings)

    def least_supplies(self) -> tuple[Site, list[SupplyOption]]:
        """Return enough spots for the log, and the least supply for them under each sharing rule.

        Returns
        -------
        site : Site
            The scenario's own site, or one with more spots if it turned away too many cars.
        options : list of SupplyOption
            The ``sharing``, the ``power_kw`` and the service of each rule, beginning with "none".
            The list is empty if the log is too large to search.
        """
        site, trials = self.scenario.site, self.supply_trials
        if not trials:
            return site, []
        unmanaged_kw = self.unmanaged_once_a_year_kw
        if "most_turned_away" in self.broken_limits:
            unshared = replace(self._log, site=replace(site, sharing="none"), metered_h=0)
            counts = fewest_counts(unshared, self.limits.spots_target)
            site = Chargers(site).with_counts(counts) if counts else site
            trials = replace(trials, site=site)
            unmanaged_kw = once_a_year_kw(self._log.at(replace(site, sharing="none")).peaks.metered)
        least_kw = max(self.operating.one_car_kw, Supply(site).heaviest_other_kw)
        shared = (
            shared_option(trials, r, max(trials.enough_kw(r), least_kw)) for r in SHARING_RULES
        )
        return site, [SupplyOption(sharing="none", power_kw=unmanaged_kw), *shared]

    def _takings(self, site: Site) -> Takings:
        """Return the money of the log at a site. A replay has no tariff, and so no margin."""
        has_charge = Rate(site).per_kw is not None
        return Takings(None, self._log.at(site).bill.demand_charge if has_charge else None)


def _hours_over_supply_per_year(site: Site, measured: Measurement, calendar: Calendar) -> float:
    """Return the yearly hours above the supply, from the days that the log covers."""
    # The other load goes on through gaps in the log, when nothing is known of the cars.
    # Its hours above the supply are taken out for those days.
    is_over = np.resize(Supply(site).other_kw > site.power_kw, int(calendar.counted_h))
    other_h = is_over.reshape(-1, DAY_H).sum(axis=1)
    over_h = measured.hours_over_supply.first[0] - other_h.sum() + other_h[calendar.days].sum()
    return float(min(max(over_h, 0) / (DAY_H * calendar.day_count), 1) * YEAR_H)


def _check(site: Site, log: Sessions) -> None:
    """Raise `InputError` if the log cannot be replayed through this site."""
    if log.charging == "spread":
        raise InputError(f"the log's {NO_SLACK}", "sessions")
    if (
        holds_cars_until_charged(site)
        and log.energy_kwh.sum() >= Supply(site).mean_spare_kw * 10 * MOST_HOURS
    ):
        problem = "leaves drivers who wait until they are charged next to nothing; raise it"
        raise InputError(problem, "site.power_kw")


def replay(
    scenario: Scenario,
    *,
    delivered: float = USUAL_DELIVERED,
    turned_away: float = USUAL_TURNED_AWAY,
) -> Replay:
    """Return what would have happened to a log's own sessions at the scenario's site.

    The site starts empty, and the sessions arrive at their logged times. The scenario's growth
    and tariff are not applied.

    Parameters
    ----------
    scenario : Scenario
        A scenario from `fit`, with the site to try.
    delivered : float
        The share of the energy that a supply must deliver. If given, it replaces the scenario's
        own `least_delivered`.
    turned_away : float
        The share of arrivals that may be turned away. If given, it replaces the scenario's own
        `most_turned_away`.

    Returns
    -------
    Replay
        The service to drivers, the peaks of power, and the supply needed.

    Raises
    ------
    InputError
        If the scenario has no logged sessions, if the log does not say how fast they charged, or
        if drivers wait until they are charged and the supply leaves them almost no power.

    Examples
    --------
    Three cars come each morning for four weeks. A site with two spots turns one of them away.

    >>> import chargerisk as cr
    >>> from dataclasses import replace
    >>> with open("log.csv", "w") as log:
    ...     print("start,end,energy_kwh", file=log)
    ...     for day in range(1, 29):
    ...         for hour in 8, 9, 10:
    ...             print(f"2024-02-{day:02} {hour:02}:00,2024-02-{day:02} 17:00,14", file=log)
    >>> fitted = cr.fit("log.csv", timezone="UTC", charger_kw=7).scenario
    >>> result = cr.replay(replace(fitted, site=cr.Site(spots=2)))
    >>> result.sessions, round(result.turned_away, 2)
    (84, 0.33)
    """
    log, site, asked = scenario.drivers, scenario.site, asked_limits(delivered, turned_away)
    if not isinstance(log, Sessions):
        problem = "is missing; a replay needs a scenario written by `chargerisk fit`"
        raise InputError(problem, "sessions")
    _check(site, log)
    # The sessions are taken as logged, so neither the tariff nor the growth sets a limit.
    arrivals = replace(scenario.arrivals, growth=1.0)
    logged = with_goals(replace(scenario, arrivals=arrivals, tariff=None, elsewhere=None), **asked)
    operating, pattern = OperatingSite.of(logged), Pattern(log)
    whole = whole_log(pattern, site)
    run = run_site(whole.samples[0], site, whole.metered_h)
    measured = measure([run], whole.calendar, in_detail=True)
    limits = ServiceLimits.of(logged, operating.stays)
    verdict = limits.judge(site, measured)
    service, peaks = measured.service, measured.peaks
    yearly = YearlyPeaks(once_a_year_kw(peaks.unmanaged), once_a_year_kw(peaks.instant))

    warnings = [
        *unused_key_warnings(site),
        *operating.kind_warnings(),
        *Rate(site).sheet.warnings,
        *about_the_log(pattern),
        *about_full_stays(pattern.sessions, pattern.arrivals),
        load_evidence(log),
    ]
    if scenario.tariff is not None or scenario.arrivals.growth != 1:
        warnings.append("A replay takes the sessions as logged, with no growth and no tariff.")
    most_cars = min(Ceiling(pattern).most_cars, Chargers(site).most_cars)
    searchable = service.arrivals * most_cars < _MOST_SUPPLY_WORK
    if not searchable:
        warnings.append("The log is too large to find its supply with sharing; fit a part of it.")
    over_h = months_over = None
    if site.power_kw is not None:
        over_h = _hours_over_supply_per_year(site, measured, whole.calendar)
        months_over = float((peaks.metered > site.power_kw * (1 + 1e-6)).mean())
    trials = SupplyTrials(whole.samples, whole.calendar, site, tolerance=1e-4, limits=limits)
    return Replay(
        scenario=scenario,
        name=scenario.name,
        sessions=int(service.arrivals),
        first_day=pattern.days[0].item(),
        last_day=pattern.days[-1].item(),
        delivered=limits.least_delivered,
        turned_away=service.mean("turned_away"),
        waited=service.mean("waited"),
        mean_wait_h=service.mean("wait_h"),
        energy_delivered=1 - service.mean("missing_kwh"),
        drivers_short=service.mean("short"),
        days_short=service.mean("short_days"),
        mean_delay_h=service.mean("delay_h"),
        energy_lost_kwh=float(service.refused_kwh.first[0] + service.missing_kwh.first[0]),
        highest_kw=run.meter.highest_kw(),
        hours_over_supply_per_year=over_h,
        months_over_supply=months_over,
        once_a_year_kw=once_a_year_kw(peaks.metered),
        demand_charge_per_month=None if Rate(site).per_kw is None else measured.bill.demand_charge,
        bill=LogBill.of(measured, whole.calendar) if Rate(site).costs_anything else None,
        chargers=service_by_kind(site, measured),
        limits=limits,
        broken_limits=verdict.broken,
        warnings=tuple(warnings),
        unmanaged_once_a_year_kw=yearly.mean_kw,
        supply_trials=trials if searchable else None,
        operating=operating,
        _log=whole,
        _yearly=yearly,
        _verdict=verdict,
    )
