"""The outcome of one tariff: a quick estimate for the search, or a full one for its answer."""

import math
import sys
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from chargerisk.core.arrays import Array, common_step, share_out
from chargerisk.core.arrivals import DAY_H
from chargerisk.core.bounds import PaperBounds
from chargerisk.core.counts import DayCount, SpotsLaw
from chargerisk.core.lattice import Lattice
from chargerisk.core.quadrature import Resolution
from chargerisk.core.traffic import Traffic
from chargerisk.operations.engine.demand.days import spots_over_days
from chargerisk.operations.engine.demand.demand import Demand
from chargerisk.operations.engine.demand.mean_counts import MeanCounts
from chargerisk.operations.engine.demand.money import expected_money, per_day
from chargerisk.operations.engine.demand.screen import cars_present
from chargerisk.operations.engine.demand.worst_moments import WorstMoments
from chargerisk.operations.model.chargers import Chargers, fleet_size
from chargerisk.operations.model.site import Site
from chargerisk.operations.model.supply import Supply
from chargerisk.operations.questions.pricing.optimum import Outcome

_STEPS_PER_H = 3
_RATE_BINS = 24


def coarse(traffic: Traffic) -> Resolution:
    """Return the resolution of the tables behind the quick figures."""
    return Resolution(4) if traffic.period_h == 1 else Resolution(4, panels=4)


def _outcome(demand: Demand, site: Site, **figures: Any) -> Outcome:
    """Return an outcome with these figures of spots and power, and with those of money added."""
    paid, waited, energy = (
        per_day(demand, name) for name in ("payment", "waiting_cost", "energy_kwh")
    )
    cars = DAY_H * demand.arrivals_per_h
    if demand.tables[0].saving is not None:
        pairs = zip(demand.streams, demand.tables, strict=True)
        share = sum(s.per_hour.mean() * t.weight.sum() for s, t in pairs) / demand.arrivals_per_h
        figures |= {"stay_share": float(share), "saving_per_day": per_day(demand, "saving")}
        figures |= vars(expected_money(demand, site, _STEPS_PER_H))
        cars = cars * float(share) or 1
    return Outcome(
        revenue_per_kwh=paid / (energy or 1),
        mean_driver_cost=(paid + waited) / cars,
        mean_energy_kwh=energy / cars,
        **figures,
    )


def by_the_papers_bounds(demand: Demand, site: Site, risk: float) -> Outcome:
    """Return the outcome with the bounds of Theorem 1 in place of the exact chances."""
    paper, spots = PaperBounds.of(demand.stays, demand.arrivals_per_h), Chargers(site).spots
    needed_kw, other_kw = paper.gamma_inverse(risk), Supply(site).heaviest_other_kw
    return _outcome(
        demand,
        site,
        mean_cars=paper.mean_present,
        spots_needed=math.ceil(paper.delta_inverse(risk)),
        spots_risk=paper.delta(spots) if spots else None,
        power_needed_kw=needed_kw,
        power_risk=None if site.power_kw is None else paper.gamma(site.power_kw - other_kw),
        with_other_load_kw=needed_kw + other_kw if Supply(site).has_other_load else None,
    )


def _about_spots(kinds: list[tuple[float, int, float | None]]) -> dict[str, Any]:
    """Return an outcome's figures from each kind's mean cars, spots needed and risk."""
    if len(kinds) == 1:
        return {"spots_needed": kinds[0][1], "spots_risk": kinds[0][2]}
    needed = tuple(spots if cars else 0 for cars, spots, _ in kinds)
    risk = max(own or 0.0 for _, _, own in kinds)
    return {"spots_needed": sum(needed), "spots_risk": risk, "spots_needed_by_kind": needed}


def in_full(demand: Demand, site: Site, risk: float) -> Outcome:
    """Return the outcome at full accuracy, with the same figures that `assess` gives."""
    worst = WorstMoments(demand, risk, site)
    outcome = _outcome(
        demand,
        site,
        mean_cars=worst.spots.law.mean,
        **_about_spots([(w.spots.law.mean, w.spots_needed, w.spots_risk) for w in worst.kinds]),
        power_needed_kw=worst.power.law.quantile(risk),
        power_risk=None if site.power_kw is None else float(worst.overload_risk(site.power_kw)),
        with_other_load_kw=worst.with_other_load_kw,
    )
    stays: Any = demand.stays_to_report()
    cost = stays.mean_driver_cost
    if stays.saving is not None:
        money = vars(expected_money(demand, site))
        outcome = replace(outcome, stay_share=stays.stay_share, **money)
    return replace(outcome, revenue_per_kwh=stays.revenue_per_kwh, mean_driver_cost=cost)


def _busiest_cars(demand: Demand) -> SpotsLaw:
    """Return roughly the distribution of the cars on site at the busiest moment."""
    if demand.period_h == 1:
        return demand.spots_at(0)
    mean = cars_present(demand, _STEPS_PER_H)
    # One factor, with the same total effect, stands in for the daily factors.
    variance = MeanCounts(demand).day_variance(_STEPS_PER_H)
    at = (mean + 2.5 * np.sqrt(np.maximum(mean + variance * mean**2, 0))).argmax()
    return spots_over_days(mean[at, None], variance[at])


class _Charging(NamedTuple):
    """At one moment: the mean cars at each rate, the day variance, and the other load in kW."""

    cars: Array
    variance: float
    other_kw: float


def _busiest_charging(demand: Demand, site: Site, rates: Array) -> list[_Charging]:
    """Return the moments of most power, for the cars alone and with the other load."""
    counts, other = MeanCounts(demand, rates), Supply(site).other_kw_over(demand.period_h)
    if demand.period_h == 1:
        return [_Charging(counts.at(0)[0], 0.0, float(other[0]))]
    cars, variance = counts.in_all(_STEPS_PER_H), counts.day_variance(_STEPS_PER_H)
    mean, other = cars @ rates, other.repeat(_STEPS_PER_H)
    # The load of one hour lasts until the first step of the next.
    other = np.maximum(other, np.roll(other, 1))
    sd = np.sqrt(np.maximum(cars @ rates**2 + variance * mean**2, 0))
    own = sorted({int((mean + z * sd).argmax()) for z in (1.5, 4)})
    joint = [int((mean + other + z * sd).argmax()) for z in (1.5, 2.5, 4) if np.ptp(other)]
    return [_Charging(cars[at], variance[at], other[at]) for at in dict.fromkeys(own + joint)]


def _grid_step_kw(rates: Array, cars: Array, prefer_common_step: bool) -> float:
    reach = 20 * np.sqrt(cars @ rates**2) + 10 * rates[-1]
    common = common_step(rates) if prefer_common_step else None
    return common if common and reach / common < 20_000 else reach / 2_000


def _tail(lattice: Lattice, cell: float, on_grid: bool) -> float:
    """Return the chance above a cell. It is a true staircase if the rates lie on the grid."""
    cell -= 0 if on_grid else 0.5
    cells = np.floor(cell + 1e-9) + np.arange(2)
    return float(lattice.tail(cells) @ ([1, 0] if on_grid else [cells[1] - cell, cell - cells[0]]))


def quickly(demand: Demand, site: Site, risk: float, fixed_rates: bool) -> Outcome:
    """Return the outcome on coarse, fixed grids, so that it changes smoothly with the tariff."""
    first = demand.stages[0]
    rates = np.array(first.menu_kw or first.max_rate_kw * np.linspace(0, 1, _RATE_BINS) ** 2)
    moments, chargers = _busiest_charging(demand, site, rates), Chargers(site)
    step = _grid_step_kw(rates, moments[0].cars, fixed_rates and bool(first.menu_kw))
    lattices = [
        Lattice(
            [DayCount(cars.sum() + 1e-99, variance)],
            share_out((rates / step).round(9), cars + 1e-99)[None],
        )
        for cars, variance, _ in moments
    ]
    needed_kw = step * np.array([lattice.quantile(risk) for lattice in lattices])
    other_kw, overload = np.array([at.other_kw for at in moments]), None
    if site.power_kw is not None:
        on_grid = np.abs(rates / step - np.rint(rates / step)).max() < 1e-9
        cells = (site.power_kw - other_kw) / step
        overload = max(map(_tail, lattices, cells, [on_grid] * len(cells)))
    fleet = fleet_size(demand, demand.stays) if demand.day_variance < 0 else sys.maxsize
    kinds: list[tuple[float, int, float | None]] = []
    for own, spots in zip(demand.by_kind(chargers.kinds), chargers.counts, strict=True):
        cars = _busiest_cars(own)
        full = None if not spots else cars.tail(spots) if spots < fleet else 0.0
        kinds.append((cars.mean, min(cars.quantile(risk), fleet), full))
    return _outcome(
        demand,
        site,
        mean_cars=sum(mean for mean, _, _ in kinds),
        **_about_spots(kinds),
        power_needed_kw=float(needed_kw.max()),
        power_risk=overload,
        with_other_load_kw=float((needed_kw + other_kw).max())
        if Supply(site).has_other_load
        else None,
    )
