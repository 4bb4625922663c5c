"""A scenario: everything that is known about one site."""

from dataclasses import dataclass, field

from chargerisk.errors import number, whole
from chargerisk.model.arrivals import Arrivals
from chargerisk.model.drivers import Drivers
from chargerisk.model.stays import Stays
from chargerisk.model.streams import Priced, Stream
from chargerisk.model.tariff import Tariff


@dataclass(frozen=True)
class Site:
    """What is built: parking `spots`, a supply of `power_kw`, and the utility's monthly charge
    on each kW of peak demand. Each is optional."""

    spots: int | None = None
    power_kw: float | None = None
    demand_charge_per_kw: float | None = None

    def __post_init__(self) -> None:
        if self.spots is not None:
            object.__setattr__(self, "spots", whole("spots", self.spots, 1))
        for key in "power_kw", "demand_charge_per_kw":
            if getattr(self, key) is not None:
                object.__setattr__(self, key, number(key, getattr(self, key)))


@dataclass(frozen=True)
class Scenario:
    arrivals: Arrivals
    drivers: Drivers
    tariff: Tariff
    site: Site = field(default_factory=Site)
    name: str = ""

    def stays(self) -> Stays:
        return self.tariff.stays(self.drivers)

    def _streams(self) -> list[Stream]:
        return [Stream(self.arrivals.rates_per_h, Priced(self.drivers, self.tariff))]
