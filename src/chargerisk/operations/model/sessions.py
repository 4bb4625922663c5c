"""The sessions of a log, which take the place of the distributions of energy and stay."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from chargerisk.core.arrays import Array, ratio
from chargerisk.core.arrivals import DAY_H, WEEK_H
from chargerisk.core.curves import STEADY, Curve, checked_curve, mean_over_peak
from chargerisk.core.distributions import Distribution
from chargerisk.core.drivers import NodeRule, as_distribution
from chargerisk.core.monte_carlo import TIMER_H
from chargerisk.core.quadrature import Resolution, Visits
from chargerisk.core.stays import Stays, rows, with_curve
from chargerisk.core.tariff import Tariff, equal_weights
from chargerisk.core.traffic import Priced, Source
from chargerisk.operations.model.forecast_settings import (
    ForecastSettings,
    day_kernel,
    fade,
    pooled_hours,
)
from chargerisk.operations.model.hourly import fastest_kw
from chargerisk.operations.model.provenance import Provenance

LONGEST_STAY_H = 180 * DAY_H
CHARGING_SOURCES = ("logged", "charger-kw", "spread", "peak-power")
# This limit is for all the hours of arrival together.
_MOST_VISITS = 43_200
_WEEK = np.arange(WEEK_H)


def weekday(days: Array) -> Array:
    """Return the day of the week of each date, with 0 for Monday."""
    return (days.astype("M8[D]").astype(int) + 3) % 7


def is_weekend(days: Array) -> Array:
    return weekday(days) >= 5


def _pick(shares: Array, weight_so_far: Array) -> Array:
    """Return the row at each of these quantiles, given the rows' cumulative weights."""
    return np.searchsorted(weight_so_far[:-1], shares, side="right")


@dataclass(frozen=True)
class RecordedStays:
    """A source of stays that repeats the logged ones exactly."""

    stays: Stays

    def table(self, resolution: Resolution) -> Stays:
        return self.stays

    @cached_property
    def _weight_so_far(self) -> Array:
        return self.stays.weight.cumsum()

    def at(self, shares: Array) -> Stays:
        picked = _pick(shares[0], self._weight_so_far)
        return rows(self.stays, picked, equal_weights(len(picked)))

    def spread(self, power: int) -> Stays:
        return self.stays

    @cached_property
    def longest_h(self) -> float:
        return float(self.stays.parked_h.max())


@dataclass(frozen=True, eq=False)
class LoggedDrivers:
    """Drivers who want the logged energies and stays, and who have an assumed impatience."""

    logged: Visits
    impatience_per_h: Distribution
    most_visits: int
    charge_curve: Curve

    @cached_property
    def _pairs(self) -> Visits:
        """At most `most_visits` visits. Similar ones are merged, keeping mean energy and stay."""
        energy, stay, weight = self.logged
        if len(weight) <= self.most_visits:
            return self.logged

        def equal_parts(order: Array, count: int) -> Array:
            middle = (weight[order].cumsum() - weight[order] / 2)[order.argsort()]
            return np.minimum((middle * count).astype(np.intp), count - 1)

        side = int(np.sqrt(self.most_visits))
        group = equal_parts(np.lexsort((stay, equal_parts(energy.argsort(), side))), side**2)
        size, *totals = (np.bincount(group, weight * values) for values in (1, energy, stay))
        energy, stay = (total[size > 0] / size[size > 0] for total in totals)
        return Visits(energy, stay, size[size > 0])

    @cached_property
    def _weight_so_far(self) -> Array:
        return self.logged.weight.cumsum()

    def _visits(self, rule: NodeRule) -> Visits:
        return self._pairs

    def _at(self, shares: Array) -> tuple[Array, Array, Array]:
        (energy, stay, _), visit = self.logged, _pick(shares[0], self._weight_so_far)
        return energy[visit], self.impatience_per_h.ppf(shares[1]), stay[visit]

    def _largest(self) -> tuple[float, float]:
        return float(self.logged.energy_kwh.max()), float(self.logged.desired_stay_h.max())


@dataclass(frozen=True, eq=False)
class Sessions:
    """A cleaned log, in order of arrival. It is the `drivers` of a scenario from `fit`.

    Parameters
    ----------
    arrival : numpy.ndarray
        The time at which each car arrived, on the site's clock, as ``datetime64[s]``.
    parked_h, charging_h : numpy.ndarray
        How long each car was parked, and how long it charged, in hours.
    energy_kwh : numpy.ndarray
        The energy that each car took, in kWh.
    charging : {"logged", "charger-kw", "spread", "peak-power"}
        The source of `charging_h`: the log itself, an assumed power of the chargers, the whole
        stay with the energy spread evenly over it, or each session's highest power.
    impatience_per_h : Distribution, optional
        The drivers' assumed impatience α, in money per hour. A tariff needs it.
    file : pathlib.Path, optional
        The cleaned log that the sessions were read from.
    forecast : ForecastSettings, optional
        How much each session counts in a forecast.
    charge_curve : tuple of float
        As in `Drivers`. Each session keeps its energy and its charging time.
    delay_h : numpy.ndarray, optional
        The hours from each car's arrival until it began to charge. By default there is no delay.
    provenance : Provenance, optional
        What `fit` learned from the export that the sessions alone do not show.
    """

    arrival: Array = field(repr=False)
    parked_h: Array = field(repr=False)
    charging_h: Array = field(repr=False)
    energy_kwh: Array = field(repr=False)
    charging: str = "logged"
    impatience_per_h: Distribution | None = None
    file: Path | None = None
    forecast: ForecastSettings = field(default_factory=ForecastSettings)
    charge_curve: Curve = STEADY
    delay_h: Array | None = field(default=None, repr=False)
    provenance: Provenance = field(default_factory=Provenance)

    def __post_init__(self) -> None:
        object.__setattr__(self, "charge_curve", checked_curve(self.charge_curve))

    def with_impatience(self, impatience_per_h: Any) -> "Sessions":
        """Return the same sessions with an assumed impatience, which a log cannot show.

        Parameters
        ----------
        impatience_per_h : float or distribution
            The drivers' impatience α, in money per hour, as in `Drivers`.

        Returns
        -------
        Sessions
            Sessions that can be used with a tariff.
        """
        return replace(self, impatience_per_h=as_distribution("impatience_per_h", impatience_per_h))


def arrival_h(log: Sessions) -> Array:
    """Return the time of each arrival, in hours since the start of 1970."""
    return log.arrival.astype(int) / 3600


def rate_kw(log: Sessions) -> Array:
    # Rounding restores a charger's own rate, where the time was worked out from it.
    return ratio(log.energy_kwh, log.charging_h, 0).round(6)


def arrival_day(log: Sessions) -> Array:
    return log.arrival.astype("M8[D]")


def hour_of_day(log: Sessions) -> Array:
    return log.arrival.astype(int) // 3600 % DAY_H


def columns_of(log: Sessions) -> dict[str, Any]:
    """Return the columns that the log has, by name."""
    names = "arrival", "parked_h", "charging_h", "energy_kwh", "delay_h"
    return {name: getattr(log, name) for name in names if getattr(log, name) is not None}


def start_h(log: Sessions) -> Array | None:
    """Return the hours until charging begins, for a forecast whose cars come at any minute.

    A long delay ends at a time on the clock, so it counts from the middle of the arrival's hour.
    """
    if log.delay_h is None:
        return None
    from_middle = log.delay_h + arrival_h(log) % 1 - 0.5
    return np.where(from_middle >= TIMER_H, from_middle, log.delay_h)


def some(log: Sessions, which: Array | slice) -> Sessions:
    """Return the sessions that an index, a mask or a slice selects."""
    return replace(log, file=None, **{name: each[which] for name, each in columns_of(log).items()})


def before(log: Sessions, moment: np.datetime64) -> Sessions:
    """Return the sessions that arrived before this moment."""
    return some(log, slice(int(np.searchsorted(log.arrival, moment))))


def _slot_shares(settings: ForecastSettings, slots: Array, weight: Array) -> Array:
    """Return the share of each slot (rows) in the arrivals of each hour of the week (columns).

    An hour with no sessions borrows those of the same hour on another day, of the same kind if
    possible, or else those of the nearest hour.
    """
    (day, hour), (to_day, to_hour) = np.divmod(slots[:, None], DAY_H), np.divmod(_WEEK, DAY_H)
    kernel = day_kernel(settings)
    kernel /= kernel.sum(axis=1, keepdims=True)
    shares = pooled_hours(settings, weight[:, None] * kernel[to_day, day] * (hour == to_hour))
    apart = np.abs((hour - to_hour + 12) % DAY_H - 12) + 0.5 * ((day >= 5) != (to_day >= 5))
    shares[apart.argmin(axis=0), _WEEK] += ~shares.any(axis=0)
    return shares / shares.sum(axis=0)


def _desired_stay_h(log: Sessions, tariff: Tariff) -> Array:
    """Return the logged stays, lengthened where only rounding makes them too short to charge."""
    needed_h = log.energy_kwh / (fastest_kw(tariff) * mean_over_peak(log.charge_curve))
    is_rounded = (log.parked_h < needed_h) & (needed_h < log.parked_h + 2 / 3600)
    return np.where(is_rounded, needed_h, log.parked_h)


def sources_by_hour(log: Sessions, tariff: Tariff | None) -> tuple[list[Source], Array]:
    """Return a source of stays for each slot, and the slots' shares of each hour's arrivals.

    A slot holds the sessions that began in one hour of one day of the week, or of one kind of day
    if days are fully pooled. A session whose meter was silent counts as an arrival, but is no
    example of a stay.
    """
    is_silent = (log.energy_kwh == 0) & log.provenance.is_unmetered(arrival_day(log))
    log = some(log, ~is_silent) if is_silent.any() else log
    days = arrival_day(log)
    day, weight = weekday(days), fade(log.forecast, days)
    if log.forecast.day_pooling == 1:
        day = np.where(day < 5, 0, 5)
    slot = (day * DAY_H + hour_of_day(log)).astype(np.uint8)
    order = np.argsort(slot, kind="stable")
    slots, starts = np.unique(slot[order], return_index=True)
    rate, parked, starts_h = rate_kw(log), log.parked_h, start_h(log)
    top_kw, desired = float(rate.max()), _desired_stay_h(log, tariff) if tariff else parked

    def source(group: Array) -> Source:
        share = weight[group] / weight[group].sum()
        if tariff is None or log.impatience_per_h is None:
            stays = Stays(share, rate[group], log.charging_h[group], parked[group], top_kw)
            stays = stays if starts_h is None else replace(stays, start_h=starts_h[group])
            return RecordedStays(with_curve(stays, log.charge_curve))
        logged = Visits(log.energy_kwh[group], desired[group], share)
        most = min(_MOST_VISITS // len(slots), 900)
        return Priced(LoggedDrivers(logged, log.impatience_per_h, most, log.charge_curve), tariff)

    shares = _slot_shares(log.forecast, slots.astype(int), np.add.reduceat(weight[order], starts))
    return list(map(source, np.split(order, starts[1:]))), shares
