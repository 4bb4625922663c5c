"""The limit on charging, and its choice by `design`."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, sparse
from small_sites import billed_site
from support import ROOT, built

import chargerisk as cr
from chargerisk.operations.engine.measure import measure
from chargerisk.operations.engine.simulator.calendar import Calendar
from chargerisk.operations.engine.simulator.runner import Requests, run_site
from chargerisk.present.bill_summary import schedule

FILE = ROOT / "tests/data/bills/depot.toml"
DEPOT = cr.load_scenario(FILE)
# An independent simulation, with a coarse search, found these yearly costs.
AT_ONCE, WAITING = 116_595, 97_331
ANNUITY = 0.07 / (1 - 1.07**-10)


@pytest.fixture(scope="module")
def found():
    return cr.design(DEPOT)


def test_the_depot_waits_for_the_night_on_a_larger_supply(found):
    best, at_once = found.best, found.variants["no_waiting"]
    assert -best.profit_per_year.value < 1.02 * WAITING and not best.broken_limits
    assert max(best.charging_limit_kw[17:23]) == 0 and best.power_kw > 2 * at_once.site.power_kw
    cost = -(best.profit_per_year.value + at_once.profit_change_per_year)
    assert cost == pytest.approx(AT_ONCE, rel=0.02)


def test_assess_keeps_the_design_and_prints_its_schedule(run, found):
    cr.save_scenario(found.scenario, "best.toml")
    assert run("assess", "best.toml", "--json").json["advice"]["action"] == "keep"
    text = run("assess", FILE).out
    assert "Hold the chargers at 0 kW from 16:00 to 23:00" in " ".join(text.split())
    assert len(text.splitlines()) <= 20


def least_cost(cars, site, delivered_kwh, days):
    """The lowest yearly cost of any controller that knows every car, by a linear programme.

    The variables are each car's energy in each quarter of an hour, and then the peak.
    """
    edges = np.arange(96 * (days + 1) + 1) / 4
    hours = np.diff(
        np.clip(edges, cars.arrival_h[:, None], (cars.arrival_h + cars.stay_h)[:, None])
    )
    car, quarter = np.nonzero(hours)
    each = np.arange(len(car))
    by_car, by_quarter = (sparse.coo_array((1.0 + 0 * each, (k, each))) for k in (car, quarter))
    rows = [
        [by_car, None],
        [4 * by_quarter, -np.ones((by_quarter.shape[0], 1))],
        [-np.ones((1, len(car))), None],
    ]
    prices = np.take(site.energy_cost_per_kwh, quarter // 4 % 24) * 365 / days
    result = optimize.linprog(
        [*prices, 12 * site.demand_charge_per_kw + 300 * ANNUITY],
        sparse.bmat(rows),
        [*cars.energy_kwh, *np.zeros(by_quarter.shape[0]), -delivered_kwh],
        bounds=[*((0, most) for most in cars.rate_kw[car] * hours[car, quarter]), (0, None)],
        method="highs",
    )
    assert result.success
    return result.fun


@pytest.mark.parametrize("rule", ["equal", "least-laxity"])
def test_a_linear_programme_bounds_the_cost(found, rule):
    """Equal shares starve the emptiest vans. A rule that knows their needs comes near the bound."""
    if rule != "equal":
        goals = replace(DEPOT.design_search, sharing=[rule])
        found = cr.assess(replace(DEPOT, design_search=goals)).advice
    rng, days, site = np.random.default_rng(0), 10, found.scenario.site
    arrival = np.sort((24 * np.arange(days) + rng.uniform(17, 19, (40, days))).ravel())
    ones = np.ones(len(arrival))
    cars = Requests(arrival, rng.uniform(20, 60, len(arrival)), 11 * ones, 12 * ones)
    run = run_site(cars, site, 24 * (days + 1))
    energy = measure([run], Calendar.of_run(24 * (days + 1))).bill.energy_cost * (days + 1) / days
    ours = 365 * energy + 120 * run.meter.daily_peaks_kw.max() + 300 * ANNUITY * site.power_kw
    bound = least_cost(cars, site, (cars.energy_kwh - run.missing_kwh).sum(), days)
    assert bound <= ours < (WAITING if rule == "equal" else 1.02 * bound)


def test_a_flat_price_gives_no_schedule_and_no_saving():
    flat = built(DEPOT, energy_cost_per_kwh=0.15)
    asked = cr.design(flat)
    usual = cr.design(replace(flat, design_search=replace(flat.design_search, cheap_hours=False)))
    assert asked.best.charging_limit_kw is None and "no_waiting" not in asked.variants
    assert asked.best.profit_per_year == usual.best.profit_per_year
    assert any("cheap_hours does nothing" in each for each in asked.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 4, 8, 14, 18])
def test_waiting_never_loses_money_and_assess_keeps_it(tmp_path, seed):
    site = billed_site(seed)
    usual = cr.design(replace(site, design_search=replace(site.design_search, cheap_hours=False)))
    found = cr.design(site)
    assert found.best.profit_per_year.value >= usual.best.profit_per_year.value
    cr.save_scenario(found.scenario, tmp_path / "best.toml")
    assert cr.assess(cr.load_scenario(tmp_path / "best.toml")).advice.action == "keep"


def test_a_limit_needs_no_supply_and_moves_the_energy():
    limit = [440] * 6 + [0] * 17 + [440]
    held = replace(built(DEPOT, sharing="equal", charging_limit_kw=limit), design_search=None)
    result = cr.simulate(held, runs=4).as_built
    kwh = 40 * 40 * result.energy_delivered.value
    assert result.energy_cost_per_day.value == pytest.approx(0.08 * kwh, rel=0.02)


@pytest.mark.parametrize(
    ("limit", "sentences"),
    [
        (30, ["Hold the chargers at 30 kW all day."]),
        ([20] * 2 + [99] * 20 + [20] * 2, ["Hold the chargers at 20 kW from 22:00 to 02:00."]),
        (
            ([99] * 16 + [0] * 5 + [99] * 3) * 5 + [99] * 48,
            ["On weekdays, hold the chargers at 0 kW from 16:00 to 21:00."],
        ),
    ],
)
def test_a_schedule_in_words(limit, sentences):
    assert schedule(cr.Site(power_kw=99, sharing="equal", charging_limit_kw=limit)) == sentences
