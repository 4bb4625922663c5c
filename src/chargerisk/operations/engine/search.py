"""The searches that the questions run over measurements. Each takes its objective as a function."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

from chargerisk.operations.model.hourly import energy_prices, shifted


def least_whole(is_enough: Callable[[int], bool], start: int, low: int, high: int) -> int | None:
    """Return the least whole number from `low` to `high` that is enough, or None if none is.

    The steps away from `start` double, so a good guess needs only two or three trials.
    """
    too_small, enough = low - 1, high + 1
    guess, step = min(max(start, low), high), 1
    while enough - too_small > 1:
        if is_enough(guess):
            enough, guess = guess, guess - step
        else:
            too_small, guess = guess, min(guess + step, high)
        step *= 2
        if not too_small < guess < enough:
            guess = (too_small + enough) // 2
    return enough if enough <= high else None


def climb(score: Callable[[int], Any], start: int, step: int, ends: range, finest: int = 1) -> int:
    """Return the whole number within `ends` at which a score with one peak is highest.

    The search moves by `step` while that gains, with longer steps after a gain, and then halves it.
    It stops when the step is below `finest`.
    """
    best, direction = min(max(start, ends[0]), ends[-1]), 1
    has_turned = False
    while step >= finest:
        for sign in direction, -direction:
            other = min(max(best + sign * step, ends[0]), ends[-1])
            if other != best and score(other) > score(best):
                best, direction, step = other, sign, step if has_turned else 2 * step
                break
        else:
            step, has_turned = step // 2, True
    return best


def best_prices(
    score: Callable[..., Any],
    start: Sequence[int],
    grids: Sequence[range],
    step: int,
    finest: int = 1,
    rounds: int = 100,
) -> list[int]:
    """Return the place on each grid of prices at which `score(*places)` has a local maximum.

    Each price climbs in turn, until a round moves none of them or the `rounds` are used up.
    """
    score, at, before = cache(score), list(start), None

    def moved(axis: int, place: int) -> Any:
        return score(*at[:axis], place, *at[axis + 1 :])

    while at != before and rounds:
        before, rounds = at.copy(), rounds - 1
        for axis, grid in enumerate(grids):
            at[axis] = climb(partial(moved, axis), at[axis], step, grid, finest)
    return at


def shifts_within(tariff: Any, price_range: Sequence[float], size: float) -> range:
    """Return the numbers of steps by which all of a tariff's prices can move within a range."""
    prices, (low, high) = energy_prices(tariff), price_range
    down, up = (low - prices.min()) / size, (high - prices.max()) / size
    return range(math.ceil(down - 1e-6), math.floor(up + 1e-6) + 1)


def best_shift(
    score: Callable[[Any], Any], tariff: Any, shifts: range, size: float, step: int, finest: int = 1
) -> Any:
    """Return the best tariff whose prices all differ from this one's by a multiple of `size`."""

    def at(steps: int) -> Any:
        return shifted(tariff, steps * size) if steps else tariff

    return at(*best_prices(lambda steps: score(at(steps)), [0], [shifts], step, finest, 1))
