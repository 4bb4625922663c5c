"""The utility's rate: what the operator pays for energy and for peaks."""

from dataclasses import dataclass

import numpy as np

from chargerisk.core.arrays import Array, floats
from chargerisk.operations.model.site import Site


@dataclass(frozen=True)
class Rate:
    """The answers to every question about a site's costs. Nothing else reads those fields."""

    site: Site

    @property
    def has_energy_cost(self) -> bool:
        return self.site.energy_cost_per_kwh is not None

    @property
    def per_kwh(self) -> Array:
        """The cost of a kWh in each hour of its own period, or 0 if the site gives none."""
        return np.atleast_1d(floats(self.site.energy_cost_per_kwh or 0))

    @property
    def per_kw(self) -> float | None:
        """The monthly charge for each kW of the month's peak, if the site gives one."""
        return self.site.demand_charge_per_kw

    @property
    def costs_anything(self) -> bool:
        return self.has_energy_cost or bool(self.per_kw)

    def demand_charge(self, peak_kw: float) -> float:
        """Return the demand charge for a month with this peak."""
        return (self.per_kw or 0.0) * peak_kw
