"""The tools behind the findings on the paper's bound, on statements and on forecasts."""

import numpy as np
import pytest
from support import random_scenario

import chargerisk as cr
from chargerisk.book import control
from chargerisk.book.checks import gamma_holds
from chargerisk.book.exact_figures import true_risk
from chargerisk.operations.engine.simulator.runner import Requests, run_site
from chargerisk.operations.forecast.scoring import FORECAST_PERCENTS, ScoredMoments


def test_the_bound_holds_wherever_neither_weighted_moment_is_higher():
    safe = 0
    for site in map(random_scenario, range(0, 60, 2)):
        stays = site.stays()
        moments = (stays.rate_kw**power for power in (1, 2))
        if all(
            stays.mean(m * stays.charging_h) <= stays.mean(m) * stays.mean_charging_h
            for m in moments
        ):
            safe += 1
            assert gamma_holds(site) and true_risk(stays, 3000, 0.01) <= 0.01
    assert safe >= 10


def test_the_bound_fails_on_the_papers_deadline_site_only_when_it_is_huge():
    stays = cr.example("deadline-as-run").stays()
    assert true_risk(stays, 6000, 0.01) < 0.01 < true_risk(stays, 7000, 0.01)
    assert cr.PaperBounds.of(stays, 10_000).gamma_inverse(0.01) == pytest.approx(505_712, abs=1)


@pytest.mark.parametrize("rule", ["earliest-departure", "least-laxity"])
def test_a_rule_serves_the_wrong_car_if_a_driver_overstates_the_stay(rule):
    cars = Requests(*np.array([[0, 0.5], [10, 10], [10, 10], [3, 1]]))
    site = cr.Site(power_kw=10, sharing=rule)
    misled = cars._replace(misjudged_h=np.array([0, 5]))
    assert run_site(cars, site).missing_kwh == pytest.approx([0, 0])
    assert run_site(misled, site).missing_kwh == pytest.approx([0, 5])
    assert control.least_supplies(misled, rule, [1]) == pytest.approx([20], rel=2e-3)


def test_no_supply_makes_up_for_a_rate_that_is_too_low():
    cars = Requests(*np.array([[0.0], [10], [4], [2]]))
    assert control.least_supplies(cars, "equal", [0.9, 0.4]) == [None, pytest.approx(2, rel=2e-3)]


def test_an_interval_by_days_covers_the_truth_though_whole_days_move_together():
    rng, days, steps, covered = np.random.default_rng(0), 120, 24, 0
    quantiles = np.full((days * steps, len(FORECAST_PERCENTS)), 1.2816)
    for _ in range(100):
        seen = rng.normal(size=days).repeat(steps)
        every = np.ones(len(seen), bool)
        moments = ScoredMoments(seen, every, every, quantiles, {"ours": quantiles}, 0 * seen)
        share = moments.above(90, days)
        covered += share.low <= 0.1 <= share.high
    assert 88 <= covered < 100
