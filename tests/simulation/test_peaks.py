from dataclasses import replace

import numpy as np
import pytest

import chargerisk as cr
from chargerisk.core.monte_carlo import Cars, draw_cars
from chargerisk.operations.model.scenario import traffic_of
from chargerisk.operations.questions.paths import CarSampler
from chargerisk.operations.questions.views.demand_tallies import means_at_full_power

SITE = replace(cr.example("levels-as-run"), site=cr.Site(demand_charge_per_kw=10))


def test_quarter_hour_means_are_each_cars_energy_in_that_quarter():
    cars = draw_cars(traffic_of(SITE), np.random.default_rng(0), 2, 5, 7)
    start = np.arange(20)[:, None] / 4
    overlap = np.minimum(cars.arrival_h + cars.charging_h, start + 0.25) - np.maximum(
        cars.arrival_h, start
    )
    for run, means in enumerate(means_at_full_power(cars, 2, 5)):
        assert means == pytest.approx(
            4 * np.maximum(overlap, 0) @ (cars.rate_kw * (cars.run == run))
        )


def test_each_month_is_billed_on_its_own_peak(monkeypatch):
    # 100 kW in the first month; in the second, 300 kW for three minutes, which meters as 60 kW.
    hours = np.array([1, 0.05])
    two_cars = Cars(
        np.zeros(2, int), np.array([10.0, 800]), np.array([100.0, 300]), hours, hours, hours
    )
    monkeypatch.setattr(CarSampler, "draw", lambda *_: two_cars)
    peaks = cr.simulate(SITE, runs=1, hours=1440).to_dict()["peaks"]
    assert 2 * peaks["demand_charge_per_month"] == pytest.approx(1600)
    assert peaks["daily"]["mean_kw"] == pytest.approx(160 / 60)


def test_a_short_run_has_no_monthly_peak_and_says_why():
    found = cr.simulate(SITE, runs=2, hours=100).to_dict()
    assert found["peaks"]["monthly"] is None and "demand_charge_per_month" not in found["peaks"]
    assert any("720" in warning for warning in found["warnings"])
