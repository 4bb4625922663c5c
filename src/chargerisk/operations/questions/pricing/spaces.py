"""The tariffs that a search may try, as points of a unit cube.

A driver's choice depends only on price *differences*, so a point fixes everything except the base
price. Revenue per kWh rises one for one with the base price, so the search takes the lowest that
meets the floor on revenue. Where drivers may go elsewhere, or prices differ by hour,
`pricing.whole_space` adds the base prices to the point.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.deadlines import Deadlines
from chargerisk.core.errors import InputError
from chargerisk.core.levels import ServiceLevels
from chargerisk.operations.model.price_search import PriceSearch

# Gaps of a few tenths of a cent move many drivers, so prices need five decimals.
PRICE_STEP = 1e-5
RATE_STEP_KW = 0.1
MOST_SEARCHED_LEVELS = 12


def _between(ends: Any, share: Any) -> Any:
    """Return the value that lies this share of the way through a range."""
    return ends[0] + (ends[1] - ends[0]) * share


def _share(ends: Any, value: Any) -> Any:
    """Return how far through a range the value lies, from 0 to 1."""
    return np.clip((value - ends[0]) / ((ends[1] - ends[0]) or 1), 0, 1)


def _to_step(value: Any, step: float, nudge: Any, ends: Any = (-np.inf, np.inf)) -> Any:
    """Return a multiple of `step`: below for a nudge of 0, nearest for 0.5, above for nearly 1."""
    return np.clip(np.round(np.floor(value / step + nudge + 1e-7) * step, 12), *ends)


def _on_steps(ends: Any, step: float, key: str) -> tuple[float, float]:
    """Return the range, narrowed so that its ends are prices that may be posted."""
    if step <= PRICE_STEP:
        return tuple(ends)
    low, high = float(_to_step(ends[0], step, 1 - 1e-6)), float(_to_step(ends[1], step, 0))
    if low > high:
        raise InputError(f"holds no multiple of {step:g}; widen it", f"optimize.{key}")
    return low, high


class Space(ABC):
    """A map between the tariffs of one form and the points of a cube with `size` dimensions.

    `present` is the scenario's own tariff. `ignored` names the ranges of a `PriceSearch` that do
    not apply to this form.
    """

    present: Any
    size: int
    # How many of the first coordinates are gaps between prices.
    gaps = 0
    ignored: tuple[str, ...]

    # Whether the point fixes the base price too.
    has_base = False
    # The coordinates that fix each field of the tariff, where -1 stands for the base price.
    coordinates: dict[str, list[int]]

    def __init__(
        self, goals: PriceSearch, top_price: float, floor: float, step: float = PRICE_STEP
    ) -> None:
        self.step = step
        self.prices = _on_steps(
            goals.price_range or (0.0, 3 * max(top_price, floor, 0.1)), step, "price_range"
        )
        self.rates = goals.rate_range_kw and (
            max(goals.rate_range_kw[0], min(RATE_STEP_KW, goals.rate_range_kw[1])),
            goals.rate_range_kw[1],
        )

    @abstractmethod
    def tariff(self, point: Array, nudge: Array | None = None) -> Any:
        """Return the tariff at a point, with a base price of 0.

        With a `nudge` for each coordinate, the values are rounded: down for 0, to the nearest step
        for 0.5, and up for nearly 1.
        """

    @abstractmethod
    def point(self, tariff: Any) -> Array:
        """Return the point nearest to a tariff."""

    @abstractmethod
    def priced(self, tariff: Any, base: float) -> Any:
        """Return the tariff with this base price."""

    @abstractmethod
    def ranges(self) -> dict[str, Any]:
        """Return the ranges searched, under their names in the scenario file."""

    def holds_present_rates(self) -> bool:
        """Return whether the present tariff's rates lie within the range searched."""
        rates = getattr(self.present, "rates_kw", None) or [self.present.max_rate_kw]
        return not self.rates or self.rates[0] <= min(rates) <= max(rates) <= self.rates[1]

    def highest_base(self, tariff: Any) -> float:
        """Return the highest base price that keeps all the tariff's prices within their range."""
        return self.prices[1]

    def starts(self, points: Array) -> Array:
        """Return these evenly spread points, moved in place to more promising starts."""
        # Half of them lean toward small gaps, where drivers still switch service level.
        points[::2, : self.gaps] *= 0.4
        return points


class LevelSpace(Space):
    """Service levels. A point has the gaps between prices, the fee, and the rates if they vary."""

    ignored = ("surge_range", "target_stay_range_h")

    def __init__(
        self, present: ServiceLevels, goals: PriceSearch, floor: float, step: float
    ) -> None:
        super().__init__(goals, present.prices_per_kwh[-1], floor, step)
        self.present, self.gaps = present, len(present.rates_kw) - 1
        if self.gaps >= MOST_SEARCHED_LEVELS:
            raise InputError(
                f"has over {MOST_SEARCHED_LEVELS} levels, the limit for a search; list fewer",
                "tariff.rates_kw",
            )
        fees = goals.parking_fee_range or (0.0, max(5.0, 2 * present.parking_fee_per_h))
        self.fees = _on_steps(fees, step, "parking_fee_range")
        self.fee_step = step if step > PRICE_STEP else 0.001
        self.coordinates = {
            "prices_per_kwh": [*range(self.gaps), -1],
            "parking_fee_per_h": [self.gaps],
        }
        self.size = self.gaps + 1 + (self.gaps + 1 if self.rates else 0)
        # This much of the range is left once each service level costs a step more than the last.
        self.spare = math.floor(np.ptp(self.prices) / self.step + 1e-6 - self.gaps) * self.step
        if self.spare < 0:
            raise InputError(
                "leaves no room to make faster levels dearer; widen it", "optimize.price_range"
            )
        self.steps_kw = RATE_STEP_KW * np.arange(self.gaps + 1)
        self.slowest = self.rates and (self.rates[0], self.rates[1] - self.steps_kw[-1])
        if self.slowest and self.slowest[1] < self.slowest[0] - 1e-9:
            raise InputError(
                "leaves no room for distinct rates; widen it", "optimize.rate_range_kw"
            )

    def tariff(self, point: Array, nudge: Array | None = None) -> ServiceLevels:
        count = self.gaps
        # Cubes and squares give most of the room to small gaps and fees, where choice changes.
        shares = point[:count] ** 3
        gaps = self.spare * shares / max(shares.sum(), 1)
        fee = _between(self.fees, point[count] ** 2)
        rates = _between(self.slowest, np.sort(point[count + 1 :])) if self.rates else None
        if nudge is not None:
            gaps = _to_step(gaps, self.step, nudge[:count])
            fee = _to_step(fee, self.fee_step, nudge[count], self.fees)
            if rates is not None:
                rates = np.sort(_to_step(rates, RATE_STEP_KW, nudge[count + 1 :], self.slowest))
        least_prices = self.step * np.arange(count + 1)
        prices = np.append(0, np.minimum(gaps.cumsum(), self.spare)) + least_prices
        menu = self.present.rates_kw if rates is None else (rates + self.steps_kw).round(12)
        return ServiceLevels(menu, prices, float(fee))

    def point(self, tariff: ServiceLevels) -> Array:
        gaps = _share((0, self.spare), np.diff(tariff.prices_per_kwh) - self.step) ** (1 / 3)
        rates = _share(self.slowest, tariff.rates_kw - self.steps_kw) if self.rates else []
        return np.concatenate([gaps, [_share(self.fees, tariff.parking_fee_per_h) ** 0.5], rates])

    def priced(self, tariff: ServiceLevels, base: float) -> ServiceLevels:
        return replace(
            tariff, prices_per_kwh=tuple(round(base + gap, 12) for gap in tariff.prices_per_kwh)
        )

    def highest_base(self, tariff: ServiceLevels) -> float:
        return self.prices[1] - tariff.prices_per_kwh[-1]

    def ranges(self) -> dict[str, Any]:
        return {
            "price_range": self.prices,
            "parking_fee_range": self.fees,
            "rate_range_kw": self.rates,
        }


class DeadlineSpace(Space):
    """Deadlines. A point has the log of the surge, the target stay, and any free rate limit."""

    ignored = ("parking_fee_range",)

    def __init__(
        self, present: Deadlines, goals: PriceSearch, floor: float, step: float = PRICE_STEP
    ) -> None:
        super().__init__(goals, present.base_price_per_kwh, floor, step)
        self.coordinates = {"surge": [0], "target_stay_h": [1], "base_price_per_kwh": [-1]}
        low, high = goals.surge_range or (present.surge / 1000, present.surge * 100)
        self.present, self.surges = present, (max(low or high * 1e-6, 1e-9), min(high, 1e6))
        self.targets = goals.target_stay_range_h or (0.25, max(8.0, 2 * present.target_stay_h))
        self.size = 3 if self.rates else 2

    def tariff(self, point: Array, nudge: Array | None = None) -> Deadlines:
        surge = np.clip(np.exp(_between(np.log(self.surges), point[0])), *self.surges)
        target = _between(self.targets, point[1])
        rate = _between(self.rates, point[2]) if self.rates else self.present.max_rate_kw
        if nudge is not None:
            surge = _to_step(surge, 10 ** (np.floor(np.log10(surge)) - 3), nudge[0], self.surges)
            target = _to_step(target, 0.001, nudge[1], self.targets)
            rate = _to_step(rate, RATE_STEP_KW, nudge[2], self.rates) if self.rates else rate
        return Deadlines(float(surge), 0.0, float(target), float(rate))

    def point(self, tariff: Deadlines) -> Array:
        rate = [_share(self.rates, tariff.max_rate_kw)] if self.rates else []
        surge = _share(np.log(self.surges), np.log(tariff.surge))
        return np.array([surge, _share(self.targets, tariff.target_stay_h), *rate])

    def priced(self, tariff: Deadlines, base: float) -> Deadlines:
        return replace(tariff, base_price_per_kwh=round(base, 12))

    def ranges(self) -> dict[str, Any]:
        return {
            "price_range": self.prices,
            "surge_range": self.surges,
            "target_stay_range_h": self.targets,
            "rate_range_kw": self.rates,
        }


def space_for(tariff: Any, goals: PriceSearch, floor: float, step: float = PRICE_STEP) -> Space:
    """Return the space of tariffs that have the same form as this one."""
    if isinstance(tariff, ServiceLevels):
        return LevelSpace(tariff, goals, floor, step)
    if isinstance(tariff, Deadlines):
        return DeadlineSpace(tariff, goals, floor, step)
    raise InputError(
        "must be service levels or quadratic deadlines, to give the search its form", "tariff"
    )
