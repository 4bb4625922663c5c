"""A scenario by Monte Carlo."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from chargerisk.errors import InputError, number, probability, whole
from chargerisk.model.scenario import Scenario
from chargerisk.model.streams import period_of
from chargerisk.planning.assess import assess
from chargerisk.planning.simulated import Simulation
from chargerisk.risk.paths import MOST_HOURS, Experiment, Paths
from chargerisk.risk.simulation import Study
from chargerisk.risk.turning_away import admitted

MOST_RUNS = 1_000_000
MOST_WORK = 20_000_000_000
MOST_PATH_CELLS = 30_000_000


def _experiment(
    scenario: Scenario, runs: int, hours: float, start: str, finite: bool, most: int
) -> Experiment:
    if finite and scenario.site.spots is None:
        raise InputError("is missing; a site can fill only if its spots are given", "site.spots")
    spots = scenario.site.spots if finite else None
    hours = number("hours", hours, 1 / 60, MOST_HOURS)
    experiment = Experiment(scenario._streams(), hours, start, scenario.arrivals.daily_cv, spots)
    work = whole("runs", runs, 1, MOST_RUNS) * (experiment.cars_per_run + experiment.samples)
    if work > most:
        problem = f"make {work:,.0f} cars and samples, past the limit of {most:,}; use fewer"
        raise InputError(problem, "runs and hours")
    return experiment


def _worst_moments(scenario: Scenario, risk: float, finite: bool) -> dict[str, float]:
    found = assess(
        scenario if finite else replace(scenario, site=replace(scenario.site, spots=None)), risk
    ).to_dict()
    hours = {name: found[name]["worst_hour"] for name in ("spots", "power")}
    return hours | {"finite_power": found.get("finite", found["power"])["worst_hour"]}


def simulate(
    scenario: Scenario,
    *,
    runs: int = 1000,
    hours: float = 100.0,
    seed: int = 0,
    start: str = "steady",
    finite: bool = False,
    risk: float = 0.01,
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
    finite
        Also simulate the site turning cars away when its spots are full.
    risk
        The risk to size for. With time-varying arrivals it also picks the worst moment, which is
        then the only one tallied; a run covers at least one day or week.
    executor
        Any ``concurrent.futures`` executor, such as Dask's ``client.get_executor()``.
    progress
        Called with the number of runs done so far.
    """
    risk, seed = probability(risk), whole("seed", seed, 0, 2**128)
    period = period_of(scenario._streams())
    hours = max(number("hours", hours, 1 / 60), period if period > 1 else 0)
    experiment = _experiment(scenario, runs, hours, start, finite, MOST_WORK)
    moments = _worst_moments(scenario, risk, finite) if period > 1 else {}
    study = Study(experiment, seed, scenario.site.power_kw, moments)
    totals = study.run(int(runs), executor, progress)
    return Simulation(scenario, risk, int(runs), float(hours), seed, totals, moments)


def sample_paths(
    scenario: Scenario,
    *,
    runs: int = 1,
    hours: float = 100.0,
    seed: int = 0,
    start: str = "steady",
    finite: bool = False,
) -> Paths:
    """The simulated paths themselves, from midnight on a Monday.

    The result has `time_h`, and η(t), η_act(t) and Q(t) as `present`, `charging` and `power_kw`,
    with one row for each run. The arguments are those of `simulate`.
    """
    experiment = _experiment(scenario, runs, hours, start, finite, MOST_PATH_CELLS)
    cars = experiment.cars(np.random.default_rng(whole("seed", seed, 0, 2**128)), int(runs))
    if experiment.spots:
        cars = cars.only(admitted(cars, experiment.spots))
    return experiment.paths(cars, int(runs))
