"""A scenario by Monte Carlo."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from chargerisk.errors import InputError, number, whole
from chargerisk.model.scenario import Scenario
from chargerisk.risk.paths import MOST_HOURS, Experiment, Paths
from chargerisk.risk.simulation import Study
from chargerisk.risk.tally import Interval, Tally

MOST_RUNS = 1_000_000
MOST_WORK = 20_000_000_000
MOST_PATH_CELLS = 30_000_000


@dataclass(frozen=True)
class Simulation:
    """What `simulate` found.

    Fields
    ------
    scenario, runs, hours, seed
        What was asked.
    spots, charging, power
        The laws of η, η_act and Q.
    """

    scenario: Scenario
    runs: int
    hours: float
    seed: int
    spots: Tally
    charging: Tally
    power: Tally

    def to_dict(self, risk: float = 0.01) -> dict[str, Any]:
        """Everything, as ``chargerisk simulate --json`` prints it."""
        site = self.scenario.site
        # A site is full when η ≥ spots, so it needs one spot more than the quantile of η.
        value, low, high = self.spots.quantile(risk)
        needed = self.spots._means.spanning(int(value) + 1, int(low or 0) + 1, int(high or 0) + 1)
        spots = _beside("mean", self.spots.mean()) | {"needed": _entry(needed)}
        power = _beside("mean_kw", self.power.mean()) | {
            "needed_kw": _entry(self.power.quantile(risk))
        }
        if site.spots is not None:
            spots |= {"limit": site.spots, "risk": _entry(self.spots.tail(site.spots - 1))}
        if site.power_kw is not None:
            power |= {"limit_kw": site.power_kw, "risk": _entry(self.power.tail(site.power_kw))}
        asked = {"name": self.scenario.name, "risk": risk}
        asked |= {"runs": self.runs, "hours": self.hours, "seed": self.seed}
        return asked | {"spots": spots, "power": power, "warnings": self._warnings(risk)}

    def _warnings(self, risk: float) -> list[str]:
        needed = self.power.quantile(risk)
        if needed.value > 0 and self.power.tail(needed.value).value == 0:
            return [
                f"No run went past the power shown as needed: a risk of {risk:g} wants more runs."
            ]
        return []


def _ends(estimate: Interval) -> list[float | None] | None:
    return None if estimate.low is None else [estimate.low, estimate.high]


def _entry(estimate: Interval) -> dict[str, Any]:
    return {"simulated": estimate.value, "interval": _ends(estimate)}


def _beside(key: str, estimate: Interval) -> dict[str, Any]:
    return {key: estimate.value, f"{key}_interval": _ends(estimate)}


def _experiment(scenario: Scenario, runs: int, hours: float, start: str, most: int) -> Experiment:
    hours = number("hours", hours, 1 / 60, MOST_HOURS)
    experiment = Experiment(scenario._streams(), hours, start, scenario.arrivals.daily_cv)
    work = whole("runs", runs, 1, MOST_RUNS) * (experiment.cars_per_run + experiment.samples)
    if work > most:
        problem = f"make {work:,.0f} cars and samples, past the limit of {most:,}; use fewer"
        raise InputError(problem, "runs and hours")
    return experiment


def simulate(
    scenario: Scenario,
    *,
    runs: int = 1000,
    hours: float = 100.0,
    seed: int = 0,
    start: str = "steady",
    executor: Executor | None = None,
    progress: Callable[[int], None] | None = None,
) -> Simulation:
    """Simulate a site, with every driver minimising their own cost, and sample it each minute.

    Parameters
    ----------
    runs, hours
        How many independent runs, and how long each is. Memory does not grow with `runs`.
    seed
        The same seed gives the same result, with or without an executor.
    start
        ``"steady"`` begins with the cars that would already be there; ``"empty"`` with none.
    executor
        Any ``concurrent.futures`` executor, such as Dask's ``client.get_executor()``.
    progress
        Called with the number of runs done so far.
    """
    experiment = _experiment(scenario, runs, hours, start, MOST_WORK)
    study = Study(experiment, whole("seed", seed, 0, 2**128), scenario.site.power_kw)
    totals = study.run(int(runs), executor, progress)
    return Simulation(scenario, int(runs), experiment.hours, study.seed, **totals)


def sample_paths(
    scenario: Scenario, *, runs: int = 1, hours: float = 100.0, seed: int = 0, start: str = "steady"
) -> Paths:
    """The paths themselves: `time_h`, and η(t), η_act(t), Q(t) as `present`, `charging` and
    `power_kw`, with one row for each run. The arguments are those of `simulate`."""
    experiment = _experiment(scenario, runs, hours, start, MOST_PATH_CELLS)
    rng = np.random.default_rng(whole("seed", seed, 0, 2**128))
    return experiment.paths(experiment.cars(rng, int(runs)), int(runs))
