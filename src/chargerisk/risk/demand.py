"""A scenario's demand: the exact laws of spots and power at any moment of the day or week."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chargerisk.arrays import Array
from chargerisk.model.quadrature import STANDARD, Resolution
from chargerisk.model.scenario import Scenario
from chargerisk.model.stays import Stays, by_rate, mixture
from chargerisk.risk.counts import SpotsLaw, check_size
from chargerisk.risk.power_law import PowerLaw

# With fewer cars charging than this, single cars show in the law of power.
_FEW_CARS = 12


@dataclass(frozen=True)
class Demand:
    """Hourly arrival rates, each set with its table of stays."""

    rates: list[Array]
    tables: list[Stays]
    daily_cv: float

    @classmethod
    def of(cls, scenario: Scenario, resolution: Resolution = STANDARD) -> "Demand":
        streams = scenario._streams()
        tables = [stream.source.table(resolution) for stream in streams]
        demand = cls([stream.per_hour for stream in streams], tables, scenario.arrivals.daily_cv)
        check_size(demand.arrivals_per_h * demand.stays.mean(demand.stays.parked_h))
        return demand

    @property
    def arrivals_per_h(self) -> float:
        """The mean over the period."""
        return float(sum(rates.mean() for rates in self.rates))

    @cached_property
    def stays(self) -> Stays:
        """The law of stays among all arrivals."""
        if len(self.tables) == 1:
            return self.tables[0]
        return mixture(self.tables, [rates.mean() for rates in self.rates])

    def spots_at(self, hour: float) -> SpotsLaw:
        return SpotsLaw(self.arrivals_per_h * self.stays.mean(self.stays.parked_h), self.daily_cv)

    def charging_at(self, hour: float) -> tuple[Array, Array]:
        """Rates, and the mean number of cars charging at each."""
        return by_rate(self.stays, self.arrivals_per_h * self.stays.weight * self.stays.charging_h)

    def power_at(self, hour: float) -> PowerLaw:
        rates, cars = self.charging_at(hour)
        return PowerLaw(rates, cars, SpotsLaw(float(cars.sum()), self.daily_cv))

    def for_power(self, scenario: Scenario, hour: float) -> "Demand":
        """The same demand, with enough distinct rates for a small site.

        Quadrature gives means well, but bunches continuous rates at its nodes. Many cars blur
        that away. For a few, evenly spread drivers describe the rates better.
        """
        if self.stays.level is not None or self.charging_at(hour)[1].sum() >= _FEW_CARS:
            return self
        streams = scenario._streams()
        power = max(14, 19 - int(np.log2(len(streams))))
        return Demand(self.rates, [s.source.spread(power) for s in streams], self.daily_cv)
