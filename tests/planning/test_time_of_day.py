from dataclasses import replace

import numpy as np
import pytest
from support import agrees, random_scenario

import chargerisk as cr
from chargerisk.core.quadrature import Resolution
from chargerisk.operations.engine.demand.demand import Demand
from chargerisk.operations.model.scenario import traffic_of

RUSH = [0, 0, 0, 0, 0, 0, 5, 20, 40, 30, 15, 10, 10, 10, 10, 15, 25, 20, 10, 5, 2, 0, 0, 0]
ONE_LEVEL = cr.ServiceLevels([10], [0.2])


def rushed(name="levels-as-run", rates=RUSH, **changes):
    return replace(cr.example(name), arrivals=cr.Arrivals(rates), **changes)


def test_the_reference_day():
    found = cr.assess(rushed()).to_dict()
    spots, power = found["spots"], found["power"]
    assert (spots["worst_hour"], power["worst_hour"]) == (10, 10)
    # The reference is good to 1e-4; refinement, in the next test, holds the means more tightly.
    assert [spots["mean"], power["mean_kw"]] == pytest.approx([66.69, 1562.2], rel=1e-4)
    assert (spots["needed"], power["needed_kw"]["exact"]) == ({"exact": 87}, 2110)
    assert "paper" not in power["risk"]


@pytest.mark.parametrize("name", ["levels-as-run", "deadline-as-run"])
def test_more_panels_do_not_move_the_means(name):
    usual, fine = (
        Demand.of(traffic_of(rushed(name))),
        Demand.of(traffic_of(rushed(name)), Resolution(panels=55)),
    )
    assert usual.spots_at(10).mean == pytest.approx(fine.spots_at(10).mean, rel=5e-6)
    assert usual.power_at(10).mean_kw == pytest.approx(fine.power_at(10).mean_kw, rel=5e-6)


@pytest.mark.parametrize("hours", [24, 168])
@pytest.mark.parametrize("name", ["levels-as-run", "deadline-as-run"])
def test_a_flat_profile_gives_the_stationary_answer(name, hours):
    steady = cr.assess(cr.example(name))
    assert cr.assess(rushed(name, [20] * hours)).to_dict() == steady.to_dict()
    nearly = cr.assess(rushed(name, [20] * (hours - 1) + [20 - 1e-7], site=cr.Site()))
    assert nearly.spots_law.mean == pytest.approx(steady.spots_law.mean, rel=1e-5)
    assert nearly.power_needed_kw == pytest.approx(steady.power_needed_kw, rel=1e-4)


@pytest.mark.parametrize(("stay", "peak", "floor"), [(3, 6, 0), (51, 18, 12), (24.5, 9, 6)])
def test_stays_wrap_past_midnight_and_past_the_period(stay, peak, floor):
    site = cr.Scenario(cr.Arrivals([0] * 23 + [6]), cr.Drivers(5, 1, stay), ONE_LEVEL)
    found = cr.assess(site).to_dict()
    assert found["spots"]["mean"] == pytest.approx(peak)
    assert found["spots"]["worst_hour"] == 0
    assert min(found["profile"]["spots_mean"]) == pytest.approx(floor)
    assert found["power"]["mean_kw"] == pytest.approx(30)
    assert found["profile"]["power_needed_kw"][48] == 0


def test_the_law_of_stays_can_depend_on_the_hour():
    drivers = [cr.Drivers(5, 1, 9 if hour == 8 else 1) for hour in range(24)]
    curves = cr.assess(cr.Scenario(cr.Arrivals(2), drivers, ONE_LEVEL)).to_dict()["profile"]
    assert [curves["spots_mean"][4 * hour] for hour in (7, 12, 20)] == pytest.approx([2, 4, 2])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_curves_match_the_full_law_and_no_moment_is_worse(seed):
    rng = np.random.default_rng(seed)
    rates = rng.exponential(10 ** rng.uniform(0, 2), 24) * (rng.random(24) < 0.7)
    site = replace(random_scenario(seed), arrivals=cr.Arrivals(rates, daily_cv=0.2 * (seed % 3)))
    result, demand = cr.assess(site), Demand.of(traffic_of(site))
    curves = result.to_dict()["profile"]
    for step in [*range(0, 96, 19), int(np.argmax(curves["power_mean_kw"]))]:
        assert curves["spots_mean"][step] == pytest.approx(demand.spots_at(step / 4).mean, abs=1e-8)
        needed = demand.power_at(step / 4).quantile(0.01)
        assert needed <= result.power_needed_kw * (1 + 1e-3)
        assert curves["power_needed_kw"][step] == pytest.approx(
            needed, abs=0.01 * result.power_needed_kw
        )
    assert max(curves["spots_needed"]) <= result.spots_needed


def test_the_risk_as_built_is_that_of_its_own_worst_moment():
    """Mornings bring many slow cars, which size the site. Evenings bring a rare very fast one."""
    drivers = [cr.Drivers(7, 0) if hour < 12 else cr.Drivers(300, 900) for hour in range(24)]
    rates = np.zeros(24)
    rates[[8, 20]] = 10, 0.005
    menu = cr.ServiceLevels([7, 300], [0.2, 0.3])
    power = cr.assess(cr.Scenario(cr.Arrivals(rates), drivers, menu, cr.Site(None, 200))).to_dict()[
        "power"
    ]
    assert (power["worst_hour"], power["riskiest_hour"]) == (9, 21)
    assert power["risk"]["exact"] == pytest.approx(1 - np.exp(-0.005))


@pytest.mark.parametrize(
    "site",
    [
        rushed(),
        rushed("deadline-as-run"),
        *map(cr.example, ["workplace", "shopping-centre", "motorway-stop"]),
    ],
)
def test_the_worst_moment_matches_simulation(site):
    exact = cr.assess(site, 0.05)
    found = cr.simulate(site, runs=1500, hours=24, risk=0.05)
    assert agrees(found.spots.mean(), exact.spots_law.mean)
    assert agrees(
        found.spots.tail(exact.spots_needed - 1), exact.spots_law.tail(exact.spots_needed)
    )
    assert agrees(found.power.mean(), exact.power_law.mean_kw)
    assert agrees(
        found.power.tail(exact.power_needed_kw), exact.power_law.tail(exact.power_needed_kw)
    )


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ("hours = [24]", "23 or less"),
        ("hours = [1]\ndays = 'weekend'", "'weekends'"),
        ("hours = [7]", "repeats hour 7"),
    ],
)
def test_bad_hours_in_a_file(run, scenario_file, entries, message):
    path = scenario_file("[tariff]", f"[[drivers.by_hour]]\n{entries}\n[tariff]", "workplace")
    done = run("assess", path)
    assert done.code == 2 and "drivers.by_hour[2]" in done.err and message in done.err
