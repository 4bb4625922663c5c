"""The moments that a site must be sized for, and the curves through the day or week."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from chargerisk.arrays import Array
from chargerisk.risk.counts import SpotsLaw, at_least, spots_needed
from chargerisk.risk.demand import Demand
from chargerisk.risk.power_law import PowerLaw
from chargerisk.risk.profile import PowerProfile, cars_present, first_largest

CURVE_STEPS_PER_H = 4
BAND = (0.9, 0.1)


@dataclass(frozen=True)
class Worst:
    demand: Demand
    risk: float
    limit_kw: float | None

    @cached_property
    def _present(self) -> Array:
        return cars_present(self.demand)

    @cached_property
    def _profile(self) -> PowerProfile:
        return PowerProfile(self.demand)

    @cached_property
    def spots(self) -> tuple[float, SpotsLaw]:
        """The hour and its law. A higher mean raises every tail, so one moment is worst for all."""
        hour = first_largest(self._present) / 60 if self.demand.period_h > 1 else 0.0
        return hour, self.demand.spots_at(hour)

    @cached_property
    def _power_laws(self) -> list[tuple[float, PowerLaw]]:
        steady = self.demand.period_h == 1
        hours = [0.0] if steady else self._profile.worst_hours(self.risk, self.limit_kw)
        return [(hour, self.demand.power_at(hour)) for hour in hours]

    @cached_property
    def power(self) -> tuple[float, PowerLaw]:
        """When the most power is needed."""
        laws = self._power_laws
        return max(laws, key=lambda pair: pair[1]._estimate(self.risk)) if laws[1:] else laws[0]

    @cached_property
    def overload(self) -> tuple[float, PowerLaw]:
        """When the supply is most at risk. A few fast cars can make that another moment."""
        return max(
            [self.power, *self._power_laws], key=lambda pair: pair[1].tail(self.limit_kw or 0)
        )

    def curves(self, spots: int | None) -> dict[str, Any]:
        """Each quarter-hour: means, the 10% and 90% points, what is needed, and the risks."""
        mean, variance = self._present[:: 60 // CURVE_STEPS_PER_H], self.demand.daily_cv**2
        every = self._profile.steps_per_h // CURVE_STEPS_PER_H
        levels, _, over = self._profile.screen(
            self._profile.cars[::every], [*BAND, self.risk], self.limit_kw or 0.0
        )
        found = {
            "hour": np.arange(len(mean)) / CURVE_STEPS_PER_H,
            "spots_mean": mean,
            "spots_low": spots_needed(mean, variance, BAND[0]) - 1,
            "spots_high": spots_needed(mean, variance, BAND[1]) - 1,
            "spots_needed": spots_needed(mean, variance, self.risk),
            "power_mean_kw": self._profile.mean_kw[::every],
            "power_low_kw": levels[:, 0],
            "power_high_kw": levels[:, 1],
            "power_needed_kw": np.minimum(levels[:, 2], self.power[1]._estimate(self.risk)),
        }
        if spots is not None:
            found["spots_risk"] = at_least(spots, mean, variance)
        if self.limit_kw is not None:
            found["power_risk"] = np.minimum(over, self.overload[1].tail(self.limit_kw))
        return {name: values.round(12).tolist() for name, values in found.items()}
