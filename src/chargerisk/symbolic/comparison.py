"""One driver, two service levels: from the cost g to the impatience at which the faster wins."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import sympy as sp

from chargerisk.symbolic.signs import Ordering

x, rho = sp.symbols("x rho", positive=True)
alpha, xi, F = sp.symbols("alpha xi F", nonnegative=True)


class Level(NamedTuple):
    rate: sp.Symbol
    price: sp.Symbol


def level(index: object) -> Level:
    """The symbols R and V of one level."""
    return Level(*(sp.Symbol(f"{letter}^{index}", positive=True) for letter in "RV"))


SLOW, FAST = level("a"), level("b")

# Where the desired rate ρ = x/ξ can lie, relative to the two rates.
REGIMES = {
    "below": [rho, "<", SLOW.rate, "<", FAST.rate],
    "at": [rho, "=", SLOW.rate, "<", FAST.rate],
    "between": [SLOW.rate, "<", rho, "<", FAST.rate],
    "above": [SLOW.rate, "<", FAST.rate, "<=", rho],
}


def cost(option: Level) -> sp.Expr:
    """The total cost g of one level: energy, unwanted waiting, and idle parking."""
    hours = x / option.rate
    return x * option.price + alpha * sp.Max(0, hours - xi) + F * sp.Max(0, xi - hours)


@dataclass(frozen=True)
class Comparison:
    """(g_fast − g_slow)/x = premium + slope × α, with the signs that Assumption 2 gives them."""

    premium: sp.Expr
    slope: sp.Expr
    premium_sign: int
    slope_sign: int
    threshold: sp.Expr

    def threshold_for(self, slow: Level, fast: Level) -> sp.Expr:
        """The α above which `fast` is the cheaper; infinite if it never is."""
        return self.threshold.xreplace(dict(zip((*SLOW, *FAST), (*slow, *fast), strict=True)))


def _solve(difference: sp.Expr, ordering: Ordering) -> Comparison:
    per_kwh = sp.expand(difference / x)
    premium, slope = sp.collect(per_kwh.subs(alpha, 0), F), sp.diff(per_kwh, alpha)
    signs = ordering.sign(premium), ordering.sign(slope)
    if signs not in ((1, -1), (1, 0)):
        raise ValueError(f"no threshold separates the levels: the signs are {signs}")
    # Solving with names for the two coefficients keeps the answer in the shape of the question.
    gap, saving = sp.Dummy(), sp.Dummy()
    (root,) = sp.solve(gap - saving * alpha, alpha)
    threshold = root.xreplace({gap: premium, saving: -slope}) if signs[1] else sp.oo
    return Comparison(premium, slope, *signs, threshold)


@cache
def compare(regime: str) -> Comparison:
    """Compare the two levels under metered parking, with ρ in one of `REGIMES`."""
    ordering = Ordering(REGIMES[regime], [SLOW.price, "<", FAST.price])
    difference = ordering.resolve((cost(FAST) - cost(SLOW)).subs(xi, x / rho))
    return _solve(difference.subs(rho, SLOW.rate) if regime == "at" else difference, ordering)


@cache
def compare_free_parking() -> Comparison:
    """Compare the two levels when ξ = 0 and F = 0."""
    ordering = Ordering([SLOW.rate, "<", FAST.rate], [SLOW.price, "<", FAST.price])
    return _solve((cost(FAST) - cost(SLOW)).subs({xi: 0, F: 0}), ordering)
