"""Quadrature over the drivers' energy x and desired stay ξ.

The range is cut into panels wherever the drivers' choice has a kink. The integrand is then smooth
in each panel, so a few Gauss-Legendre nodes integrate it accurately.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chargerisk.core.arrays import Array, floats, gauss, ratio
from chargerisk.core.distributions import Continuous, Distribution, side_by_side
from chargerisk.core.search import bisect

# Maps n energies to the desired stays at which the choice has a kink, with shape (n, curves).
KinkCurves = Callable[[Array], Array]


@dataclass(frozen=True)
class Resolution:
    """How finely to integrate: `order` nodes in each panel, and `panels` pieces along each axis.

    If there are few visits, extra panels of impatience supply the detail. All the visits together
    get at most `most_panels` of them.
    """

    order: int = 8
    panels: int = 1
    most_panels: int = 10_000

    def order_for(self, kinks: int) -> int:
        """Return the nodes for each panel. Many kinks make narrow panels, which need fewer."""
        if kinks <= 40:
            return self.order
        wanted = self.order - (3 if kinks <= 150 else 5)
        return min(self.order, max(wanted, 3))

    def order_on_axis(self, kinks: int) -> int:
        """Return the nodes for each panel of an axis. Extra panels also reduce the number."""
        order = self.order_for(kinks)
        return order if self.panels == 1 else max(order // 2, 2)


STANDARD = Resolution()


class Visits(NamedTuple):
    """Weighted pairs of energy wanted (x) and desired stay (ξ)."""

    energy_kwh: Array
    desired_stay_h: Array
    weight: Array

    def only(self, which: Array | slice) -> "Visits":
        return Visits(*(column[which] for column in self))


def flat(energy: Array, stay: Array, weight: Array) -> Visits:
    """Return the nodes of positive weight, as flat arrays."""
    keep = weight > 0
    return Visits(*(np.broadcast_to(a, weight.shape)[keep] for a in (energy, stay, weight)))


def ladder(low: float, high: float, step: float = 3.0) -> Array:
    """Return geometric cuts from low to high, which keep every panel far from a pole at zero."""
    if not 0 < low < high:
        return np.empty(0)
    low = max(low, high * 1e-9)
    return low * step ** np.arange(np.ceil(np.log(high / low) / np.log(step)))


def along(axis: Distribution, kinks: Array, resolution: Resolution) -> tuple[Array, Array]:
    """Return nodes and weights for one variable, with a row for each row of `kinks`."""
    cuts = side_by_side(kinks, axis.even_cuts(resolution.panels))
    return axis.nodes(cuts, resolution.order_on_axis(kinks.shape[1]))


def _crossings(energy: Distribution, stay: Distribution, curves: KinkCurves) -> Array:
    """Return the energies at which two curves meet, or one leaves the range of desired stays."""

    def gaps(x: Array) -> Array:
        lines = side_by_side(curves(x), stay.corners)
        first, second = np.triu_indices(lines.shape[1], 1)
        return (lines[:, first] - lines[:, second]) > 0

    low, high = energy.corners[[0, -1]]
    scan = np.union1d(np.linspace(low, high, 60), np.geomspace(max(low, high * 1e-7), high, 60))
    signs = gaps(scan := scan[scan > 0])
    cell, pair = np.nonzero(signs[1:] != signs[:-1])
    if not len(cell):
        return np.empty(0)

    def is_before_crossing(x: Array) -> Array:
        sign = gaps(x.ravel()).reshape(*x.shape, -1)[:, np.arange(len(cell)), pair]
        return sign == signs[cell, pair]

    return np.unique(bisect(is_before_crossing, scan[cell], np.diff(scan)[cell], 6, parts=16))


def across_curves(
    energy: Distribution, stay: Distribution, curves: KinkCurves, resolution: Resolution
) -> Visits:
    """Return nodes over energy and, for each energy, over desired stay between the `curves`."""
    kinks = np.empty(0)
    if isinstance(energy, Continuous):
        kinks = _crossings(energy, stay, curves)
        low, high = energy.corners
        start = low or min(kinks.min(initial=high), high / 30) / 9
        kinks = np.append(kinks, ladder(start, high))
    x, x_weight = (row[0] for row in along(energy, kinks[None], resolution))
    cuts = curves(x)
    # The rate x/ξ has a pole at ξ = 0, so the panels grow geometrically from the lowest curve.
    start = np.clip(cuts[:, :1], max(stay.corners[0], stay.corners[-1] * 1e-6), None)
    graded = start * ratio(stay.corners[-1], start, 1) ** (np.arange(1, 4) / 4)
    xi, xi_weight = along(stay, np.hstack([cuts, graded]), resolution)
    return flat(x[:, None], xi, x_weight[:, None] * xi_weight)


class Lines(NamedTuple):
    """The lines on which per_kwh · x + per_hour · ξ = total."""

    per_kwh: Array
    per_hour: Array
    total: Array


NO_LINES = Lines(*np.empty((3, 0)))


def _solved(total: Array, factor: Array) -> Array:
    """Return total / factor, with 0 where it is not positive, and with no column of all zeros."""
    quotients = ratio(total * np.sign(factor), np.abs(factor), 0).clip(0, 1e15)
    return quotients[:, quotients.any(axis=0)]


def across_rays(
    energy: Distribution,
    stay: Distribution,
    slopes: Array,
    resolution: Resolution,
    lines: Lines = NO_LINES,
) -> Visits:
    """Return nodes over (x, ξ) when every kink is a ray ξ = slope × x, or one of a few `lines`.

    The cost is linear in the number of rays.
    """
    corners = np.outer(lines.per_kwh, energy.corners[[0, 0, -1, -1]]) + np.outer(
        lines.per_hour, stay.corners[[0, -1, 0, -1]]
    )
    crosses = (corners.min(axis=1) < lines.total) & (lines.total < corners.max(axis=1))
    # Only the lines a·x + b·ξ = c that cross the range of (x, ξ) matter.
    a, b, c = (each[crosses] for each in lines)
    no_kinks = np.empty((1, 0))
    if not isinstance(energy, Continuous):
        x, x_weight = (row.T for row in along(energy, no_kinks, resolution))
        xi, xi_weight = along(stay, np.hstack([x * slopes, _solved(c - a * x, b)]), resolution)
        return flat(x, xi, x_weight * xi_weight)
    if not isinstance(stay, Continuous):
        xi, xi_weight = (row.T for row in along(stay, no_kinks, resolution))
        x, x_weight = along(energy, np.hstack([xi / slopes, _solved(c - b * xi, a)]), resolution)
        return flat(x, xi, x_weight * xi_weight)

    # Both are continuous, so integrate over the slope ξ/x, and then over x along each ray.
    # A line adds a kink at each slope where it meets an edge of the range.
    x, xi = energy.corners[:, None], stay.corners[:, None]
    ends = [ratio(_solved(c - a * x, b), x, 0), ratio(xi, _solved(c - b * xi, a), 0)]
    ends = [each[each > 0] for each in ends]
    slope, slope_weight = _slope_nodes(energy, stay, np.concatenate([slopes, *ends]), resolution)
    stay_cuts = np.append(stay.breaks, stay.even_cuts(resolution.panels // 2))
    cuts = np.hstack([stay_cuts / slope, _solved(c, a + b * slope)])
    cuts = side_by_side(cuts, energy.even_cuts(resolution.panels))
    order = min(resolution.order_on_axis(0), 6)
    x, x_weight = energy.nodes(cuts, order, upto=stay.corners[1] / slope)
    xi = slope * x
    density = np.where(xi > stay.corners[0], stay.pdf(np.clip(xi, *stay.corners)), 0)
    weight = slope_weight * x_weight * x * density
    return flat(x, xi, weight / weight.sum())


def _slope_nodes(
    energy: Continuous, stay: Continuous, slopes: Array, resolution: Resolution
) -> tuple[Array, Array]:
    """Return nodes and weights over the slope ξ/x, as columns, with cuts at `slopes`."""
    own = ratio(stay.breaks[:, None], energy.breaks, np.inf)
    least, most, diagonal = own[0, -1], own[-1, 0], own[-1, -1]
    cuts = np.unique(np.clip(np.append(own, slopes), least, most))
    inner = cuts[(cuts > 0) & np.isfinite(cuts)]
    cuts = np.union1d(cuts, ladder(inner[0], inner[-1]))
    order = resolution.order_for(len(cuts))
    # Past the diagonal, integrate over ρ = 1/slope, whose range is finite even if x starts at 0.
    near, far = cuts[cuts <= diagonal], 1 / cuts[cuts >= diagonal]
    slope, weight = gauss(near[:-1], near[1:], order)
    rho, rho_weight = gauss(far[1:], far[:-1], order)
    return (
        floats(np.append(slope, 1 / rho))[:, None],
        np.append(weight, rho_weight / rho**2)[:, None],
    )
