"""Random cars for a scenario, in runs of a size that can be simulated, and their paths."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.errors import InputError, number, whole
from chargerisk.core.monte_carlo import (
    MOST_HOURS,
    Cars,
    Paths,
    checked_cars_in_a_run,
    draw_cars,
    minutes_in,
    trace,
)
from chargerisk.core.traffic import Priced, Traffic
from chargerisk.operations.engine.measure import Measurement, measure
from chargerisk.operations.engine.sampling.budget import RunPlan
from chargerisk.operations.engine.sampling.next_best import with_needed_kinds
from chargerisk.operations.engine.sampling.steady_state import filling_memory_h
from chargerisk.operations.engine.simulator.calendar import Calendar
from chargerisk.operations.engine.simulator.runner import Requests, SiteRun, run_site
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.scenario import Scenario, traffic_of
from chargerisk.operations.model.site import Site

MOST_RUNS = 1_000_000
MOST_PATH_CELLS = 30_000_000


@dataclass(frozen=True)
class CarSampler:
    """The source of random cars for runs of this length. `finite` is the finite site."""

    traffic: Traffic
    hours: float
    warm_up_h: int
    finite: Site | None = None

    @classmethod
    def checked(
        cls, traffic: Traffic, finite_site: Site | None, hours: float, start: str
    ) -> "CarSampler":
        """Return the sampler for the arguments of `simulate`, provided that they can be used."""
        if finite_site and Chargers(finite_site).spots is None:
            raise InputError(
                "is missing; a site can fill only if its spots are given", "site.spots"
            )
        if start not in ("steady", "empty"):
            raise InputError(f"is {start!r}; choose 'steady' or 'empty'", "start")
        memory_h = filling_memory_h(traffic) if finite_site else traffic.longest_stay_h
        warm_up_h = math.ceil(memory_h) if start == "steady" else 0
        finite = finite_site and Chargers(finite_site).alone()
        return cls(traffic, number("hours", hours, 1 / 60, MOST_HOURS), warm_up_h, finite)

    @property
    def cells_in_a_run(self) -> float:
        """The mean number of cars in a run, plus its minutes."""
        cars = checked_cars_in_a_run(self.traffic, self.hours, self.warm_up_h)
        return cars + minutes_in(self.hours)

    def checked_runs(self, runs: int, most_cells: int) -> int:
        """Return `runs` as a whole number, provided that so many are within the limit."""
        if (cells := whole("runs", runs, 1, MOST_RUNS) * self.cells_in_a_run) > most_cells:
            problem = f"make {cells:,.0f} cars and samples, past the limit of {most_cells:,}"
            raise InputError(f"{problem}; use fewer", "runs and hours")
        return int(runs)

    def draw(self, rng: np.random.Generator, runs: int) -> Cars:
        return draw_cars(self.traffic, rng, runs, self.hours, self.warm_up_h)

    def run_finite(
        self, cars: Cars, runs: int, as_built: RunPlan | None = None
    ) -> tuple[Array, Measurement]:
        """Run the cars through the finite site, which has no queue and no sharing.

        Return the rows of the cars that it turns away, and its measurement. If the site `as_built`
        is such a site, the measurement is the full one that its plan would make.
        """
        order = np.argsort(cars.arrival_h + cars.run * (self.hours + self.warm_up_h + 2))
        edges = np.append(0, np.bincount(cars.run, minlength=runs).cumsum())
        ordered, site = cars.only(order), self.finite or Site()
        is_logged = not isinstance(self.traffic.streams[0].source, Priced)

        def run(first: int, last: int) -> SiteRun:
            requests = Requests.of(ordered.only(slice(first, last)), self.traffic.curve)
            requests = with_needed_kinds(requests, site, is_logged)
            if as_built:
                return run_site(requests, as_built.operating.site, self.hours)
            # With no sharing, charging has no bearing on who gets a spot, so the loop can skip it.
            parked = run_site(requests._replace(energy_kwh=np.zeros(last - first)), site)
            return parked._replace(requests=requests)

        done = [run(*ends) for ends in pairwise(edges)]
        refused = order[np.isnan(np.concatenate([each.plugged_h for each in done]))]
        period_h = as_built.operating.period_h if as_built else self.traffic.period_h
        return refused, measure(done, Calendar.of_run(self.hours, period_h), bool(as_built))


def sample_paths(
    scenario: Scenario,
    *,
    runs: int = 1,
    hours: float = 100.0,
    seed: int = 0,
    start: str = "steady",
    finite: bool = False,
) -> Paths:
    """Return a site's simulated number of cars and their power, in every minute of each run.

    Parameters
    ----------
    scenario : Scenario
        The site. Time 0 is midnight at the start of a Monday.
    runs : int
        The number of independent runs.
    hours : float
        The length of each run, in hours.
    seed : int
        The same seed gives the same paths.
    start : {"steady", "empty"}
        Whether a run begins with the cars that would already be there, or with none.
    finite : bool
        Whether to turn cars away when the site's spots are full. There is no queue and no sharing.

    Returns
    -------
    Paths
        A named tuple. `time_h` has the time of each minute, in hours. `present`, `charging` and
        `power_kw` are the paper's η(t), η_act(t) and Q(t), with one row for each run.

    Examples
    --------
    >>> import chargerisk as cr
    >>> paths = cr.sample_paths(cr.example("levels-as-run"), runs=3, hours=2)
    >>> paths.power_kw.shape
    (3, 120)
    """
    traffic = traffic_of(scenario)
    sampler = CarSampler.checked(traffic, scenario.site if finite else None, hours, start)
    runs = sampler.checked_runs(runs, MOST_PATH_CELLS)
    cars = sampler.draw(np.random.default_rng(whole("seed", seed, 0, 2**128)), runs)
    if finite:
        refused, _ = sampler.run_finite(cars, runs)
        cars = cars.only(np.delete(np.arange(len(cars.run)), refused))
    return trace(cars, runs, sampler.hours, traffic.curve)
