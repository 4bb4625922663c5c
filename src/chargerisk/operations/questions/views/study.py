"""A scenario, with the runs that measure its site and the limits that judge it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from chargerisk.operations.engine.limits import ServiceLimits
from chargerisk.operations.engine.sampling.budget import FEWEST_RUNS, MOST_TRIAL_WORK, RunPlan
from chargerisk.operations.engine.sampling.same_cars import Trials
from chargerisk.operations.engine.sampling.steady_state import OperatingSite
from chargerisk.operations.model.scenario import Scenario, has_no_slack
from chargerisk.operations.model.site import holds_cars_until_charged
from chargerisk.operations.questions.views.least_supply import SupplyTrials

NO_SLACK = (
    "energy was spread over each stay, which leaves no slack to share; give --charger-kw to `fit`"
)
# The usual work for each supply that is tried, and for each number of spots at a limit of 1%.
_SUPPLY_WORK, _SPOTS_WORK = 60_000, 150_000


@dataclass(frozen=True, eq=False)
class SiteStudy:
    """All that is needed to simulate a scenario's site, and to try other sizes for it."""

    scenario: Scenario
    plan: RunPlan

    @classmethod
    def of(cls, scenario: Scenario, seed: int = 0) -> "SiteStudy":
        """Return the study that `assess` makes of a scenario."""
        return cls(scenario, RunPlan.affordable(OperatingSite.of(scenario), seed))

    @cached_property
    def limits(self) -> ServiceLimits:
        return ServiceLimits.of(self.scenario, self.plan.operating.stays)

    @cached_property
    def _supply_plan(self) -> tuple[OperatingSite, int] | None:
        """The site that sets the warm-up of trials of supplies, and the hours of each run."""
        steady = replace(self.plan.operating, start="steady")
        operating = steady.changed(power_kw=1.0, sharing="equal", leave="on-time")
        hours = self.plan.trial_hours(operating, _SUPPLY_WORK)
        return (operating, hours) if hours and not has_no_slack(self.scenario) else None

    @cached_property
    def supply_trials(self) -> SupplyTrials | None:
        """Cars on which to try supplies, or None if the site is too large or has no slack."""
        if not self._supply_plan:
            return None
        operating, hours = self._supply_plan
        trials = SupplyTrials.drawn(operating, FEWEST_RUNS, hours, [self.plan.seed, 0, 2], False)
        return replace(trials, site=self.scenario.site, limits=self.limits)

    def spots_trials(self) -> Trials | None:
        """Return cars on which to try numbers of spots, or None if the site is too large."""
        operating = replace(self.plan.operating, start="steady")
        if not holds_cars_until_charged(operating.site):  # power then has no bearing on the spots
            operating = operating.changed(sharing="none")
        work = _SPOTS_WORK * np.clip(0.01 / self.limits.spots_target, 1, 10)
        if not (hours := self.plan.trial_hours(operating, work)):
            return None
        return Trials.drawn(operating, FEWEST_RUNS, hours, [self.plan.seed, 0, 3], False)

    def warnings(self) -> list[str]:
        """Return the warnings about this study. Finding them needs no simulation."""
        warnings = self.plan.warnings()
        if self._supply_plan or not self.plan.is_possible:
            return warnings
        if has_no_slack(self.scenario):
            return [*warnings, f"No supply is given for sharing: the log's {NO_SLACK}."]
        is_quick = self.plan.most_trial_work == MOST_TRIAL_WORK
        remedy = " `chargerisk simulate --json` goes further." if is_quick else ""
        return [*warnings, f"The site is too large to find its supply with sharing.{remedy}"]
