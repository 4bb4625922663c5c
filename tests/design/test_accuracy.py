"""Designs judged by an exact formula, or against brute force."""

from dataclasses import replace

import numpy as np
import pytest
from birth_death import best_profit, judge
from support import ROOT, SITES, built

import chargerisk as cr


def reference(name):
    return cr.load_scenario(ROOT / f"tests/data/design/{name}.toml")


def random_site(seed):
    rng = np.random.default_rng([seed, 20])
    rate_kw, high = [(11, 30), (22, 40), (50, 60), (150, 70)][rng.integers(4)]
    stay_h, kind = 0.65 * high / rate_kw, seed % 3
    drivers = cr.Drivers(cr.Uniform(0.3 * high, high), cr.Uniform(0, rng.uniform(10, 40)))
    site = cr.Site(leave="when-charged")
    if kind:
        site = replace(site, energy_cost_per_kwh=0.2, demand_charge_per_kw=rng.choice([0, 8, 20]))
    if rng.random() < 0.3:
        site = replace(site, spots=2, power_kw=1.5 * rate_kw, sharing="equal")
    goals = cr.DesignSearch(
        spot_cost=rate_kw * rng.uniform(300, 1500),
        supply_cost_per_kw=rng.uniform(100, 1200),
        years=rng.choice([5, 10, 15]),
        interest=rng.choice([0, 0.07]),
        most_turned_away=rng.choice([0.01, 0.03, 0.1, 1][: 3 + bool(kind)]),
        most_delay_h=stay_h * rng.choice([0.02, 0.1, 0.3]),
        sharing=["equal"],
        prices=kind == 2,
    )
    other = cr.Elsewhere(0.45, stay_h * rng.uniform(1.6, 2.2)) if kind else None
    arrivals = cr.Arrivals(10 ** rng.uniform(0, 1.3) / stay_h)
    tariff = cr.ServiceLevels([rate_kw], [0.55])
    return cr.Scenario(arrivals, drivers, tariff, site, elsewhere=other, design_search=goals)


def check(scenario, optimum):
    best, goals = cr.design(scenario).best, scenario.design_search
    (price,) = best.tariff.prices_per_kwh
    profit, turned_away, delay_h = (x[0] for x in judge(scenario, best.spots, best.power_kw, price))
    assert profit >= optimum - 0.02 * abs(optimum)
    assert turned_away <= 1.1 * goals.most_turned_away and delay_h <= 1.1 * goals.most_delay_h
    return best, profit


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        pytest.param("new-site", 386_840, marks=pytest.mark.slow),
        ("extension", 387_852),
        ("least-cost", -25_690),
    ],
)
def test_the_reference_sites(name, optimum):
    assert best_profit(reference(name), 24) == pytest.approx(optimum, rel=1e-4)
    best, profit = check(reference(name), optimum)
    stated = best.profit_per_year
    assert abs(stated.value - profit) <= stated.high - stated.low + 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(9))
def test_random_sites_of_the_same_kind(seed):
    check(random_site(seed), best_profit(random_site(seed), 40))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "per_day"), [("hub", 1600), ("four-fast-chargers", 1090)])
def test_prices_alone_earn_what_a_sweep_finds(name, per_day):
    site = cr.load_scenario(SITES / f"{name}.toml")
    best = cr.design(replace(site, design_search=cr.DesignSearch(prices=True))).best
    assert best.as_built.margin_per_day.high >= per_day and best.investment == 0
    assert best.spots <= site.site.spots and best.power_kw <= (site.site.power_kw or np.inf)


@pytest.mark.slow
def test_a_small_site_with_hourly_arrivals_against_brute_force():
    drivers = cr.Drivers(cr.Uniform(8, 30), cr.Uniform(0, 10), cr.Uniform(1, 6))
    site = cr.Site(energy_cost_per_kwh=0.18, demand_charge_per_kw=12, other_load_kw=5)
    goals = cr.DesignSearch(9000, 250, least_delivered=0.97, spots_range=[2, 9])
    arrivals = cr.Arrivals([0] * 7 + [1.5] * 4 + [0.7] * 8 + [0] * 5)
    scenario = cr.Scenario(arrivals, drivers, cr.ServiceLevels([11], [0.45]), site)

    def profit(spots, supply_kw, rule, least=0.97):
        changed = built(scenario, spots=spots, power_kw=supply_kw, sharing=rule)
        seen = cr.simulate(changed, runs=150, hours=720, seed=5).as_built
        annuity = (9000 * spots + 250 * supply_kw) * 0.07 / (1 - 1.07**-10)
        return (
            365 * seen.margin_per_day.value - annuity if seen.energy_delivered.value >= least else 0
        )

    rules = "equal", "first-come"
    grid = [profit(n, kw, r) for n in range(3, 9) for kw in range(24, 46, 2) for r in rules]
    best = cr.design(replace(scenario, design_search=goals)).best
    assert profit(best.spots, best.power_kw, best.sharing, 0.967) >= 0.98 * max(grid) > 0
