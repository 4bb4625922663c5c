"""Many runs of an experiment, in tasks whose random numbers do not depend on who runs them."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any

import numpy as np

from chargerisk.arrays import Array, common_step, floats
from chargerisk.model.arrivals import DAY_H
from chargerisk.model.stays import Stays
from chargerisk.model.streams import even_points
from chargerisk.risk.paths import Cars, Experiment
from chargerisk.risk.peaks import MONTH_H, peaks, quarter_hour_means
from chargerisk.risk.tally import Sums, Tally
from chargerisk.risk.turning_away import admitted

# Each value is a Tally or a Sums, and adds across runs.
Totals = dict[str, Any]

_CELLS_IN_A_BATCH = 100_000
_BATCHES_IN_A_TASK = 4
_TASKS_IN_FLIGHT = 128


def add(first: Totals, second: Totals) -> Totals:
    return {name: total + second[name] for name, total in first.items()}


def losses(cars: Cars, served: Array, runs: int, hours: float) -> Totals:
    """The cars, energy and revenue turned away in the first `hours`, each beside its total."""
    counted = (cars.arrival_h >= 0) & (cars.arrival_h < hours)
    amounts = {
        "turned_away": counted,
        "lost_energy": counted * cars.rate_kw * cars.charging_h,
        "lost_revenue": counted * cars.payment,
    }
    found, slot = {}, 2 * cars.run + served
    for name, amount in amounts.items():
        lost, kept = np.bincount(slot, amount, 2 * runs).reshape(runs, 2).T
        found[name] = Sums.of(np.column_stack([lost, lost + kept, 2 * lost + kept]))
    return found


@dataclass(frozen=True)
class Study:
    """An experiment, and what to measure in it."""

    experiment: Experiment
    seed: int
    power_limit_kw: float | None = None
    # When arrivals vary, the hour of the period at which to look at each quantity.
    moments: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def batch(self) -> int:
        """Runs drawn together: enough to keep NumPy busy, few enough to stay in cache."""
        cells = self.experiment.cars_per_run + self.experiment.samples
        return int(np.clip(_CELLS_IN_A_BATCH // cells, 1, 64))

    @cached_property
    def _pilots(self) -> list[Stays]:
        return [stream.source.at(even_points(10)) for stream in self.experiment.streams]

    @cached_property
    def fine_kw(self) -> float:
        """A round step, about 1/2,500 of the load in the busiest hour."""
        hourly = sum(
            stream.per_hour * pilot.mean(pilot.energy_kwh)
            for stream, pilot in zip(self.experiment.streams, self._pilots, strict=True)
        )
        fastest = max(1e-3, *(pilot.rate_kw.max() for pilot in self._pilots))
        wanted = (np.max(hourly) + fastest) / 2_500
        decade = 10.0 ** math.floor(math.log10(wanted))
        return max(decade * digit for digit in (0.5, 1, 2, 5) if decade * digit <= wanted)

    @cached_property
    def step_kw(self) -> float:
        """The grid for power: the rates' own, unless they have none or it is far too fine."""
        step = common_step(floats(self._pilots[0].menu_kw))
        return step if step and step > self.fine_kw / 10 else self.fine_kw

    def task(self, number: int, runs: int) -> Totals:
        # Freeing one large block makes glibc keep, and not return, the memory that each batch
        # frees. Faulting it back in would otherwise take a third of the time.
        np.empty(6 * _CELLS_IN_A_BATCH)
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=[number]))
        sizes = (min(self.batch, runs - done) for done in range(0, runs, self.batch))
        return reduce(add, (self._measure(rng, size) for size in sizes))

    def _measure(self, rng: np.random.Generator, runs: int) -> Totals:
        experiment = self.experiment
        cars = experiment.cars(rng, runs)
        paths = experiment.paths(cars, runs)
        found = {
            "spots": Tally._of(self._seen(paths.present, "spots")),
            "charging": Tally._of(self._seen(paths.charging, "power")),
            **self._power(cars, paths.power_kw, "power"),
        }
        if experiment.spots:
            served = admitted(cars, experiment.spots)
            # Part of a day or week would overweight some hours.
            period = experiment.period_h
            whole_h = experiment.hours // period * period if period > 1 else experiment.hours
            found |= losses(cars, served, runs, whole_h)
            cars = cars.only(served)
            found |= self._power(cars, experiment.paths(cars, runs).power_kw, "finite_power")
        return found

    def _seen(self, path: Array, name: str) -> Array:
        if name not in self.moments:
            return path
        per_h = self.experiment.samples_per_h
        return path[:, round(self.moments[name] * per_h) :: self.experiment.period_h * per_h]

    def _power(self, cars: Cars, path: Array, name: str) -> Totals:
        grid = self.step_kw, self.power_limit_kw
        found = {name: Tally._of(self._seen(path, name), *grid)}
        means = quarter_hour_means(cars, len(path), self.experiment.hours)
        for label, span_h in ("daily", DAY_H), ("monthly", MONTH_H):
            if self.experiment.hours >= span_h:
                # A mean over time is not on the rates' grid.
                found[f"{name}_{label}"] = Tally._of(peaks(means, span_h), self.fine_kw, grid[1])
        return found

    def run(
        self, runs: int, executor: Executor | None, progress: Callable[[int], None] | None
    ) -> Totals:
        """Totals over `runs`. They are added in task order, so even the rounding is repeatable."""
        total: Totals = {}
        for part in self._parts(runs, executor):
            total = add(total, part) if total else part
            if progress:
                progress(total["spots"]._means.runs)
        return total

    def _parts(self, runs: int, executor: Executor | None) -> Iterator[Totals]:
        size = self.batch * _BATCHES_IN_A_TASK
        tasks = enumerate(min(size, runs - done) for done in range(0, runs, size))
        if executor is None:
            yield from (self.task(*task) for task in tasks)
            return
        _ = self.step_kw  # worked out once here, not in every worker
        waiting: deque[Future[Totals]] = deque()
        try:
            for task in tasks:
                waiting.append(executor.submit(self.task, *task))
                if len(waiting) >= _TASKS_IN_FLIGHT:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            for future in waiting:
                future.cancel()
