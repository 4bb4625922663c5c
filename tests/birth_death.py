"""The exact profit and service of a steady site with one level, equal sharing and no queue.

Drivers leave when charged, so the number of cars is a birth-and-death chain. Energy and impatience
are uniform. Nothing here uses the library's numerics.
"""

import numpy as np
from scipy.special import logsumexp


def demand(scenario, price):
    """The arrival rate and the mean energy of the drivers who accept."""
    energy, alpha = scenario.drivers.energy_kwh, scenario.drivers.impatience_per_h
    x = energy.low + (energy.high - energy.low) * (np.arange(4000) + 0.5) / 4000
    accept = np.ones(len(x))
    if other := scenario.elsewhere:
        saved_h = other.extra_h - x / scenario.tariff.rates_kw[0]
        edge = (price - other.price_per_kwh) * x / saved_h
        below = np.clip((edge - alpha.low) / (alpha.high - alpha.low), 0, 1)
        accept = np.where(saved_h > 0, 1 - below, below) + 1e-300
    return scenario.arrivals.per_hour * accept.mean(), x @ accept / accept.sum()


def judge(scenario, spots, supply_kw, price):
    """The profit a year, the share turned away and the mean delay, for each supply."""
    site, goals, rate_kw = scenario.site, scenario.design_search, scenario.tariff.rates_kw[0]
    (arrivals, energy), supply = demand(scenario, price), np.atleast_1d(supply_kw)
    steps = np.log(
        arrivals * energy / np.minimum(np.arange(1, spots + 1) * rate_kw, supply[:, None])
    )
    weights = np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0)))
    chance = np.exp(weights - logsumexp(weights, axis=1, keepdims=True))
    served = arrivals * chance[:, :-1].sum(axis=1)
    delay_h = chance @ np.arange(spots + 1) / served - energy / rate_kw
    margin = -(site.demand_charge_per_kw or 0) * np.minimum(supply, spots * rate_kw) * 12 / 365
    if site.energy_cost_per_kwh is not None:
        margin = margin + 24 * served * energy * (price - site.energy_cost_per_kwh)
    cost = goals.spot_cost * max(spots - (site.spots or 0), 0)
    cost = cost + goals.supply_cost_per_kw * np.maximum(supply - (site.power_kw or 0), 0)
    i, years = goals.interest, goals.years
    annuity = i / (1 - (1 + i) ** -years) if i else 1 / years
    return 365 * margin - annuity * cost, chance[:, -1], delay_h


def best_profit(scenario, most_spots):
    """The most profit within the limits, on a grid of 1 kW and half a cent."""
    goals, (rate_kw,), best = scenario.design_search, scenario.tariff.rates_kw, -np.inf
    prices = np.arange(0.3, 1, 0.005) if goals.prices else scenario.tariff.prices_per_kwh
    for price in prices:
        for spots in range(1, most_spots + 1):
            supplies = np.arange(1, spots * rate_kw + 1)
            profit, turned_away, delay_h = judge(scenario, spots, supplies, price)
            fits = (turned_away <= goals.most_turned_away) & (delay_h <= goals.most_delay_h)
            best = max(best, profit[fits].max(initial=-np.inf))
    return best
