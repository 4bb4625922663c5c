"""Each 95% interval holds the truth about 95% of the time, even with few runs."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

import chargerisk as cr
from chargerisk.core.tally import Interval
from chargerisk.operations.questions.views.study import SiteStudy
from chargerisk.operations.results import Result

SEEDS = 100
KEYS = "turned_away", "power_needed_kw"
MENU = cr.ServiceLevels([7, 22], [0.2, 0.3])
DRIVERS = cr.Drivers(cr.Uniform(5, 40), cr.Uniform(0, 3), cr.Uniform(0.5, 4))
RUSH = [0.1] * 7 + [3, 5, 2] + [0.7] * 8 + [0.1] * 6
SHARED = {"queue_places": 2, "max_wait_h": 0.5, "sharing": "equal"}
SITES = {
    "rush": cr.Scenario(cr.Arrivals(RUSH, daily_cv=0.2), DRIVERS, MENU, cr.Site(16, 170, 10)),
    "shared": cr.Scenario(cr.Arrivals(RUSH), DRIVERS, MENU, cr.Site(15, 110, 10, **SHARED)),
    "waiting": cr.Scenario(
        cr.Arrivals(1), DRIVERS, MENU, cr.Site(8, 40, leave="when-charged", **SHARED)
    ),
}


def intervals(result, prefix=""):
    for name, value in vars(result).items():
        if isinstance(value, Interval):
            yield prefix + name, value
        elif isinstance(value, Result):
            yield from intervals(value, f"{prefix}{name}.")


def holds_often_enough(held):
    """An interval that truly covers 95% falls below this once in 2,000 times."""
    return sum(held) >= binom.ppf(0.0005, len(held), 0.95)


@pytest.mark.slow
@pytest.mark.parametrize("name", SITES)
def test_every_simulated_interval(name):
    def found(runs, seed):
        result = cr.simulate(SITES[name], runs=runs, hours=1440, finite=True, seed=seed)
        return dict(intervals(result)) | dict(intervals(result.as_built, "as_built."))

    truth = {key: each.value for key, each in found(1500, 10**6).items()}
    exact = cr.assess(SITES[name])
    truth |= {
        "occupancy.mean": exact.spots.mean,
        "occupancy.needed": exact.spots_needed,
        "load.mean_kw": exact.power.mean_kw,
        "load.needed_kw": exact.power_needed_kw,
    }
    tries = [found(20, seed) for seed in range(SEEDS)]
    held = {
        key: [each[key].low - 1e-9 <= value <= each[key].high + 1e-9 for each in tries]
        for key, value in truth.items()
    }
    assert len(held) > 25
    assert {key: np.mean(each) for key, each in held.items() if not holds_often_enough(each)} == {}
    # Covering by being vast would be no use.
    for key in "occupancy.needed", "load.needed_kw", "as_built.once_a_year_kw":
        assert np.median([each[key].high - each[key].low for each in tries]) <= 0.35 * truth[key]


@pytest.mark.slow
def test_the_intervals_that_assess_gives_for_a_site_that_fills():
    """With rates all but flat, `assess` simulates, and Erlang's formula is still the truth."""
    held = []
    for spots in range(20, 60):
        flat = cr.Scenario(cr.Arrivals(spots / 3), DRIVERS, MENU, cr.Site(spots))
        exact = cr.assess(flat).finite
        found = cr.assess(replace(flat, arrivals=cr.Arrivals([spots / 3] * 23 + [spots / 3.0001])))
        seen = found.finite.to_dict()
        ends = (seen[f"{key}_interval"] for key in KEYS)
        held.append(
            [low <= getattr(exact, k) <= high for k, (low, high) in zip(KEYS, ends, strict=True)]
        )
    assert all(map(holds_often_enough, np.transpose(held))), np.mean(held, axis=0)


@pytest.mark.slow
def test_the_interval_on_the_supply_for_sharing():
    trials = [SiteStudy.of(SITES["rush"], seed).supply_trials for seed in range(40)]
    together = replace(trials[0], samples=[s for each in trials for s in each.samples])
    truth = together.least_kw("equal", 0.99)
    ends = [each.least_with_interval("equal", 0.99).ends for each in trials]
    assert holds_often_enough([low <= truth <= high for low, high in ends])
