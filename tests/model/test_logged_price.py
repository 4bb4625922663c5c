"""The drivers in a log accepted the price at which it was made."""

from dataclasses import replace

import numpy as np
import pytest
from support import SITES

import chargerisk as cr

LOG = cr.load_scenario(SITES / "priced-log.toml")


def at(price, scenario=LOG, **elsewhere):
    other = replace(scenario.elsewhere, logged_price_per_kwh=0.55, **elsewhere)
    rates = scenario.tariff.rates_kw
    return replace(scenario, elsewhere=other, tariff=cr.ServiceLevels(rates, [price]))


@pytest.mark.parametrize("impatience", [cr.Uniform(2, 30), 8, cr.Empirical([1, 5, 40])])
@pytest.mark.parametrize(("rate_kw", "extra_h"), [(22, 0.15), (22, 0), (7, 0.3), (50, 2)])
@pytest.mark.parametrize("rival_kw", [None, 50])
def test_at_the_logged_price_nobody_is_lost(impatience, rate_kw, extra_h, rival_kw):
    drivers, tariff = LOG.drivers.with_impatience(impatience), cr.ServiceLevels([rate_kw], [0.55])
    site = replace(LOG, drivers=drivers, tariff=tariff)
    ours = at(0.55, site, extra_h=extra_h, rate_kw=rival_kw).stays()
    everyone = replace(site, elsewhere=None).stays()
    assert ours.stay_share == pytest.approx(1, abs=1e-6)
    assert ours.mean_energy_kwh == pytest.approx(everyone.mean_energy_kwh)
    assert ours.mean_parked_h == pytest.approx(everyone.mean_parked_h)


def test_the_logs_revenue_is_kept_and_a_missing_price_is_warned_of():
    with_price, without = cr.assess(at(0.55)), cr.assess(LOG)
    assert with_price.stays.overstay_share == 0  # though rounding makes 6% a second late
    assert with_price.money.revenue_per_day == pytest.approx(507, abs=1)
    assert ["logged_price_per_kwh" in " ".join(r.warnings) for r in (without, with_price)] == [1, 0]


def test_a_dearer_price_loses_drivers_and_a_cheaper_one_wins_at_most_as_many_again():
    shares = [at(price).stays().stay_share for price in (0, 0.45, 0.54, 0.55, 0.56, 0.7)]
    assert (np.diff(shares) < 0).all() and 1.3 < shares[0] <= 2 and 0 < shares[-1] < 0.8
    assert shares[2] < 1.15 and shares[4] > 0.85


def test_one_kind_of_visit_by_hand():
    # With 10 kWh, a driver accepts a price p if α ≥ 10 (p − 0.40) / 0.15, and α is from 2 to 30.
    log = replace(LOG.drivers, energy_kwh=np.full(len(LOG.drivers.arrival), 10.0))
    log = replace(log, parked_h=np.full(len(log.arrival), 2.0))
    for price, least in (0.46, 4), (0.7, 20):
        share = at(price, replace(LOG, drivers=log)).stays().stay_share
        assert share == pytest.approx((30 - least) / (30 - 10))


@pytest.mark.parametrize(
    "tariff",
    [
        cr.ServiceLevels([22], [0.45]),
        cr.ServiceLevels([7, 22], [0.5, 0.62]),
        cr.Deadlines(0.02, 0.5, 2, 22),
    ],
)
@pytest.mark.parametrize("turnout", [0, 0.8])
def test_the_simulator_draws_the_same_drivers(tariff, turnout):
    site = replace(at(0.55), tariff=tariff, arrivals=replace(LOG.arrivals, turnout=turnout))
    exact, seen = cr.assess(site), cr.simulate(site, runs=40, hours=1680)
    revenue, cars = seen.as_built.revenue_per_day, seen.occupancy.mean
    assert revenue.value == pytest.approx(exact.money.revenue_per_day, rel=0.02)
    assert abs(cars.value - exact.spots.mean) < cars.high - cars.low


def test_it_is_saved_and_needs_a_log(tmp_path):
    cr.save_scenario(at(0.6), tmp_path / "site.toml")
    assert cr.load_scenario(tmp_path / "site.toml").elsewhere.logged_price_per_kwh == 0.55
    with pytest.raises(cr.InputError, match=r"elsewhere\.logged_price_per_kwh"):
        replace(cr.example("town-hub"), elsewhere=cr.Elsewhere(0.4, 1, 0.5))
    with pytest.raises(cr.InputError, match="logged_price_per_kwh"):
        cr.Elsewhere(0.4, 1, -1)
