"""The weighted table of stays. Every tariff and every log gives one, and all results use it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from chargerisk.core.arrays import Array, ratio
from chargerisk.core.curves import STEADY, Curve, energy_by, mean_over_peak, stage_times, stages_of

_COLUMNS = (
    "rate_kw",
    "charging_h",
    "parked_h",
    "payment",
    "waiting_cost",
    "level",
    "held_back",
    "start_h",
    "saving",
    "desired_h",
    "full_h",
)
_SUMMARY = """mean_rate_kw mean_square_rate_kw2 mean_charging_h mean_parked_h mean_energy_kwh
    level_shares held_back_share revenue_per_kwh mean_driver_cost stay_share overstay_share"""


@dataclass(frozen=True, eq=False)
class Stays:
    """A weighted table of what arriving drivers do, with one array for each column.

    A row is a quadrature node, a random driver or a logged session. Get a table from a tariff's
    `stays` or `choose`, or from `Scenario.stays`. Every mean is among the drivers who accept the
    tariff and do not go elsewhere.

    Parameters
    ----------
    weight : ndarray
        Each row's share of all arrivals. Drivers who go elsewhere have no weight.
    rate_kw : ndarray
        The charging rate r, in kW. With a charge curve, it is the mean while charging.
    charging_h : ndarray
        The charging time θ_act, in hours.
    parked_h : ndarray
        The time parked θ, in hours.
    max_rate_kw : float
        R_max, the highest charging rate, in kW. With a charge curve, it is a peak rate.
    payment : ndarray, optional
        The money paid for energy and parking. It is None for a log.
    waiting_cost : ndarray, optional
        The value of the time that the driver loses, in money. It is None for a log.
    level : ndarray, optional
        The service level chosen, counted from 0. It is None for other tariffs.
    held_back : ndarray, optional
        Whether R_max forced a later deadline than the driver wanted. It is None for other tariffs.
    menu_kw : tuple of float
        The rates on offer in kW, if they form a list. With a charge curve, they are peak rates.
    saving : ndarray, optional
        The money that a driver saves by not going elsewhere. It is None if nobody can go.
    curve : tuple of float
        The charge curve, as in `Drivers`.
    start_h : ndarray, optional
        When each row's charge, or its stage of a charge, begins, in hours after arrival.
    desired_h : ndarray, optional
        The desired stay ξ, in hours. It is None for a log with no tariff.
    full_h : ndarray, optional
        If some drivers leave before the car is full, the hours that a full charge would take.

    Examples
    --------
    >>> import chargerisk as cr
    >>> stays = cr.example("levels-as-run").stays()
    >>> round(stays.mean_rate_kw, 1), round(stays.mean_charging_h, 2)
    (27.7, 1.87)
    """

    weight: Array
    rate_kw: Array
    charging_h: Array
    parked_h: Array
    max_rate_kw: float
    payment: Array | None = None
    waiting_cost: Array | None = None
    level: Array | None = None
    held_back: Array | None = None
    menu_kw: tuple[float, ...] = ()
    saving: Array | None = None
    curve: Curve = STEADY
    start_h: Array | None = None
    desired_h: Array | None = None
    full_h: Array | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            if isinstance(column := getattr(self, field.name), np.ndarray):
                column.flags.writeable = False

    def __len__(self) -> int:
        return len(self.weight)

    def mean(self, values: Array) -> float:
        """Return the weighted mean of a quantity among the drivers who accept.

        Parameters
        ----------
        values : ndarray
            The quantity, with one entry for each row.

        Returns
        -------
        float
            The mean, or 0 if no driver accepts.
        """
        return float((self.weight * values).sum()) / (self.stay_share or 1)

    @cached_property
    def stay_share(self) -> float | None:
        """The share of arriving drivers who accept, or None if they cannot go elsewhere.

        It is above 1 if a price below `logged_price_per_kwh` wins drivers who are not in a log.
        """
        if self.saving is None:
            return None
        share = float(self.weight.sum())
        return share if share > 1.001 else min(share, 1.0)  # quadrature can overshoot 1 a little

    @property
    def energy_kwh(self) -> Array:
        """The energy that each row's car takes, in kWh. It is x, unless the car leaves early."""
        if self.full_h is None:
            return self.rate_kw * self.charging_h
        return self.rate_kw * self.full_h * filled(self)

    @property
    def overstay_share(self) -> float | None:
        """Among drivers who desire a stay, the share whose full charge takes longer than it."""
        if self.desired_h is None or not (desiring := self.mean(self.desired_h > 0)):
            return None
        return self.mean(overstays(self)) / desiring

    @property
    def level_shares(self) -> Array | None:
        """The share of drivers who take each service level, slowest first (the paper's p_r)."""
        if self.level is None:
            return None
        return np.bincount(self.level, self.weight, len(self.menu_kw)) / (self.stay_share or 1)

    @property
    def mean_rate_kw(self) -> float:
        """The mean charging rate E[r], in kW."""
        return self.mean(self.rate_kw)

    @property
    def mean_square_rate_kw2(self) -> float:
        """The mean square of the charging rate E[r²], in kW²."""
        return self.mean(self.rate_kw**2)

    @property
    def mean_charging_h(self) -> float:
        """The mean charging time E[θ_act], in hours."""
        return self.mean(self.charging_h)

    @property
    def mean_parked_h(self) -> float:
        """The mean time parked E[θ], in hours."""
        return self.mean(self.parked_h)

    @property
    def mean_energy_kwh(self) -> float:
        """The mean energy E[x], in kWh."""
        return self.mean(self.energy_kwh)

    @property
    def held_back_share(self) -> float | None:
        """The share of drivers for whom R_max forced a later deadline than they wanted."""
        return None if self.held_back is None else self.mean(self.held_back)

    @property
    def revenue_per_kwh(self) -> float | None:
        """The total of all payments divided by the total energy, in money per kWh."""
        if self.payment is None:
            return None
        return float(ratio(self.mean(self.payment), self.mean_energy_kwh, 0))

    @property
    def mean_driver_cost(self) -> float | None:
        """The mean of a driver's payment plus the cost of waiting, in money."""
        if self.payment is None or self.waiting_cost is None:
            return None
        return self.mean(self.payment + self.waiting_cost)

    def summary(self) -> dict[str, float | list[float]]:
        """Return the table's means and shares by name, leaving out those that are None."""
        figures = ((name, getattr(self, name)) for name in _SUMMARY.split())
        return {name: np.asarray(value).tolist() for name, value in figures if value is not None}


def filled(stays: Stays) -> Array | float:
    """Return the share of the energy that it wants which each row's car gets."""
    if stays.full_h is None:
        return 1.0
    return energy_by(stays.curve, ratio(stays.charging_h, stays.full_h, 1))


def overstays(stays: Stays) -> Array:
    """Return whether each row's driver desires a stay that is too short for a full charge."""
    assert stays.desired_h is not None
    needed_h = stays.charging_h if stays.full_h is None else stays.full_h
    return (stays.desired_h > 0) & (needed_h > stays.desired_h * (1 + 1e-9))


def accepting_per_h(stays: Stays, arrivals_per_h: float) -> float:
    """Return the arrival rate of the drivers who accept, who form a thinned Poisson process."""
    return arrivals_per_h * (1 if stays.stay_share is None else stays.stay_share)


def with_curve(stays: Stays, curve: Curve) -> Stays:
    """Return the table with a charge curve, which turns R_max and the menu from means to peaks."""
    if curve == STEADY:
        return stays
    top, *menu = (
        round(kw / mean_over_peak(curve), 9) for kw in (stays.max_rate_kw, *stays.menu_kw)
    )
    return replace(stays, curve=curve, max_rate_kw=top, menu_kw=tuple(menu))


def by_stage(stays: Stays) -> Stays:
    """Return a table with a row for each stage of each charge. Use the result only for power.

    A car is in one stage at a time. So the numbers of cars in the stages are independent counts,
    just as the numbers in the original rows are.
    """
    if stays.curve == STEADY:
        return stays
    stages = stages_of(stays.curve)
    rate = np.outer(stages.rate, stays.rate_kw).round(9)
    start, length = map(np.ravel, stage_times(stays.curve, stays.charging_h, stays.full_h))
    level, menu = None, np.empty(0)
    if stays.level is not None:
        offered = np.outer(stages.rate * mean_over_peak(stays.curve), stays.menu_kw).round(9)
        menu, place = np.unique(offered, return_inverse=True)
        level = place.reshape(offered.shape)[:, stays.level].ravel()
    return Stays(
        weight=np.tile(stays.weight, len(rate)),
        rate_kw=rate.ravel() if level is None else menu[level],
        charging_h=length,
        parked_h=length,
        max_rate_kw=stays.max_rate_kw,
        level=level,
        menu_kw=tuple(menu.tolist()),
        start_h=start if stays.start_h is None else start + np.tile(stays.start_h, len(rate)),
    )


def by_rate(stays: Stays, amount: Array) -> tuple[Array, Array]:
    """Return the table's rates and the `amount` at each, summed by service level if it has them."""
    if stays.level is None:
        return stays.rate_kw, amount
    return np.array(stays.menu_kw), np.bincount(stays.level, amount, len(stays.menu_kw))


def rows(stays: Stays, which: Array, weight: Array) -> Stays:
    """Return some rows of a table, with new weights."""
    picked = {n: getattr(stays, n)[which] for n in _COLUMNS if getattr(stays, n) is not None}
    return replace(stays, weight=weight, **picked)


def mixture(tables: Sequence[Stays], shares: Sequence[float] | None = None) -> Stays:
    """Return one table with the rows of several.

    Give `shares` if each table covers all of its own arrivals. Leave it out if the tables are the
    parts of one table.
    """
    parts = np.ones(len(tables)) if shares is None else np.divide(shares, sum(shares))
    weight = np.concatenate([t.weight * part for t, part in zip(tables, parts, strict=True)])
    if shares is None and tables[0].saving is None:
        weight /= weight.sum()
    known = [name for name in _COLUMNS if getattr(tables[0], name) is not None]
    joined: Any = {name: np.concatenate([getattr(t, name) for t in tables]) for name in known}
    top = max(table.max_rate_kw for table in tables)
    return replace(tables[0], weight=weight, max_rate_kw=top, **joined)


def merged(stays: Stays) -> Stays:
    """Return a smaller table with the same means.

    Rows merge if they have the same service level, and their times agree to about 1%. Drivers who
    desire no stay are kept apart, and so are those whose charge outlasts their desired stay.
    """
    assert stays.level is not None and stays.desired_h is not None
    charging, parked = ((np.log1p(t) * 200).astype(int) for t in (stays.charging_h, stays.parked_h))
    span = parked.max() + 1
    kind = 3 * stays.level + (stays.desired_h > 0) + overstays(stays)
    keys, group = np.unique((kind * span + charging) * span + parked, return_inverse=True)
    weight = np.bincount(group, stays.weight)
    means: Any = {
        name: ratio(np.bincount(group, stays.weight * column), weight, 0)
        for name in ("charging_h", "parked_h", "payment", "waiting_cost", "saving", "desired_h")
        if (column := getattr(stays, name)) is not None
    }
    level = keys // span**2 // 3
    rate = np.array(stays.menu_kw)[level]
    return Stays(
        weight, rate, max_rate_kw=stays.max_rate_kw, level=level, menu_kw=stays.menu_kw, **means
    )
