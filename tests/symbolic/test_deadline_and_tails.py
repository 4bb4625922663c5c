import math

import numpy as np
import pytest
import sympy as sp

import chargerisk as cr
from chargerisk.symbolic import deadline, tails
from chargerisk.symbolic.choice import alpha_max, alpha_min
from chargerisk.symbolic.deadline import D, R_max, alpha, omega, x, x_max, x_min, xi

PRINTED = cr.example("deadline-as-printed")


def test_the_best_deadline_is_the_papers_and_the_librarys():
    derived = deadline.best_deadline()
    assert derived == sp.Max(xi, -alpha / (2 * D * x) + omega)
    numeric = sp.lambdify((x, alpha, xi), derived.subs({D: 2, omega: 4}))
    drivers = PRINTED.drivers.draw(np.random.default_rng(0), 500)
    assert PRINTED.tariff.choose(*drivers).parked_h == pytest.approx(numeric(*drivers))


def test_the_floor_is_the_papers_with_the_other_end_of_alpha():
    found = deadline.surge_floor()
    printed = alpha_min * R_max / (2 * omega * x * R_max - 2 * x**2)
    assert sp.simplify(found.for_one_driver - printed.subs(alpha_min, alpha)) == 0
    assert found.floor.free_symbols == {alpha_max, x_min, x_max, omega, R_max}
    floor = found.floor.subs({alpha_max: 10, x_min: 10, x_max: 100, omega: 4, R_max: 50})
    assert floor == sp.Rational(5, 38)
    assert PRINTED.tariff.surge_floor(PRINTED.drivers) == pytest.approx(float(floor))


def test_the_inverse_of_delta():
    inverse = tails.delta_inverse()
    assert sp.simplify(tails.DELTA.args[0].subs(tails.M, inverse) + tails.ell) == 0
    bounds = cr.PaperBounds.of(PRINTED.stays(), 20)
    at = {tails.mu: bounds.mean_present, tails.ell: math.log(100)}
    assert bounds.delta_inverse(0.01) == pytest.approx(float(inverse.subs(at)))


def test_chernoffs_exponent_is_never_below_bernsteins():
    proof = tails.poisson_proof()
    assert proof.gap_at_zero == (0, 0)
    assert proof.gap_curvature.is_positive
