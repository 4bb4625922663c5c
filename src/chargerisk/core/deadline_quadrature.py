"""What all prices for deadlines share: their table of stays, by quadrature over x, ξ and α."""

from abc import abstractmethod
from copy import copy
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from chargerisk.core.arrays import Array, ratio
from chargerisk.core.distributions import Distribution, side_by_side
from chargerisk.core.drivers import Population
from chargerisk.core.quadrature import Resolution, Visits, across_curves
from chargerisk.core.stays import Stays, mixture
from chargerisk.core.tariff import Tariff, equal_weights


class DeadlineTariff(Tariff):
    """A tariff whose drivers choose a deadline u ≥ max(ξ, x / R_max), at a price convex in u."""

    max_rate_kw: float
    _impatience_panels = 3

    @abstractmethod
    def _price(self, energy: Array, deadline: Array) -> Array:
        """Return the payment P(x, u)."""

    @abstractmethod
    def _wanted(self, energy: Array, impatience: ArrayLike) -> Array:
        """Return the deadline u that minimises P(x, u) + αu, with no lower limit on u."""

    @abstractmethod
    def _saving(self, energy: Array, deadline: Array) -> Array:
        """Return −∂P/∂u, which is the impatience of a driver who wants exactly this deadline."""

    def _choose(self, energy: Array, impatience: Array, stay: Array) -> Stays:
        wanted = self._wanted(energy, impatience)
        return self._table(energy, impatience, stay, wanted, equal_weights(len(energy)))

    def _table(
        self, energy: Array, impatience: Array, stay: Array, wanted: Array, weight: Array
    ) -> Stays:
        """Return the stays of drivers who take their `wanted` deadline, or the earliest allowed."""
        unlimited, fastest = np.maximum(wanted, stay), energy / self.max_rate_kw
        deadline = np.maximum(unlimited, fastest)
        return Stays(
            weight,
            np.minimum(ratio(energy, deadline, 0), self.max_rate_kw),
            deadline,
            deadline,
            self.max_rate_kw,
            payment=self._price(energy, deadline),
            waiting_cost=impatience * (deadline - stay),
            held_back=fastest > unlimited * (1 + 1e-12),
            desired_h=stay,
        )

    def _slowed(self, share: float) -> "DeadlineTariff":
        slowed = copy(self)
        object.__setattr__(slowed, "max_rate_kw", share * self.max_rate_kw)
        return slowed

    def _integrate(self, drivers: Population, resolution: Resolution) -> Stays:
        return DeadlineQuadrature(self, drivers, resolution).stays()


@dataclass(frozen=True)
class DeadlineQuadrature:
    """The integral over all drivers under a deadline tariff.

    A subclass can leave some drivers out, by overriding `kinks`, `left_out` and `table`.
    """

    tariff: DeadlineTariff
    drivers: Population
    resolution: Resolution

    def stays(self) -> Stays:
        visits = self.drivers._visits(
            lambda x, xi: across_curves(x, xi, partial(self.kinks, xi), self.resolution)
        )
        earliest = np.maximum(visits.desired_stay_h, visits.energy_kwh / self.tariff.max_rate_kw)
        # A driver whose impatience is above this takes the earliest deadline.
        hurried = self.tariff._saving(visits.energy_kwh, earliest)
        left_out = self.left_out(visits)
        has_patient = self.drivers.impatience_per_h.cdf(hurried) > 0
        parts = [self._hurried_rows(visits, hurried, left_out, has_patient)]
        if has_patient.any():
            columns = (column[has_patient] for column in (earliest, hurried, left_out))
            parts.append(self._patient_rows(visits.only(has_patient), *columns))
        return mixture(parts)

    def _hurried_rows(
        self, visits: Visits, hurried: Array, left_out: Array, has_patient: Array
    ) -> Stays:
        """Return one row for each visit, for all the drivers who take the earliest deadline."""
        impatience = self.drivers.impatience_per_h
        edges = np.column_stack([hurried, left_out, np.full(len(hurried), impatience.high)])
        edges = np.maximum(edges, hurried[:, None])
        # Taking every second interval skips the one that is left out.
        share = np.diff(impatience.cdf(edges))[:, ::2].sum(axis=1)
        moment = np.diff(impatience.partial_mean(edges))[:, ::2].sum(axis=1)
        row = np.flatnonzero((share > 0) | ~has_patient)
        alpha = np.clip(ratio(moment, share, 0)[row], impatience.low, impatience.high)
        return self.table(visits.only(row), alpha, np.zeros(len(row)), share[row])

    def _patient_rows(
        self, visits: Visits, earliest: Array, hurried: Array, left_out: Array
    ) -> Stays:
        """Return the rows of the drivers who take a later deadline, with one for each node of α.

        The nodes are closer together at short deadlines, where the rate x/u changes quickly.
        """
        tariff, impatience, resolution = self.tariff, self.drivers.impatience_per_h, self.resolution
        x, panels = visits.energy_kwh[:, None], tariff._impatience_panels
        ends = np.maximum(tariff._wanted(x, impatience.corners[[0, -1]]), earliest[:, None])
        marks = ends[:, :1] * ratio(ends[:, 1:], ends[:, :1], 1) ** (np.arange(1, panels) / panels)
        extra = min(resolution.panels**2, 1 + resolution.most_panels // len(x))
        kinks = np.hstack([tariff._saving(x, marks), left_out])
        alpha, chance = impatience.nodes(
            side_by_side(kinks, impatience.even_cuts(extra)),
            max(2, round(resolution.order_on_axis(0) * 0.65)),
            upto=hurried,
            most_atoms=max(16, 1_000_000 // len(x)),
        )
        row, node = np.nonzero(chance > 0)
        alpha, chance, visits = alpha[row, node], chance[row, node], visits.only(row)
        if left_out.size:
            chance = chance * ~((left_out[row, 0] < alpha) & (alpha <= left_out[row, 1]))
        fastest = visits.energy_kwh / tariff.max_rate_kw
        wanted = np.maximum(tariff._wanted(visits.energy_kwh, alpha), fastest)
        return self.table(visits, alpha, wanted, chance)

    def kinks(self, desired_stay: Distribution, energy: Array) -> Array:
        """Return, for each energy (rows), the desired stays at which the choice has a kink."""
        wanted = self.tariff._wanted(energy[:, None], self.drivers.impatience_per_h.corners)
        return np.column_stack([energy / self.tariff.max_rate_kw, wanted])

    def left_out(self, visits: Visits) -> Array:
        """Return the ends of an interval of α to leave out for each visit, or no columns."""
        return np.empty((len(visits.weight), 0))

    def table(self, visits: Visits, alpha: Array, wanted: Array, chance: Array) -> Stays:
        """Return the rows of visits with this impatience, wanted deadline and probability."""
        energy, stay, weight = visits
        return self.tariff._table(energy, alpha, stay, wanted, weight * chance)
