"""Many runs of an experiment, in tasks whose random numbers do not depend on who runs them."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from chargerisk.arrays import common_step, floats
from chargerisk.model.streams import even_points
from chargerisk.risk.paths import Experiment
from chargerisk.risk.tally import Tally

# Each value is a Tally or a Sums, and adds across runs.
Totals = dict[str, Any]

_CELLS_IN_A_BATCH = 100_000
_BATCHES_IN_A_TASK = 4
_TASKS_IN_FLIGHT = 128


def _add(first: Totals, second: Totals) -> Totals:
    return {name: total + second[name] for name, total in first.items()}


@dataclass(frozen=True)
class Study:
    """An experiment, and what to measure in it."""

    experiment: Experiment
    seed: int
    power_limit_kw: float | None = None

    @cached_property
    def batch(self) -> int:
        """Runs drawn together: enough to keep NumPy busy, few enough to stay in cache."""
        cells = self.experiment.cars_per_run + self.experiment.samples
        return int(np.clip(_CELLS_IN_A_BATCH // cells, 1, 64))

    @cached_property
    def step_kw(self) -> float:
        """The grid for power: the rates' own if they have one, else about 1/5,000 of its range."""
        streams = self.experiment.streams
        pilots = [stream.source.at(even_points(10)) for stream in streams]
        hourly = sum(
            stream.per_hour * pilot.mean(pilot.energy_kwh)
            for stream, pilot in zip(streams, pilots, strict=True)
        )
        scale = np.max(hourly) + max(max(pilot.rate_kw.max() for pilot in pilots), 1e-3)
        step = common_step(floats(pilots[0].menu_kw))
        if step and scale / step < 50_000:
            return step
        decade = 10.0 ** math.floor(math.log10(scale / 2_500))
        return max(decade * digit for digit in (1, 2, 5) if decade * digit <= scale / 2_500)

    def task(self, number: int, runs: int) -> Totals:
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=[number]))
        sizes = (min(self.batch, runs - done) for done in range(0, runs, self.batch))
        return reduce(_add, (self._measure(rng, size) for size in sizes))

    def _measure(self, rng: np.random.Generator, runs: int) -> Totals:
        paths = self.experiment.paths(self.experiment.cars(rng, runs), runs)
        return {
            "spots": Tally._of(paths.present),
            "charging": Tally._of(paths.charging),
            "power": Tally._of(paths.power_kw, self.step_kw, self.power_limit_kw),
        }

    def run(
        self, runs: int, executor: Executor | None, progress: Callable[[int], None] | None
    ) -> Totals:
        """Totals over `runs`. They are added in task order, so even the rounding is repeatable."""
        total: Totals = {}
        for part in self._parts(runs, executor):
            total = _add(total, part) if total else part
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
