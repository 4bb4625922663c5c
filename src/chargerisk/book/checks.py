"""One computation for each claim in the ledger, `data/claims.yaml`. Each takes a `CaseStudy`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from chargerisk.book.case_study import bounds, gamma_as_stated
from chargerisk.core.bounds import bernstein
from chargerisk.core.counts import SpotsLaw
from chargerisk.core.power_law import PowerLaw
from chargerisk.files.bundled import example
from chargerisk.operations.model.scenario import Scenario


def _power(site: Scenario) -> PowerLaw:
    return PowerLaw.of(site.stays(), site.arrivals.rates_per_h.mean())


def gamma_holds(site: Scenario) -> bool:
    """Return whether γ is at least the exact risk at every supply."""
    power = _power(site)
    limits = np.linspace(0, power.quantile(1e-9), 500)
    return bool((bounds(site).gamma(limits) >= power.tail(limits)).all())


def _choice_holds(case: Any, stay_h: float, desired_rates: list[float]) -> bool:
    """Return whether the derived probabilities match the choices of 5,000 drivers."""
    impatience = case.levels.drivers.impatience_per_h
    alpha = impatience.ppf((np.arange(5000) + 0.5) / 5000)
    counted = [case.menu.choose(rho if stay_h else 30, alpha, stay_h) for rho in desired_rates]
    derived = case.menu.choice_probabilities(desired_rates, impatience)
    return bool(np.abs([each.level_shares for each in counted] - derived).max() <= 1e-3)


def _best_deadline_holds(case: Any) -> bool:
    """Return whether the formula for u* matches a search over a fine grid of deadlines."""
    tariff, drivers = case.quadratic, case.deadlines.drivers
    x, alpha, xi = drivers.draw(np.random.default_rng(0), 200)
    u = xi + np.linspace(0, tariff.target_stay_h, 4001)[:, None]
    best = (x * tariff.surge * (u - tariff.target_stay_h) ** 2 + alpha * u).argmin(axis=0)
    formula = np.maximum(xi, tariff.target_stay_h - alpha / (2 * tariff.surge * x))
    return bool(np.abs(u[best, np.arange(200)] - formula).max() < 0.002)


def _fig1_shape(case: Any) -> bool:
    """Return whether the slowest rate's probability is 1, then falls, and is then constant."""
    rates, impatience = case.menu.rates_kw, case.levels.drivers.impatience_per_h
    start, falling, constant = (
        case.menu.choice_probabilities(np.linspace(low, high, 50), impatience)[:, 0]
        for low, high in ((1, rates[0]), rates[:2], (rates[1], 2 * rates[-1]))
    )
    falls = (np.diff(falling) <= 0).all() and falling[-1] < 1
    return bool((start == 1).all() and falls and np.ptp(constant) < 1e-9)


def _factorises(site: Scenario) -> bool:
    """Return whether the mean charging time equals E[x] E[1/r]."""
    stays = site.stays()
    product = stays.mean_energy_kwh * stays.mean(1 / stays.rate_kw)
    return bool(np.isclose(stays.mean_charging_h, product, rtol=1e-6))


def _with_free_parking(case: Any) -> Scenario:
    return replace(case.levels, drivers=replace(case.levels.drivers, desired_stay_h=0))


def _spots_bound(case: Any) -> bool:
    """Return whether δ is at least the Poisson tail, for small, large and the paper's means."""

    def holds(mean: float) -> bool:
        spots = np.arange(3 * mean + 30)
        return bool((bernstein(spots - mean, mean, 1) >= SpotsLaw(mean).tail(spots)).all())

    means = [0.01, 1, 1e4, bounds(case.levels).mean_present, bounds(case.deadlines).mean_present]
    return all(map(holds, means))


def _power_is_looser(case: Any) -> bool:
    """Return whether γ oversizes the power by a larger factor than δ oversizes the spots."""
    paper = bounds(case.levels)
    on_spots = paper.delta_inverse(0.01) / SpotsLaw(paper.mean_present).quantile(0.01)
    return paper.gamma_inverse(0.01) / _power(case.levels).quantile(0.01) > on_spots


def _trade(sites: list[Scenario]) -> bool:
    """Return whether the second site needs fewer spots and more power than the first."""
    before, after = map(bounds, sites)
    fewer_spots = after.delta_inverse(0.01) < before.delta_inverse(0.01)
    return fewer_spots and after.gamma_inverse(0.01) > before.gamma_inverse(0.01)


def _weak_surge_is_safe(case: Any) -> bool:
    """Return whether a small surge that meets the printed condition keeps every rate in bounds."""
    # With α_min = 0 the printed condition is D > 0, so D = 0.1 meets it.
    weak = replace(case.deadlines, tariff=replace(case.quadratic, surge=0.1))
    return weak.stays().held_back_share == 0


def _one_minimum(_: Any) -> bool:
    """Return whether the cost has a single minimum, for a price that is convex but not strictly."""
    u = np.arange(1, 40) / 8
    cost = 3 * np.maximum(2 - u, 0) + 3 * u  # a convex price, and α = 3
    return int((cost == cost.min()).sum()) == 1


def _idle_cars(site: Scenario) -> float:
    return bounds(site).mean_present - bounds(site).mean_charging


CHECKS: dict[str, Callable[[Any], float | bool]] = {
    "levels_rate": lambda c: c.levels.stays().mean_rate_kw,
    "levels_charging": lambda c: c.levels.stays().mean_charging_h,
    "deadline_stay": lambda c: c.deadlines.stays().mean_parked_h,
    "deadline_rate": lambda c: c.deadlines.stays().mean_rate_kw,
    "fig2_bound": lambda c: 1 - bounds(c.levels).delta(55),
    "fig2_true": lambda c: 1 - SpotsLaw(bounds(c.levels).mean_present).tail(55),
    "fig6_before": lambda c: 1 - bounds(c.fig6[0]).delta(40),
    "fig6_after": lambda c: 1 - bounds(c.fig6[1]).delta(40),
    "fig7_before": lambda c: 1 - bounds(c.fig7[0]).delta(80),
    "fig7_after": lambda c: 1 - bounds(c.fig7[1]).delta(80),
    "least_energy": lambda c: c.levels.drivers.energy_kwh.low,
    "longest_stay": lambda c: c.deadlines.drivers.desired_stay_h.high,
    "new_target": lambda c: c.fig7[1].tariff.target_stay_h,
    "energy_is_positive": lambda c: c.levels.drivers.energy_kwh.low > 0,
    "rates_are_bounded": lambda c: c.deadlines.stays().held_back_share == 0,
    "convex_is_unique": _one_minimum,
    "best_deadline": _best_deadline_holds,
    "surge_floor": _weak_surge_is_safe,
    "idle_cars": lambda c: _idle_cars(c.levels) > 0 and _idle_cars(c.deadlines) == 0,
    "proposition_1": lambda c: _choice_holds(c, 1, list(range(1, 70))),
    "corollary_1": lambda c: _choice_holds(c, 0, [np.inf]),
    "fig1_shape": _fig1_shape,
    "free_parking_factorises": lambda c: (
        _factorises(_with_free_parking(c)) and not _factorises(c.levels)
    ),
    "spots_bound": _spots_bound,
    "power_bound_here": lambda c: gamma_holds(c.levels) and gamma_holds(c.deadlines),
    "power_bound_anywhere": lambda _: all(
        gamma_holds(example(f"counterexample-{kind}")) for kind in ("levels", "deadline")
    ),
    "same_gamma": lambda c: bool(
        np.isclose(gamma_as_stated(c.levels, 1500), bounds(c.levels).gamma(1500))
    ),
    "power_is_looser": _power_is_looser,
    "fig6_trade": lambda c: _trade(c.fig6),
    "fig7_trade": lambda c: _trade(c.fig7),
    # Fact 1 needs a variable that has mean zero and is non-negative. Try a centred coin toss.
    "fact_1_applies": lambda _: bool((np.array([0, 1]) - 0.1 >= 0).all()),
}
