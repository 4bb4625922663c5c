"""The finite site: it has its spots, but no queue, no sharing and no next best choice."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import DAY_H
from chargerisk.core.tasks import in_tasks
from chargerisk.operations.engine.demand.erlang import finite_power
from chargerisk.operations.engine.demand.screen import first_largest
from chargerisk.operations.engine.demand.worst_moments import WorstMoments
from chargerisk.operations.engine.measure import Measurement, measure
from chargerisk.operations.engine.sampling.budget import RunPlan
from chargerisk.operations.engine.sampling.steady_state import LOSSES, OperatingSite
from chargerisk.operations.engine.simulator.runner import SiteRun
from chargerisk.operations.engine.simulator.service import Service
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.results import Result

_SAMPLES_PER_H = 4


class Finite(Result):
    """The figures for the finite site, which turns cars away when its spots are full.

    They are not the real site's figures if that has a queue or shares power. Power is that of the
    cars alone, at the worst moment, but `power_risk` also counts the other load.
    `method` is "exact" or "simulation".
    """

    method: str
    turned_away: float
    power_mean_kw: float
    power_needed_kw: float
    power_risk: float | None = None
    lost_energy_kwh_per_day: float
    lost_revenue_per_day: float | None = None


class EstimatedFinite(Finite):
    """The finite site's figures when arrivals vary. They are simulated, and have 95% intervals."""

    simulated_days: int
    worst_hour: float
    turned_away_interval: Sequence[float | None] | None
    power_needed_kw_interval: tuple[float, float] | None = None


def _plain(operating: OperatingSite) -> OperatingSite:
    plain = operating.changed(queue_places=0, sharing="none", when_full="leave")
    return replace(plain, start="steady")


class FiniteSamples(NamedTuple):
    """Runs of the finite site. `power_kw` has a row for each day or week, by quarter-hour."""

    plan: RunPlan
    service: Service
    power_kw: Array

    @classmethod
    def of(cls, operating: OperatingSite) -> "FiniteSamples | None":
        """Return the runs that `assess` makes of this site without its queue and its sharing.

        If it has neither, they are the same runs as for `as_built`. A huge site gives None.
        """
        plan = RunPlan.affordable(_plain(operating))
        if not plan.is_possible:
            return None
        periods = []

        def sampled(run: SiteRun) -> SiteRun:
            periods.append(_power_by_period(run, operating))
            return run

        def task(number: int, runs: int) -> Measurement:
            return measure(map(sampled, plan.each_run(number, runs)), plan.calendar)

        service = in_tasks(task, plan.runs, plan.runs_in_a_task).service
        return cls(plan, service, np.vstack(periods))

    def worst_hour(self, risk: float) -> float:
        """Return the hour of the period at which the power needed for this risk is highest."""
        count = len(self.power_kw)
        # The mean of a somewhat larger tail lies near the quantile, and is far less noisy.
        tail = int(np.clip(2.7 * risk * count, min(40, count / 4 + 1), count))
        highest = np.partition(self.power_kw, -tail, axis=0)[-tail:]
        return first_largest(highest.mean(axis=0)) / _SAMPLES_PER_H

    def power_at(self, hour: float, risk: float) -> Array:
        """Return sorted samples of the power at one hour, with more runs for a smaller risk."""
        plan, step = self.plan, round(hour * _SAMPLES_PER_H)
        more = int(plan.runs * np.clip(0.01 / risk - 0.5, 0.5, 10))
        # No task of the plan has this number, so these runs have new cars.
        runs = plan.each_run(plan.runs, more)
        new = (_power_by_period(run, plan.operating)[:, step].copy() for run in runs)
        return np.sort(np.concatenate([self.power_kw[:, step], *new]))


def _power_by_period(run: SiteRun, operating: OperatingSite) -> Array:
    """Return the cars' power in a run, with a row for each whole day or week."""
    steps = max(operating.traffic.period_h, DAY_H) * _SAMPLES_PER_H
    samples = run.meter.load.sampled(_SAMPLES_PER_H)
    return samples[: len(samples) // steps * steps].reshape(-1, steps)


def _exactly(unlimited: WorstMoments, operating: OperatingSite) -> Finite:
    """Return the exact figures for steady Poisson arrivals, from Erlang's loss model."""
    demand, risk, limit_kw = unlimited.demand, unlimited.risk, unlimited.site.power_kw
    share, *lost = operating.exact_losses() or [0.0]
    is_ever_full = share > 1e-9 * risk
    power = finite_power(demand, Chargers(operating.site)) if is_ever_full else unlimited.power.law
    return Finite(
        method="exact",
        turned_away=share,
        power_mean_kw=power.mean_kw,
        power_needed_kw=power.grid.quantile(risk),
        power_risk=None if limit_kw is None else power.tail(limit_kw - unlimited.power.other_kw),
        **operating.lost_sales(*lost)._asdict(),
    )


def _estimated(
    unlimited: WorstMoments, operating: OperatingSite, samples: FiniteSamples
) -> EstimatedFinite:
    """Return the simulated figures.

    Turning cars away never raises the load. So the figures of the site with no limits are a
    ceiling, and are used where the samples are too few.
    """
    risk, (hour, demand, _), service = unlimited.risk, unlimited.power, samples.service
    share = service.share("turned_away")
    lost = (service.share(name).value for name in LOSSES[1:])
    ceiling = EstimatedFinite(
        method="simulation",
        simulated_days=samples.plan.simulated_days,
        turned_away=share.value,
        turned_away_interval=share.ends,
        power_mean_kw=demand.mean_kw,
        power_needed_kw=demand.quantile(risk),
        worst_hour=hour,
        **operating.lost_sales(*lost)._asdict(),
    )
    if not share.value:
        return ceiling
    hour = samples.worst_hour(risk)
    power_kw = samples.power_at(hour, risk)
    count = len(power_kw)
    values = np.minimum(np.append(power_kw.round(6), np.inf), ceiling.power_needed_kw)
    # The number of samples below the true quantile is binomial. This moment was picked for being
    # high, so the low end allows for as many tries as there are hours.
    chances = 0.025 / max(unlimited.demand.period_h, DAY_H), 0.975
    low, high = np.searchsorted(bdtr(np.arange(count + 1), count, 1 - risk), chances)
    rank = int(np.ceil(count * (1 - risk))) - 1 if count * risk >= 1 else count
    return replace(
        ceiling,
        worst_hour=hour,
        power_mean_kw=min(float(power_kw.mean()), demand.mean_kw),
        power_needed_kw=float(values[rank]),
        power_needed_kw_interval=(float(values[low - 1]) if low else 0.0, float(values[high])),
    )


def finite_site(unlimited: WorstMoments, operating: OperatingSite) -> Finite | None:
    """Return the finite site's figures, or None if it has no spots or is too large to simulate."""
    if not Chargers(operating.site).spots:
        return None
    if _plain(operating).follows_erlang:
        return _exactly(unlimited, _plain(operating))
    samples = FiniteSamples.of(operating)
    return _estimated(unlimited, operating, samples) if samples else None
