"""Drivers who may leave, and cars that slow down, against brute force and the reference values."""

import json
from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from support import ROOT, agrees, random_scenario, sobol_drivers
from synthetic import write_log

import chargerisk as cr

FOLDER = ROOT / "tests/data/prices"
# By brute force, good to 1e-3.
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
CURVE = [1, 1, 0.8, 0.5]


def curved(site, curve=CURVE):
    return replace(site, drivers=replace(site.drivers, charge_curve=curve))


@pytest.mark.parametrize("name", EXPECTED)
def test_reference_values(run, name):
    found = run("assess", FOLDER / f"{name}.toml", "--json").json
    for path, value in EXPECTED[name].items():
        assert reduce(dict.get, path.split("."), found) == pytest.approx(value, rel=1e-3), path
    assert ("paper" in found["power"]["needed_kw"]) == ("curve" not in name)
    assert found["spots"]["needed"]["paper"] > found["spots"]["needed"]["exact"]


def least_cost(tariff, x, alpha, xi, mean_over_peak):
    """Written out with no help from the library. Also gives the time parked."""
    if isinstance(tariff, cr.Deadlines):
        best = tariff.target_stay_h - alpha / (2 * tariff.surge * x)
        u = np.maximum.reduce([best, xi, x / tariff.max_rate_kw / mean_over_peak])
        price = tariff.surge * (u - tariff.target_stay_h) ** 2 + tariff.base_price_per_kwh
        return x * price + alpha * (u - xi), u
    over = np.outer(1 / np.array(tariff.rates_kw), x) / mean_over_peak - xi
    cost = np.outer(tariff.prices_per_kwh, x) + np.maximum(
        alpha * over, -tariff.parking_fee_per_h * over
    )
    return cost.min(axis=0), xi + np.take_along_axis(over, cost.argmin(axis=0)[None], 0)[0].clip(0)


@pytest.mark.parametrize("rival_kw", [None, 25])
@pytest.mark.parametrize("seed", range(40))
def test_who_stays_matches_brute_force(seed, rival_kw):
    site, rng = random_scenario(seed), np.random.default_rng(seed)
    site, pace = (curved(site), 4 / 5.25) if seed % 3 == 0 else (site, 1)
    everyone = site.stays()
    other = cr.Elsewhere(everyone.revenue_per_kwh * rng.uniform(0.7, 1.4), rng.choice([0, 0.2, 1]))
    other = replace(other, rate_kw=rival_kw)
    stays, (x, alpha, xi) = replace(site, elsewhere=other).stays(), sobol_drivers(site.drivers)
    cost, parked = least_cost(site.tariff, x, alpha, xi, pace)
    stayed = cost <= other.price_per_kwh * x + alpha * (other.extra_h + x / (rival_kw or np.inf))
    assert stays.stay_share == pytest.approx(stayed.mean(), abs=1e-3)
    for name, each in ("mean_energy_kwh", x), ("mean_parked_h", parked), ("mean_driver_cost", cost):
        total = stays.stay_share * getattr(stays, name)
        assert total == pytest.approx((each * stayed).mean(), abs=1e-3 * each.mean()), name


def test_impatient_drivers_prefer_a_fast_charger_to_a_slower_and_farther_rival(run, tmp_path):
    drivers = cr.Drivers(cr.Uniform(15, 55), cr.Uniform(0, 30))
    site = cr.Scenario(cr.Arrivals(2), drivers, cr.ServiceLevels([100], [0.55]))
    cr.save_scenario(
        replace(site, elsewhere=cr.Elsewhere(0.48, 0.1, rate_kw=50)), tmp_path / "s.toml"
    )
    # A driver goes elsewhere if α < 0.07 x / (0.1 + x / 100). This is the mean over x.
    refuse = 7 * (1 - 10 * np.log(65 / 25) / 40) / 30
    assert run("assess", "s.toml", "--json").json["stays"]["stay_share"] == pytest.approx(
        1 - refuse
    )
    assert replace(site, elsewhere=cr.Elsewhere(0.48, 0.1)).stays().stay_share == 0
    with pytest.raises(cr.InputError, match="rate_kw: is 0"):
        cr.Elsewhere(0.48, rate_kw=0)


def test_a_convex_price_of_ones_own_agrees_with_the_quadratic():
    site = curved(cr.load_scenario(FOLDER / "deadline-elsewhere.toml"))
    own = cr.ConvexDeadlines(lambda x, u: x * (2 * (u - 4) ** 2 + 0.25), 50, 8)
    ours, theirs = (replace(site, tariff=tariff).stays().summary() for tariff in (site.tariff, own))
    assert theirs == pytest.approx(ours, rel=2e-3, abs=1e-4)


@pytest.mark.parametrize("tariff", [cr.ServiceLevels([10], [0.3]), cr.Deadlines(1, 0.3, 3, 10)])
def test_a_tie_stays(tariff):
    site = cr.Scenario(cr.Arrivals(2), cr.Drivers(30, 4, 3), tariff)
    for price, share in (0.3, 1), (0.2999, 0):
        tied = replace(site, elsewhere=cr.Elsewhere(price))
        assert tied.stays().stay_share == share == cr.sample_paths(tied).present.any()


@pytest.mark.parametrize("name", ["levels-as-run", "deadline-as-run", "workplace"])
def test_a_flat_curve_and_a_hopeless_alternative_change_nothing(name):
    site = cr.example(name)
    plain = cr.assess(site)
    if name != "workplace":
        assert cr.assess(curved(site, [1, 1])).to_dict() == plain.to_dict()
    hopeless = cr.assess(replace(site, elsewhere=cr.Elsewhere(1e6, 1e6)))
    assert (
        hopeless.stays.stay_share == pytest.approx(1)
        and hopeless.spots_needed == plain.spots_needed
    )
    assert hopeless.power_needed_kw == pytest.approx(plain.power_needed_kw, rel=1e-6)
    assert hopeless.spots_risk == pytest.approx(plain.spots_risk, rel=1e-6)


@pytest.mark.parametrize("name", ["levels-as-run", "deadline-as-run", "motorway-stop-tapered"])
def test_a_price_at_which_nobody_stays_is_a_result(run, tmp_path, name):
    site = cr.example(name)
    built = replace(site.site, energy_cost_per_kwh=0.1, sharing="equal", leave="when-charged")
    cr.save_scenario(replace(site, site=built, elsewhere=cr.Elsewhere(0)), tmp_path / "site.toml")
    found = run("assess", "site.toml", "--json", "--html", "r.html", "--csv", "d.csv").json
    assert found["stays"]["stay_share"] == found["power"]["needed_kw"]["exact"] == 0
    assert found["money"]["margin_per_day"] == found["as_built"]["margin_per_day"] == 0
    assert "nobody stays" in run("assess", "site.toml").out
    assert run("simulate", "site.toml", "--runs", 3, "--json").json["spots"]["mean"] == 0


def test_one_stage_after_another_through_the_day():
    """Cars come from 08:00 to 09:00, and take 1 h at 40 kW and then 2 h at 20 kW."""
    drivers = cr.Drivers(80, 1, charge_curve=[1, 0.5])
    site = cr.Scenario(cr.Arrivals(6 * np.eye(24)[8]), drivers, cr.ServiceLevels([40], [0.3]))
    result = cr.assess(site)
    assert result.profile.power_mean_kw[32:52:2] == pytest.approx(
        [0, 120, 240, 180, 120, 120, 120, 60, 0, 0]
    )
    assert (result.power.worst_hour, result.power_needed_kw) == (
        9,
        40 * (cr.SpotsLaw(6).quantile(0.01) - 1),
    )
    assert (
        result.as_built.choice.one_car_kw == 40 and result.stays.mean_charging_h == pytest.approx(3)
    )


def hub(**arrivals):
    site = curved(cr.example("town-hub"))
    return replace(site, arrivals=replace(site.arrivals, **arrivals))


def overnight():
    drivers = cr.Drivers(
        cr.Uniform(20, 70), cr.Uniform(0, 2), cr.Uniform(4, 20), charge_curve=CURVE
    )
    tariff = cr.HourlyTariff(cr.Deadlines(0.002, 0.3, 14, 7), [{"hours": [18, 19], "surge": 0.01}])
    arrivals = cr.Arrivals([0] * 14 + [3] * 10, daily_cv=0.3)
    built = cr.Site(energy_cost_per_kwh=np.linspace(0, 0.3, 168))
    return cr.Scenario(arrivals, drivers, tariff, built, elsewhere=cr.Elsewhere(0.33, 0.5))


@pytest.mark.slow
@pytest.mark.parametrize(
    "site", [hub(), hub(turnout=0.9), overnight()], ids=["hub", "regulars", "night"]
)
def test_the_simulator_agrees(site):
    site = replace(site, site=cr.Site(energy_cost_per_kwh=site.site.energy_cost_per_kwh))
    exact, found = cr.assess(site, 0.05), cr.simulate(site, runs=500, hours=168, risk=0.05)
    assert agrees(found.spots.mean(), exact.spots.mean) and agrees(
        found.power.mean(), exact.power.mean_kw
    )
    kw = exact.power_needed_kw
    assert agrees(found.power.tail(kw), exact.power_law.tail(kw))
    for key, value in vars(exact.money).items():
        assert agrees(getattr(found.as_built, key), value), key


@pytest.mark.parametrize("tariff", [None, cr.ServiceLevels([4, 11], [0.2, 0.3], 0.2)])
def test_a_fitted_log(tmp_path, tariff):
    write_log(tmp_path / "log.csv", days=56)
    plain = cr.fit(tmp_path / "log.csv", charger_kw=7).scenario
    log = replace(plain.drivers, charge_curve=CURVE).with_impatience(cr.Uniform(0, 3))
    site = replace(plain, drivers=log, tariff=tariff, elsewhere=tariff and cr.Elsewhere(0.3, 0.1))
    cr.save_scenario(site, tmp_path / "site.toml")
    exact = cr.assess(cr.load_scenario(tmp_path / "site.toml"), 0.05)
    found, kw = cr.simulate(site, runs=1500, hours=168, risk=0.05), exact.power_needed_kw
    assert agrees(found.power.tail(kw), exact.power_law.tail(kw))
    if tariff:
        assert (
            0.1 < exact.stays.stay_share < 0.9 and "everyone who might come" in exact.warnings[-2]
        )
        return
    assert exact.stays.summary() == pytest.approx(plain.stays().summary())
    assert exact.as_built.choice.one_car_kw == pytest.approx(7 * 5.25 / 4)
    assert cr.replay(site).highest_kw != cr.replay(plain).highest_kw


@pytest.mark.parametrize(
    ("column", "scale"), [("Pmax (W)", 1000), ("Peak power (kW)", 1), ("x", 1)]
)
def test_fit_uses_the_curve_that_peaks_show_and_otherwise_offers_one(run, tmp_path, column, scale):
    frame = write_log(tmp_path / "log.csv", days=21)
    frame["end"], frame["kWh"] = frame.start + np.timedelta64(30, "m"), 5 * frame.kWh
    frame["Max power of station (kW)"], frame[column] = 300, scale * 2 * frame.kWh / 0.63
    frame.to_csv(tmp_path / "log.csv", index=False)
    offer = run("fit", "log.csv", "-o", "site.toml", "--json").json
    curve = np.array(offer["charge_curve"])
    assert 1 / (1 / curve).mean() == pytest.approx(0.8 if column == "x" else 0.63, abs=0.005)
    assert any("--curve" in note for note in offer["notes"]) == (column == "x")
    assert (cr.load_scenario("site.toml").drivers.charge_curve == tuple(curve)) == (column != "x")
    steady = cr.fit("log.csv", columns={"peak_power": ""}).scenario
    run("fit", "log.csv", "-o", "site.toml", "--curve")
    tapered = cr.load_scenario("site.toml")
    assert tapered.drivers.charge_curve == tuple(curve) != steady.drivers.charge_curve
    assert cr.assess(tapered).power_needed_kw > cr.assess(steady).power_needed_kw
