import numpy as np
import pytest
from scipy.integrate import quad_vec
from support import EXPECTED, flat, random_scenario, sobol_drivers

import chargerisk as cr


@pytest.mark.parametrize("name", EXPECTED)
def test_reference_means(name):
    summary = cr.example(name).stays().summary()
    for key, value in EXPECTED[name]["stays"].items():
        # The reference counts points for a share, so its error there is absolute. The next test
        # holds the shares far more tightly.
        error = {"abs": 5e-5} if key == "level_shares" else {"rel": 1e-4}
        assert summary[key] == pytest.approx(value, **error), key


def test_level_shares_match_adaptive_integration_over_the_desired_rate():
    site = cr.example("levels-as-printed")

    def integrand(rho):
        # The density of x/ξ, for x uniform on [10, 100] and ξ on [0, 3.5].
        density = (min(3.5, 100 / rho) ** 2 - (10 / rho) ** 2) / (2 * 90 * 3.5)
        return density * site.tariff.choice_probabilities(rho, cr.Uniform(0, 10))

    # Without these points the adaptive rule steps over a kink, and misjudges its own error.
    points = [100 / 3.5, *site.tariff.rates_kw]
    shares = quad_vec(integrand, 10 / 3.5, np.inf, epsabs=1e-10, epsrel=0, points=points)[0]
    assert site.stays().level_shares == pytest.approx(shares, rel=1e-7)


@pytest.mark.parametrize("name", EXPECTED)
def test_refinement_moves_nothing_by_a_millionth(name):
    site = cr.example(name)
    fine = site.tariff.stays(site.drivers, order=20).summary()
    assert flat(site.stays().summary()) == pytest.approx(flat(fine), rel=1e-6)


@pytest.mark.parametrize("seed", range(24))
def test_quadrature_matches_drivers_who_minimise_their_cost(seed):
    site = random_scenario(seed)
    stays = site.stays()
    counted = site.tariff.choose(*sobol_drivers(site.drivers)).summary()
    assert stays.weight.sum() == pytest.approx(1, abs=1e-12)
    assert flat(stays.summary()) == pytest.approx(flat(counted), rel=5e-4, abs=5e-4)


def test_a_table_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        cr.example("levels-as-run").stays().rate_kw[0] = 1


@pytest.mark.parametrize("name", ["levels-as-run", "deadline-as-run"])
def test_a_driver_who_wants_nothing_draws_no_power(name):
    drivers = cr.Drivers(cr.Empirical([0, 20]), cr.Empirical([0, 3]), cr.Empirical([0, 2]))
    stays = cr.example(name).tariff.stays(drivers)
    assert np.isfinite(flat(stays.summary())).all()
    assert stays.mean(stays.energy_kwh) == pytest.approx(10)
