"""The simulated figures for the site as it is built and run."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from chargerisk.core.tally import UNSEEN_EVENTS, Interval, Tally, tally, unseen_share
from chargerisk.core.tasks import Progress
from chargerisk.operations.engine.limits import ONCE_A_YEAR, Use, Verdict
from chargerisk.operations.engine.measure import Measurement, MonthlyPeaks
from chargerisk.operations.engine.sampling.budget import RunPlan
from chargerisk.operations.engine.sampling.same_cars import Trials
from chargerisk.operations.engine.sampling.steady_state import LOSSES, LostSales, OperatingSite
from chargerisk.operations.engine.simulator.bill import Bill, per_day
from chargerisk.operations.engine.simulator.calendar import MONTH_H, YEAR_H
from chargerisk.operations.engine.simulator.meter import round_step
from chargerisk.operations.engine.simulator.service import Service
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.site import (
    SHARING_RULES,
    Site,
    can_leave_short,
    holds_cars_until_charged,
    shares_power,
)
from chargerisk.operations.model.supply import Supply
from chargerisk.operations.questions.views.bills import YearBill
from chargerisk.operations.questions.views.kinds import KindAsBuilt, service_by_kind
from chargerisk.operations.questions.views.least_supply import ServiceCurves
from chargerisk.operations.questions.views.spots_needed import erlang_spots, fewest_spots
from chargerisk.operations.questions.views.study import SiteStudy
from chargerisk.operations.questions.views.supply_choice import (
    SupplyChoice,
    Takings,
    YearlyPeaks,
    supply_choice,
)
from chargerisk.operations.results import Result, on_demand, on_one_line, python_only


class AsBuilt(Result):
    """How the site performs with its own spots, queue, sharing and other load.

    Each figure is an `Interval`. It is None if it does not apply to the site, or needs longer runs.
    `monthly_peak` is the tally of the monthly peak with the site's sharing, and `unmanaged_peak`
    is the tally with no sharing. These peaks are 15-minute means, and `unmanaged_instant` is the
    tally of a month's highest load at any moment. `broken_limits` names the limits that the site
    breaks by more than their sampling error. `chargers` has each kind that the site lists.
    `bill_per_year` is for the whole meter, while the margin bears only what the cars add to it.
    """

    simulated_days: int
    turned_away: Interval | None = None
    waited: Interval | None = None
    mean_wait_h: Interval | None = None
    energy_delivered: Interval | None = None
    drivers_short: Interval | None = None
    days_short: Interval | None = None
    mean_delay_h: Interval | None = None
    hours_over_supply_per_year: Interval | None = None
    months_over_supply: Interval | None = None
    once_a_year_kw: Interval | None = None
    demand_charge_per_month: Interval | None = None
    revenue_per_day: Interval | None = None
    energy_cost_per_day: Interval | None = None
    margin_per_day: Interval | None = None
    bill_per_year: YearBill | None = on_one_line(default=None)
    chargers: tuple[KindAsBuilt, ...] | None = None
    broken_limits: tuple[str, ...]
    verdict: Verdict = python_only()
    monthly_peak: Tally | None = python_only()
    unmanaged_peak: Tally | None = python_only()
    unmanaged_instant: Tally | None = python_only()
    outlay_per_day: Interval | None = python_only()
    lost_sales: LostSales | None = python_only()
    study: SiteStudy = python_only()

    @property
    def plan(self) -> RunPlan:
        """The runs from which these figures come."""
        return self.study.plan

    @property
    def operating(self) -> OperatingSite:
        return self.plan.operating

    @cached_property
    def _needed(self) -> dict[str, Interval]:
        trials, share = self.study.supply_trials, self.study.limits.least_delivered
        return {r: trials.least_with_interval(r, share) for r in SHARING_RULES} if trials else {}

    @on_demand
    def supply_needed_kw(self) -> Mapping[str, float] | None:
        """For each sharing rule, the least supply that delivers the share of energy asked for.

        This is for drivers who do not wait until they are charged. `choice` covers all drivers.
        """
        return {rule: each.value for rule, each in self._needed.items()} or None

    @on_demand
    def supply_needed_kw_interval(self) -> Mapping[str, Sequence[float | None] | None] | None:
        """For each sharing rule, the 95% interval of `supply_needed_kw`."""
        return {rule: each.ends for rule, each in self._needed.items()} or None

    def service_curves(self) -> ServiceCurves | None:
        """Return the service against the supply under each sharing rule, if it can be found."""
        return trials.curves() if (trials := self.study.supply_trials) else None

    @cached_property
    def _spots(self) -> Interval | None:
        operating, target = self.operating, self.study.limits.spots_target
        is_mixed = Chargers(operating.site).is_mixed
        if operating.follows_erlang and not is_mixed:
            return _exactly(erlang_spots(float(operating.loads[0]), target))
        if not self.turned_away or not (trials := self.study.spots_trials()):
            return None
        spots = fewest_spots(trials, target, Use.of(target, self.turned_away).is_met)
        return spots if is_mixed else spots and spots.map(partial(min, operating.fleet_size))

    @on_demand
    def spots_needed(self) -> int | None:
        """The fewest spots that turn away at most the share asked for, with all else as it is.

        It is None if the supply is too small for any number of spots, or the site is too large.
        """
        return int(self._spots.value) if self._spots else None

    @on_demand
    def spots_needed_interval(self) -> Sequence[float | None] | None:
        """The 95% interval of `spots_needed`."""
        return self._spots.ends if self._spots else None

    @cached_property
    def _money_trials(self) -> Trials:
        return self.plan.money_trials()

    def _takings(self, site: Site) -> Takings:
        """Return the money of a variant of the site, as far as it is known for the site itself."""
        if not (self.margin_per_day or self.demand_charge_per_month):
            return Takings(None, None)
        if not shares_power(site):
            site = replace(site, sharing="none", power_kw=None)  # the same trial serves them all
        bill = self._money_trials.at(site).bill
        return Takings(
            bill.margin if self.margin_per_day else None,
            bill.demand_charge if self.demand_charge_per_month else None,
            bill.outlay,
        )

    @on_demand
    def choice(self) -> SupplyChoice:
        """The supply to build, with sharing and without, and what to do about the present one."""
        plan, yearly = self.plan, None
        if self.unmanaged_peak and self.unmanaged_instant:
            peaks = self.unmanaged_peak, self.unmanaged_instant
            yearly = YearlyPeaks(*(each.quantile(ONCE_A_YEAR).value for each in peaks))
        trials = self.study.supply_trials
        return supply_choice(plan.operating, yearly, trials, self.verdict, self._takings)


def _exactly(value: float) -> Interval:
    return Interval(value, value, value)


def simulate_as_built(
    study: SiteStudy, executor: Executor | None = None, progress: Progress | None = None
) -> AsBuilt | None:
    """Make the runs of a study, and return their figures. A site that is too large gives None."""
    plan = study.plan
    return figures_of(study, plan.measure(True, executor, progress)) if plan.is_possible else None


def figures_of(study: SiteStudy, measured: Measurement) -> AsBuilt:
    """Return the figures of a site that was measured in detail."""
    plan, operating = study.plan, study.plan.operating
    monthly, unmanaged, instant = _tallies(plan, measured.peaks)
    verdict = operating.verdict(study.limits, measured)
    figures: dict[str, Any] = dict.fromkeys(["monthly_peak", "lost_sales", "outlay_per_day"])
    if operating.settles:
        unseen_kw = _unseen_saving_kw(plan, unmanaged)
        figures |= _for_drivers(operating, measured.service)
        figures |= _for_the_meter(operating, measured, monthly)
        figures |= _money(operating, measured, unseen_kw)
    return AsBuilt(
        simulated_days=plan.simulated_days,
        chargers=service_by_kind(
            operating.site, measured if operating.settles else None, operating
        ),
        broken_limits=verdict.broken,
        verdict=verdict,
        unmanaged_peak=unmanaged,
        unmanaged_instant=instant,
        study=study,
        **figures,
    )


def _more_unmanaged_months(plan: RunPlan) -> MonthlyPeaks | None:
    """Return more months with no sharing, if the plan has few and such runs are far quicker.

    They steady the peak that is exceeded once a year without sharing. They add an eighth to the
    work.
    """
    own = plan.operating.simulated
    unshared = own.changed(sharing="none")
    runs = int(plan.runs * own.work(plan.hours) / unshared.work(plan.hours) / 8)
    if runs < 4 or plan.runs * (plan.hours // MONTH_H) >= 100:
        return None
    return replace(plan, operating=unshared).measure_task(plan.runs, runs).peaks


def _tallies(plan: RunPlan, peaks: MonthlyPeaks) -> list[Tally | None]:
    """Return a tally for each kind of monthly peak, or None for each if the runs are too short."""
    if not peaks.metered.size:
        return [None] * len(peaks)
    if more := _more_unmanaged_months(plan):
        peaks = MonthlyPeaks(
            peaks.metered, *map(np.concatenate, zip(peaks[1:], more[1:], strict=True))
        )
    operating = plan.operating
    busiest_kw = operating.traffic.rates_so_far.max() * operating.stays.mean_energy_kwh
    other_kw = max(Supply(operating.site).heaviest_other_kw, 0)
    step_kw = round_step(busiest_kw + operating.one_car_kw + other_kw or 1)
    return [tally(each, step_kw, operating.site.power_kw) for each in peaks]


def _for_drivers(operating: OperatingSite, service: Service) -> dict[str, Any]:
    """Return the figures on service. What cannot happen here is exactly 0, and not an estimate."""
    site, stay_h = operating.site, operating.stays.mean_parked_h
    holds, never = holds_cars_until_charged(site), _exactly(0.0)
    loses, queues = can_leave_short(site), site.queue_places and operating.can_fill
    exact = operating.exact_losses()
    turned_away, refused_kwh, refused_payment = (
        map(_exactly, exact) if exact else map(service.share, LOSSES)
    )
    lost, low, high = service.share("missing_kwh") if loses else never
    unseen_h = stay_h * unseen_share(service.arrivals)
    return {
        "turned_away": turned_away,
        "lost_sales": operating.lost_sales(refused_kwh.value, refused_payment.value),
        "waited": service.share("waited") if queues else never,
        "mean_wait_h": service.wait_h.pooled(unseen_h) if queues else never,
        "energy_delivered": Interval(1 - lost, *(x if x is None else 1 - x for x in (high, low))),
        "drivers_short": service.share("short") if loses else never,
        "days_short": service.short_days.share(service.short_days.first[1]) if loses else never,
        "mean_delay_h": service.delay_h.pooled(unseen_h) if holds else never,
    }


def _for_the_meter(
    operating: OperatingSite, measured: Measurement, monthly: Tally | None
) -> dict[str, Any]:
    """Return the figures on the supply and the peaks."""
    site = operating.site
    figures: dict[str, Any] = {"monthly_peak": monthly}
    most = Supply(site).most_load_kw(operating.fastest_kw)
    if site.power_kw is not None:
        if shares_power(site):
            most = min(most, max(site.power_kw, Supply(site).heaviest_other_kw))
        can_exceed, hours = most > site.power_kw * (1 + 1e-9), measured.hours_over_supply
        unseen = min(4 * operating.stays.mean_charging_h / hours.first[1], 1)
        over = hours.pooled(unseen).map(lambda share: min(share, 1) * YEAR_H)
        figures["hours_over_supply_per_year"] = over if can_exceed else _exactly(0.0)
        if monthly:
            months = monthly.tail(site.power_kw)
            figures["months_over_supply"] = months if can_exceed else _exactly(0.0)
    if monthly:
        figures["once_a_year_kw"] = monthly.quantile(ONCE_A_YEAR).map(lambda kw: min(kw, most))
    return figures


def _unseen_saving_kw(plan: RunPlan, unmanaged: Tally | None) -> float:
    """Return how much lower the mean monthly peak may be, because of months that no run showed.

    Sharing may hold every simulated month at the supply, though a quieter month is possible.
    """
    if not (unmanaged and shares_power(plan.operating.site)):
        return 0.0
    busy, quiet = (unmanaged.quantile(risk).value for risk in (0.1, 0.9))
    months = plan.runs * (plan.hours // MONTH_H)
    return (busy - quiet) / 2 * min(UNSEEN_EVENTS / months, 1)


def _money(operating: OperatingSite, measured: Measurement, unseen_kw: float) -> dict[str, Any]:
    """Return those parts of the bill for which the scenario gives the prices."""
    rate, sums = Rate(operating.site), measured.bills
    has_tariff, has_cost = operating.stays.payment is not None, rate.has_energy_cost
    has_peaks = measured.peaks.metered.size or not rate.per_kw
    known = Bill(has_tariff, has_cost, has_tariff and has_cost and has_peaks, has_peaks, False)
    parts = zip(Bill._fields, known, sums.mean.tolist(), sums.margin.tolist(), strict=True)
    saving = per_day(monthly_saving := (rate.per_kw or 0) * unseen_kw)
    figures: dict[str, Any] = {
        f"{name}_per_day": sums.spanning(
            mean,
            mean - error - (saving if name == "outlay" else 0),
            mean + error + (saving if name == "margin" else 0),
        )
        for name, is_known, mean, error in parts
        if is_known
    }
    if measured.peaks.metered.size and rate.per_kw is not None:
        value, low, high = sums.interval(Bill._fields.index("demand_charge"))
        low = low and max(low - monthly_saving, 0)
        figures["demand_charge_per_month"] = Interval(value, low, high)
    return figures | (
        {"bill_per_year": YearBill.of(measured)} if rate.costs_anything and has_peaks else {}
    )
