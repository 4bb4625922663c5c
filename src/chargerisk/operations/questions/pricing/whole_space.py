"""Tariffs as points that also fix the base price, and the prices of each period of the day."""

from dataclasses import replace
from typing import Any

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.drivers import Drivers
from chargerisk.core.errors import InputError
from chargerisk.operations.model.hourly import HourlyTariff, energy_prices, periods
from chargerisk.operations.model.price_search import PriceSearch
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.scenario import Scenario
from chargerisk.operations.questions.pricing.spaces import Space, space_for

MOST_PRICES = 100


def base_price(tariff: Any) -> float:
    return min(getattr(tariff, "prices_per_kwh", None) or [tariff.base_price_per_kwh])


class WholeSpace(Space):
    """A space whose points fix every price of a tariff, in every period.

    A point begins with the usual tariff's point in `inner`, and its base price. Then each entry of
    `by_hour` has its own coordinates for the prices that it names.
    """

    has_base = True

    def __init__(self, present: Any, inner: Space) -> None:
        vars(self).update(vars(inner))
        self.present, self.inner, self.size = present, inner, inner.size + 1
        self.ignored = inner.ignored
        self.entries = present.by_hour if isinstance(present, HourlyTariff) else ()
        # For each period, these are the indices of its coordinates in a point.
        self._places = [np.arange(self.size)]
        for entry in self.entries:
            own = [at for key in entry for at in inner.coordinates.get(key, [])]
            self._places.append(self._places[0].copy())
            self._places[-1][own] = self.size + np.arange(len(own))
            self.size += len(own)
        if self.size > MOST_PRICES:
            problem = f"makes {self.size} values to choose, past the limit of {MOST_PRICES}"
            raise InputError(f"{problem}; join some hours into one entry", "tariff.by_hour")

    def _period_tariff(self, point: Array, nudge: Array | None) -> Any:
        tariff = self.inner.tariff(point[:-1], None if nudge is None else nudge[:-1])
        low, high = self.prices[0], self.inner.highest_base(tariff)
        base = low + point[-1] * (high - low)
        if nudge is not None:
            base = np.floor(base / self.step + nudge[-1] + 1e-7) * self.step
        return self.inner.priced(tariff, float(max(min(base, high), low)))

    def tariff(self, point: Array, nudge: Array | None = None) -> Any:
        usual, *others = (
            self._period_tariff(point[at], None if nudge is None else nudge[at])
            for at in self._places
        )
        if not others:
            return usual
        entries = zip(self.entries, others, strict=True)
        return HourlyTariff(
            usual, [{k: getattr(own, k, v) for k, v in e.items()} for e, own in entries]
        )

    def point(self, tariff: Any) -> Array:
        point = np.zeros(self.size)
        for at, own in zip(self._places, periods(tariff)[0], strict=True):
            shape = self.inner.point(own)
            room = self.inner.highest_base(self.inner.tariff(shape)) - self.prices[0]
            base = np.clip((base_price(own) - self.prices[0]) / max(room, 1e-12), 0, 1)
            point[at] = [*shape, base]
        return point

    def starts(self, points: Array) -> Array:
        """Return the points, most with all periods alike, as few could cover so many dimensions."""
        points, alike = super().starts(points), np.flatnonzero(np.arange(len(points)) % 4)
        for at in self._places[1:]:
            points[alike[:, None], at] = points[alike[:, None], self._places[0]]
        return points

    def priced(self, tariff: Any, base: float) -> Any:
        return tariff

    def ranges(self) -> dict[str, Any]:
        return self.inner.ranges()

    def holds_present_rates(self) -> bool:
        return self.inner.holds_present_rates()


def ranges_at_their_top(space: Space, tariff: Any) -> list[str]:
    """Return the names of the ranges whose upper end some period's price or fee has reached."""
    highest = {
        "price_range": energy_prices(tariff).max(),
        "parking_fee_range": max(vars(t).get("parking_fee_per_h", 0) for t in periods(tariff)[0]),
    }
    ranges = {key: ends for key, ends in space.ranges().items() if key in highest and np.ptp(ends)}
    return [key for key, ends in ranges.items() if highest[key] > ends[1] - space.step / 2]


def _with_idle_fee_kept(scenario: Scenario, goals: PriceSearch, step: float) -> PriceSearch:
    """Return the goals, with the parking fee fixed if no car is ever parked without charging.

    The fee then has no effect, so a search would pick one at random.
    """
    assert scenario.tariff is not None
    fee, *others = {getattr(t, "parking_fee_per_h", None) for t in periods(scenario.tariff)[0]}
    drivers = scenario.drivers
    if fee is None or others or goals.parking_fee_range or not isinstance(drivers, Drivers):
        return goals
    if drivers.desired_stay_h.high > 0 and drivers.zero_share < 1:
        return goals
    fee = round(round(fee / step) * step, 12)
    return replace(goals, parking_fee_range=(fee, fee))


def search_space(scenario: Scenario, goals: PriceSearch, floor: float, step: float) -> Space:
    """Return the space to search for this scenario.

    The default ranges cover every period's prices, the price elsewhere, and the cost of energy.
    """
    assert scenario.tariff is not None
    usual, *others = periods(scenario.tariff)[0]
    goals = _with_idle_fee_kept(scenario, goals, step)
    if not (others or scenario.elsewhere):
        return space_for(usual, goals, floor, step)
    highest = max(floor, scenario.elsewhere.price_per_kwh if scenario.elsewhere else 0)
    highest = max(highest, float(Rate(scenario.site).per_kwh.max()))
    each = [space_for(tariff, goals, highest, step).ranges() for tariff in (usual, *others)]
    ranges: Any = {
        key: (min(own[key][0] for own in each), max(own[key][1] for own in each))
        for key, ends in each[0].items()
        if ends
    }
    return WholeSpace(scenario.tariff, space_for(usual, replace(goals, **ranges), floor, step))
