"""A menu with any payment, against brute force and against the paper's service levels."""

import pickle
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest
from support import SITES, agrees, flat, random_menu, random_scenario, sobol_drivers

import chargerisk as cr

RATES = [11, 50, 150]
DRIVERS = cr.Drivers(cr.Uniform(5, 60), cr.Uniform(0, 20), cr.Uniform(0, 2))


def by_the_minute(x, rate, parked):
    return 1 + np.interp(rate, RATES, [0.04, 0.33, 1.2]) * 60 * x / rate


def with_grace(x, rate, parked):
    return (0.3 + 0.001 * rate) * x + 6 * np.maximum(parked - x / rate - 0.25, 0)


def in_blocks(x, rate, parked):
    minutes, quarters = np.ceil(60 * x / rate), np.ceil(4 * (parked - x / rate))
    return np.interp(rate, RATES, [0.04, 0.33, 1.2]) * minutes + 2 * quarters


def middle_is_cheapest(x, rate, parked):
    return np.where(rate == 50, 0.2, 0.3) * x + np.where(parked > 3, 4, -1)


def as_menu(levels):
    def payment(x, rate, parked, charging_h):
        price = np.interp(rate, levels.rates_kw, levels.prices_per_kwh)
        return price * x + levels.parking_fee_per_h * (parked - charging_h)

    return cr.Menu(levels.rates_kw[::-1], payment)


@pytest.mark.parametrize(
    ("payment", "expected"),
    [
        (by_the_minute, [0.2949, 0.5614, 0.1438, 1.3400, 0.4056]),
        (with_grace, [0.2418, 0.6368, 0.1214, 1.1899, 0.3904]),
    ],
)
def test_reference_values(payment, expected):
    stays = cr.Menu(RATES, payment).stays(DRIVERS)
    found = [*stays.level_shares, stays.mean_parked_h, stays.revenue_per_kwh]
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("seed", range(24))
def test_shares_and_bills_match_brute_force(seed):
    payment = (by_the_minute, with_grace, in_blocks, middle_is_cheapest)[seed % 4]
    drivers, rival = random_scenario(seed).drivers, cr.Elsewhere(0.36, 0.1, rate_kw=80)
    x, alpha, xi = (each[:, None] for each in sobol_drivers(drivers))
    parked = np.maximum(xi, x / RATES)
    paid = payment(x, np.array(RATES), parked)
    cost = paid + alpha * (parked - xi)
    chosen = np.arange(3) == cost.argmin(axis=1)[:, None]
    site = cr.Scenario(cr.Arrivals(1), drivers, cr.Menu(RATES, payment))
    assert site.tariff.choose(x, alpha, xi).level.tolist() == chosen.argmax(axis=1).tolist()
    if seed % 3 == 0:
        site = replace(site, elsewhere=rival)
        chosen &= cost <= 0.36 * x + alpha * (0.1 + x / 80)
    stays = site.stays()
    shares = np.bincount(stays.level, stays.weight, 3)
    assert shares == pytest.approx(chosen.mean(axis=0), abs=1e-3)
    assert stays.weight @ stays.payment == pytest.approx(3 * (paid * chosen).mean(), rel=2e-3)


@pytest.mark.parametrize("seed", range(16))
def test_service_levels_written_as_a_menu_give_the_same_stays(seed):
    site = random_scenario(seed)
    site = replace(site, tariff=random_menu(np.random.default_rng(seed)))
    if seed % 4 == 0:
        site = replace(site, drivers=replace(site.drivers, charge_curve=[1, 0.8, 0.5]))
    ours, theirs = replace(site, tariff=as_menu(site.tariff)).stays(), site.stays()
    assert ours.menu_kw == theirs.menu_kw
    assert flat(ours.summary()) == pytest.approx(flat(theirs.summary()), rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("name", ["levels-as-run", "motorway-stop", "new-hub", "priced-log"])
def test_service_levels_written_as_a_menu_give_the_same_answers(name):
    site = cr.load_scenario(SITES / f"{name}.toml") if "log" in name else cr.example(name)
    both = site, replace(site, tariff=as_menu(site.tariff))
    theirs, ours = (cr.assess(each) for each in both)
    assert (ours.spots_needed, ours.power_needed_kw) == (
        theirs.spots_needed,
        theirs.power_needed_kw,
    )
    for bound in "paper", "chernoff":
        expected = getattr(theirs.power.needed_kw, bound)
        assert getattr(ours.power.needed_kw, bound) == (expected and pytest.approx(expected, 1e-4))
    assert "given in Python" in cr.html_report(ours)
    theirs, ours = (cr.simulate(each, runs=3, hours=48, seed=1) for each in both)
    assert (ours.occupancy, ours.load) == (theirs.occupancy, theirs.load)


def test_the_simulation_agrees_with_the_exact_laws():
    menu = pickle.loads(pickle.dumps(cr.Menu(RATES, in_blocks)))
    site = cr.Scenario(cr.Arrivals(12), DRIVERS, menu, cr.Site(spots=24, power_kw=600))
    exact, seen = cr.assess(site), cr.simulate(site, runs=200, seed=1)
    assert agrees(seen.occupancy.risk, exact.spots_risk) and agrees(
        seen.load.risk, exact.power_risk
    )


def test_a_tie_goes_to_the_slower_level():
    menu = cr.Menu([10, 20], lambda x, rate, parked: x * (0.1 + rate / 100))
    for alpha, shares in (2, [1, 0]), (2.0001, [0, 1]):
        assert menu.choose(30, alpha).level_shares.tolist() == shares
        assert menu.stays(cr.Drivers(cr.Uniform(5, 50), alpha)).level_shares == pytest.approx(
            shares
        )


def test_a_flat_fee_and_a_payment_for_one_stay_at_a_time_work():
    assert cr.Menu(RATES, lambda *_: 5).stays(DRIVERS).revenue_per_kwh == pytest.approx(5 / 32.5)
    prices, drivers = {11: 0.2, 50: 0.3, 150: 0.5}, replace(DRIVERS, desired_stay_h=0.5)
    ours = cr.Menu(RATES, lambda x, rate, _: prices[rate] * x).stays(drivers)
    theirs = cr.ServiceLevels(RATES, prices.values()).stays(drivers)
    assert ours.level_shares == pytest.approx(theirs.level_shares, abs=1e-6)


@pytest.mark.parametrize(
    ("payment", "message"),
    [
        (lambda x, r, p: np.sqrt(x - 20), r"payment: returned nan for \(\d.*must be finite"),
        (lambda x, r, p: np.where(r > 100, np.inf, x), r"returned inf for \(.*, 150,"),
        (lambda x, r, p: np.nan, "payment: returned nan"),
        (lambda x, r, p: x[:, None], r"shape \(\d+, 1\).*one amount for each stay"),
        (lambda x, r, p: np.ones(2), r"shape \(2,\)"),
        (lambda x, r, p: np.sum(x), r"shape \(\)"),
        (lambda x, r, p: None, "returned None; return amounts of money"),
        (lambda x, r: x, "payment: must be a function of energy_kwh, rate_kw and parked_h"),
        (0.3, "payment: must be a function"),
    ],
)
def test_a_bad_payment_is_named(payment, message):
    for use in lambda menu: menu.stays(DRIVERS), lambda menu: menu.choose(10, 1):
        with pytest.raises(cr.InputError, match=message):
            use(cr.Menu(RATES, payment))


def test_what_a_menu_cannot_do_is_refused(tmp_path):
    site = cr.Scenario(cr.Arrivals(5), DRIVERS, cr.Menu(RATES, with_grace), cr.Site(20, 500))
    curved = replace(DRIVERS, charge_curve=[1, 0.5])
    for action, message in [
        (lambda: cr.Menu([11, 11], with_grace), "lists 11 kW twice"),
        (lambda: cr.Menu(range(1, 32), with_grace), "from 1 to 30"),
        (lambda: site.tariff.stays(curved), "charge_curve: .*a parameter charging_h"),
        (lambda: cr.optimize(site), "tariff: "),
        (lambda: cr.save_scenario(site, tmp_path / "site.toml"), "exists only in Python"),
    ]:
        with pytest.raises(cr.InputError, match=message):
            action()


def test_a_price_for_one_stay_at_a_time_may_return_any_kind_of_number():
    tariff = cr.ConvexDeadlines(lambda x, u: Decimal(x) * Decimal(0.2 + 0.5 / u), 50)
    assert tariff.choose(40, 5).parked_h == pytest.approx([2], rel=1e-6)
