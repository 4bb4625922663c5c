"""How many runs of a site to make, how long each is, and why there may be none."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from chargerisk.core.arrivals import DAY_H, WEEK_H
from chargerisk.core.monte_carlo import MOST_CARS_IN_A_RUN, MOST_HOURS
from chargerisk.operations.engine.measure import SiteRuns
from chargerisk.operations.engine.sampling.same_cars import Trials
from chargerisk.operations.engine.sampling.steady_state import OperatingSite
from chargerisk.operations.engine.simulator.meter import MONTH_H, YEAR_H
from chargerisk.operations.engine.simulator.service import Targets
from chargerisk.operations.model.site import (
    holds_cars_until_charged,
    mean_spare_kw,
    unused_key_warnings,
)
from chargerisk.operations.questions.views.least_supply import SupplyTrials
from chargerisk.operations.questions.views.supply_choice import NO_SLACK

# Seven months are a whole number of weeks, so every kind of month comes equally often.
_CYCLE_H = 7 * MONTH_H
# The usual and the largest budgets of `assess`, in units of `OperatingSite.work`. The first pair
# is for the site as built, which usually takes a quarter of a second. The second is for the supply.
_USUAL_WORK, _MOST_WORK = 900_000, 16_000_000
_SUPPLY_WORK, _MOST_SUPPLY_WORK = 60_000, 1_200_000
# The usual budget for each number of spots that is tried, if 1% of the cars may be turned away.
_SPOTS_WORK = 150_000
_FEWEST_RUNS = 8
_USUAL_TARGETS = Targets()
TOO_LARGE = "The site is too large to simulate as it is built, so only demand is given."


@dataclass(frozen=True, eq=False)
class RunPlan:
    """The runs to make of a site. A plan with no runs means that the site is too large.

    The spots and the shared supply that are advised must meet `targets`. That supply can be found
    only if cars have slack, which is time parked after they are charged.
    """

    operating: OperatingSite
    runs: int
    hours: float
    seed: int = 0
    targets: Targets = _USUAL_TARGETS
    has_slack: bool = True
    most_supply_work: float = _MOST_SUPPLY_WORK

    @classmethod
    def affordable(cls, operating: OperatingSite) -> "RunPlan":
        """Return a plan with as many months as are quick to run, or a few days at a huge site."""
        cycles = min(math.ceil(3 * operating.warm_up_h / _CYCLE_H), MOST_HOURS // 2 // _CYCLE_H)
        cost = operating.simulated.work
        for hours, most in (cycles * _CYCLE_H, 2 * _USUAL_WORK), (MONTH_H, _MOST_WORK / 2):
            if hours <= operating.warm_up_h / 2:
                continue
            fewest = 24 * MONTH_H // hours
            if fewest * cost(hours) <= most:
                runs = max(int(min(_USUAL_WORK / cost(hours), 400)), fewest, _FEWEST_RUNS)
                return cls(operating, runs, hours)
        for hours in MONTH_H, max(operating.period_h, DAY_H):
            if _FEWEST_RUNS * cost(hours) <= _MOST_WORK:
                return cls(operating, _FEWEST_RUNS, hours)
        return cls(operating, 0, 0)

    @property
    def is_possible(self) -> bool:
        operating = self.operating.simulated
        cars = operating.traffic.arrivals_per_h * (self.hours + 2 * operating.warm_up_h + WEEK_H)
        return bool(self.runs) and operating.warm_up_h <= MOST_HOURS and cars < MOST_CARS_IN_A_RUN

    @property
    def site_runs(self) -> SiteRuns:
        return SiteRuns(self.operating.simulated, self.hours, self.seed)

    @property
    def simulated_days(self) -> int:
        return round(self.runs * self.hours / DAY_H)

    def more_months(self) -> "RunPlan | None":
        """Return runs with no sharing, if this plan has few months and such runs are far quicker.

        They steady the peak that is exceeded once a year without sharing. They add an eighth to the
        work.
        """
        own = self.operating.simulated
        unshared = replace(own, site=replace(own.site, sharing="none"))
        runs = int(self.runs * own.work(self.hours) / unshared.work(self.hours) / 8)
        has_few_months = 12 <= self.runs * (self.hours // MONTH_H) < 100
        return (
            replace(self, operating=unshared, runs=runs) if has_few_months and runs >= 4 else None
        )

    def _trial_hours(self, operating: OperatingSite, work: float) -> int | None:
        """Return the hours of each run in trials of about this much work, or None if too large."""
        period = max(operating.period_h, DAY_H)
        if _FEWEST_RUNS * operating.work(period) > self.most_supply_work:
            return None
        work_per_period = operating.work(period) - operating.work(0)
        periods = max(work / _FEWEST_RUNS, operating.work(0)) / work_per_period
        return int(np.clip(periods, 1, 2 * YEAR_H // period)) * period

    @cached_property
    def _supply_plan(self) -> tuple[OperatingSite, int] | None:
        """The site that sets the warm-up of trials of supplies, and the hours of each run."""
        site = replace(self.operating.site, power_kw=1.0, sharing="equal", leave="on-time")
        operating = replace(self.operating, site=site, start="steady")
        hours = self._trial_hours(operating, _SUPPLY_WORK) if self.has_slack else None
        return (operating, hours) if hours else None

    @cached_property
    def supply_trials(self) -> SupplyTrials | None:
        if not self._supply_plan:
            return None
        operating, hours = self._supply_plan
        trials = SupplyTrials.drawn(operating, _FEWEST_RUNS, hours, [self.seed, 0, 2], False)
        return replace(trials, site=self.operating.site)

    def spots_trials(self) -> Trials | None:
        """Return cars on which to try numbers of spots, or None if the site is too large."""
        operating = replace(self.operating, start="steady")
        if not holds_cars_until_charged(operating.site):  # power then has no bearing on the spots
            operating = replace(operating, site=replace(operating.site, sharing="none"))
        work = _SPOTS_WORK * np.clip(0.01 / self.targets.turned_away, 1, 10)
        if not (hours := self._trial_hours(operating, work)):
            return None
        return Trials.drawn(operating, _FEWEST_RUNS, hours, [self.seed, 0, 3], False)

    def money_trials(self, operating: OperatingSite | None = None) -> Trials:
        """Return cars on which to compare bills, for a sixth of the work of this plan or less.

        They come from `operating`, which is by default the site of this plan.
        """
        own, hours = self.operating.simulated, self.hours
        if hours > MONTH_H and own.warm_up_h < WEEK_H:
            hours = MONTH_H
        work = min(self.runs * own.work(self.hours) / 6, _MOST_SUPPLY_WORK)
        runs = int(np.clip(work / own.work(hours), 1, 200))
        return Trials.drawn(operating or own, runs, hours, [self.seed, 0, 4], True)

    def obstacles(self) -> list[str]:
        """Return the reasons, if any, why there are no figures for the site as built."""
        operating, site, reasons = self.operating, self.operating.site, []
        if not operating.settles:
            reasons.append(
                f"The site has no steady state: drivers wait until they are charged, and want "
                f"{operating.mean_kw:,.4g} kW on average where the supply leaves them "
                f"{mean_spare_kw(site):,.4g} kW. Cars would pile up without end. Raise power_kw, "
                f"{'' if site.spots else 'limit the spots, '}or have them leave on time."
            )
        return reasons if self.is_possible else [*reasons, TOO_LARGE]

    def warnings(self) -> list[str]:
        """Return the warnings about this plan. Finding them needs no simulation."""
        simulated, warnings = self.operating.simulated, self.obstacles()
        if not self.is_possible:
            return warnings
        warnings += unused_key_warnings(self.operating.site)
        if simulated.start == "steady" and simulated.warm_up_h < simulated.settling_h:
            warnings.append(
                "Cars pile up here for longer than can be simulated, so the waits and delays shown "
                "are too low. The site is at its limit, or past it."
            )
        if not self.has_slack:
            warnings.append(f"No supply is given for sharing: the log's {NO_SLACK}.")
        elif not self._supply_plan:
            is_quick = self.most_supply_work == _MOST_SUPPLY_WORK
            remedy = " `chargerisk simulate` goes further." if is_quick else ""
            warnings.append(f"The site is too large to find its supply with sharing.{remedy}")
        return warnings
