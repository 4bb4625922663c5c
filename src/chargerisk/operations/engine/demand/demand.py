"""A site's demand: the exact distributions of cars and power at any moment of the day or week.

A car that stays θ hours is on site at time t if it arrived in (t − θ, t]. So, with Λ the cumulative
arrival rate, each row of a table adds its weight times Λ(t) − Λ(t − θ) to the mean count.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import DAY_H
from chargerisk.core.counts import DayCount, SpotsLaw, check_size
from chargerisk.core.power_law import PowerLaw
from chargerisk.core.quadrature import STANDARD, Resolution
from chargerisk.core.stays import Stays, by_rate, by_stage
from chargerisk.core.traffic import Traffic
from chargerisk.operations.engine.demand.days import MOST_DAYS, grouped_days, spots_over_days
from chargerisk.operations.model.open_kinds import OpenKinds

# Λ has a kink at every hour, where a tariff's quadrature has no cut. So use many small panels.
HOURLY = Resolution(panels=24)
# With fewer cars charging than this, single cars show in the distribution of power.
_FEW_CARS = 12


def arrivals_within(per_hour: Array, hour: float, span_h: Array) -> Array:
    """Return the mean arrivals in the `span_h` hours up to `hour`, for rates that repeat."""
    if len(per_hour) == 1:
        return per_hour[0] * span_h
    total = np.append(0, per_hour.cumsum())

    def so_far(time_h: Array) -> Array:
        whole_hours = np.floor(time_h)
        periods, slot = np.divmod(whole_hours.astype(np.intp), len(per_hour))
        return periods * total[-1] + total[slot] + (time_h - whole_hours) * per_hour[slot]

    return np.maximum(so_far(np.array(hour)) - so_far(hour - span_h), 0)


@dataclass(frozen=True)
class Demand(Traffic):
    """Traffic, with a table of stays for each stream."""

    tables: list[Stays]

    @classmethod
    def of(
        cls, traffic: Traffic, resolution: Resolution | None = None, cache: Any = None
    ) -> "Demand":
        """Return the demand of this traffic.

        If given, ``cache(source, resolution)`` returns each table, and may remember it.
        """
        resolution = resolution or (STANDARD if traffic.period_h == 1 else HOURLY)
        # The nodes of many streams fill each other's gaps, so each stream needs fewer.
        resolution = replace(resolution, most_panels=min(240_000 // len(traffic.streams), 10_000))
        if cache:
            tables = [cache(stream.source, resolution) for stream in traffic.streams]
        else:
            tables = traffic.tabulate(resolution)
        shared = traffic.streams, traffic.day_variance, traffic.curve
        return cls(*shared, tables, most_share=traffic.most_share)

    @cached_property
    def stays(self) -> Stays:
        """The distribution of stays among all arrivals."""
        return self.pooled(self.tables)

    def stays_to_report(self) -> Stays:
        """Return the table of `Scenario.stays`. A steady site at full resolution already has it."""
        return self.stays if self.period_h == 1 else self.pooled(self.tabulate())

    def by_kind(self, kinds: OpenKinds) -> list["Demand"]:
        """Return the demand for each kind of charger. By thinning, each has its own Poisson law."""
        if len(kinds.rates_kw) == 1:
            return [self]
        needed = [(table, kinds.needed_by(table)) for table in self.tables]
        return [
            replace(self, tables=[replace(t, weight=t.weight * (own == kind)) for t, own in needed])
            for kind in range(len(kinds.rates_kw))
        ]

    @cached_property
    def stages(self) -> list[Stays]:
        """Each stream's table, with a row for each stage of the charge curve."""
        return list(map(by_stage, self.tables))

    def spans(self, charging: bool) -> Iterator[tuple[Array, Stays, Array | None, Array]]:
        """Yield each stream's arrival rates and table, and when each row starts and stops counting.

        A row counts while it is parked or, with `charging`, while it charges. The times are hours
        after arrival, and a start of None means on arrival.
        """
        tables = self.stages if charging else self.tables
        for stream, table in zip(self.streams, tables, strict=True):
            if table.start_h is None or not charging:
                yield stream.per_hour, table, None, table.charging_h if charging else table.parked_h
            else:
                yield stream.per_hour, table, table.start_h, table.start_h + table.charging_h

    def days_spanned(self, charging: bool) -> int:
        """Return how many daily factors can affect the cars on site, or the cars charging."""
        if not self.day_variance:
            return 1
        longest = max(end.max() for *_, end in self.spans(charging))
        return int(min(longest // DAY_H + 2, MOST_DAYS))

    def _by_day(self, hour: float, most_days: int, charging: bool) -> Iterator[tuple[Stays, Array]]:
        """Yield each table, with the mean number of its cars that count at `hour`.

        The means have a row for today and for each earlier day, and a column for each row of the
        table. There are at most `most_days` rows, and the last includes all earlier days.
        """
        days = min(self.days_spanned(charging), most_days)
        midnights = hour % DAY_H + DAY_H * np.arange(days - 1)
        for per_hour, table, start, end in self.spans(charging):
            came = arrivals_within(per_hour, hour, end)
            not_started = 0 if start is None else arrivals_within(per_hour, hour, start)
            since = np.concatenate([[0], arrivals_within(per_hour, hour, midnights), [np.inf]])
            # Few tables reach back as far as the longest stay does.
            reach = max(int(np.searchsorted(since, came.max())), 1)
            by_day = np.zeros((len(since) - 1, len(end)))
            so_far = np.clip(since[: reach + 1, None], not_started, came)
            by_day[:reach] = table.weight * np.maximum(np.diff(so_far, axis=0), 0)
            yield table, by_day

    def present_at(self, hour: float, most_days: int = MOST_DAYS) -> Array:
        """Return the mean number of cars on site that arrived today, yesterday and so on."""
        by_table = self._by_day(hour, most_days, charging=False)
        return np.sum([cars.sum(axis=1) for _, cars in by_table], axis=0)

    def spots_at(self, hour: float) -> SpotsLaw:
        """Return the distribution of the number of cars on site at this hour of the period."""
        means = self.present_at(hour)
        check_size(means.sum())
        return spots_over_days(means, self.day_variance)

    def charging_at(self, hour: float, most_days: int = MOST_DAYS) -> tuple[Array, Array]:
        """Return the rates in kW, and the mean cars charging by day of arrival (rows) and rate."""
        by_table = [
            [by_rate(table, row) for row in cars]
            for table, cars in self._by_day(hour, most_days, charging=True)
        ]
        rates = np.concatenate([days[0][0] for days in by_table])
        return rates, np.hstack([[cars for _, cars in days] for days in by_table])

    def power_at(self, hour: float) -> PowerLaw:
        """Return the distribution of the total power at this hour of the period."""
        rates, cars = self.charging_at(hour)
        mean_kw = float((rates * cars).sum())
        if (finer := self.resolving_rates_for(cars.sum())) is not self:
            finer_rates, finer_cars = finer.charging_at(hour)
            # Keep the quadrature's mean, which is more accurate. The sample may miss rare cars.
            if finer_kw := float((finer_rates * finer_cars).sum()):
                rates, cars = finer_rates, finer_cars * mean_kw / finer_kw
        groups = grouped_days(cars @ rates, self.day_variance)
        counts = [DayCount(float(cars[days].sum()), variance) for days, variance in groups]
        return PowerLaw(rates, np.array([cars[days].sum(axis=0) for days, _ in groups]), counts)

    def resolving_rates_for(self, cars_charging: float) -> "Demand":
        """Return this demand, with enough distinct rates for a site with so many cars charging.

        Quadrature gives accurate means, but it puts continuous rates at a few nodes. A sum over
        many cars hides that. For a few cars, an even sample of drivers describes the rates better.
        """
        bunched = self.tables[0].level is None and cars_charging < _FEW_CARS
        return self._evenly_sampled if bunched else self

    @cached_property
    def _evenly_sampled(self) -> "Demand":
        exponent = max(12, 19 - int(np.log2(len(self.streams) * len(set(self.curve)))))
        return replace(self, tables=[stream.source.spread(exponent) for stream in self.streams])
