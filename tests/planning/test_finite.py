from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support import agrees, random_scenario

import chargerisk as cr
from chargerisk.operations.engine.demand.erlang import FiniteCount
from chargerisk.operations.engine.simulator.runner import Requests, run_site
from chargerisk.operations.model.scenario import traffic_of
from chargerisk.operations.questions.paths import CarSampler
from chargerisk.operations.questions.views.demand_tallies import DemandRuns, TalliedHours

SITE = replace(cr.example("levels-as-run"), site=cr.Site(50))


def test_the_reference_site():
    found = cr.assess(SITE).to_dict()["finite"]
    assert found["method"] == "exact"
    assert round(100 * found["turned_away"], 3) == 4.934
    assert (round(found["power_mean_kw"], 2), found["power_needed_kw"]) == (950.66, 1270)
    assert found["lost_energy_kwh_per_day"] == pytest.approx(24 * (1000 - found["power_mean_kw"]))


@pytest.mark.parametrize("load", [0.01, 7, 900, 100_000])
@pytest.mark.parametrize("spots", [1, 12, 1000, 100_500])
def test_erlangs_formula_against_its_recursion(load, spots):
    lost = 1.0
    for count in range(1, spots + 1):
        lost = load * lost / (count + load * lost)
    assert FiniteCount(load, spots).turned_away == pytest.approx(lost, rel=1e-8, abs=1e-300)


@pytest.mark.parametrize(("rate", "spots"), [(0.5, 2), (10, 30), (4000, 40)])
@pytest.mark.parametrize("risk", [0.1, 1e-9])
def test_power_is_a_binomial_mixture_when_each_car_charges_for_a_third_of_its_stay(
    rate, spots, risk
):
    site = cr.Scenario(
        cr.Arrivals(rate), cr.Drivers(7, 1, 3), cr.ServiceLevels([7], [0.2]), cr.Site(spots, 10)
    )
    cars = np.arange(spots + 1)
    logs = stats.poisson.logpmf(cars, 3 * rate)
    weights = np.exp(logs - logs.max())
    tails = stats.binom.sf(cars[:, None], cars, 1 / 3) @ weights / weights.sum()
    found = cr.assess(site, risk).to_dict()["finite"]
    assert found["power_needed_kw"] == 7 * (tails <= risk).argmax()
    assert found["power_risk"] == pytest.approx(tails[1])


def test_who_is_turned_away_matches_a_plain_event_loop():
    sampler = CarSampler(traffic_of(SITE), 30, 7, cr.Site(35))
    cars = sampler.draw(np.random.default_rng(0), 3)
    cars.parked_h.flags.writeable = True
    cars.parked_h[::9] = 0
    expected = np.zeros(len(cars.run), bool)
    for run in range(3):
        parked = []
        for car in sorted(np.flatnonzero(cars.run == run), key=cars.arrival_h.__getitem__):
            parked = [leaves for leaves in parked if leaves > cars.arrival_h[car]]
            if len(parked) < 35:
                expected[car] = True
                parked.append(cars.arrival_h[car] + cars.parked_h[car])
    refused, _ = sampler.run_finite(cars, 3)
    assert sorted(refused) == np.flatnonzero(~expected).tolist() != []


@pytest.mark.parametrize("seed", range(6))
def test_the_exact_answer_matches_simulation(seed):
    site = random_scenario(seed)
    unlimited = cr.assess(site, 0.3)
    site = replace(site, site=cr.Site(int(unlimited.spots_law.mean) + 1, unlimited.power_needed_kw))
    exact = cr.assess(site).to_dict()["finite"]
    sampler = CarSampler.checked(traffic_of(site), site.site, 100, "steady")
    found = DemandRuns(sampler, seed, site.site, TalliedHours()).run(100, None, None)
    for name in "turned_away", "refused_kwh", "refused_payment":
        assert agrees(found.finite.service.share(name), exact["turned_away"])
    assert agrees(found.finite_power.momentary.mean(), exact["power_mean_kw"])
    assert agrees(found.finite_power.momentary.tail(site.site.power_kw), exact["power_risk"])


def test_varying_arrivals_are_simulated_and_agree_with_erlang_when_nearly_flat():
    found = cr.assess(replace(SITE, arrivals=cr.Arrivals([20] * 23 + [20.001]))).to_dict()["finite"]
    assert found["method"] == "simulation"
    low, high = found["turned_away_interval"]
    assert abs(found["turned_away"] - 0.04934) < high - low < 0.004
    low, high = found["power_needed_kw_interval"]
    assert abs(found["power_needed_kw"] - 1270) <= high - low < 60


def test_a_site_too_large_to_simulate_says_so():
    result = cr.assess(replace(SITE, arrivals=cr.Arrivals([20_000] * 167 + [1])))
    assert "finite" not in result.to_dict() and "too large" in result.warnings[0]


@pytest.mark.parametrize("name", ["shopping-centre", "motorway-stop"])
def test_with_no_queue_and_no_sharing_the_finite_site_is_the_site_as_built(name):
    site = cr.example(name)
    result = cr.assess(replace(site, site=cr.Site(site.site.spots - 2)))
    finite, built = result.finite, result.as_built
    assert finite.turned_away == built.turned_away.value > 0
    assert (finite.lost_energy_kwh_per_day, finite.lost_revenue_per_day) == built.lost_sales


def test_the_report_shows_the_losses_of_the_site_with_its_queue():
    result = cr.assess(replace(SITE, site=cr.Site(45, queue_places=5)))
    lost_kwh = result.as_built.lost_sales.lost_energy_kwh_per_day
    # Who is turned away does not depend on what they want, and all want 24,000 kWh a day.
    assert lost_kwh == pytest.approx(24_000 * result.as_built.turned_away.value, rel=0.02)
    assert lost_kwh < 0.7 * result.finite.lost_energy_kwh_per_day
    assert f"would have bought {lost_kwh:,.0f} kWh" in cr.html_report(result)


@pytest.mark.parametrize("curve", [[1], [1, 0.5]])
def test_the_finite_sites_power_is_that_of_its_own_meter(curve):
    """`simulate` takes the refused cars off the unlimited site's load. The runner meters it."""
    site = replace(SITE, drivers=replace(SITE.drivers, charge_curve=curve))
    sampler = CarSampler.checked(traffic_of(site), site.site, 48, "steady")
    cars = sampler.draw(np.random.default_rng(0), 1)
    power = DemandRuns(sampler, 0, site.site, TalliedHours())._measure(cars, 1).finite_power
    requests = Requests.of(cars.only(np.argsort(cars.arrival_h)), site.drivers.charge_curve)
    meter = run_site(requests, site.site, 48).meter
    assert power.momentary.mean().value == pytest.approx(meter.load.sampled(60).mean())
    assert power.daily.mean().value == pytest.approx(meter.daily_peaks_kw.mean())
