"""Independent runs of a site with no limits, and of the same cars at a site that fills."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from chargerisk.core.arrays import Array, common_step, floats
from chargerisk.core.arrivals import DAY_H
from chargerisk.core.monte_carlo import SAMPLES_PER_H, Cars, trace, trace_power
from chargerisk.core.stays import by_stage
from chargerisk.core.tally import Tally, tally
from chargerisk.core.tasks import Progress, add, in_tasks
from chargerisk.core.traffic import even_points
from chargerisk.operations.engine.measure import Measurement
from chargerisk.operations.engine.sampling.budget import RunPlan
from chargerisk.operations.engine.simulator.calendar import MONTH_H
from chargerisk.operations.engine.simulator.meter import (
    by_quarter_hour,
    peaks_by_span,
    quarter_hour_means,
    round_step,
)
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.site import Site
from chargerisk.operations.model.supply import Supply
from chargerisk.operations.questions.paths import CarSampler

_CELLS_IN_A_BATCH = 100_000
_BATCHES_IN_A_TASK = 4


class TalliedHours(NamedTuple):
    """When arrivals vary, the hour of the period at which to tally each quantity."""

    spots: float | None = None
    power: float | None = None
    finite_power: float | None = None
    overload: float | None = None


class PowerTallies(NamedTuple):
    """The cars' power at a moment, and the meter's daily and monthly peak in long enough runs."""

    momentary: Tally
    daily: Tally | None
    monthly: Tally | None


class DemandTotals(NamedTuple):
    """Sums over runs. The last two fields are for the finite site, if it is simulated.

    `overload` is the cars' power at the riskiest moment, and its limit is the spare supply then.
    """

    spots: Tally
    charging: Tally
    power: PowerTallies
    overload: Tally | None = None
    finite: Measurement | None = None
    finite_power: PowerTallies | None = None


@dataclass(frozen=True)
class DemandRuns:
    """Runs in numbered tasks, whose random numbers do not depend on which process runs them.

    `as_built` is given if the site as built is the finite site, so that one run serves both.
    """

    sampler: CarSampler
    seed: int
    site: Site
    tallied: TalliedHours
    as_built: RunPlan | None = None

    @cached_property
    def _batch(self) -> int:
        """The number of runs drawn together: enough for NumPy's speed, and few enough to cache."""
        return int(np.clip(_CELLS_IN_A_BATCH // self.sampler.cells_in_a_run, 1, 64))

    @cached_property
    def _steps_kw(self) -> tuple[float, float]:
        """The grid step for power at a moment, and the grid step for its peaks.

        The first is the common step of the rates on the menu. If they have none, or it is far too
        fine, it suits the load in the busiest hour, as the second does.
        """
        streams = self.sampler.traffic.streams
        pilots = [stream.source.at(even_points(10)) for stream in streams]
        hourly_kw = sum(
            s.per_hour * p.mean_energy_kwh for s, p in zip(streams, pilots, strict=True)
        )
        busiest_kw = np.max(hourly_kw) + max(1e-3, *(pilot.rate_kw.max() for pilot in pilots))
        fine, metered_kw = (
            round_step(busiest_kw),
            busiest_kw + max(Supply(self.site).heaviest_other_kw, 0),
        )
        own = common_step(floats(by_stage(pilots[0]).menu_kw))
        return own if own and own > fine / 10 else fine, round_step(metered_kw)

    @property
    def _has_other_load(self) -> bool:
        return bool(Supply(self.site).has_other_load)

    def _task(self, task: int, runs: int) -> DemandTotals:
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=[task]))
        sizes = (min(self._batch, runs - done) for done in range(0, runs, self._batch))
        return reduce(add, (self._measure(self.sampler.draw(rng, size), size) for size in sizes))

    def _measure(self, cars: Cars, runs: int) -> DemandTotals:
        """Return the tallies of one batch of runs."""
        sampler, at = self.sampler, self.tallied
        paths = trace(cars, runs, sampler.hours, sampler.traffic.curve)
        means_kw = means_at_full_power(cars.by_stage(sampler.traffic.curve), runs, sampler.hours)
        totals = DemandTotals(
            spots=tally(self._samples(paths.present, at.spots), limit=Chargers(self.site).spots),
            charging=tally(self._samples(paths.charging, at.power)),
            power=self._power(self._samples(paths.power_kw, at.power), means_kw),
        )
        if self.site.power_kw is not None and (at.overload != at.power or self._has_other_load):
            other = Supply(self.site).other_kw_over(sampler.traffic.period_h)[int(at.overload or 0)]
            power_kw = self._samples(paths.power_kw, at.overload)
            overload = tally(power_kw, self._steps_kw[0], self.site.power_kw - float(other))
            totals = totals._replace(overload=overload)
        if not sampler.finite:
            return totals
        # The finite site has the same cars, less the few that it turns away.
        rows, measured = sampler.run_finite(cars, runs, self.as_built)
        refused = cars.only(rows).by_stage(sampler.traffic.curve)
        power_kw = np.maximum(paths.power_kw - trace_power(refused, runs, sampler.hours), 0)
        means_kw = np.maximum(means_kw - means_at_full_power(refused, runs, sampler.hours), 0)
        power = self._power(self._samples(power_kw, at.finite_power), means_kw)
        return totals._replace(finite=measured, finite_power=power)

    def _samples(self, paths: Array, hour: float | None) -> Array:
        """Return the minutes of each path that fall at this hour of the period, or all of them."""
        if hour is None:
            return paths
        period = self.sampler.traffic.period_h * SAMPLES_PER_H
        return paths[:, round(hour * SAMPLES_PER_H) :: period]

    def _power(self, samples_kw: Array, means_kw: Array) -> PowerTallies:
        hours, limit, (step, peak_step) = self.sampler.hours, self.site.power_kw, self._steps_kw
        if self._has_other_load:
            other = by_quarter_hour(Supply(self.site).other_kw, means_kw.shape[1])
            means_kw = np.maximum(means_kw + other, 0)
        daily, monthly = (
            tally(peaks_by_span(means_kw, span_h, hours), peak_step, limit)
            if hours >= span_h
            else None
            for span_h in (DAY_H, MONTH_H)
        )
        return PowerTallies(tally(samples_kw, step, limit), daily, monthly)

    def run(self, runs: int, executor: Executor | None, progress: Progress | None) -> DemandTotals:
        _ = self._steps_kw  # computed once here, and not in every worker
        return in_tasks(self._task, runs, self._batch * _BATCHES_IN_A_TASK, executor, progress)


def means_at_full_power(cars: Cars, runs: int, hours: float) -> Array:
    """Return the meter's quarter-hour means for cars that all charge as soon as they arrive."""
    time_h = np.concatenate([cars.arrival_h, cars.arrival_h + cars.charging_h])
    change_kw = np.concatenate([cars.rate_kw, -cars.rate_kw])
    return quarter_hour_means(time_h, change_kw, hours, np.tile(cars.run, 2), runs)
