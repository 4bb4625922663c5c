"""Following the advice on spots and supply gives what the advice promised."""

from dataclasses import replace

import numpy as np
import pytest
from support import SITES, built

import chargerisk as cr

HUB, FLATS = (cr.load_scenario(SITES / f"{name}.toml") for name in ("hub", "flats"))


def random_site(seed):
    """A site of 2 to 200 chargers, which is near its limits on both spots and power."""
    rng = np.random.default_rng([seed, 19])
    cars, rate_kw = [1, 4, 20, 150][seed % 4], float(rng.choice([11, 50]))
    stay_h = cr.Uniform(0.5, 6) if rate_kw == 11 else 0
    drivers = cr.Drivers(cr.Uniform(8, 40), cr.Uniform(0, 20), stay_h)
    tariff = cr.ServiceLevels([rate_kw], [0.5])
    shape = 1 + 0.8 * np.sin(np.arange(24) * np.pi / 12) if seed % 3 else np.ones(24)
    per_hour = cars / tariff.stays(drivers).mean_parked_h * shape / shape.max()
    other = (rng.uniform(0, 0.3, 24) * cars * rate_kw).round() if rng.random() < 0.5 else [0]
    site = cr.Site(
        spots=round(cars + cars**0.5),
        power_kw=float(round(24 * per_hour.max() * rng.uniform(1, 1.5) + rate_kw + max(other))),
        demand_charge_per_kw=float(rng.choice([0, 15])),
        queue_places=int(rng.choice([0, 3])),
        sharing=str(rng.choice(["none", "equal", "first-come"])),
        leave=["on-time", "when-charged", "at-desired-stay"][seed // 4 % 3],
        other_load_kw=list(other),
        energy_cost_per_kwh=0.2,
    )
    return cr.Scenario(cr.Arrivals(per_hour), drivers, tariff, site)


SEEDS = [pytest.param(s, marks=[pytest.mark.slow] * (s % 4 == 3 or s >= 12)) for s in range(24)]


def erlang_b(load, spots):
    share = 1.0
    for count in range(1, spots + 1):
        share = load * share / (count + load * share)
    return share


@pytest.mark.parametrize("per_hour", [0.01, 2, 30, 900])
@pytest.mark.parametrize("target", [0.2, 0.01, 1e-4])
def test_spots_needed_is_erlangs_with_steady_arrivals(per_hour, target):
    site = replace(cr.example("levels-as-run"), arrivals=cr.Arrivals(per_hour), site=cr.Site(5))
    result = cr.assess(site, turned_away=target)
    spots, load = result.as_built.spots_needed, result.spots.mean
    assert erlang_b(load, spots) <= target < erlang_b(load, spots - 1)


@pytest.mark.parametrize("per_hour", [0.5, 4, 20])
def test_the_simulated_search_finds_erlangs_answer(per_hour):
    nearly_steady = cr.Arrivals([per_hour] * 23 + [per_hour * 1.0001])
    site = replace(cr.example("levels-as-run"), arrivals=nearly_steady, site=cr.Site())
    result = cr.assess(site)
    exact = next(n for n in range(1, 99) if erlang_b(result.spots.mean, n) <= 0.01)
    low, high = result.as_built.spots_needed_interval
    assert low <= exact <= high <= low + 2


@pytest.mark.parametrize("seed", SEEDS)
def test_the_spots_advised_are_the_fewest_that_do(seed):
    site = random_site(seed)
    spots = cr.assess(site).as_built.spots_needed
    enough, fewer = (cr.assess(built(site, spots=n)).as_built for n in (spots, spots - 1))
    assert enough.turned_away.value < 0.0115 and fewer.turned_away.value > 0.0085


@pytest.mark.parametrize("seed", SEEDS)
def test_each_supply_advised_does_what_is_said(seed):
    site = random_site(seed)
    now = cr.assess(site).as_built
    for option in filter(
        None, [now.choice.unmanaged, now.choice.shared, now.choice.on_present_supply]
    ):
        then = cr.assess(built(site, sharing=option.sharing, power_kw=option.power_kw)).as_built
        change = then.margin_per_day.value - now.margin_per_day.value
        noise = sum(each.margin_per_day.high - each.margin_per_day.low for each in (now, then))
        assert abs(change - option.margin_change_per_day) <= noise + 0.1 * abs(change)
        if option.sharing == "none":
            assert then.months_over_supply.low <= 1 / 12
            assert option.instant_kw >= option.power_kw
            continue
        assert then.energy_delivered.value == pytest.approx(option.energy_delivered, abs=0.006)
        assert then.mean_delay_h.value == pytest.approx(option.mean_delay_h or 0, rel=0.25)


def test_no_number_of_spots_makes_up_for_too_little_power(run, tmp_path):
    cr.save_scenario(built(HUB, power_kw=120), tmp_path / "site.toml")
    found = run("assess", "site.toml", "--json").json
    assert "spots_needed" not in found["as_built"]
    assert found["advice"]["spots"] == 8 and found["advice"]["power_kw"] > 400


@pytest.mark.parametrize("value", [0, 1, -0.1, "nan"])
def test_a_bad_share_turned_away_is_named(run, value):
    done = run("assess", SITES / "hub.toml", "--turned-away", value)
    assert done.code == 2 and "turned_away" in done.err


def test_the_hub_is_told_to_cap_its_supply_and_gains_by_it(run):
    now = cr.assess(HUB).as_built
    choice = now.choice
    assert choice.action == "cap" and 400 <= choice.shared_kw <= 500
    then = cr.assess(built(HUB, power_kw=choice.shared_kw)).as_built
    assert then.margin_per_day.value == pytest.approx(1390, abs=15)
    assert choice.unmanaged.margin_change_per_day < 0 < choice.shared.margin_change_per_day
    advice = run("assess", SITES / "hub.toml", "--json").json["advice"]
    assert (advice["action"], advice["spots"]) == ("change", 8) and 400 <= advice["power_kw"] <= 500
    assert advice["advised"]["margin_per_day"] > advice["now"]["margin_per_day"] + 30


def test_the_flats_are_offered_the_free_remedy_first():
    choice = cr.assess(FLATS).as_built.choice
    assert (choice.action, choice.rule) == ("share", "first-come") and choice.shared_kw <= 43.5
    assert choice.on_present_supply.energy_delivered == pytest.approx(0.995, abs=0.002)
    advice = cr.assess(FLATS).advice
    assert (advice.spots, advice.power_kw, advice.sharing) == (20, 43.5, "first-come")


def test_the_load_itself_peaks_above_its_quarter_hour_mean(run):
    unmanaged = built(HUB, sharing="none")
    option = cr.assess(HUB).as_built.choice.unmanaged
    hours = [
        cr.assess(built(unmanaged, power_kw=kw)).as_built.hours_over_supply_per_year.value
        for kw in (option.power_kw, option.instant_kw)
    ]
    assert hours[0] > 30 and hours[1] < 0.2
    cr.save_scenario(replace(unmanaged, design_search=cr.DesignSearch(sharing="none")), "site.toml")
    advice = run("assess", "site.toml", "--json").json["advice"]
    assert advice["advised"]["instant_kw"] == pytest.approx(option.instant_kw, rel=0.01)
    assert f"{advice['advised']['instant_kw']:,.0f} kW" in run("assess", "site.toml").out


@pytest.mark.parametrize("seed", range(3))
def test_the_commands_agree_on_the_same_quantities(seed):
    site = built(random_site(seed + 4), sharing="none")
    exact, seen = cr.assess(site), cr.simulate(site, runs=100, hours=720)
    for estimate, value in [
        (seen.load.risk, exact.power_risk),
        (seen.occupancy.risk, exact.spots_risk),
        (seen.as_built.margin_per_day, exact.as_built.margin_per_day.value),
    ]:
        assert abs(estimate.value - value) <= estimate.high - estimate.low
    before = cr.optimize(site, 0.9).before
    assert before.spots_risk == exact.spots_risk
    assert before.power_risk in (exact.power_risk, 0)  # 0 if the chargers cannot draw so much
    assert seen.as_built.broken_limits == exact.as_built.broken_limits
    assert exact.advice.now.broken_limits == exact.as_built.broken_limits
    assert exact.advice.now.margin_per_day == pytest.approx(exact.as_built.margin_per_day.value)


@pytest.mark.parametrize("name", ["hub", "flats", "depot", "other-load", "priced-log"])
def test_the_summary_fits_one_screen(run, name):
    assert len(run("assess", SITES / f"{name}.toml").out.splitlines()) <= 18


@pytest.mark.slow
@pytest.mark.parametrize(("name", "best"), [("hub", 1600), ("four-fast-chargers", 1090)])
def test_a_search_that_loses_margin_says_so_and_prices_the_limit(run, name, best):
    site = cr.load_scenario(SITES / f"{name}.toml")
    found = cr.optimize(site)
    better, margins = found.without_limits, found.as_built_margin_per_day
    assert found.binding == ("spots",) and "less than the present" in found.warnings[0]
    assert (
        better.margin_per_day
        == cr.assess(replace(site, tariff=better.tariff)).as_built.margin_per_day
    )
    assert better.margin_per_day.value == pytest.approx(best, rel=0.015)
    assert better.gain_per_day == better.margin_per_day.value - margins.after.value
    verdict = run("optimize", SITES / f"{name}.toml").out.splitlines()[bool(site.name)]
    assert verdict.startswith("This is no gain") and f"${margins.before.value:,.0f}" in verdict
