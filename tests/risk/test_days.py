"""Each day has its own factor, in the exact distributions as in the simulator."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from scipy import stats
from support import agrees

import chargerisk as cr
from chargerisk.operations.engine.demand.demand import Demand
from chargerisk.operations.engine.demand.mean_counts import MeanCounts
from chargerisk.operations.model.scenario import traffic_of

AIRPORT = cr.Scenario(
    cr.Arrivals(1.5, daily_cv=0.3),
    cr.Drivers(cr.Uniform(15, 60), 1, cr.Uniform(48, 168)),
    cr.ServiceLevels([3.7], [0.3]),
    cr.Site(230),
)
EVENINGS = [2, 1] + [0] * 13 + [1, 2, 3, 4, 4, 4, 4, 3, 3]
HOTEL = cr.Scenario(
    cr.Arrivals(EVENINGS, daily_cv=0.4),
    cr.Drivers(cr.Uniform(15, 60), cr.Uniform(0, 5), cr.Normal(12, 2, 6, 18)),
    cr.ServiceLevels([3.7, 11], [0.3, 0.4]),
    cr.Site(40, 200),
)


def by_convolution(means, cv):
    """P(N ≥ n) for a sum of negative binomial counts."""
    cars = np.arange(int(12 * sum(means)) + 200)
    masses = (stats.nbinom.pmf(cars, cv**-2, 1 / (1 + mean * cv**2)) for mean in means if mean)
    total = reduce(lambda a, b: np.convolve(a, b)[: len(cars)], masses)
    return total[::-1].cumsum()[::-1]


@pytest.mark.parametrize(("stay", "hour"), [(10, 4), (10, 0), (30, 3), (100, 7.5), (24 * 40, 6)])
def test_fixed_stays_give_a_sum_of_negative_binomials(stay, hour):
    drivers, menu = cr.Drivers(2 * stay, 1, stay), cr.ServiceLevels([2], [0.3])
    demand = Demand.of(traffic_of(cr.Scenario(cr.Arrivals(0.5, daily_cv=0.4), drivers, menu)))
    since_midnights = np.minimum(hour + 24 * np.arange(50), stay)
    truth = by_convolution(0.5 * np.diff(since_midnights, prepend=0), 0.4)
    cars = np.flatnonzero(truth > 1e-11)
    assert demand.spots_at(hour).tail(cars) == pytest.approx(truth[cars], rel=1e-5)
    assert demand.power_at(hour).tail(2 * cars - 1) == pytest.approx(truth[cars], rel=1e-5)
    assert demand.spots_at(hour).excess(cars[5]) == pytest.approx(truth[cars[5] + 1 :].sum(), 1e-5)


def test_stays_of_days_average_the_days_out():
    result = cr.assess(AIRPORT)
    assert result.spots_needed == 224 and result.spots_risk < 0.01
    assert result.period_h == 24 and result.spots.worst_hour is not None


@pytest.mark.parametrize("site", [AIRPORT, HOTEL], ids=["airport", "hotel"])
def test_no_moment_is_worse_than_the_one_chosen_and_the_curves_follow(site):
    result, demand = cr.assess(site), Demand.of(traffic_of(site))
    for step in range(0, 96, 5):
        spots, power = demand.spots_at(step / 4), demand.power_at(step / 4)
        assert spots.tail(site.site.spots) <= result.spots_risk * (1 + 1e-3)
        assert spots.quantile(0.01) <= result.spots_needed
        assert power.quantile(0.01) <= result.power_needed_kw
        assert abs(result.profile.spots_needed[step] - spots.quantile(0.01)) <= 1
        error = result.profile.power_needed_kw[step] - power.quantile(0.01)
        assert abs(error) <= 0.01 * result.power_needed_kw


@pytest.mark.parametrize("site", [AIRPORT, HOTEL], ids=["airport", "hotel"])
def test_the_simulator_agrees(site):
    exact, found = cr.assess(site, 0.05), cr.simulate(site, runs=600, hours=720, risk=0.05)
    spots, kw = exact.spots_needed, exact.power_needed_kw
    assert agrees(found.spots.tail(spots - 1), exact.spots_law.tail(spots))
    assert agrees(found.power.tail(kw), exact.power_law.tail(kw))


def test_the_days_of_a_week_are_split_alike_at_every_step_and_at_one():
    rates = np.random.default_rng(0).exponential(1, 168)
    demand = Demand.of(traffic_of(replace(AIRPORT, arrivals=cr.Arrivals(rates, daily_cv=0.3))))
    for counts in MeanCounts(demand), MeanCounts(demand, np.array([3.7])):
        split = counts.by_day(4, len(counts.at(0)))
        assert split.sum(axis=0) == pytest.approx(counts.in_all(4), abs=1e-9)
        for step in 0, 1, 95, 96, 300, 671:
            assert split[:, step] == pytest.approx(counts.at(step / 4), abs=1e-9)
