"""The tail bound δ: its inverse, and a proof from the Poisson law's generating function."""

from typing import NamedTuple

import sympy as sp

from chargerisk.symbolic.signs import Ordering

M = sp.Symbol(r"\mathcal{M}", positive=True)
mu, nu, s, w, ell = sp.symbols("mu nu s w ell", positive=True)

DELTA = sp.exp(-((M - mu) ** 2) / (2 * (mu + (M - mu) / 3)))


def delta_inverse() -> sp.Expr:
    """The M above the mean μ at which δ(M) = exp(−ℓ)."""
    (exponent,) = DELTA.subs(M, mu + nu).args
    excess = sp.Dummy(real=True)
    roots = sp.solve(exponent.subs(nu, excess) + ell, excess)
    # Their product is negative, so just one lies above the mean: the larger.
    if Ordering().sign(sp.expand(sp.prod(roots))) != -1:
        raise ValueError("the roots do not straddle the mean")
    first, second = roots
    return mu + (first if Ordering().sign(sp.expand(first - second)) > 0 else second)


class PoissonProof(NamedTuple):
    """With M = μ(1 + w), Chernoff's bound is exp(−μ `chernoff`) and δ is exp(−μ `bernstein`)."""

    tilt: sp.Expr
    chernoff: sp.Expr
    bernstein: sp.Expr
    gap_at_zero: tuple[sp.Expr, sp.Expr]
    gap_curvature: sp.Expr


def poisson_proof() -> PoissonProof:
    """Proposition 2. The gap between the exponents starts flat at 0 and curves upward."""
    exponent = s * (1 + w) - (sp.exp(s) - 1)
    (tilt,) = sp.solve(sp.diff(exponent, s), s)
    chernoff = sp.collect(sp.expand(exponent.subs(s, tilt)), tilt)
    bernstein = sp.factor(-DELTA.subs(M, mu * (1 + w)).args[0] / mu)
    gap = chernoff - bernstein
    at_zero = (gap.subs(w, 0), sp.diff(gap, w).subs(w, 0))
    return PoissonProof(tilt, chernoff, bernstein, at_zero, sp.factor(sp.diff(gap, w, 2)))
