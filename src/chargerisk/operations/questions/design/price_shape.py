"""The shape of a design's tariff: the gaps between its prices, its fee, and its hourly prices."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from chargerisk.operations.engine.sampling.same_cars import climb
from chargerisk.operations.model.price_search import PriceSearch
from chargerisk.operations.model.site import Site
from chargerisk.operations.questions.design.brief import Brief
from chargerisk.operations.questions.pricing.search import TariffSearch
from chargerisk.operations.questions.pricing.whole_space import search_space

PRICE_STEP = 0.005
_CELLS = 256


class PriceShapes:
    """The tariffs that a design may have, in half cents. The chargers' rates do not change."""

    def __init__(self, brief: Brief, seed: int) -> None:
        scenario = brief.scenario
        goals = replace(scenario.price_search or PriceSearch(), rate_range_kw=None)
        self.space = search_space(scenario, goals, 0.0, PRICE_STEP)
        unlimited = Site(energy_cost_per_kwh=scenario.site.energy_cost_per_kwh)
        problem = brief.operating.traffic, unlimited, self.space
        self._exact = TariffSearch(*problem, 0.01, 0.0, "exact", seed, "margin", is_rounded=True)

    def _at(self, point: Any) -> Any:
        return self.space.tariff(point, np.full(self.space.size, 0.5))

    def starts(self) -> list[Any]:
        """Return the present tariff, and the one with the most exact margin at an unlimited site.

        Differential evolution finds the second, even if nobody accepts the present prices.
        """
        budget = min(100 * self.space.size, 3000 // len(self._exact.traffic.streams))
        best = self._exact.explore(lambda tried: tried.cost, max(budget, 48))
        return [self._at(self.space.point(self.space.present)), best.tariff]

    def improved(self, tariff: Any, score: Callable[[Any], tuple[float, ...]]) -> Any:
        """Return the tariff after each coordinate has climbed in turn. If they are few, twice."""
        point, score = self.space.point(tariff), cache(score)
        rounds = 2 if self.space.size <= 6 else 1
        for axis in np.tile(np.arange(self.space.size), rounds):
            move, cell = np.eye(self.space.size)[axis] / _CELLS, int(point[axis] * _CELLS)

            def moved(cells: int, point: Any = point, move: Any = move) -> tuple[float, ...]:
                return score(self._at(point + cells * move))

            point = point + move * climb(moved, 0, 16, range(-cell, _CELLS - cell), 2)
        return max(tariff, self._at(point), key=score)
