"""What one tariff does: quickly for the search, and at full accuracy for its answer."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from chargerisk.arrays import Array, common_step, share_out
from chargerisk.model.quadrature import Resolution
from chargerisk.model.scenario import Scenario
from chargerisk.model.streams import period_of
from chargerisk.planning.worst import Worst
from chargerisk.risk.bounds import PaperBounds
from chargerisk.risk.counts import SpotsLaw
from chargerisk.risk.demand import Demand
from chargerisk.risk.lattice import Lattice
from chargerisk.risk.profile import cars_charging, cars_charging_at, cars_present

_STEADY, _HOURLY = Resolution(4), Resolution(4, panels=4)
_STEPS_PER_H = 3
_RATE_BINS = 24


@dataclass(frozen=True)
class Outcome:
    """Each risk is 0 where the site sets no limit."""

    revenue_per_kwh: float
    mean_driver_cost: float
    mean_energy_kwh: float
    mean_cars: float
    spots_needed: int
    power_needed_kw: float
    spots_risk: float
    power_risk: float


def _money(demand: Demand) -> tuple[float, float, float]:
    totals = np.zeros(3)
    for stream, table in zip(demand.streams, demand.tables, strict=True):
        columns: Any = (table.payment, table.waiting_cost, table.energy_kwh)
        totals += stream.per_hour.mean() * np.array([table.mean(column) for column in columns])
    paid, waited, energy = (totals / demand.arrivals_per_h).tolist()
    return paid / energy, paid + waited, energy


def _outcome(
    scenario: Scenario,
    demand: Demand,
    spots: SpotsLaw,
    risk: float,
    power_kw: float,
    power_risk: float,
) -> Outcome:
    limit = scenario.site.spots
    full = 0.0 if limit is None else spots.tail(limit)
    return Outcome(*_money(demand), spots.mean, spots.quantile(risk), power_kw, full, power_risk)


def by_the_papers_bounds(scenario: Scenario, risk: float, quick: bool) -> Outcome:
    demand, site = Demand.of(scenario, _STEADY if quick else None), scenario.site
    paper = PaperBounds.of(demand.stays, demand.arrivals_per_h)
    return Outcome(
        *_money(demand),
        paper.mean_present,
        math.ceil(paper.delta_inverse(risk)),
        paper.gamma_inverse(risk),
        0.0 if site.spots is None else paper.delta(site.spots),
        0.0 if site.power_kw is None else paper.gamma(site.power_kw),
    )


def in_full(scenario: Scenario, risk: float) -> Outcome:
    """The very figures that `assess` gives."""
    demand, limit = Demand.of(scenario), scenario.site.power_kw
    worst = Worst(demand, risk, limit)
    overload = 0.0 if limit is None else worst.overload[1].tail(limit)
    found = _outcome(
        scenario, demand, worst.spots[1], risk, worst.power[1].quantile(risk), overload
    )
    means: Any = demand.stays_to_report(scenario).summary()
    return replace(found, **{key: means[key] for key in ("revenue_per_kwh", "mean_driver_cost")})


def quickly(scenario: Scenario, risk: float, fixed_rates: bool) -> Outcome:
    """On coarse grids that stay put as the tariff moves, so that the result moves smoothly."""
    steady = period_of(scenario._streams()) == 1
    demand = Demand.of(scenario, _STEADY if steady else _HOURLY)
    first = demand.tables[0]
    rates = (
        np.array(first.menu_kw)
        if first.menu_kw
        else first.max_rate_kw * np.linspace(0, 1, _RATE_BINS) ** 2
    )
    if steady:
        moments = cars_charging_at(demand, rates, 0)[None]
        present = demand.spots_at(0).mean
    else:
        cars = cars_charging(demand, rates, _STEPS_PER_H)
        mean, spread = cars @ rates, np.sqrt(cars @ rates**2)
        moments = cars[sorted({int((mean + z * spread).argmax()) for z in (1.5, 4)})]
        present = cars_present(demand, _STEPS_PER_H).max()

    limit, step = (
        scenario.site.power_kw,
        _step(rates, moments[0], fixed_rates and bool(first.menu_kw)),
    )
    laws = [
        Lattice(SpotsLaw(row.sum(), demand.daily_cv), share_out((rates / step).round(9), row))
        for row in moments
    ]
    needed = step * max(law.quantile(risk) for law in laws)
    overload = 0.0
    if limit is not None:
        # On the rates' own grid the tail is a staircase. Off it, a slope stands in for the steps.
        on_grid = np.abs(rates / step - np.rint(rates / step)).max() < 1e-9
        cell = limit / step - (0 if on_grid else 0.5)
        cells = np.floor(cell + 1e-9) + np.arange(2)
        weights = [1, 0] if on_grid else [cells[1] - cell, cell - cells[0]]
        overload = max(float(law.tail(cells) @ weights) for law in laws)
    return _outcome(scenario, demand, SpotsLaw(present, demand.daily_cv), risk, needed, overload)


def _step(rates: Array, cars: Array, own_if_possible: bool) -> float:
    reach = 20 * np.sqrt(cars @ rates**2) + 10 * rates[-1]
    own = common_step(rates) if own_if_possible else None
    return own if own and reach / own < 20_000 else reach / 2_000
