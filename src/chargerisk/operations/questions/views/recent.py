"""The check of a recommended site against a replay of its log's last months."""

from dataclasses import replace
from datetime import date

import numpy as np

from chargerisk.core.arrivals import WEEK_H
from chargerisk.operations.engine.limits import ServiceLimits
from chargerisk.operations.forecast.caveats import rise_factor
from chargerisk.operations.forecast.pattern import RECENT_DAYS, Pattern
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.scenario import Scenario
from chargerisk.operations.model.sessions import Sessions, arrival_day, some
from chargerisk.operations.model.site import Site, shares_power
from chargerisk.operations.questions.views.least_supply import SupplyTrials
from chargerisk.operations.questions.views.logged_run import whole_log
from chargerisk.operations.questions.views.spots_needed import fewest_counts
from chargerisk.operations.results import Result

# A quiet site's period is made longer until it has the first number of sessions. A busy site's is
# made shorter until its sessions times its spots are within the second.
_FEWEST_SESSIONS, _MOST_WORK = 50, 2e6
# Sizes differ much if their ratio is above this. Room for one more car needs no reason.
_LARGE = 1.25
# One period is busier than another if the ratio of their arrivals is above this.
_BUSIER = 1.15


class Recent(Result):
    """What the log's last `sessions` would have met at a site, and the size that they needed.

    `power_needed_kw` is under the site's own sharing rule. If the site's size is far from theirs,
    `explanation` says why.
    """

    first_day: date
    last_day: date
    sessions: int
    turned_away: float
    energy_delivered: float
    spots_needed: int
    power_needed_kw: float
    explanation: str | None

    @property
    def sentences(self) -> str:
        size = f"{self.spots_needed:,} spot{'s' * (self.spots_needed != 1)}"
        sessions = "only session" if self.sessions == 1 else f"last {self.sessions:,} sessions"
        return (
            f"The log's {sessions}, since {self.first_day}, needed {size} and "
            f"{self.power_needed_kw:,.0f} kW. {self.explanation or ''}"
        ).strip()


def _weekly_cars(scenario: Scenario, recent: Pattern) -> tuple[float, float]:
    """Return the cars a week that the scenario expects, and those that came."""
    arrivals = scenario.arrivals
    return WEEK_H * arrivals.growth * np.mean(arrivals.per_hour), 7 * recent.counts.mean()


def _why_smaller(scenario: Scenario, recent: Pattern) -> str:
    expected, seen = _weekly_cars(scenario, recent)
    if seen > _BUSIER * expected:
        return (
            "Those days were busier than the advice expects. If such days will come again, raise "
            "growth under [arrivals]."
        )
    return (
        "The advice allows for that many cars. Either they came together unusually often, or "
        "[design] keeps the site this small."
    )


def _why_larger(scenario: Scenario, whole: Pattern, recent: Pattern) -> str:
    arrivals, rise = scenario.arrivals, rise_factor(whole)
    expected, seen = _weekly_cars(scenario, recent)
    if arrivals.growth > 1.1:
        return f"The advice is larger because [arrivals] has a growth of {arrivals.growth:g}."
    if expected > _BUSIER * seen:
        cause = "its last weeks were busier" if rise > 1 else "other weeks of the log count too"
        counts = f"it expects {expected:,.1f} cars a week, not {seen:,.1f}"
        return f"The advice is larger because {counts}: {cause}."
    if arrivals.daily_cv > 0.15:
        return f"The advice is larger because it lets days differ by ± {arrivals.daily_cv:.0%}."
    return (
        "The advice is larger because it allows for cars that come together by chance. A log shows "
        "few of those if it is short, and none if the site was full."
    )


def recent_check(
    scenario: Scenario, built: Site, limits: ServiceLimits, one_car_kw: float
) -> Recent | None:
    """Return the check of a scenario's site, which is recommended in place of the one `built`.

    There is none without a log, nor under a tariff, which makes the logged drivers choose again.
    """
    log, site = scenario.drivers, scenario.site
    if not isinstance(log, Sessions) or scenario.tariff or not (spots := Chargers(site).spots):
        return None
    whole, days = Pattern(log), arrival_day(log)
    first_day = min(whole.days[-RECENT_DAYS:][0], days[-_FEWEST_SESSIONS:][0])
    first_day = max(first_day, days[-int(_MOST_WORK / spots) - 1 :][0])
    kept = some(log, slice(int(days.searchsorted(first_day)), None))
    recent = Pattern(kept, whole.days[whole.days >= first_day])
    trials = whole_log(recent, site)
    measured, unshared = trials.at(site), replace(site, sharing="none")
    needed = sum(
        fewest_counts(replace(trials, site=unshared, metered_h=0), limits.spots_target) or ()
    )
    needed_kw = float(measured.peaks.metered.max())
    if shares_power(site) and kept.energy_kwh.any():
        search = SupplyTrials(trials.samples, trials.calendar, site, tolerance=0.01, limits=limits)
        needed_kw = search.enough_kw(site.sharing)
    turned_away, missing = (measured.service.mean(name) for name in ("turned_away", "missing_kwh"))
    faults = []
    if needed > _LARGE * spots:
        faults.append(f"turned away {100 * turned_away:.3g}% of those cars")
    if site.power_kw is not None and needed_kw > _LARGE * site.power_kw:
        lacked = f"lacked {100 * missing:.3g}% of the energy"
        faults.append(lacked if shares_power(site) else "exceeded its supply")
    # Only what the advice adds needs a reason. What is built may be far larger.
    sizes = [
        (spots, needed, 1, Chargers(built).spots or 0),
        (site.power_kw or 0, needed_kw, one_car_kw, built.power_kw or 0),
    ]
    explanation = None
    if faults:
        explanation = f"The advised site is smaller, and would have {' and '.join(faults)}. "
        explanation += _why_smaller(scenario, recent)
    elif any(has > max(_LARGE * wanted, wanted + car, old) for has, wanted, car, old in sizes):
        explanation = _why_larger(scenario, whole, recent)
    return Recent(
        first_day=first_day.item(),
        last_day=days[-1].item(),
        sessions=len(kept.arrival),
        turned_away=turned_away,
        energy_delivered=1 - missing,
        spots_needed=needed,
        power_needed_kw=needed_kw,
        explanation=explanation,
    )
