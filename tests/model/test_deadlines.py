import math

import numpy as np
import pytest
from support import flat

import chargerisk as cr

PRINTED = cr.example("deadline-as-printed").drivers


def test_the_closed_form_is_the_cheapest_deadline_on_a_grid():
    tariff = cr.Deadlines(0.05, 0.25, 4, 20)
    x, alpha, xi = (a[:, None] for a in PRINTED.draw(np.random.default_rng(0), 300))
    u = np.maximum(xi, x / 20) + np.linspace(0, 5, 5001)
    best = (x * (0.05 * (u - 4) ** 2 + 0.25) + alpha * (u - xi)).argmin(axis=1)
    assert tariff.choose(x, alpha, xi).parked_h == pytest.approx(u[range(300), best], abs=1e-3)


@pytest.mark.parametrize(
    "drivers",
    [PRINTED, cr.example("counterexample-deadline").drivers, cr.Drivers(cr.Uniform(60, 190), 3)],
)
def test_the_surge_floor_is_where_drivers_start_to_be_held_back(drivers):
    def held_back(surge):
        return cr.Deadlines(surge, 0.25, 4, 50).stays(drivers).summary()["held_back_share"]

    floor = cr.Deadlines(1, 0.25, 4, 50).surge_floor(drivers)
    assert held_back(1.001 * floor) == 0 < held_back(0.99 * floor)


def test_known_surge_floors():
    tariff = cr.Deadlines(2, 0.25, 4, 50)
    assert tariff.surge_floor(PRINTED) == pytest.approx(5 / 38)
    assert tariff.surge_floor(cr.example("deadline-as-run").drivers) == math.inf
    assert tariff.surge_floor(cr.Drivers(cr.Uniform(10, 250), 1)) == math.inf
    assert tariff.surge_floor(cr.Drivers(cr.Uniform(0, 50), 9, 1)) == 0


def test_a_convex_price_reproduces_the_quadratic():
    site = cr.example("deadline-as-run")
    general = cr.ConvexDeadlines(lambda x, u: x * (2 * (u - 4) ** 2 + 0.25), 50)
    found = general.stays(site.drivers).summary()
    assert flat(found) == pytest.approx(flat(site.stays().summary()), rel=1e-6, abs=1e-9)


def test_a_price_on_the_rate_gives_the_square_root_law():
    tariff = cr.ConvexDeadlines(lambda x, u: x * (0.2 + 0.01 * x / u), 50)
    stays = tariff.stays(cr.Drivers(cr.Uniform(5, 60), cr.Uniform(1, 9)))
    assert stays.mean(stays.rate_kw**2) == pytest.approx(5 / 0.01, rel=1e-6)


def test_a_price_may_have_a_corner_and_take_one_driver_at_a_time():
    tariff = cr.ConvexDeadlines(lambda x, u: 0.2 * x + 3 * max(2 - u, 0) + max(u - 2, 0), 20)
    assert tariff.choose(10, [1, 5]).parked_h == pytest.approx([2, 0.5], rel=1e-4)
    stays = tariff.stays(cr.Drivers(10, cr.Uniform(0, 4)))
    assert stays.mean(stays.parked_h) == pytest.approx(0.75 * 2 + 0.25 * 0.5, rel=1e-4)


def test_a_concave_price_is_refused():
    with pytest.raises(cr.InputError, match="not convex"):
        cr.ConvexDeadlines(lambda x, u: x * np.sqrt(u), 50)
