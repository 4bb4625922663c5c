"""The source of stays at a real site, whose drivers may go elsewhere or may have to leave."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.quadrature import Resolution
from chargerisk.core.stays import Stays, filled, overstays, rows
from chargerisk.core.tariff import Tariff, at_mean_rates
from chargerisk.core.traffic import Priced, Stream, Traffic
from chargerisk.operations.model.accepting import OtherOption, accepted_stays, with_saving
from chargerisk.operations.model.hourly import HourlyTariff, periods
from chargerisk.operations.model.open_kinds import OpenKinds


def _cut_at_desired_stay(stays: Stays) -> Stays:
    """Return the table if each desired stay is a deadline. A driver pays for what the car gets."""
    if stays.desired_h is None:
        return stays
    is_cut = overstays(stays)
    charging, parked = (
        np.where(is_cut, stays.desired_h, hours) for hours in (stays.charging_h, stays.parked_h)
    )
    cut = replace(stays, charging_h=charging, parked_h=parked, full_h=stays.charging_h)
    return cut if cut.payment is None else replace(cut, payment=cut.payment * filled(cut))


@dataclass(frozen=True)
class PricedPeriod(Priced):
    """Drivers who respond to the prices of one period of a tariff.

    They may go to `other`. With `must_leave`, they leave when their desired stay ends.
    `most_share` is that of the `Traffic`. They are offered only what the open `kinds` can deliver.
    """

    other: OtherOption | None
    period: int
    must_leave: bool
    most_share: float
    kinds: OpenKinds

    @cached_property
    def offered(self) -> Tariff | None:
        return self.tariff if all(self.kinds.is_open) else self.kinds.offered(self.tariff)

    @cached_property
    def _at_mean_rates(self) -> Tariff:
        assert self.offered
        return at_mean_rates(self.offered, self.drivers.charge_curve)

    @property
    def longest_h(self) -> float:
        """The bound under the whole tariff, so that a run's warm-up is the same for any kinds."""
        return Priced(self.drivers, self.tariff).longest_h

    def _finished(self, stays: Stays) -> Stays:
        """Return the table with the levels of the whole menu, and with any early departures."""
        if stays.level is not None and self.offered is not self.tariff:
            menu_kw = vars(self.tariff)["rates_kw"]
            level = self.kinds.open_levels(menu_kw)[stays.level]
            stays = replace(stays, level=level, menu_kw=menu_kw)
        return _cut_at_desired_stay(stays) if self.must_leave else stays

    def _integrated(self, resolution: Resolution) -> Stays:
        if self.other is None:
            return super()._integrated(resolution)
        stays = accepted_stays(self._at_mean_rates, self.drivers, resolution, self.other)
        # One row is kept even if nobody accepts, so that no table is empty.
        kept = np.flatnonzero(stays.weight > 0) if stays.weight.any() else np.zeros(1, int)
        return rows(stays, kept, (stays.weight * self._drivers_per_visit(stays))[kept])

    def _chosen(self, energy: Array, impatience: Array, stay: Array) -> Stays:
        stays = super()._chosen(energy, impatience, stay)
        if self.other is None:
            return stays
        stays = with_saving(stays, self.other.cost(energy, impatience, stay))
        assert stays.saving is not None
        return replace(stays, weight=stays.weight * (stays.saving >= 0))

    def _drivers_per_visit(self, stays: Stays) -> Array | float:
        """Return how many drivers might come for each logged driver with a row's visit."""
        if not (self.other and self.other.logged):
            return 1.0
        assert stays.desired_h is not None
        return 1 / self.other.logged.accepted_share(stays.energy_kwh, stays.desired_h)

    def table(self, resolution: Resolution) -> Stays:
        return self._finished(super().table(resolution))

    def at(self, shares: Array) -> Stays:
        stays = super().at(shares)
        if self.most_share > 1:
            # `most_share` drivers are drawn for each logged one, which is too many for some visits.
            # A log does not use the third share, so that decides which of them to drop.
            assert stays.saving is not None
            exists = shares[2] * self.most_share < self._drivers_per_visit(stays)
            weight = stays.weight * exists * self.most_share
            stays = replace(stays, weight=weight, saving=np.where(exists, stays.saving, -1.0))
        return self._finished(stays)


def _changed(traffic: Traffic, change: Callable[[PricedPeriod], PricedPeriod]) -> Traffic:
    streams = [
        Stream(per_hour, change(source) if isinstance(source, PricedPeriod) else source)
        for per_hour, source in traffic.streams
    ]
    return Traffic(streams, traffic.day_variance, traffic.curve, most_share=traffic.most_share)


def repriced(traffic: Traffic, tariff: Tariff | HourlyTariff) -> Traffic:
    """Return the same traffic under a new tariff, which must have the same periods as the old."""
    tariffs = periods(tariff)[0]
    return _changed(traffic, lambda source: replace(source, tariff=tariffs[source.period]))


def with_kinds(traffic: Traffic, kinds: OpenKinds) -> Traffic | None:
    """Return the same drivers at a site with these open kinds, or None if it can offer nothing."""
    changed = _changed(traffic, lambda source: replace(source, kinds=kinds))
    return changed if getattr(changed.streams[0].source, "offered", True) else None
