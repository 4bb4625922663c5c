"""The replay of a log's own sessions through a site as it might have been built and run."""

import math
from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import numpy as np

from chargerisk.core.arrays import Array, ratio
from chargerisk.core.arrivals import DAY_H
from chargerisk.core.errors import InputError
from chargerisk.core.monte_carlo import MOST_HOURS
from chargerisk.operations.engine.sampling.same_cars import Trials
from chargerisk.operations.engine.sampling.steady_state import OperatingSite
from chargerisk.operations.engine.simulator.bill import demand_charge
from chargerisk.operations.engine.simulator.meter import YEAR_H, Meter
from chargerisk.operations.engine.simulator.runner import Requests, run_site, unmanaged_meter
from chargerisk.operations.engine.simulator.service import Amounts, Targets
from chargerisk.operations.forecast.caveats import ESTIMATE, about_the_log
from chargerisk.operations.forecast.ceiling import Ceiling
from chargerisk.operations.forecast.pattern import Pattern
from chargerisk.operations.model.scenario import Scenario, traffic_of
from chargerisk.operations.model.sessions import Sessions, weekday
from chargerisk.operations.model.site import (
    SHARING_RULES,
    Site,
    holds_cars_until_charged,
    mean_spare_kw,
    other_load,
    unused_key_warnings,
)
from chargerisk.operations.questions.views.least_supply import SupplyTrials
from chargerisk.operations.questions.views.spots_needed import fewest_spots
from chargerisk.operations.questions.views.supply_choice import (
    NO_SLACK,
    SupplyChoice,
    Takings,
    YearlyPeaks,
    supply_choice,
)
from chargerisk.operations.results import Result, on_demand, python_only

# A month with fewer days than this in the log would make the mean demand charge too low.
_FEWEST_DAYS_IN_A_MONTH = 15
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
    warnings : tuple of str
        Cautions about these figures.
    unmanaged_once_a_year_kw : float
        What `once_a_year_kw` would be with no sharing, in kW.
    supply_trials : SupplyTrials or None
        The search behind `supply_needed_kw` and `choice`. It is None if the log is too large.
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
    mean_delay_h: float
    energy_lost_kwh: float
    highest_kw: float
    hours_over_supply_per_year: float | None = None
    months_over_supply: float | None = None
    once_a_year_kw: float
    demand_charge_per_month: float | None = None
    warnings: tuple[str, ...]
    unmanaged_once_a_year_kw: float = python_only()
    supply_trials: SupplyTrials | None = python_only()
    _log: "_Timeline" = python_only()
    _yearly: YearlyPeaks = python_only()
    _targets: Targets = python_only()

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
        trials = Trials([self._log.requests], math.inf, self.scenario.site)
        spots = fewest_spots(trials, self._targets.turned_away)
        return int(spots.value) if spots else None

    @on_demand
    def choice(self) -> SupplyChoice:
        """The supply to build, with sharing and without."""
        pattern = self._log.pattern
        traffic = traffic_of(Scenario(pattern.arrivals, pattern.sessions))
        operating = OperatingSite(traffic, traffic.pooled(traffic.tabulate()), self.scenario.site)
        trials = self.supply_trials
        return supply_choice(operating, self._yearly, trials, self.delivered, self._log.takings)


def _requests(log: Sessions, monday: np.datetime64) -> Requests:
    """Return the log's sessions as requests, with time 0 at the start of `monday`."""
    # The cleaned log rounds hours. Whole seconds are restored, so that equal times are equal.
    seconds = (log.parked_h * 3600).round()
    stay = np.where(np.abs(log.parked_h * 3600 - seconds) < 0.002, seconds / 3600, log.parked_h)
    rate = ratio(log.energy_kwh, np.where(log.charging_h < log.parked_h, log.charging_h, stay), 0)
    arrival = (log.arrival - monday).astype("m8[s]").astype(float) / 3600
    return Requests(arrival, log.energy_kwh * (rate > 0), rate, stay, log.charge_curve)


class _Timeline(NamedTuple):
    """A log as a run of `days` days from a Monday. `covered` numbers the days that it covers."""

    pattern: Pattern
    requests: Requests
    days: int
    covered: Array

    @classmethod
    def of(cls, pattern: Pattern) -> "_Timeline":
        monday = pattern.days[0] - weekday(pattern.days[0]) * np.timedelta64(1, "D")
        requests = _requests(pattern.sessions, monday)
        days = math.floor((requests.arrival_h + requests.stay_h).max() / DAY_H) + 1
        return cls(pattern, requests, days, (pattern.days - monday).astype(int))

    def by_month(self, daily_kw: Array) -> tuple[Array, Array]:
        """Return the peaks of the months that the log covers, and of those that it covers well."""
        months = self.pattern.days.astype("M8[M]")
        _, starts, sizes = np.unique(months, return_index=True, return_counts=True)
        peaks = np.maximum.reduceat(daily_kw[self.covered], starts)
        return peaks, peaks[sizes >= min(_FEWEST_DAYS_IN_A_MONTH, int(sizes.max()))]

    def demand_charge(self, meter: Meter) -> float | None:
        """Return the mean demand charge for a month, if the site has such a charge."""
        if meter.site.demand_charge_per_kw is None:
            return None
        return demand_charge(meter.site, float(self.by_month(meter.daily_peaks_kw)[1].mean()))

    def takings(self, site: Site) -> Takings:
        """Return the money of the log at a site. A replay has no tariff, and so no margin."""
        if site.demand_charge_per_kw is None:
            return Takings(None, None)
        return Takings(
            None, self.demand_charge(run_site(self.requests, site, DAY_H * self.days).meter)
        )


def _once_a_year(peaks: Array) -> float:
    """Return the monthly peak that at most one month in twelve exceeds."""
    return float(np.sort(peaks)[-1 - len(peaks) // 12])


def _hours_over_supply_per_year(meter: Meter, days: int, covered: Array) -> float:
    """Return the yearly hours above the supply, from the `covered` days of a run of `days`."""
    # The other load goes on through gaps in the log, when nothing is known of the cars.
    # Its hours above the supply are taken out for those days.
    is_over = np.resize(other_load(meter.site) > meter.site.power_kw, DAY_H * days)
    other_h = is_over.reshape(days, DAY_H).sum(axis=1)
    over_h = float(meter.hours_over_supply(DAY_H * days) - other_h.sum() + other_h[covered].sum())
    return min(max(over_h, 0) / (DAY_H * len(covered)), 1) * YEAR_H


def _check(site: Site, log: Sessions) -> None:
    """Raise `InputError` if the log cannot be replayed through this site."""
    if log.charging == "spread":
        raise InputError(f"the log's {NO_SLACK}", "sessions")
    if (
        holds_cars_until_charged(site)
        and log.energy_kwh.sum() >= mean_spare_kw(site) * 10 * MOST_HOURS
    ):
        problem = "leaves drivers who wait until they are charged next to nothing; raise it"
        raise InputError(problem, "site.power_kw")


def replay(scenario: Scenario, *, delivered: float = 0.99, turned_away: float = 0.01) -> Replay:
    """Return what would have happened to a log's own sessions at the scenario's site.

    The site starts empty, and the sessions arrive at their logged times. The scenario's growth
    and tariff are not applied.

    Parameters
    ----------
    scenario : Scenario
        A scenario from `fit`, with the site to try.
    delivered : float
        The share of the energy that a supply must deliver to be enough with sharing.
    turned_away : float
        The share of arrivals that `spots_needed` may turn away.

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
    log, site, targets = scenario.drivers, scenario.site, Targets.checked(delivered, turned_away)
    if not isinstance(log, Sessions):
        problem = "is missing; a replay needs a scenario written by `chargerisk fit`"
        raise InputError(problem, "sessions")
    _check(site, log)
    pattern = Pattern(log)
    timeline = _Timeline.of(pattern)
    run = run_site(timeline.requests, site, DAY_H * timeline.days)
    amounts, unmanaged = Amounts.of(run), unmanaged_meter(run)
    peaks, _ = timeline.by_month(run.meter.daily_peaks_kw)
    daily_kw = unmanaged.daily_peaks_kw, unmanaged.highest_by_span_kw(DAY_H)
    yearly = YearlyPeaks(*(_once_a_year(timeline.by_month(each)[0]) for each in daily_kw))

    warnings = [*unused_key_warnings(site), *about_the_log(pattern), ESTIMATE]
    if scenario.tariff is not None or scenario.arrivals.growth != 1:
        warnings.append("A replay takes the sessions as logged, with no growth and no tariff.")
    searchable = (
        amounts.arrivals * min(Ceiling(pattern).most_cars, site.spots or math.inf)
        < _MOST_SUPPLY_WORK
    )
    if not searchable:
        warnings.append("The log is too large to find its supply with sharing; fit a part of it.")
    supply, served = site.power_kw, max(amounts.served, 1)
    over_h = months_over = None
    if supply is not None:
        over_h = _hours_over_supply_per_year(run.meter, timeline.days, timeline.covered)
        months_over = float((peaks > supply * (1 + 1e-6)).mean())
    trials = SupplyTrials([timeline.requests], math.inf, site, tolerance=1e-4)
    return Replay(
        scenario=scenario,
        name=scenario.name,
        sessions=amounts.arrivals,
        first_day=pattern.days[0].item(),
        last_day=pattern.days[-1].item(),
        delivered=targets.delivered,
        turned_away=1 - amounts.served / amounts.arrivals,
        waited=amounts.waited / served,
        mean_wait_h=amounts.wait_h / served,
        energy_delivered=1 - amounts.missing_kwh / (amounts.served_kwh or 1),
        drivers_short=amounts.short / served,
        mean_delay_h=amounts.delay_h / served,
        energy_lost_kwh=amounts.refused_kwh + amounts.missing_kwh,
        highest_kw=run.meter.highest_kw(),
        hours_over_supply_per_year=over_h,
        months_over_supply=months_over,
        once_a_year_kw=_once_a_year(peaks),
        demand_charge_per_month=timeline.demand_charge(run.meter),
        warnings=tuple(warnings),
        unmanaged_once_a_year_kw=yearly.mean_kw,
        supply_trials=trials if searchable else None,
        _log=timeline,
        _yearly=yearly,
        _targets=targets,
    )
