"""The bill: what a site earns from its drivers, and what it pays for energy and for its peaks.

The functions work on tables with a row for each month of usage, and a column for each month of the
year as which it might be billed. A log takes the one column that is true for each row. Simulated
months have no date, so they take the mean of all twelve, which gives a year with its seasons.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.operations.engine.simulator.calendar import YEAR_DAYS, Calendar
from chargerisk.operations.engine.simulator.usage import Usage
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.rate_sheet import (
    DAYS_IN_MONTH,
    YEAR_MONTHS,
    DemandCharge,
    RateSheet,
)
from chargerisk.operations.model.site import Site
from chargerisk.operations.model.supply import Supply

_MONTHS = np.arange(YEAR_MONTHS)


class Bill(NamedTuple):
    """A site's money. `demand_charge` is for a month and the whole meter; the rest is for a day.

    `energy_cost` and `outlay` are what the cars add to the cost of energy, and to the whole bill.
    `margin` is the revenue less the outlay.
    """

    revenue: Any = 0.0
    energy_cost: Any = 0.0
    margin: Any = 0.0
    outlay: Any = 0.0
    demand_charge: Any = 0.0


class Statement(NamedTuple):
    """The whole meter's bill and readings in each month. `fixed` includes any minimum charge."""

    energy: Array
    demand: Array
    fixed: Array
    kwh: Array
    peak_kw: Array


def per_day(monthly_charge: Any) -> Any:
    """Return the part of a monthly charge that falls on one day."""
    return monthly_charge * YEAR_MONTHS / YEAR_DAYS


def _earlier(values: Array, months: int, is_log: bool) -> Array:
    """Return each cell's value from some months before. Nothing is known outside a log."""
    moved, row = np.roll(values, (months, months), (0, 1)), np.arange(len(values)) - months
    return moved * ((row >= 0) & (row < len(values)))[:, None] if is_log else moved


def _billed_kw(charge: DemandCharge, peak_kw: Array, is_log: bool) -> Array:
    times = charge.times[:, : peak_kw.shape[1]]
    own = billed = (peak_kw[:, None] * times).max(axis=2)
    if charge.ratchet:
        share, months, counted = charge.ratchet
        before = (_earlier(own * counted, back, is_log) for back in range(1, months + 1))
        billed = np.maximum(own, share * reduce(np.maximum, before))
    if charge.is_yearly:
        backs = range(1 - YEAR_MONTHS, YEAR_MONTHS)
        same_year = (_earlier(own, n, is_log) * np.isin(_MONTHS - n, _MONTHS) for n in backs)
        billed = reduce(np.maximum, same_year)
    return billed * times.any(axis=1)


def _demand_cost(charge: DemandCharge, billed_kw: Array, days: Array) -> Array:
    cost = billed_kw * [each.prices[0] for each in charge.by_month]
    for month, tiers in enumerate(charge.by_month):
        if tiers.ends:
            cost[:, month] += tiers.above_first(billed_kw[:, month])
    return cost * days if charge.is_daily else cost


def _statement(
    sheet: RateSheet, daily_kwh: Array, peak_kw: Array, days: Array, is_log: bool
) -> Statement:
    kwh = daily_kwh.sum(axis=1, keepdims=True) * days * np.ones(YEAR_MONTHS)
    highest_kw = billing_kw = peak_kw.max(axis=1, keepdims=True) + 0 * kwh
    demand = 0 * kwh
    for charge in sheet.demand:
        billed_kw = _billed_kw(charge, peak_kw, is_log)
        demand += _demand_cost(charge, billed_kw, days)
        billing_kw = np.maximum(billing_kw, billed_kw)
    energy, (daily, monthly, yearly) = sheet.energy_cost(daily_kwh, days, billing_kw), sheet.fixed
    fixed = daily * days + monthly + yearly / YEAR_MONTHS + 0 * kwh
    daily, monthly, yearly = sheet.least
    if daily or monthly:
        fixed = np.maximum(fixed, daily * days + monthly - energy - demand)
    if yearly:  # December settles the year, if all of it is known
        total = sum(_earlier(energy + demand + fixed, n, is_log) for n in range(YEAR_MONTHS))
        is_whole = _earlier(1 + 0 * kwh, YEAR_MONTHS - 1, is_log)
        fixed[:, -1] += (np.maximum(yearly - total, 0) * is_whole)[:, -1]
    return Statement(energy, demand, fixed, kwh, highest_kw)


def bill(
    site: Site, usages: Sequence[Usage], calendar: Calendar, paid: Array
) -> tuple[Bill, Statement]:
    """Return the money of each run, in which drivers `paid` this much, and its monthly bills.

    The months of simulated runs follow one another in a circle, so each has a year behind it.
    """
    sheet, is_log = Rate(site).sheet, calendar.start is not None
    cars_kwh, other_kwh, peak_kw = map(np.concatenate, zip(*usages, strict=True))
    other_kw = Supply(site).other_kw_over(peak_kw.shape[1]).clip(0) + 0 * peak_kw
    days = calendar.days_in_months[:, None] if is_log else DAYS_IN_MONTH
    # The cars bear only what they add to the bill of the other load.
    whole, alone = np.array(
        [
            _statement(sheet, cars_kwh + other_kwh, np.maximum(peak_kw, other_kw), days, is_log),
            _statement(sheet, other_kwh, other_kw, days, is_log),
        ]
    )
    if is_log:
        true = np.arange(len(peak_kw)), calendar.months.astype(int) % YEAR_MONTHS
        whole, alone = (each[:, *true][:, None] for each in (whole, alone))
    else:
        whole, alone = (
            each.reshape(len(each), len(usages), -1, YEAR_MONTHS).mean(axis=2)
            for each in (whole, alone)
        )
    own, added = Statement(*whole), Statement(*(whole - alone))
    billed = calendar.is_billed if is_log else slice(None)
    cost = added.energy.sum(axis=1) / (calendar.day_count if is_log else YEAR_DAYS)
    outlay = cost + per_day((added.demand + added.fixed)[:, billed].mean(axis=1))
    revenue = paid / calendar.day_count
    return Bill(revenue, cost, revenue - outlay, outlay, own.demand[:, billed].mean(axis=1)), own


def unbilled(paid: Array, calendar: Calendar) -> tuple[Bill, Statement]:
    """Return what `bill` would for runs that have no meter, or a rate with no prices."""
    revenue, nothing = paid / calendar.day_count, 0 * paid
    statement = Statement._make(nothing[:, None] for _ in Statement._fields)
    return Bill(revenue, nothing, revenue, nothing, nothing), statement
