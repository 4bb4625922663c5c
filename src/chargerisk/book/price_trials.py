"""Tune prices by the margin that a site earns as it is built, always on the same cars."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.operations.engine.sampling.same_cars import Trial, Trials, climb
from chargerisk.operations.engine.sampling.steady_state import OperatingSite
from chargerisk.operations.engine.simulator.meter import MONTH_H
from chargerisk.operations.model.scenario import Scenario, traffic_of
from chargerisk.operations.model.site import Site

_TARIFFS_KEPT = 30
_COARSE_STEP = 4


def best_on_grid(margin: Callable[[float], float], prices: Array) -> tuple[float, float]:
    """Return the best price of a grid and its margin, from a coarse scan and then a fine one."""

    @cache
    def at(place: int) -> float:
        return margin(float(prices[place]))

    rough = max(range(0, len(prices), _COARSE_STEP), key=at)
    near = range(max(rough - _COARSE_STEP + 1, 0), min(rough + _COARSE_STEP, len(prices)))
    best = max(near, key=at)
    return float(prices[best]), at(best)


class PriceTrials:
    """Simulated months of one scenario's drivers, under any tariff and at any site.

    The scenarios given to its methods may differ from each other only in their tariff and site.
    Tariffs whose prices change at the same hours meet the same arrivals.
    """

    def __init__(self, months: int, seed: int) -> None:
        self._hours, self._seed = months * MONTH_H, seed
        self._cars: dict[Any, Trials] = {}

    def _trial(self, scenario: Scenario) -> Trial:
        if (tariff := scenario.tariff) not in self._cars:
            if len(self._cars) >= _TARIFFS_KEPT:
                del self._cars[next(iter(self._cars))]
            cars = OperatingSite(traffic_of(scenario), scenario.stays(), Site())
            self._cars[tariff] = Trials.drawn(cars, 1, self._hours, [self._seed, 0, 5], True)
        return self._cars[tariff].at(scenario.site)

    def margin(self, scenario: Scenario) -> float:
        """Return the margin for a day, after the demand charge if the site has one."""
        return float(self._trial(scenario).bills.margin.mean())

    def turned_away(self, scenario: Scenario) -> float:
        """Return the share of the drivers who accept the price, and then find no spot."""
        return self._trial(scenario).service.mean("turned_away")

    def tune(
        self,
        build: Callable[..., Scenario],
        grids: Sequence[Array],
        start: Sequence[float],
        fallback: Sequence[float] | None = None,
    ) -> list[Any]:
        """Return the value from each grid at which `build(*values)` has the highest margin.

        The search improves one value at a time until none can improve, so it finds a local maximum.
        If the values `fallback` earn more than that maximum, it starts again from them.
        """
        at = [int(np.abs(grid - value).argmin()) for grid, value in zip(grids, start, strict=True)]

        def values(places: Sequence[int]) -> list[Any]:
            return [grid[place].item() for grid, place in zip(grids, places, strict=True)]

        def score(axis: int, place: int) -> tuple[float]:
            return (self.margin(build(*values([*at[:axis], place, *at[axis + 1 :]]))),)

        before = None
        while at != before:
            before = at.copy()
            for axis, grid in enumerate(grids):
                at[axis] = climb(partial(score, axis), at[axis], 2, range(len(grid)))
        if fallback and self.margin(build(*fallback)) > self.margin(build(*values(at))):
            return self.tune(build, grids, fallback)
        return values(at)
