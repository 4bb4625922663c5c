"""The moments that a site must be sized for, and the curves through the day or week."""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import DAY_H
from chargerisk.core.counts import SpotsLaw
from chargerisk.core.power_law import PowerLaw
from chargerisk.operations.engine.demand.demand import Demand
from chargerisk.operations.engine.demand.mean_counts import MeanCounts
from chargerisk.operations.engine.demand.screen import (
    Screen,
    cars_present,
    first_largest,
    spots_curves,
)
from chargerisk.operations.model.chargers import Chargers, fleet_size
from chargerisk.operations.model.site import Site
from chargerisk.operations.model.supply import Supply
from chargerisk.operations.results import Result

CURVE_STEPS_PER_H = 4
BAND = (0.9, 0.1)
Series = tuple[float, ...]
Law = TypeVar("Law")


class Moment(NamedTuple, Generic[Law]):
    """An hour of the period, the distribution of cars or of power then, and the other load."""

    hour: float
    law: Law
    other_kw: float = 0.0


class Profile(Result):
    """For each quarter-hour: the means, the 10% and 90% quantiles, the needs and the risks."""

    hour: Series
    spots_mean: Series
    spots_low: Series
    spots_high: Series
    spots_needed: Series
    power_mean_kw: Series
    power_low_kw: Series
    power_high_kw: Series
    power_needed_kw: Series
    spots_risk: Series | None = None
    power_risk: Series | None = None


@dataclass(frozen=True)
class WorstMoments:
    """The moments of the day or week at which a site needs the most, or is most at risk."""

    demand: Demand
    risk: float
    site: Site

    @property
    def varies(self) -> bool:
        return self.demand.period_h > 1

    @cached_property
    def _screen(self) -> Screen:
        return Screen.of_power(self.demand)

    @cached_property
    def _spots_candidates(self) -> list[Moment[SpotsLaw]]:
        # With one factor, the moment with the highest mean has the highest tail at every count.
        hours = [first_largest(cars_present(self.demand)) / 60 if self.varies else 0.0]
        if self.demand.day_variance:
            limit = spots - 1 if (spots := Chargers(self.site).spots) else None
            hours += Screen(MeanCounts(self.demand)).worst_hours(self.risk, limit)
        return [Moment(hour, self.demand.spots_at(hour)) for hour in dict.fromkeys(hours)]

    @cached_property
    def spots(self) -> Moment[SpotsLaw]:
        """The moment at which the most spots are needed."""
        needed = max(at.law.quantile(self.risk) for at in self._spots_candidates)
        return self._fullest(needed - 1)

    @property
    def full(self) -> Moment[SpotsLaw]:
        """The moment at which the site's spots are most likely to be all taken."""
        return self._fullest(Chargers(self.site).spots or 0)

    @cached_property
    def _fleet(self) -> int:
        return fleet_size(self.demand, self.demand.stays)

    @property
    def spots_needed(self) -> int:
        """The fewest spots for which `spots_risk` is within the risk."""
        return min(self.spots.law.quantile(self.risk), self._fleet)

    @property
    def spots_risk(self) -> float | None:
        """The chance of a full site. It is 0 if each car of a fleet has a spot."""
        if (spots := Chargers(self.site).spots) is None:
            return None
        return self.full.law.tail(spots) if spots < self._fleet else 0.0

    @cached_property
    def kinds(self) -> list["WorstMoments"]:
        """The same for the cars of each kind of charger, at a site with only that kind's spots."""
        chargers = Chargers(self.site)
        if not chargers.is_mixed:
            return [self]
        # Quadrature has no cut where a continuous rate passes from one kind to the next.
        demands = self.demand.resolving_rates_for(0).by_kind(chargers.kinds)
        sites = (Site(spots or None) for spots in chargers.counts)
        return [
            WorstMoments(own, self.risk, site) for own, site in zip(demands, sites, strict=True)
        ]

    def _fullest(self, spots: int) -> Moment[SpotsLaw]:
        tails = np.array([at.law.tail(spots) for at in self._spots_candidates])
        return self._spots_candidates[first_largest(tails)]

    @cached_property
    def _power_candidates(self) -> list[Moment[PowerLaw]]:
        other, hours = Supply(self.site).other_kw_over(self.demand.period_h), [0.0]
        if self.varies:
            hours = self._screen.worst_hours(self.risk, self.site.power_kw, other)
        return [Moment(h, self.demand.power_at(h), float(other[int(h)])) for h in hours]

    @cached_property
    def power(self) -> Moment[PowerLaw]:
        """The moment at which the most power is needed."""
        moments = self._power_candidates
        if len(moments) == 1:
            return moments[0]
        return max(moments, key=lambda at: at.law.grid.quantile(self.risk))

    @cached_property
    def overload(self) -> Moment[PowerLaw]:
        """The moment when the supply is most at risk. A few fast cars can move it from `power`."""
        moments = [self._heaviest, *self._power_candidates]
        return max(moments, key=lambda at: at.law.tail((self.site.power_kw or 0) - at.other_kw))

    @cached_property
    def _heaviest(self) -> Moment[PowerLaw]:
        """The moment at which the cars and the other load together need the most power."""
        if len(Supply(self.site).other_kw) == 1:
            return self.power
        moments = self._power_candidates
        return max(moments, key=lambda at: at.law.grid.quantile(self.risk) + at.other_kw)

    @property
    def with_other_load_kw(self) -> float | None:
        """The power that the cars and the other load need together, if there is such a load."""
        if not Supply(self.site).has_other_load:
            return None
        return max(self._heaviest.law.quantile(self.risk) + self._heaviest.other_kw, 0.0)

    @property
    def riskiest_hour(self) -> float | None:
        """The hour of `overload`, within the longer of the periods of the cars and the other load.

        It is None if all hours are alike.
        """
        other, period_h, hour = Supply(self.site).other_kw, self.demand.period_h, self.overload.hour
        if len(other) > period_h:
            return hour + period_h * int(other[int(hour) :: period_h].argmax())
        return hour if self.varies else None

    def overload_risk(self, supply_kw: ArrayLike) -> Array:
        """Return the highest chance that the cars and the other load together exceed a supply.

        It is exact at the site's own supply, and close near the power needed.
        """
        moments = self._power_candidates
        return np.max([at.law.tail(np.subtract(supply_kw, at.other_kw)) for at in moments], axis=0)

    def profile(self) -> Profile:
        """Return the curves through the day or week, capped at the worst moments' exact figures."""
        risks, screen = [*BAND, self.risk], self._screen
        mean, spots, full = spots_curves(
            self.demand, CURVE_STEPS_PER_H, risks, Chargers(self.site).spots
        )
        steps = slice(None, None, screen.steps_per_h // CURVE_STEPS_PER_H)
        other = Supply(self.site).other_kw_over(max(self.demand.period_h, DAY_H))
        spare_kw = (self.site.power_kw or 0.0) - other.repeat(CURVE_STEPS_PER_H)
        power = screen.evaluate(risks, spare_kw[: len(mean)], screen.by_day.at(steps))
        low_kw, high_kw, needed_kw = power.quantiles.T
        curves = {
            "hour": np.arange(len(mean)) / CURVE_STEPS_PER_H,
            "spots_mean": mean,
            "spots_low": spots[:, 0] - 1,
            "spots_high": spots[:, 1] - 1,
            "spots_needed": np.minimum(spots[:, 2], self.spots_needed),
            "power_mean_kw": screen.mean[steps],
            "power_low_kw": low_kw,
            "power_high_kw": high_kw,
            "power_needed_kw": np.minimum(needed_kw, self.power.law.grid.quantile(self.risk)),
        }
        if (spots_risk := self.spots_risk) is not None:
            curves["spots_risk"] = np.minimum(full, spots_risk)
        if not self.varies:
            day = DAY_H * CURVE_STEPS_PER_H
            curves = {name: np.full(day, curve[0]) for name, curve in curves.items()}
            curves["hour"] = np.arange(day) / CURVE_STEPS_PER_H
        if self.site.power_kw is not None:
            chances = power.tail_at_limit if self.varies else self.power.law.tail(spare_kw)
            curves["power_risk"] = np.minimum(chances, self.overload_risk(self.site.power_kw))
        return Profile(**{name: tuple(curve.round(12).tolist()) for name, curve in curves.items()})
