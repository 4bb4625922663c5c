import tracemalloc

import numpy as np
import pytest
from scipy.stats import poisson, ttest_1samp
from support import agrees, random_scenario

import chargerisk as cr
from chargerisk.core.curves import STEADY
from chargerisk.core.monte_carlo import draw_cars, trace
from chargerisk.core.tally import tally
from chargerisk.core.traffic import Priced, Stream, Traffic
from chargerisk.operations.model.scenario import traffic_of

SITE = cr.example("levels-as-run")


def test_paths_count_the_cars_one_by_one():
    cars = draw_cars(traffic_of(SITE), np.random.default_rng(0), 2, 3, 7)
    paths = trace(cars, 2, 3)
    for run in 0, 1:
        since = paths.time_h[:, None] - cars.arrival_h
        here = (since >= 0) & (cars.run == run)
        assert (paths.present[run] == (here & (since < cars.parked_h)).sum(axis=1)).all()
        active = here & (since < cars.charging_h)
        assert (paths.charging[run] == active.sum(axis=1)).all()
        assert paths.power_kw[run] == pytest.approx(active @ cars.rate_kw)


@pytest.mark.parametrize("seed", range(8))
def test_means_obey_littles_law_from_the_first_minute(seed):
    site = random_scenario(seed)
    found, stays, rate = (
        cr.simulate(site, runs=300, hours=1, seed=seed),
        site.stays(),
        site.arrivals.per_hour,
    )
    assert agrees(found.spots.mean(), rate * stays.mean(stays.parked_h))
    assert agrees(found.charging.mean(), rate * stays.mean(stays.charging_h))
    assert agrees(found.power.mean(), rate * stays.mean(stays.energy_kwh))


def test_occupancy_is_poisson():
    found = cr.simulate(SITE, runs=200).spots
    assert all(agrees(found.tail(cars), poisson.sf(cars, 44.4567)) for cars in (35, 44, 54, 61))


def test_an_empty_start_has_no_cars_at_first():
    present = cr.sample_paths(SITE, runs=20, hours=1, start="empty").present
    assert present[:, 0].max() == 0 < present[:, -1].min()


def test_a_seed_fixes_the_result():
    first, again, other = (cr.simulate(SITE, runs=5, seed=s).power.mean() for s in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("count", [501, 9])
def test_a_tails_interval_becomes_students_once_events_are_many(count):
    samples = np.random.default_rng(0).poisson(30, (2000, count))
    low, high = ttest_1samp((samples > 28).mean(axis=1), 0).confidence_interval()
    total = tally(samples[:300]) + tally(samples[300:])
    assert total.tail(28).ends == pytest.approx([low, high], abs=0.01 * (high - low))


@pytest.mark.parametrize("count", [501, 9])
def test_percentiles_and_tails_are_each_runs_own(count):
    samples = np.random.default_rng(0).poisson(30, (7, count))
    total = tally(samples[:3]) + tally(samples[3:])
    assert total.tail(28).value == pytest.approx((samples > 28).mean())
    assert total.mean().ends == pytest.approx(
        list(ttest_1samp(samples.mean(axis=1), 0).confidence_interval())
    )
    percent, mean, sd = total.percentiles()
    each = np.percentile(samples, percent, axis=1, method="inverted_cdf")
    assert mean == pytest.approx(each.mean(axis=1))
    assert sd == pytest.approx(each.std(axis=1, ddof=1), abs=1e-6)


def test_what_is_kept_does_not_grow_with_the_runs():
    def peak(runs):
        tracemalloc.start()
        cr.simulate(SITE, runs=runs, hours=20)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(3000) < 1.3 * peak(300)


@pytest.mark.parametrize(
    "wrong",
    [{"runs": 0}, {"runs": 2.5}, {"runs": 10**9}, {"hours": -1}, {"seed": -1}, {"start": "full"}],
)
def test_bad_settings_are_named(wrong):
    with pytest.raises(cr.InputError, match=next(iter(wrong))):
        cr.simulate(SITE, **wrong)


def test_the_core_alone_gives_the_paths_behind_the_papers_figures():
    traffic = Traffic([Stream(np.array([20.0]), Priced(SITE.drivers, SITE.tariff))], 0, STEADY)
    cars = draw_cars(traffic, np.random.default_rng(5), runs=3, hours=10, warm_up_h=7)
    whole = cr.sample_paths(SITE, runs=3, hours=10, seed=5)
    assert all(map(np.array_equal, trace(cars, 3, 10), whole))
