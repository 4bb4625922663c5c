"""The number of cars on site when each day has its own random factor.

The cars on site may have arrived on several days. The counts from different days are independent,
also for regulars. So the generating function is a product over the days of arrival.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chargerisk.core.arrays import Array, floats, plain
from chargerisk.core.bounds import for_each_risk
from chargerisk.core.counts import DayCount, SpotsLaw
from chargerisk.core.lattice import Lattice

# Cars that arrived more than this many days ago are counted with the oldest of these days.
MOST_DAYS = 400
_MOST_SEPARATE_DAYS = 15
_NEGLIGIBLE_SHARE, _ALIKE_RATIO = 1e-3, 1.2


def grouped_days(means: Array, variance: float) -> list[tuple[Array, float]]:
    """Return groups of the days with these mean loads: each group's indices and `day_variance`.

    Each day is a group of its own, unless it is negligible or there are very many days. The days
    of a group share one factor, which gives their total the variance that separate factors would.
    That is exact for days of equal load.
    """
    days = np.flatnonzero(means) if means.any() else np.zeros(1, int)
    weighty = means[days] > _NEGLIGIBLE_SHARE * means.sum()
    kind = days
    if weighty.sum() > _MOST_SEPARATE_DAYS:
        kind = np.floor(np.log(means.max() / means[days]) / np.log(_ALIKE_RATIO)).astype(int)
    kind = np.where(weighty, kind, -1)
    groups = [days[kind == each] for each in np.unique(kind)]
    shares = [means[g] / means[g].sum() if len(g) > 1 else np.ones(1) for g in groups]
    return [(g, variance * float(s @ s)) for g, s in zip(groups, shares, strict=True)]


@dataclass(frozen=True)
class SpotsOverDays(SpotsLaw):
    """The distribution of the cars on site, as a sum of one `DayCount` for each group of days."""

    parts: tuple[DayCount, ...] = ()

    @cached_property
    def _lattice(self) -> Lattice:
        return Lattice(self.parts, np.tile([0.0, 1.0], (len(self.parts), 1)))

    def tail(self, spots: ArrayLike) -> Any:
        return plain(self._lattice.tail(np.ceil(np.minimum(floats(spots), 1e12)) - 1))

    def quantile(self, risk: ArrayLike) -> Any:
        return for_each_risk(lambda chance: self._lattice.quantile(chance) + 1, risk)

    def excess(self, spots: ArrayLike) -> Any:
        return plain(self._lattice.excess(floats(spots)))


def spots_over_days(means: Array, variance: float) -> SpotsLaw:
    """Return the distribution of the cars on site, given their mean number from each day."""
    parts = [DayCount(float(means[g].sum()), own) for g, own in grouped_days(means, variance)]
    mean, daily_cv = float(means.sum()), max(variance, 0) ** 0.5
    if not mean or (len(parts) == 1 and variance >= 0):
        return SpotsLaw(mean, daily_cv)
    return SpotsOverDays(mean, daily_cv, tuple(parts))
