"""Example 1: the best deadline under a quadratic price, and the floor on the surge D."""

from typing import NamedTuple

import sympy as sp

from chargerisk.symbolic.choice import alpha_max, alpha_min
from chargerisk.symbolic.comparison import alpha, x, xi
from chargerisk.symbolic.signs import Ordering

u = sp.Symbol("u", real=True)
B, D, omega = sp.symbols("B D omega", positive=True)
R_max = sp.Symbol(r"R^{\max}", positive=True)
x_min, x_max = sp.Symbol(r"x_{\min}", positive=True), sp.Symbol(r"x_{\max}", positive=True)

PRICE = x * (D * (u - omega) ** 2 + B)
COST = PRICE + alpha * (u - xi)


def stationary_point() -> sp.Expr:
    """Return the deadline u at which the derivative of the cost is zero."""
    if not sp.diff(COST, u, 2).is_positive:
        raise ValueError("the cost is not strictly convex")
    (root,) = sp.solve(sp.diff(COST, u), u)
    return sp.expand(root)


def best_deadline() -> sp.Expr:
    """Return the best deadline u*, which is the later of ξ and the stationary point.

    A convex cost rises after its stationary point, so a desired stay ξ beyond it is itself best.
    """
    return sp.Max(xi, stationary_point())


class SurgeFloor(NamedTuple):
    """The surge D that one driver needs, and in `floor` its largest value over all drivers.

    `slope_in_alpha` and `curvature_in_x` are signs, which show where that largest value lies.
    """

    for_one_driver: sp.Expr
    slope_in_alpha: int
    curvature_in_x: int
    floor: sp.Expr


def surge_floor() -> SurgeFloor:
    """Return the least surge D that keeps every rate within R_max, given that ω > x/R_max."""
    (needed,) = sp.solve(stationary_point() - x / R_max, D)
    ordering = Ordering([x / R_max, "<", omega])
    slope = ordering.sign(sp.diff(needed, alpha))
    worst = needed.subs(alpha, alpha_max if slope > 0 else alpha_min)
    # A function with a convex logarithm is convex.
    curvature = ordering.sign(sp.diff(sp.log(worst), x, 2))
    if curvature < 0:
        raise ValueError("the worst case in x is not at an end")
    floor = sp.Max(worst.subs(x, x_min), worst.subs(x, x_max))
    return SurgeFloor(needed, slope, curvature, floor)
