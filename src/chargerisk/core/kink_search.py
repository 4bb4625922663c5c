"""Quadrature over x and ξ when no formula says where the drivers' choice has kinks or jumps."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.distributions import Continuous, Distribution
from chargerisk.core.quadrature import Resolution, Visits, along, flat

# Maps n pairs of values to what happens to them, as an array of n rows.
Outcome = Callable[[Array, Array], Array]

# Not a power of two, so that a kink at a round value is seldom hidden on the edge of a panel.
_FIRST_PANELS = 14
_PANEL_ERROR = 1e-7


def _kinks(axis: Distribution, others: Array, outcome: Outcome, most: int) -> Array:
    """Return the values on `axis` at which outcome(value, other) is rough, in a row for each other.

    A panel is rough if six points across it do not lie on a quartic. Rough panels are halved until
    both halves are smooth, and the point between those halves is a kink. The search also stops
    once more than `most` panels are rough, as under a bill that rises with each whole minute.
    """
    if not isinstance(axis, Continuous):
        return np.empty((len(others), 0))
    row, panel = np.divmod(np.arange(len(others) * _FIRST_PANELS), _FIRST_PANELS)
    width, scale = 1 / _FIRST_PANELS, None
    kinks: list[set[float]] = [set() for _ in others]
    while 0 < len(row) <= 2 * most:
        shares = ((panel[:, None] + np.linspace(0, 1, 6)) * width).clip(1e-12, 1 - 1e-12)
        values = outcome(axis.ppf(shares.ravel()), others[row].repeat(6)).reshape(len(row), 6, -1)
        scale = np.abs(values).mean(axis=(0, 1)) + 1 if scale is None else scale
        is_rough = (np.abs(np.diff(values, 5, axis=1)) * width > _PANEL_ERROR * scale).any((1, 2))
        is_found = ~is_rough.reshape(-1, 2).any(axis=1) | (is_rough.sum() > most)
        for at, middle in zip(row[::2][is_found], panel[1::2][is_found] * width, strict=True):
            kinks[at].add(middle)
        row, panel = row[is_rough].repeat(2), (2 * panel[is_rough, None] + [0, 1]).ravel()
        width /= 2
    longest = max(map(len, kinks))
    return axis.ppf(np.array([[*found, *[0] * (longest - len(found))] for found in kinks]))


def across_unknown_kinks(
    energy: Distribution, stay: Distribution, outcome: Outcome, resolution: Resolution
) -> Visits:
    """Return nodes over (x, ξ), with cuts wherever outcome(x, ξ) is found to be rough."""
    if isinstance(energy, Continuous) and not isinstance(stay, Continuous):
        xi, x, weight = across_unknown_kinks(stay, energy, lambda a, b: outcome(b, a), resolution)
        return Visits(x, xi, weight)
    # The integral over ξ has kinks where a line of kinks leaves the range, or has a constant x.
    lines = stay.ppf(np.array([1e-12, 0.5, 1 - 1e-12]))
    resolution = replace(resolution, order=max(resolution.order // 2, 2))  # the panels are narrow
    cuts = np.unique(_kinks(energy, lines, outcome, 120))
    x, x_weight = (each[0] for each in along(energy, cuts[None], resolution))
    cuts = _kinks(stay, x, lambda xi, x: outcome(x, xi), 3000 + 30 * len(x))
    xi, xi_weight = along(stay, cuts, resolution)
    return flat(x[:, None], xi, x_weight[:, None] * xi_weight)
