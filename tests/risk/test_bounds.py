import math

import numpy as np
import pytest
from scipy.stats import poisson
from support import EXPECTED, random_scenario

import chargerisk as cr


def bounds_of(site):
    return cr.PaperBounds.of(site.stays(), site.arrivals.per_hour)


def gamma_by_hand(b, limit):
    mean, rate, top = b.mean_charging, b.mean_rate_kw, b.max_rate_kw
    most = math.floor(limit / rate)
    if most <= mean:
        return 1
    total = math.exp(-((most - mean) ** 2) / (2 * (mean + (most - mean) / 3)))
    for m in range(math.ceil(limit / top), most + 1):
        gap = limit - m * rate
        factor = math.exp(-(gap**2) / (2 * (m * b.mean_square_rate_kw2 + top * gap / 3)))
        total += factor * poisson.pmf(m, mean)
    return min(1, total)


@pytest.mark.parametrize("name", EXPECTED)
def test_reference_bounds(name):
    site, want = cr.example(name), EXPECTED[name]
    bounds = bounds_of(site)
    assert bounds.delta(site.site.spots) == pytest.approx(want["spots"]["risk"]["paper"], rel=1e-3)
    assert bounds.gamma(site.site.power_kw) == pytest.approx(
        want["power"]["risk"]["paper"], rel=1e-3
    )
    assert math.ceil(bounds.delta_inverse(0.01)) == want["spots"]["needed"]["paper"]
    assert bounds.gamma_inverse(0.01) == pytest.approx(
        want["power"]["needed_kw"]["paper"], rel=1e-4
    )


def test_gamma_is_the_theorem_term_by_term_for_any_shape_of_input():
    bounds = bounds_of(cr.example("levels-as-run"))
    limits = np.linspace(0, 3000, 24).reshape(4, 6)
    by_hand = np.vectorize(gamma_by_hand, otypes=[float])(bounds, limits)
    assert bounds.gamma(limits) == pytest.approx(by_hand, rel=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_inverses(seed):
    bounds, risks = bounds_of(random_scenario(seed)), np.array([0.3, 0.01, 1e-9])
    assert bounds.delta(bounds.delta_inverse(risks)) == pytest.approx(risks)
    assert bounds.delta_act(bounds.delta_act_inverse(risks)) == pytest.approx(risks)
    for risk, limit in zip(risks, bounds.gamma_inverse(risks), strict=True):
        assert (
            bounds.gamma(limit)
            <= risk
            < bounds.gamma(np.linspace(0, limit * (1 - 1e-7), 1500)).min()
        )
