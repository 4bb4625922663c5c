import numpy as np
import pytest
from scipy import stats

import chargerisk as cr

PEERS = [
    (cr.Uniform(2, 9), stats.uniform(2, 7)),
    (cr.Normal(40, 15, 1, 100), stats.truncnorm(-39 / 15, 4, 40, 15)),
    (cr.Normal(0, 1, 10, 12), stats.truncnorm(10, 12)),
    (cr.Normal(40, 0.01, 0, 1e6), stats.norm(40, 0.01)),
    (cr.LogNormal(5, 0.8, 0, 1e9), stats.lognorm(0.8, scale=5)),
]


@pytest.mark.parametrize(("ours", "peer"), PEERS)
def test_continuous_laws_match_scipy(ours, peer):
    shares = np.array([0.001, 0.2, 0.5, 0.97])
    points = peer.ppf(shares)
    assert ours.ppf(shares) == pytest.approx(points, rel=1e-8)
    assert ours.cdf(points) == pytest.approx(shares, rel=1e-7)
    below = peer.expect(lb=peer.ppf(1e-14), ub=points[2])
    assert ours.partial_mean(points[2]) == pytest.approx(below, rel=1e-7)
    values, weights = ours.nodes(np.empty((1, 0)), 8)
    assert (values * weights).sum() == pytest.approx(peer.mean(), rel=1e-7)


@pytest.mark.parametrize(
    "law",
    [
        stats.beta(0.5, 0.5, scale=80),
        stats.triang(0.3, 5, 50),
        stats.randint(10, 60),
        stats.rv_discrete(values=([1.5, 20.25], [0.4, 0.6])),
        stats.rv_discrete(values=([1.5, 20.25], [0.4, 0.6]))(loc=2),
        stats.Uniform(a=3, b=9),
    ],
)
def test_bounded_scipy_laws_serve_as_drivers(law):
    stays = cr.example("levels-as-run").tariff.stays(cr.Drivers(law, cr.Uniform(0, 10), 1.0))
    assert stays.mean(stays.energy_kwh) == pytest.approx(law.mean(), rel=1e-5)


@pytest.mark.parametrize("law", [stats.expon(), stats.uniform(-1, 3)])
def test_unbounded_or_negative_scipy_laws_are_refused(law):
    with pytest.raises(cr.InputError, match=r"energy_kwh.*truncate"):
        cr.Drivers(law, 1, 1)


def test_empirical_weights_need_not_be_normalised_or_sorted():
    law = cr.Empirical([5, 1, 5, 9], [1, 2, 1, 0])
    assert (law.low, law.high, law.cdf(1), law.partial_mean(5)) == (1, 5, 0.5, 3)


def test_long_empirical_lists_keep_their_mean():
    values = np.random.default_rng(0).lognormal(2, 1, 20_000)
    nodes, weights = cr.Empirical(values).nodes(np.array([[3.0]]), 8)
    assert nodes.size < 400
    assert (nodes * weights).sum() == pytest.approx(values.mean(), rel=1e-10)
    assert weights[nodes <= 3].sum() == pytest.approx((values <= 3).mean())


def test_the_atom_at_zero_is_drawn_at_its_share():
    drivers = cr.Drivers(10, 1, cr.Uniform(1, 3), zero_share=0.3)
    stay = drivers.draw(np.random.default_rng(0), 200_000)[2]
    assert (stay == 0).mean() == pytest.approx(0.3, abs=0.004)
    assert stay[stay > 0].mean() == pytest.approx(2, abs=0.006)
