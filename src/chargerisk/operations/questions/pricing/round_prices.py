"""The best tariff among prices that can be posted, such as whole cents.

The best gaps between service levels are often fractions of a cent, so it is not enough to round the
best tariff. The search is run again among the rounded tariffs.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from chargerisk.core.errors import InputError
from chargerisk.operations.model.hourly import HourlyTariff, periods
from chargerisk.operations.questions.pricing.search import (
    NO_RESERVE,
    Badness,
    Slack,
    TariffSearch,
    TriedTariff,
)

_FEE_STEPS = 1, 5, 25
_STARTS, _DESCENTS, _MOST_MOVES, _MOST_CHECKS = 40, 3, 30, 15


def _moves(tariff: Any, step: float) -> Iterator[dict[str, Any]]:
    """Yield the small changes that can be made to a tariff's fields.

    The base price moves by one step. So do the prices of one service level, of the slowest few, or
    of the fastest few. The parking fee moves by a few steps.
    """
    for size in step, -step:
        if (prices := getattr(tariff, "prices_per_kwh", None)) is None:
            yield {"base_price_per_kwh": tariff.base_price_per_kwh + size}
            continue
        level = np.arange(len(prices))
        runs = {(0, k) for k in level} | {(k, level[-1]) for k in level} | {(k, k) for k in level}
        for first, last in sorted(runs):
            yield {"prices_per_kwh": prices + size * ((first <= level) & (level <= last))}
        yield from ({"parking_fee_per_h": tariff.parking_fee_per_h + n * size} for n in _FEE_STEPS)


def _neighbours(tariff: Any, step: float) -> Iterator[Any]:
    """Yield the valid tariffs that differ from this one by one move in one period."""
    for period, own in enumerate(periods(tariff)[0]):
        for move in _moves(own, step):
            with suppress(InputError):  # a negative price, or levels out of order
                if not isinstance(tariff, HourlyTariff):
                    yield replace(tariff, **move)
                elif period == 0:
                    yield HourlyTariff(replace(tariff.usual, **move), tariff.by_hour)
                elif move.keys() <= (entries := list(tariff.by_hour))[period - 1].keys():
                    entries[period - 1] = {**entries[period - 1], **move}
                    yield HourlyTariff(tariff.usual, entries)


def _descend(search: TariffSearch, best: TriedTariff, badness: Badness) -> None:
    """Move to a better neighbour until there is none. The search records each tariff tried."""
    space = search.space
    for _ in range(_MOST_MOVES):
        near = (search.evaluate(space.point(each)) for each in _neighbours(best.tariff, space.step))
        # Taking the first gain keeps a move cheap where there are many prices.
        better = next((each for each in near if badness(each) < badness(best) - 1e-12), None)
        if better is None:
            return
        best = better


def round_candidates(unrounded: TariffSearch, badness: Badness, budget: int) -> list[TriedTariff]:
    """Return a rounded tariff that meets every limit at full accuracy, or an empty list.

    `unrounded` is a search that has already been run without rounding.
    """
    search, space = replace(unrounded, is_rounded=True), unrounded.space

    def ranked(reserve: Slack = NO_RESERVE) -> list[TriedTariff]:
        distinct = {tried.tariff: tried for tried in search.tried.values()}.values()
        return sorted(distinct, key=lambda tried: (tried.shortfall(reserve), badness(tried)))

    good = sorted(unrounded.tried.values(), key=badness)[: 10 * _STARTS]
    for tried in [*good[:1] * _STARTS, *good[::10]]:
        search.evaluate(space.point(space.tariff(tried.point, search.random_nudges(space.size))))
    search.evaluate(space.point(space.present))
    search.explore(badness, budget)
    for start in ranked()[:_DESCENTS]:
        _descend(search, start, badness)

    # The quick figures err a little either way, so begin just outside the limits. After each failed
    # check, move inside them by the error that the check showed.
    reserve, checked = Slack(-0.01, -0.01, 0.0), set()
    for _ in range(_MOST_CHECKS):
        if not (unchecked := [tried for tried in ranked(reserve) if tried.tariff not in checked]):
            break
        checked.add(unchecked[0].tariff)
        if (full := search.in_full(unchecked[0].point)).feasible:
            return [full]
        error = np.subtract(unchecked[0].slack, full.slack)
        reserve = Slack(*np.maximum(reserve, np.where(np.less(full.slack, 0), error, -np.inf)))
    return []
