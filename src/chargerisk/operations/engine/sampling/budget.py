"""How many runs of a site to make, how long each is, and why there may be none."""

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from chargerisk.core.arrivals import DAY_H, WEEK_H
from chargerisk.core.monte_carlo import MOST_CARS_IN_A_RUN, MOST_HOURS
from chargerisk.core.tasks import Progress, in_tasks
from chargerisk.operations.engine.measure import Measurement, measure
from chargerisk.operations.engine.sampling.same_cars import Trials
from chargerisk.operations.engine.sampling.steady_state import OperatingSite
from chargerisk.operations.engine.simulator.calendar import MONTH_H, YEAR_H, Calendar
from chargerisk.operations.engine.simulator.runner import SiteRun, run_site
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.rate_sheet import YEAR_MONTHS
from chargerisk.operations.model.site import unused_key_warnings
from chargerisk.operations.model.supply import Supply

# Seven months are a whole number of weeks, so every kind of month comes equally often.
_CYCLE_H = 7 * MONTH_H
# The usual and the largest budget for the site as built, in units of `OperatingSite.work`. The
# usual one takes a quarter of a second.
_USUAL_WORK, _MOST_WORK = 900_000, 16_000_000
MOST_TRIAL_WORK = 1_200_000
_WORK_IN_A_TASK = 300_000
FEWEST_RUNS = 8
TOO_LARGE = "The site is too large to simulate as it is built, so only demand is given."


@dataclass(frozen=True, eq=False)
class RunPlan:
    """The runs to make of a site. A plan with no runs means that the site is too large.

    The runs are made in numbered tasks, whose cars depend only on their number and on `seed`.
    """

    operating: OperatingSite
    runs: int
    hours: float
    seed: int = 0
    most_trial_work: float = MOST_TRIAL_WORK

    @classmethod
    def affordable(cls, operating: OperatingSite, seed: int = 0) -> "RunPlan":
        """Return a plan with as many months as are quick to run, or a few days at a huge site."""
        cycles = min(math.ceil(3 * operating.warm_up_h / _CYCLE_H), MOST_HOURS // 2 // _CYCLE_H)
        cost = operating.simulated.work
        for hours, most in (cycles * _CYCLE_H, 2 * _USUAL_WORK), (MONTH_H, _MOST_WORK / 2):
            if hours <= operating.warm_up_h / 2:
                continue
            fewest = 24 * MONTH_H // hours
            if fewest * cost(hours) <= most:
                runs = max(int(min(_USUAL_WORK / cost(hours), 400)), fewest, FEWEST_RUNS)
                return cls(operating, runs, hours, seed)
        # Only a month has a demand charge, so a few months are better than more days.
        for hours, fewest in (MONTH_H, 2), (max(operating.period_h, DAY_H), FEWEST_RUNS):
            if (runs := int(min(_MOST_WORK / cost(hours), FEWEST_RUNS))) >= fewest:
                return cls(operating, runs, hours, seed)
        return cls(operating, 0, 0, seed)

    @property
    def is_possible(self) -> bool:
        operating = self.operating.simulated
        cars = operating.traffic.arrivals_per_h * (self.hours + 2 * operating.warm_up_h + WEEK_H)
        return bool(self.runs) and operating.warm_up_h <= MOST_HOURS and cars < MOST_CARS_IN_A_RUN

    @property
    def simulated_days(self) -> int:
        return round(self.runs * self.hours / DAY_H)

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar.of_run(self.hours, self.operating.period_h)

    def each_run(self, task: int, runs: int) -> Iterator[SiteRun]:
        """Yield the runs of one task. The plan's own tasks have numbers below its `runs`."""
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=[task, 1]))
        operating = self.operating.simulated
        for _ in range(runs):
            yield run_site(operating.requests(rng, self.hours), operating.site, self.hours)

    def measure_task(self, task: int, runs: int, in_detail: bool = True) -> Measurement:
        return measure(self.each_run(task, runs), self.calendar, in_detail)

    @property
    def runs_in_a_task(self) -> int:
        # Each task is billed alone, so a rate that looks back needs a year in every task.
        months = YEAR_MONTHS if Rate(self.operating.site).sheet.looks_back else 0
        fewest = max(math.ceil(months * MONTH_H / max(self.hours, MONTH_H)), 1)
        runs = _WORK_IN_A_TASK // self.operating.simulated.work(self.hours)
        return int(np.clip(runs, fewest, 64))

    def measure(
        self, in_detail: bool, executor: Executor | None = None, progress: Progress | None = None
    ) -> Measurement:
        """Make all the runs, and return what they show."""
        task = partial(self.measure_task, in_detail=in_detail)
        return in_tasks(task, self.runs, self.runs_in_a_task, executor, progress)

    def trial_hours(self, operating: OperatingSite, work: float) -> int | None:
        """Return the hours of each run in trials of about this much work, or None if too large."""
        period = max(operating.period_h, DAY_H)
        if FEWEST_RUNS * operating.work(period) > self.most_trial_work:
            return None
        work_per_period = operating.work(period) - operating.work(0)
        periods = max(work / FEWEST_RUNS, operating.work(0)) / work_per_period
        return int(np.clip(periods, 1, 2 * YEAR_H // period)) * period

    def money_trials(self, operating: OperatingSite | None = None) -> Trials:
        """Return cars on which to compare bills, for a sixth of the work of this plan or less.

        They come from `operating`, which is by default the site of this plan.
        """
        own, hours = self.operating.simulated, self.hours
        if hours > MONTH_H and own.warm_up_h < WEEK_H:
            hours = MONTH_H
        work = min(self.runs * own.work(self.hours) / 6, MOST_TRIAL_WORK)
        runs = int(np.clip(work / own.work(hours), 1, 200))
        return Trials.drawn(operating or own, runs, hours, [self.seed, 0, 4], True)

    def obstacles(self) -> list[str]:
        """Return the reasons, if any, why there are no figures for the site as built."""
        operating, site, reasons = self.operating, self.operating.site, []
        if not operating.settles:
            remedy = "" if Chargers(site).spots else "limit the spots, "
            reasons.append(
                f"The site has no steady state: drivers wait until they are charged, and want "
                f"{operating.mean_kw:,.4g} kW on average where the supply leaves them "
                f"{Supply(site).mean_spare_kw:,.4g} kW. Cars would pile up without end. Raise "
                f"power_kw, {remedy}or have them leave on time."
            )
        return reasons if self.is_possible else [*reasons, TOO_LARGE]

    def warnings(self) -> list[str]:
        """Return the warnings about this plan. Finding them needs no simulation."""
        simulated, warnings = self.operating.simulated, self.obstacles()
        if not self.is_possible:
            return warnings
        warnings += unused_key_warnings(self.operating.site) + self.operating.kind_warnings()
        warnings += Rate(self.operating.site).sheet.warnings
        if simulated.start == "steady" and simulated.warm_up_h < simulated.settling_h:
            warnings.append(
                "Cars pile up here for longer than can be simulated, so the waits and delays shown "
                "are too low. The site is at its limit, or past it."
            )
        return warnings
