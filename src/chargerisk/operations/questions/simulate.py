"""The Monte Carlo simulation of a scenario, and its result."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import replace

from chargerisk.core.errors import number, probability, whole
from chargerisk.core.tally import Interval, Tally
from chargerisk.operations.engine.demand.demand import Demand
from chargerisk.operations.engine.demand.worst_moments import WorstMoments
from chargerisk.operations.engine.limits import (
    USUAL_DELIVERED,
    USUAL_TURNED_AWAY,
    asked_limits,
    goals_of,
    with_goals,
)
from chargerisk.operations.engine.sampling.budget import RunPlan
from chargerisk.operations.engine.sampling.steady_state import OperatingSite
from chargerisk.operations.engine.simulator.calendar import MONTH_H
from chargerisk.operations.engine.simulator.runner import load_event_loop
from chargerisk.operations.forecast.caveats import log_caveats
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.scenario import Scenario
from chargerisk.operations.model.site import Site
from chargerisk.operations.questions.paths import CarSampler
from chargerisk.operations.questions.views.as_built import AsBuilt, simulate_as_built
from chargerisk.operations.questions.views.demand_tallies import (
    DemandRuns,
    DemandTotals,
    PowerTallies,
    TalliedHours,
)
from chargerisk.operations.questions.views.finite import FiniteSamples
from chargerisk.operations.questions.views.overstay import overstay_warnings
from chargerisk.operations.questions.views.study import SiteStudy
from chargerisk.operations.results import Result, in_json, on_demand, python_only

MOST_WORK = 20_000_000_000
_MOST_TRIAL_WORK = 25_000_000


class SimulatedSpots(Result):
    """The simulated demand for spots. `risk` is the probability of `limit` cars or more."""

    mean: Interval
    needed: Interval = in_json(nested=True)
    limit: int | None = None
    risk: Interval | None = in_json(nested=True, default=None)
    worst_hour: float | None = None


class SimulatedPower(Result):
    """A simulated power or peak. `risk` is the probability of a load above `limit_kw`.

    The risk and the peaks count the other load. The other figures for a moment are the cars' own.
    """

    mean_kw: Interval
    needed_kw: Interval = in_json(nested=True)
    limit_kw: float | None = None
    risk: Interval | None = in_json(nested=True, default=None)
    worst_hour: float | None = None
    percentiles_kw: Mapping[int, float] | None = None


class Peaks(Result):
    """The meter's highest 15-minute mean in a day and in 30 days, if the runs last that long."""

    daily: SimulatedPower | None
    monthly: SimulatedPower | None
    demand_charge_per_month: Interval | None = None


class SimulatedFinite(Result):
    """The simulated figures for a site with its spots, but no queue and no sharing."""

    turned_away: Interval
    lost_energy_share: Interval
    lost_revenue_share: Interval | None = None
    power_mean_kw: Interval
    power_needed_kw: Interval
    peaks: Peaks
    worst_hour: float | None = None


class Simulation(Result):
    """The result of `simulate`. Each estimate is an `Interval`.

    `occupancy`, `load`, `peaks` and the tallies describe *demand*: the cars and the power at a
    site with no limits. `as_built` describes the site itself.

    Attributes
    ----------
    scenario : Scenario
        The scenario that was simulated.
    name : str
        The name of the scenario.
    risk : float
        The probability with which demand may exceed the spots and the power needed.
    runs : int
        The number of independent runs.
    hours : float
        The length of each run, in hours.
    seed : int
        The seed of the random numbers.
    delivered : float
        The share of the energy that a supply must deliver to be enough with sharing.
    occupancy : SimulatedSpots
        The ``mean`` number of cars, the spots ``needed``, and the ``risk`` that the site's spots
        are all taken. The JSON has these under ``spots``.
    load : SimulatedPower
        The same for power: ``mean_kw``, ``needed_kw``, and the ``risk`` of exceeding the supply.
        The risk counts the other load. The JSON has these under ``power``.
    peaks : Peaks
        The figures for the ``daily`` and the ``monthly`` peak, and the demand charge.
    finite : SimulatedFinite or None
        The figures for a site with the scenario's spots, but no queue and no sharing. It is None
        unless `simulate` was given ``finite=True``. For the site itself, read `as_built`.
    period_h : int or None
        The period over which arrivals vary, 24 or 168 hours. It is None for a steady site.
    warnings : tuple of str
        Cautions about these figures.
    spots : Tally
        The simulated distribution of η, the number of cars present.
    charging : Tally
        The simulated distribution of η_act, the number of cars that are charging.
    power : Tally
        The simulated distribution of Q, the total power in kW.
    daily_peak, monthly_peak : Tally or None
        The simulated distributions of the highest 15-minute mean power in a day and in 30 days,
        in kW, with the other load. Each is None if the runs are shorter than that.
    """

    scenario: Scenario = python_only()
    name: str
    risk: float
    runs: int
    hours: float
    seed: int
    delivered: float
    occupancy: SimulatedSpots = in_json("spots")
    load: SimulatedPower = in_json("power")
    peaks: Peaks
    finite: SimulatedFinite | None = None
    period_h: int | None = None
    warnings: tuple[str, ...]
    spots: Tally = python_only()
    charging: Tally = python_only()
    power: Tally = python_only()
    daily_peak: Tally | None = python_only()
    monthly_peak: Tally | None = python_only()
    _study: SiteStudy = python_only()
    _as_built: AsBuilt | None = python_only()

    @on_demand
    def as_built(self) -> AsBuilt | None:
        """The figures for the site as it is built and run, from a second set of `runs` runs."""
        return self._as_built or simulate_as_built(self._study)


def _occupancy(
    cars: Tally, operating: OperatingSite, risk: float, hour: float | None
) -> SimulatedSpots:
    limit, fleet = Chargers(operating.site).spots, operating.fleet_size
    # A site is full when η ≥ spots, so it needs one spot more than the quantile of η.
    needed = cars.quantile(risk).map(lambda count: min(count + 1, fleet))
    full = None if limit is None else cars.tail(limit - 1)
    if full and limit and limit >= fleet:
        full = full.map(lambda _: 0.0)
    return SimulatedSpots(mean=cars.mean(), needed=needed, limit=limit, risk=full, worst_hour=hour)


def _load(power: Tally, risk: float, overload: Tally | None = None) -> SimulatedPower:
    overload = overload or power
    over = None if overload.limit is None else overload.tail(overload.limit)
    needed = power.quantile(risk)
    return SimulatedPower(mean_kw=power.mean(), needed_kw=needed, limit_kw=power.limit, risk=over)


def _peaks(power: PowerTallies, site: Site, risk: float) -> Peaks:
    def peak(tally: Tally | None) -> SimulatedPower | None:
        if tally is None:
            return None
        percentiles = {p: tally.quantile(1 - p / 100).value for p in (5, 25, 50, 75, 95)}
        return replace(_load(tally, risk), percentiles_kw=percentiles)

    daily, monthly = peak(power.daily), peak(power.monthly)
    charge = None
    if monthly and Rate(site).per_kw is not None:
        charge = monthly.mean_kw.map(Rate(site).demand_charge)
    return Peaks(daily=daily, monthly=monthly, demand_charge_per_month=charge)


def _warnings(power: PowerTallies, risk: float) -> list[str]:
    warnings = [
        f"No run went past the {name} shown for a risk of {risk:g}: use more runs."
        for name, tally in [("power needed", power.momentary), ("monthly peak", power.monthly)]
        if tally and (kw := tally.quantile(risk).value) > 0 and tally.tail(kw).value == 0
    ]
    if not power.monthly:
        warnings.append(
            f"The monthly peak and the demand charge need runs of {MONTH_H} hours or more."
        )
    return warnings


def _tallied_hours(operating: OperatingSite, finite: bool, risk: float) -> TalliedHours:
    """Return the worst moment for each quantity. At a steady site, every moment is tallied."""
    if operating.traffic.is_poisson_and_steady:
        return TalliedHours()
    worst = WorstMoments(Demand.of(operating.traffic), risk, operating.site)
    hours = TalliedHours(worst.spots.hour, worst.power.hour, worst.power.hour)
    if operating.site.power_kw is not None:
        hours = hours._replace(overload=worst.overload.hour)
    samples = FiniteSamples.of(operating) if finite else None
    if samples and samples.service.share("turned_away").value:
        return hours._replace(finite_power=samples.worst_hour(risk))
    return hours


def _finite(
    totals: DemandTotals, scenario: Scenario, risk: float, hour: float | None
) -> SimulatedFinite | None:
    service, power = totals.finite_service, totals.finite_power
    if not (service and power):
        return None
    return SimulatedFinite(
        turned_away=service.share("turned_away"),
        lost_energy_share=service.share("refused_kwh"),
        lost_revenue_share=service.share("refused_payment") if scenario.tariff else None,
        power_mean_kw=power.momentary.mean(),
        power_needed_kw=power.momentary.quantile(risk),
        peaks=_peaks(power, scenario.site, risk),
        worst_hour=hour,
    )


def simulate(
    scenario: Scenario,
    *,
    runs: int = 1000,
    hours: float = 100.0,
    seed: int = 0,
    start: str = "steady",
    finite: bool = False,
    risk: float = 0.01,
    executor: Executor | None = None,
    progress: Callable[[int], None] | None = None,
    delivered: float = USUAL_DELIVERED,
    turned_away: float = USUAL_TURNED_AWAY,
) -> Simulation:
    """Return Monte Carlo estimates of a site's cars and power, with 95% confidence intervals.

    Random drivers arrive, and each minimises their own cost. The number of cars η(t) and their
    total power Q(t) are sampled every minute, as in the paper's Monte Carlo study.

    Parameters
    ----------
    scenario : Scenario
        The arrivals, the drivers, the tariff and the site.
    runs : int
        The number of independent runs. Memory use hardly grows with it.
    hours : float
        The length of each run, in hours. If arrivals vary, a run covers at least one whole day
        or week. The monthly peak needs 720 hours or more.
    seed : int
        The same seed gives the same result, with or without an executor.
    start : {"steady", "empty"}
        Whether a run begins with the cars that would already be there, or with none.
    finite : bool
        Whether also to simulate a site with the scenario's spots, but no queue and no sharing. It
        turns cars away when it is full. The site itself is the result's `as_built`, which does
        not need this option.
    risk : float
        The probability with which demand may exceed the spots and the power needed. If arrivals
        vary, it also picks the worst moment, and only that moment is tallied.
    executor : concurrent.futures.Executor, optional
        An executor for parallel runs, such as Dask's ``client.get_executor()``.
    progress : callable, optional
        A function that is called with the number of runs done so far.
    delivered : float
        The share of the energy that a supply must deliver. If given, it replaces the scenario's
        own `least_delivered`.
    turned_away : float
        The share of arrivals that may be turned away. If given, it replaces the scenario's own
        `most_turned_away`.

    Returns
    -------
    Simulation
        The estimates, and the simulated distributions behind them.

    Raises
    ------
    InputError
        If an argument is out of range, if the runs are too large, or if `finite` is true and the
        site gives no spots.

    Examples
    --------
    >>> import chargerisk as cr
    >>> result = cr.simulate(cr.example("levels-as-run"), runs=200, seed=1)
    >>> round(result.load.mean_kw.value, -2)
    1000.0
    """
    risk, seed = probability(risk), whole("seed", seed, 0, 2**128)
    operating, site = OperatingSite.of(scenario, start), scenario.site
    traffic = operating.traffic
    period = traffic.period_h if traffic.period_h > 1 else None
    hours = max(number("hours", hours, 1 / 60), period or 0)
    sampler = CarSampler.checked(traffic, site if finite else None, hours, start)
    runs, asked = sampler.checked_runs(runs, MOST_WORK), asked_limits(delivered, turned_away)
    is_affordable = runs * operating.simulated.work(hours) <= MOST_WORK
    plan = RunPlan(operating, runs if is_affordable else 0, hours, seed, _MOST_TRIAL_WORK)
    study = SiteStudy(with_goals(scenario, **asked), plan)
    # The executor may be shut down before `as_built` is read, so that is then simulated here.
    at_once = executor is not None or progress is not None
    if at_once:
        load_event_loop()
    at, report = _tallied_hours(operating, finite, risk), progress or (lambda _: None)
    # Demand is the first half of the progress, and the site as built is the second half.
    demand_runs = DemandRuns(sampler, seed, site, at)
    totals = demand_runs.run(runs, executor, lambda done: report(done // 2))
    as_built = None
    if at_once:
        as_built = simulate_as_built(study, executor, lambda done: report((runs + done) // 2))
    report(runs)
    warnings = *log_caveats(scenario, risk), *_warnings(totals.power, risk)
    return Simulation(
        scenario=scenario,
        name=scenario.name,
        risk=risk,
        runs=runs,
        hours=float(hours),
        seed=seed,
        delivered=goals_of(study.scenario).least_delivered,
        occupancy=_occupancy(totals.spots, operating, risk, at.spots),
        load=replace(_load(totals.power.momentary, risk, totals.overload), worst_hour=at.power),
        peaks=_peaks(totals.power, site, risk),
        finite=_finite(totals, scenario, risk, at.finite_power),
        period_h=period,
        warnings=(*warnings, *overstay_warnings(operating), *study.warnings()),
        spots=totals.spots,
        charging=totals.charging,
        power=totals.power.momentary,
        daily_peak=totals.power.daily,
        monthly_peak=totals.power.monthly,
        _study=study,
        _as_built=as_built,
    )
