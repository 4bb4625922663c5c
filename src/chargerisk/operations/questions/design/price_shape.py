"""The shape of a design's tariff: the gaps between its prices, its fee, and its hourly prices."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from chargerisk.operations.engine.search import best_prices
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.price_search import PriceSearch
from chargerisk.operations.questions.design.brief import Brief
from chargerisk.operations.questions.pricing.whole_space import search_space

PRICE_STEP = 0.005
_CELLS = 256


class PriceShapes:
    """The tariffs that a design may have, in half cents. The chargers' rates do not change."""

    def __init__(self, brief: Brief, seed: int) -> None:
        # This loads SciPy's optimisers, which are slow to import and which `assess` does not need.
        from chargerisk.operations.questions.pricing.search import TariffSearch

        scenario = brief.scenario
        goals = replace(scenario.price_search or PriceSearch(), rate_range_kw=None)
        self.space = search_space(scenario, goals, 0.0, PRICE_STEP)
        unlimited = replace(Chargers(scenario.site).pooled(None), power_kw=None, other_load_kw=0)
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

    def improved(self, tariff: Any, score: Callable[[Any], Any]) -> Any:
        """Return the tariff after each coordinate has climbed in turn. If they are few, twice."""
        start = self.space.point(tariff)

        def moved(*cells: int) -> Any:
            return self._at(start + np.divide(cells, _CELLS))

        grids = [range(-cell, _CELLS - cell) for cell in (start * _CELLS).astype(int).tolist()]
        score, rounds = cache(score), 2 if len(grids) <= 6 else 1
        best = best_prices(lambda *at: score(moved(*at)), [0] * len(grids), grids, 16, 2, rounds)
        return max(tariff, moved(*best), key=score)
