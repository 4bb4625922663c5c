"""Tune prices by the margin that a site earns as it is built, always on the same cars."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.operations.engine.measure import Measurement
from chargerisk.operations.engine.sampling.same_cars import Trials
from chargerisk.operations.engine.sampling.steady_state import OperatingSite
from chargerisk.operations.engine.search import best_prices
from chargerisk.operations.engine.simulator.calendar import MONTH_H
from chargerisk.operations.model.scenario import Scenario
from chargerisk.operations.model.site import Site

_TARIFFS_KEPT = 30
_COARSE_STEP = 4


def best_on_grid(margin: Callable[[float], float], prices: Array) -> tuple[float, float]:
    """Return the best price of a grid and its margin, from a coarse scan and then a climb."""

    @cache
    def at(place: int) -> float:
        return margin(float(prices[place]))

    rough = max(range(0, len(prices), _COARSE_STEP), key=at)
    (best,) = best_prices(at, [rough], [range(len(prices))], _COARSE_STEP // 2)
    return float(prices[best]), at(best)


class PriceTrials:
    """Simulated months of one scenario's drivers, under any tariff and at any site.

    The scenarios given to its methods may differ from each other only in their tariff and site.
    Tariffs whose prices change at the same hours meet the same arrivals.
    """

    def __init__(self, months: int, seed: int) -> None:
        self._hours, self._seed = months * MONTH_H, seed
        self._cars: dict[Any, Trials] = {}

    def _trial(self, scenario: Scenario) -> Measurement:
        if (tariff := scenario.tariff) not in self._cars:
            if len(self._cars) >= _TARIFFS_KEPT:
                del self._cars[next(iter(self._cars))]
            cars = OperatingSite.of(replace(scenario, site=Site(leave=scenario.site.leave)))
            self._cars[tariff] = Trials.drawn(cars, 1, self._hours, [self._seed, 0, 5], True)
        return self._cars[tariff].at(scenario.site)

    def margin(self, scenario: Scenario) -> float:
        """Return the margin for a day, after the demand charge if the site has one."""
        return self._trial(scenario).bill.margin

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

        def score(*places: int) -> float:
            return self.margin(build(*values(places)))

        at = best_prices(score, at, [range(len(grid)) for grid in grids], 2)
        if fallback and self.margin(build(*fallback)) > self.margin(build(*values(at))):
            return self.tune(build, grids, fallback)
        return values(at)
