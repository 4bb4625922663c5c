"""Every command gives the same answer about a site, and no answer is absurd."""

import json
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from small_sites import small_site
from support import ROOT, SITES, built

import chargerisk as cr

ANSWERS = ROOT / "tests/data/answers"
slow = pytest.mark.slow


def case(name):
    return cr.load_scenario(ANSWERS / f"{name}.toml")


def reopened(scenario, tmp_path):
    cr.save_scenario(scenario, tmp_path / "written.toml")
    return cr.assess(cr.load_scenario(tmp_path / "written.toml"))


def size(plan):
    return plan.spots, plan.power_kw, plan.sharing


@pytest.mark.parametrize("seed", [pytest.param(s, marks=[slow] * (s > 2)) for s in range(16)])
def test_assess_keeps_what_it_advised_and_finds_what_it_promised(seed, tmp_path):
    advice = cr.assess(small_site(seed)).advice
    again = reopened(advice.scenario, tmp_path)
    assert (again.advice.action, size(again.advice)) == ("keep", size(advice))
    assert again.advice.limits == advice.limits and again.as_built.broken_limits == ()
    for name in "turned_away", "energy_delivered", "days_short":
        assert getattr(again.as_built, name).value == pytest.approx(getattr(advice.advised, name))


@slow
@pytest.mark.parametrize("seed", range(100, 106))
def test_assess_keeps_a_design_and_advises_one_that_is_nearly_as_good(seed, tmp_path):
    found = cr.design(site := small_site(seed), seed=seed % 2)
    assert reopened(found.scenario, tmp_path).advice.action == "keep"
    profit = cr.assess(site).advice.advised.profit_per_year
    assert profit == pytest.approx(found.best.profit_per_year.value, rel=0.04)


@slow
@pytest.mark.parametrize("seed", [4, 7, 22, 56])
def test_the_advised_site_meets_its_limits_on_other_cars(seed):
    advice = cr.assess(small_site(seed)).advice
    seen, limits = cr.simulate(advice.scenario, runs=150, hours=720, seed=9).as_built, advice.limits
    assert advice.now.broken_limits and seen.turned_away.low <= 1.1 * limits.most_turned_away
    assert seen.mean_delay_h.low + seen.mean_wait_h.low <= 1.1 * limits.most_delay_h
    lost = 1 - seen.energy_delivered.high - (advice.advised.unreachable or 0)
    assert lost <= 1.1 * (1 - limits.least_delivered)


@slow
@pytest.mark.parametrize(
    "name", ["hub-with-queue", "small-town", "office", "peak-price", "own-vans", "short-stays"]
)
def test_design_and_assess_agree(run, name):
    best = run("design", ANSWERS / f"{name}.toml", "--json", "-o", "best.toml").json
    again = run("assess", "best.toml", "--json").json
    assert again["advice"]["action"] == again["as_built"]["choice"]["action"] == "keep"
    assert again["advice"]["limits"] == best["limits"] and best["worth_building"]
    advice = cr.assess(case(name)).advice
    assert advice.spots == best["best"]["spots"]
    if name not in ("office", "peak-price"):  # the first has no money, and the second new prices
        assert advice.power_kw == pytest.approx(best["best"]["power_kw"], rel=0.03)


def test_the_command_writes_its_advice_into_the_users_own_file(run):
    text = (ANSWERS / "motorway.toml").read_text().replace("[site]", "# As built in 2024\n[site]")
    Path("site.toml").write_text(text)
    lines = run("assess", "site.toml", "-o", "new.toml", "--html", "r.html").out.splitlines()
    written = Path("new.toml").read_text()
    supply_kw = tomllib.loads(written)["site"]["power_kw"]
    assert 500 < supply_kw < 700 and f"cap of {supply_kw} kW" in lines[0] and len(lines) <= 20
    assert f'<p class="lead">{lines[0]}</p>' in Path("r.html").read_text()
    assert written.startswith(text[: text.index("power_kw")])
    assert {"most_delay_h", "least_delivered"} < tomllib.loads(written)["design"].keys()
    assert run("assess", "new.toml").out.startswith("Keep")


def test_a_flag_sets_a_limit_even_at_its_default_value(run):
    free = run("assess", ANSWERS / "short-stays.toml", "--json").json["advice"]
    assert (free["action"], free["limits"]["most_turned_away"]) == ("keep", None)
    run("assess", ANSWERS / "short-stays.toml", "--turned-away", 0.01, "-o", "new.toml")
    written = cr.load_scenario("new.toml")
    assert (written.site.spots, written.design_search.most_turned_away) == (13, 0.01)
    assert cr.assess(written, turned_away=0.001).advice.spots > 13


def test_a_fleet_is_served_whole_and_few_days_are_short():
    advice = cr.assess(case("own-vans")).advice
    assert (advice.spots, advice.limits.most_days_short) == (40, 0.05)
    assert advice.advised.days_short <= 0.05 and advice.power_kw == pytest.approx(135, abs=2)
    tight = cr.assess(built(case("own-vans"), sharing="equal", power_kw=130)).as_built
    assert tight.energy_delivered.value > 0.99 and tight.broken_limits == ("most_days_short",)


def test_a_large_fleet_does_not_lose_one_van_in_a_hundred():
    depot = replace(case("own-vans"), site=cr.Site(), design_search=None)
    assert cr.assess(replace(depot, arrivals=replace(depot.arrivals, growth=5))).advice.spots == 200


def test_days_short_against_its_formula():
    # A stay of 2 h gives 20 kWh, which is under 90% of any need above 22.2 kWh.
    drivers, site = cr.Drivers(cr.Uniform(5, 25), 1, 2), cr.Site(leave="at-desired-stay")
    scenario = cr.Scenario(cr.Arrivals(0.2), drivers, cr.ServiceLevels([10], [0.3]), site)
    seen = cr.assess(scenario).as_built.days_short
    assert abs(seen.value - (1 - np.exp(-24 * 0.2 * (25 - 20 / 0.9) / 20))) < seen.high - seen.low


def test_energy_that_no_stay_can_take_is_explained_and_is_no_fault(run):
    advice = cr.assess(case("short-stays")).advice
    # Stays of 1.5 h take 16.5 kWh at most, of needs that are uniform from 5 to 25.
    assert advice.advised.unreachable == pytest.approx(8.5**2 / 40 / 15, abs=1e-3)
    assert (advice.action, advice.advised.broken_limits) == ("keep", ())
    assert "too slow" in run("assess", ANSWERS / "short-stays.toml").out
    shared = cr.assess(built(case("short-stays"), sharing="equal", power_kw=60)).as_built
    assert shared.broken_limits == ("least_delivered",)


@slow
def test_the_nearest_design_keeps_within_its_supply(run):
    done = run("design", ANSWERS / "grid-cap.toml", "--json")
    nearest = json.loads(done.out)["nearest"]
    assert done.code == 3 and nearest["as_built"]["once_a_year_kw"] <= 250
    assert nearest["as_built"]["turned_away"] < 0.1
    run("assess", ANSWERS / "grid-cap.toml", "-o", "new.toml")
    again = cr.assess(cr.load_scenario("new.toml")).advice
    assert (again.action, again.now.broken_limits) == ("keep", ("least_delivered",))


@slow
def test_a_site_that_never_pays_is_not_worth_building(run):
    found = run("design", ANSWERS / "never-pays.toml", "--json").json
    assert not found["worth_building"] and found["best"]["profit_per_year"] < 0
    assert not cr.assess(case("never-pays")).advice.worth_building
    for command in "design", "assess":
        assert run(command, ANSWERS / "never-pays.toml").out.startswith("Build nothing")


def test_a_very_large_site_with_sharing_has_its_margin():
    site = built(case("very-large"), spots=100, power_kw=11_161, sharing="first-come")
    margin = cr.assess(site).as_built.margin_per_day.value
    assert margin == pytest.approx(300 * 24 * 35 * 0.4 - 15 * 11_161 * 12 / 365, rel=0.01)


@slow
def test_a_site_that_cannot_meet_its_limits_is_enlarged_and_not_closed():
    site = built(case("small-town"), power_kw=15, sharing="equal")
    found, advice = cr.design(site), cr.assess(site).advice
    assert found.best.spots == advice.spots == 10
    assert advice.power_kw == pytest.approx(found.best.power_kw, rel=0.03)


def test_a_year_has_twelve_demand_charges():
    site = cr.assess(built(case("small-town"), sharing="equal", power_kw=10)).as_built
    before = site.revenue_per_day.value - site.energy_cost_per_day.value
    assert 365 * (before - site.margin_per_day.value) == pytest.approx(12 * 10 * 10)


def test_the_limit_on_delay_does_not_depend_on_the_prices():
    menus = [0.3, 0.35], [0.3, 0.9], [0.6, 0.61]
    sites = [replace(case("peak-price"), tariff=cr.ServiceLevels([25, 75], each)) for each in menus]
    limits = {cr.simulate(site, runs=1).as_built.study.limits.most_delay_h for site in sites}
    assert limits == {round(35 / 75 / 10, 4)}


def test_solar_power_does_not_make_the_chargers_draw_less_than_nothing(run):
    site = built(cr.load_scenario(SITES / "four-chargers.toml"), other_load_kw=-115)
    cr.save_scenario(site, "site.toml")
    assert cr.assess(site).as_built.choice.most_kw == 0
    assert "can draw only 88 kW" in run("assess", "site.toml", "--details").out


def test_there_is_no_advice_to_write_if_nobody_comes(run):
    cr.save_scenario(replace(case("never-pays"), elsewhere=cr.Elsewhere(0.01)), "site.toml")
    done = run("assess", "site.toml", "-o", "new.toml")
    assert done.code == 2 and "no advice" in done.err and not Path("new.toml").exists()
