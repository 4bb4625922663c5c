"""The Monte Carlo simulation of a scenario."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace

from chargerisk.core.errors import number, probability, whole
from chargerisk.core.tally import Tally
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
from chargerisk.operations.model.site import Site, shares_power
from chargerisk.operations.questions.paths import CarSampler
from chargerisk.operations.questions.simulation import (
    Peaks,
    SimulatedFinite,
    SimulatedPower,
    SimulatedSpots,
    Simulation,
    TallyWithFigures,
)
from chargerisk.operations.questions.views.as_built import figures_of, simulate_as_built
from chargerisk.operations.questions.views.demand_tallies import (
    DemandRuns,
    DemandTotals,
    PowerTallies,
    TalliedHours,
)
from chargerisk.operations.questions.views.finite import FiniteSamples
from chargerisk.operations.questions.views.overstay import overstay_warnings
from chargerisk.operations.questions.views.study import SiteStudy
from chargerisk.operations.results import NestedInterval

MOST_WORK = 20_000_000_000
_MOST_TRIAL_WORK = 25_000_000


def _occupancy(
    cars: Tally, operating: OperatingSite, risk: float, hour: float | None
) -> SimulatedSpots:
    limit, fleet = Chargers(operating.site).spots, operating.fleet_size
    # A site is full when η ≥ spots, so it needs one spot more than the quantile of η.
    needed = cars.quantile(risk).map(lambda count: min(count + 1, fleet))
    full = None if limit is None else cars.tail(limit - 1)
    if full and limit and limit >= fleet:
        full = full.map(lambda _: 0.0)
    return SimulatedSpots(
        mean=cars.mean(),
        needed=NestedInterval(*needed),
        limit=limit,
        risk=NestedInterval(*full) if full else None,
        worst_hour=hour,
    )


def _load(power: Tally, risk: float, overload: Tally | None = None) -> SimulatedPower:
    overload = overload or power
    over = None if overload.limit is None else NestedInterval(*overload.tail(overload.limit))
    needed = NestedInterval(*power.quantile(risk))
    return SimulatedPower(mean_kw=power.mean(), needed_kw=needed, limit_kw=power.limit, risk=over)


def _peaks(power: PowerTallies, site: Site, risk: float) -> Peaks:
    def peak(tally: Tally | None) -> SimulatedPower | None:
        if tally is None:
            return None
        percentiles = {p: tally.quantile(1 - p / 100).value for p in (5, 25, 50, 75, 95)}
        return replace(_load(tally, risk), percentiles_kw=percentiles)

    daily, monthly = peak(power.daily), peak(power.monthly)
    charge = None
    if monthly and (per_kw := Rate(site).per_kw) is not None and not Rate(site).table:
        charge = monthly.mean_kw.map(lambda kw: per_kw * kw)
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


def _is_finite_site(operating: OperatingSite) -> bool:
    """Return whether a site can fill, and has no queue, no sharing and no next best choice.

    Its runs are billed in small batches, which does not suit a rate that looks back.
    """
    site = operating.site
    is_managed = site.queue_places or shares_power(site) or Chargers(site).has_next_best
    return operating.can_fill and not (is_managed or Rate(site).sheet.looks_back)


def _finite(
    totals: DemandTotals, scenario: Scenario, risk: float, hour: float | None
) -> SimulatedFinite | None:
    if not (totals.finite and totals.finite_power):
        return None
    service, power = totals.finite.service, totals.finite_power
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
    hours = max(
        number("hours", hours, 1 / 60), period or 0, operating.period_h * bool(Rate(site).table)
    )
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
    if finite and plan.is_possible and _is_finite_site(operating):
        totals = DemandRuns(sampler, seed, site, at, plan).run(runs, executor, report)
        as_built = figures_of(study, totals.finite) if totals.finite else None
    else:
        # Demand is the first half of the progress, and the site as built is the second half.
        totals = DemandRuns(sampler, seed, site, at).run(runs, executor, lambda n: report(n // 2))
        rest = study, executor, lambda done: report((runs + done) // 2)
        as_built = simulate_as_built(*rest) if at_once else None
    report(runs)
    warnings = *log_caveats(scenario, risk), *_warnings(totals.power, risk)
    occupancy = _occupancy(totals.spots, operating, risk, at.spots)
    load = replace(_load(totals.power.momentary, risk, totals.overload), worst_hour=at.power)
    return Simulation(
        scenario=scenario,
        name=scenario.name,
        risk=risk,
        runs=runs,
        hours=float(hours),
        seed=seed,
        delivered=goals_of(study.scenario).least_delivered,
        occupancy=occupancy,
        load=load,
        peaks=_peaks(totals.power, site, risk),
        finite=_finite(totals, scenario, risk, at.finite_power),
        period_h=period,
        warnings=(*warnings, *overstay_warnings(operating), *study.warnings()),
        spots=TallyWithFigures.of(totals.spots, occupancy),
        charging=totals.charging,
        power=TallyWithFigures.of(totals.power.momentary, load),
        daily_peak=totals.power.daily,
        monthly_peak=totals.power.monthly,
        _study=study,
        _as_built=as_built,
    )
