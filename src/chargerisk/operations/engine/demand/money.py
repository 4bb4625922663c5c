"""What a site with no limits would earn and pay, from the table of stays."""

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import DAY_H, WEEK_H
from chargerisk.operations.engine.demand.demand import Demand
from chargerisk.operations.engine.demand.mean_counts import MeanCounts
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.rate_sheet import DAYS_IN_MONTH
from chargerisk.operations.model.site import Site
from chargerisk.operations.model.supply import Supply
from chargerisk.operations.results import Result


class Money(Result):
    """The money of an average day.

    Revenue needs a tariff, the cost needs `energy_cost_per_kwh`, and the margin needs both.
    """

    revenue_per_day: float | None = None
    energy_cost_per_day: float | None = None
    margin_per_day: float | None = None


def per_day(demand: Demand, column: str) -> float:
    """Return the mean daily total of a column of the table of stays."""
    pairs = zip(demand.streams, demand.tables, strict=True)
    return DAY_H * float(
        sum(s.per_hour.mean() * (t.weight * getattr(t, column)).sum() for s, t in pairs)
    )


def _in_tiers(site: Site, drawn: Array, daily_kwh: float) -> float:
    """Return the mean cost of a kWh that the cars add, if their hours are in these proportions."""
    other_kw, share = np.resize(Supply(site).other_kw, WEEK_H), np.resize(drawn + 1e-99, WEEK_H)
    loads_kwh = other_kw / 7 + np.outer([0, daily_kwh], share / share.sum())
    peak_kw = 7 * loads_kwh.max(axis=1, keepdims=True)  # the highest hour stands in for the peak
    alone, whole = Rate(site).sheet.energy_cost(loads_kwh, DAYS_IN_MONTH, peak_kw).sum(axis=1)
    return float((whole - alone) / DAYS_IN_MONTH.sum() / (daily_kwh or 1))


def _cost_per_kwh(demand: Demand, site: Site, steps_per_h: int) -> float:
    """Return the mean of the hourly costs, weighted by the energy drawn in each hour."""
    cost, sheet = Rate(site).per_kwh, Rate(site).sheet
    if not sheet.tiers and (len(cost) == 1 or demand.period_h == 1):
        return float(cost.mean())
    top = max(table.max_rate_kw for table in demand.tables)
    power = MeanCounts(demand, np.array([0, top])).in_all(steps_per_h)[:, 1]
    drawn = (power + np.roll(power, -1)).reshape(-1, steps_per_h).sum(axis=1)
    if sheet.tiers:
        return _in_tiers(site, drawn, per_day(demand, "energy_kwh"))
    drawn, cost = (np.resize(each, max(len(drawn), len(cost))) for each in (drawn, cost))
    return float(drawn @ cost / (drawn.sum() or 1))


def expected_money(demand: Demand, site: Site, steps_per_h: int = 60) -> Money | None:
    """Return the money of an average day, or None with neither a tariff nor a cost of energy."""
    revenue = None if demand.tables[0].payment is None else per_day(demand, "payment")
    if not Rate(site).has_energy_cost:
        return None if revenue is None else Money(revenue_per_day=revenue)
    cost = per_day(demand, "energy_kwh") * _cost_per_kwh(demand, site, steps_per_h)
    margin = None if revenue is None else revenue - cost
    return Money(revenue_per_day=revenue, energy_cost_per_day=cost, margin_per_day=margin)
