"""The utility's rate: what the operator pays for energy and for peaks."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import DAY_H, DAY_NAMES
from chargerisk.core.errors import InputError
from chargerisk.operations.model.rate_sheet import ALWAYS, DAYS_IN_MONTH, RateSheet
from chargerisk.operations.model.site import Site
from chargerisk.operations.model.utility import DemandEntry, Utility


@lru_cache(32)
def _sheet_of(utility: Utility, record: RateSheet | None, per_kwh: Any, per_kw: Any) -> RateSheet:
    """Return the one sheet for a utility's table, its record, and a site's own two prices."""
    prices = np.resize(np.nan if per_kwh is None else per_kwh, ALWAYS.shape) * 1.0
    flat = [] if per_kw is None else [DemandEntry(per_kw=per_kw)]
    demand = tuple(each.charge() for each in (*flat, *utility.demand))
    if record:
        if (per_kwh is not None and record.per_kwh is not None) or (demand and record.demand):
            key = "demand_charge_per_kw" if demand and record.demand else "energy_cost_per_kwh"
            raise InputError("is also in the record of utility.urdb; remove it", f"site.{key}")
        own = record.per_kwh if per_kwh is None else prices
        return replace(record, per_kwh=own, demand=demand or record.demand)
    for entry in utility.energy:
        prices[entry.times] = entry.per_kwh
    if utility.energy and np.isnan(prices).any():
        month, hour = np.argwhere(np.isnan(prices))[0]
        when = f"{DAY_NAMES[hour // DAY_H]}s at {hour % DAY_H:02d}:00 in month {month + 1}"
        remedy = "add an entry with no times first, or give energy_cost_per_kwh under [site]"
        raise InputError(f"has no price for some hours, such as {when}; {remedy}", "utility.energy")
    fixed = 0.0, utility.fixed_per_month or 0.0, 0.0
    return RateSheet(None if np.isnan(prices).any() else prices, (), demand, fixed)


_NO_TABLE = Utility()


@dataclass(frozen=True)
class Rate:
    """The answers to every question about a site's costs. Nothing else reads those fields."""

    site: Site

    @property
    def table(self) -> Utility | None:
        """The ``[utility]`` table. A site with none has a *simple* rate."""
        return self.site.utility

    @property
    def sheet(self) -> RateSheet:
        table, site = self.table or _NO_TABLE, self.site
        return _sheet_of(table, table.record, site.energy_cost_per_kwh, site.demand_charge_per_kw)

    @property
    def has_energy_cost(self) -> bool:
        return self.sheet.per_kwh is not None

    @property
    def per_kwh(self) -> Array:
        """The year's mean cost of a kWh in each hour of its own period, or 0 if none is given."""
        return self.sheet.mean_per_kwh

    @property
    def per_kw(self) -> float | None:
        """What a kW more at all times costs in a mean month, or None with no demand charge."""
        return self.sheet.mean_per_kw

    @property
    def costs_anything(self) -> bool:
        return self.has_energy_cost or bool(self.per_kw or self.table)

    @property
    def hourly_burden(self) -> Array:
        """A rough cost of drawing a kWh in each hour of the period, counting demand charges."""
        sheet = self.sheet
        burden = np.resize(self.per_kwh, sheet.period_h) * 1.0
        for charge in sheet.demand:
            times = charge.times[:, : sheet.period_h]
            hours = np.maximum(times.mean(axis=1) * DAY_H * DAYS_IN_MONTH, 1)
            burden += (times * (charge.per_kw / hours)[:, None]).mean(axis=0)
        return burden
