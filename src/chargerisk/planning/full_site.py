"""The site as built, which turns cars away: exactly where that is possible, else by simulation."""

from functools import reduce
from typing import Any

import numpy as np
from scipy.special import bdtr

from chargerisk.model.arrivals import DAY_H
from chargerisk.risk.demand import Demand
from chargerisk.risk.finite import FullSite, full_site_power
from chargerisk.risk.paths import MOST_HOURS, Experiment
from chargerisk.risk.power_law import PowerLaw
from chargerisk.risk.profile import first_largest
from chargerisk.risk.simulation import add, losses
from chargerisk.risk.turning_away import admitted

Figures = dict[str, Any]

# Cars and samples for the whole estimate: about a third of a second.
_BUDGET = 1_200_000
MOST_CARS = 2_000_000
_RUNS = 8
_SAMPLES_PER_H = 4


def _lost(demand: Demand, energy_share: float, revenue_share: float) -> Figures:
    stays, per_day = demand.stays, demand.arrivals_per_h * DAY_H
    found = {"lost_energy_kwh_per_day": energy_share * per_day * stays.mean(stays.energy_kwh)}
    if stays.payment is not None:
        found["lost_revenue_per_day"] = revenue_share * per_day * stays.mean(stays.payment)
    return found


def exactly(
    demand: Demand, spots: int, risk: float, limit_kw: float | None, unlimited: PowerLaw
) -> Figures:
    share = FullSite(demand.spots_at(0).mean, spots).turned_away
    law = full_site_power(demand, spots) if share > 1e-9 * risk else unlimited
    found = {
        "method": "exact",
        "turned_away": share,
        "power_mean_kw": law.mean_kw,
        "power_needed_kw": law._estimate(risk),
    }
    if limit_kw is not None:
        found["power_risk"] = law.tail(limit_kw)
    return found | _lost(demand, share, share)


def by_simulation(demand: Demand, spots: int, risk: float, unlimited: Figures) -> Figures | None:
    """A short run with a fixed seed. None if even one period holds too many cars."""
    period = max(demand.period_h, DAY_H)
    rate = demand.arrivals_per_h
    longest = max(stream.source.longest_h for stream in demand.streams)
    if rate * (period + longest + 2 * DAY_H) > MOST_CARS or longest > MOST_HOURS / 2:
        return None
    affordable = int(_BUDGET / (period * (rate + _SAMPLES_PER_H / 2)))
    runs = int(np.clip(min(affordable, _BUDGET / (rate * (longest + period))), 1, _RUNS))
    hours = max(affordable // runs, 1) * period
    experiment = Experiment(demand.streams, hours, "steady", demand.daily_cv, spots, _SAMPLES_PER_H)
    rng = np.random.default_rng(0)
    totals, power = [], []
    for _ in range(runs):
        cars = experiment.cars(rng, 1)
        served = admitted(cars, spots)
        totals.append(losses(cars, served, 1, hours))
        power.append(
            experiment.paths(cars.only(served), 1).power_kw.reshape(-1, period * _SAMPLES_PER_H)
        )

    lost = reduce(add, totals)
    share = lost["turned_away"].share()
    found: Figures = {
        "method": "simulation",
        "simulated_days": runs * hours // DAY_H,
        "turned_away": share.value,
        "turned_away_interval": share.ends,
        "power_mean_kw": unlimited["mean_kw"],
        "power_needed_kw": unlimited["needed_kw"]["exact"],
        "worst_hour": unlimited.get("worst_hour", 0.0),
    }
    if share.value:
        found |= _worst_moment(np.concatenate(power), risk, found)
    return found | _lost(
        demand, lost["lost_energy"].share().value, lost["lost_revenue"].share().value
    )


def _worst_moment(power: Any, risk: float, ceiling: Figures) -> Figures:
    """`power` has a row for each period. Turning cars away never raises the load, so the
    unlimited site's figures are a ceiling, and stand in where the samples are too few."""
    # Picking by the sample quantile itself would pick the luckiest error.
    moment = first_largest(power.mean(axis=0) + 2 * power.std(axis=0))
    column, count = np.sort(power[:, moment]), len(power)
    values = np.minimum(np.append(column.round(6), np.inf), ceiling["power_needed_kw"])
    # The number of samples below the true quantile is binomial.
    low, high = np.searchsorted(bdtr(np.arange(count + 1), count, 1 - risk), [0.025, 0.975])
    rank = int(np.ceil(count * (1 - risk))) - 1 if count * risk >= 1 else count
    return {
        "worst_hour": moment / _SAMPLES_PER_H,
        "power_mean_kw": min(float(column.mean()), ceiling["power_mean_kw"]),
        "power_needed_kw": float(values[rank]),
        "power_needed_kw_interval": [float(values[low - 1]) if low else 0.0, float(values[high])],
    }
