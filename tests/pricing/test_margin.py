"""Prices by the hour, what they earn, and the search for the most margin."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.special import gammaincinv
from support import ROOT, agrees

import chargerisk as cr

MARGIN = cr.PriceSearch(goal="margin")
# Each wants 40 kWh, which takes 1 h here and 1.5 h elsewhere at 0.30. With α on 0 to 40, those
# with α ≥ 80 (V − 0.3) stay: a share of 1.6 − 2V.
ONE_LEVEL = cr.Scenario(
    cr.Arrivals(10),
    cr.Drivers(40, cr.Uniform(0, 40)),
    cr.ServiceLevels([40], [0.35]),
    cr.Site(energy_cost_per_kwh=0.2),
    price_search=MARGIN,
    elsewhere=cr.Elsewhere(0.3, 1.5),
)


def built(site=ONE_LEVEL, **keys):
    return replace(site, site=replace(site.site, **keys))


def margin(site):
    return cr.assess(site).money.margin_per_day


def test_one_level_by_hand():
    """(V − c)(1.6 − 2V) is greatest at V = 0.4 + c/2."""
    best = cr.optimize(ONE_LEVEL)
    assert best.after.tariff.prices_per_kwh[0] == pytest.approx(0.5, abs=2e-4)
    assert best.after.margin_per_day == pytest.approx(240 * 40 * 0.3 * 0.6) == margin(best.scenario)
    assert best.binding == () and best.before.stay_share == pytest.approx(0.9)


def test_a_site_that_would_fill_raises_its_price_to_the_limit():
    best = cr.optimize(built(spots=9))
    price = (1.6 - gammaincinv(9, 0.01) / 10) / 2
    assert best.after.tariff.prices_per_kwh[0] == pytest.approx(price, abs=3e-4)
    assert best.binding == ("spots",) and cr.assess(best.scenario).spots_risk <= 0.01
    cents = cr.optimize(built(spots=9), round_to=0.01).after.tariff
    assert cents.prices_per_kwh[0] == np.ceil(100 * price) / 100


def test_each_period_gets_its_own_price():
    """Energy is dear from 12:00 to 18:00. Of the six hours' charging that begins in that period,
    half an hour falls after it; and as much of the other eighteen falls within it."""
    entries = [{"hours": list(range(12, 18)), "prices_per_kwh": [0.35]}]
    site = built(energy_cost_per_kwh=[0.1] * 12 + [0.4] * 6 + [0.1] * 6)
    best = cr.optimize(replace(site, tariff=cr.HourlyTariff(site.tariff, entries))).after.tariff
    assert best.usual.prices_per_kwh[0] == pytest.approx(0.4 + (0.1 + 0.3 / 36) / 2, abs=5e-4)
    assert best.by_hour[0]["prices_per_kwh"][0] == pytest.approx(
        0.4 + (0.4 - 0.3 / 12) / 2, abs=5e-4
    )


@pytest.mark.slow
def test_a_price_for_each_hour_does_no_worse_than_one_for_the_peak():
    hub = cr.example("town-hub")
    entries = [{"hours": [hour], "prices_per_kwh": [0.45]} for hour in range(10, 22)]
    hourly = replace(hub, tariff=cr.HourlyTariff(hub.tariff.usual, entries))
    assert cr.optimize(hourly).after.margin_per_day > cr.optimize(hub).after.margin_per_day


@pytest.mark.slow
def test_two_levels_against_a_grid_of_whole_cents():
    drivers = cr.Drivers(cr.Uniform(10, 60), cr.Uniform(0, 20), 0.5)
    goals = replace(MARGIN, parking_fee_range=[0, 0], price_range=[0.25, 0.55])
    site = replace(
        built(spots=10, power_kw=600),
        drivers=drivers,
        price_search=goals,
        elsewhere=cr.Elsewhere(0.3, 0.6),
    )

    def tariff(slow, fast):
        return cr.ServiceLevels([30, 90], [slow, fast])

    def worth(prices):
        result = cr.assess(replace(site, tariff=tariff(*prices)))
        return result.money.margin_per_day * (max(result.spots_risk, result.power_risk) <= 0.01)

    cents = np.arange(25, 56) / 100
    most = max(worth(pair) for pair in product(cents, cents) if pair[0] < pair[1])
    site = replace(site, tariff=tariff(0.3, 0.4))
    assert cr.optimize(site).after.margin_per_day >= most > 0
    rounded = cr.optimize(site, round_to=0.01).after
    assert rounded.margin_per_day == pytest.approx(most) == worth(rounded.tariff.prices_per_kwh)


@pytest.mark.slow
@pytest.mark.parametrize("edit", [("", "", "optimize-levels"), ("1300", "1400", "deadline-as-run")])
def test_whole_cents_for_the_least_cost_keep_every_limit(run, scenario_file, edit):
    found = run("optimize", scenario_file(*edit), "--round", 0.01, "-o", "best.toml", "--json").json
    tariff, result = found["after"]["tariff"], cr.assess(cr.load_scenario("best.toml"))
    prices = np.hstack([value for key, value in tariff.items() if "price" in key or "fee" in key])
    assert (prices == prices.round(2)).all() and max(result.spots_risk, result.power_risk) <= 0.01
    assert result.stays.revenue_per_kwh >= found["limits"]["min_revenue_per_kwh"] - 1e-12


def test_drivers_who_may_leave_are_not_driven_off_to_lower_the_mean_cost():
    site = replace(built(spots=30), price_search=cr.PriceSearch(0.4))
    best = cr.optimize(site)
    assert best.after.tariff.prices_per_kwh[0] == pytest.approx(0.4, abs=2e-4)
    assert best.binding == ("revenue",)


def test_as_built_the_margin_bears_lost_cars_lost_energy_and_the_demand_charge():
    whole = cr.assess(ONE_LEVEL).money
    full = cr.assess(built(spots=8)).as_built
    assert agrees(full.revenue_per_day, whole.revenue_per_day * (1 - full.turned_away.value))
    shared = cr.assess(
        built(power_kw=350, sharing="equal", demand_charge_per_kw=6, other_load_kw=50)
    ).as_built
    assert agrees(shared.revenue_per_day, whole.revenue_per_day * shared.energy_delivered.value)
    assert agrees(
        shared.margin_per_day,
        whole.margin_per_day * shared.energy_delivered.value - 6 * 300 * 12 / 365,
    )


@pytest.mark.slow
def test_hourly_prices_follow_the_files_order_of_rates_and_survive_saving(run, tmp_path):
    text = (ROOT / "tests/data/prices/levels-elsewhere.toml").read_text()
    text = text.replace("[15, 25, 35, 45]", "[45, 15]").replace(
        "[0.2, 0.22, 0.24, 0.26]", "[0.26, 0.2]"
    )
    entry = '[[tariff.by_hour]]\ndays = "weekends"\nhours = [9]\nprices_per_kwh = [9, 8]\n'
    (tmp_path / "site.toml").write_text(text + entry)
    site = cr.load_scenario("site.toml")
    cr.save_scenario(site, "again.toml")
    assert cr.load_scenario("again.toml") == site and site.tariff.by_hour[0]["prices_per_kwh"] == (
        8,
        9,
    )
    flat = cr.assess(replace(site, tariff=site.tariff.usual))
    assert margin(site) == pytest.approx(flat.money.margin_per_day * 166 / 168, rel=1e-3)
    assert "nobody moves to a" in run("assess", "site.toml", "--details", "--html", "r.html").out
    assert "Weekends 09:00–10:00" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("extra_h = 0.2", "extra_h = -1", "elsewhere.extra_h"),
        ("rate_kw = 150", "rate_kw = 0", "elsewhere.rate_kw"),
        ("price_per_kwh = 0.39", "", "elsewhere.price_per_kwh: is missing"),
        ("[16, 17, 18]", "[24]", "tariff.by_hour[1].hours"),
        ("hours = [16, 17, 18]", "", "tariff.by_hour[1].hours"),
        ("prices_per_kwh = [0.55]", "prices_per_kwh = [0.5, 0.6]", "by_hour[1].prices_per_kwh"),
        ("prices_per_kwh = [0.55]", "rates_kw = [50]", "by_hour[1].rates_kw: is not a price"),
        ("prices_per_kwh = [0.55]", "", "by_hour[1]: sets no price"),
        (
            "[0.55]",
            "[0.55]\n[[tariff.by_hour]]\nhours = [18]\nparking_fee_per_h = 1",
            "repeats hour 18",
        ),
        ("[drivers]", "[drivers]\ncharge_curve = [0.9, 0.5]", "drivers.charge_curve: peaks at 0.9"),
        ("[drivers]", "[drivers]\ncharge_curve = [1, 0]", "drivers.charge_curve"),
        ("[drivers]", "[drivers]\ncharge_curve = []", "drivers.charge_curve"),
        ("0.22, 0.18, 0.18]", "0.22]", "site.energy_cost_per_kwh: has 22"),
        ('"margin"', '"profit"', "optimize.goal"),
        (
            "[elsewhere]\nprice_per_kwh = 0.39\nextra_h = 0.2\nrate_kw = 150",
            "",
            "elsewhere: is missing",
        ),
    ],
)
def test_bad_values_are_refused_by_key(run, scenario_file, old, new, said):
    done = run("optimize", scenario_file(old, new, "town-hub"))
    assert done.code == 2 and said in done.err


@pytest.mark.slow
def test_a_tariff_that_loses_to_the_demand_charge_is_not_passed_off_as_better(run, tmp_path):
    dear = replace(built(demand_charge_per_kw=150), tariff=cr.ServiceLevels([40], [0.7]))
    found = cr.optimize(dear)
    margins = found.as_built_margin_per_day
    assert found.after.margin_per_day > found.before.margin_per_day
    assert margins.after == cr.assess(found.scenario).as_built.margin_per_day
    assert margins.after.high < margins.before.low
    cr.save_scenario(dear, tmp_path / "dear.toml")
    assert "the present tariff earns more" in run("optimize", tmp_path / "dear.toml").out
    cr.save_scenario(built(dear, demand_charge_per_kw=1), tmp_path / "cheap.toml")
    said = run("optimize", tmp_path / "cheap.toml").out
    assert "and the demand charge, against" in said and "earns more" not in said


@pytest.mark.parametrize("fee", [0, 2.5])
def test_a_fee_that_nobody_would_pay_is_left_as_it_is(fee):
    site = replace(ONE_LEVEL, tariff=cr.ServiceLevels([40], [0.35], fee))
    assert cr.optimize(site, round_to=0.01).after.tariff.parking_fee_per_h == fee
