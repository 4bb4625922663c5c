"""Streams of cars: hourly arrival rates, each set with one law of stays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from chargerisk.arrays import Array
from chargerisk.model.drivers import Population
from chargerisk.model.quadrature import Resolution
from chargerisk.model.stays import Stays
from chargerisk.model.tariff import Tariff


class Source(Protocol):
    """A law of stays, which can be integrated or sampled."""

    def table(self, resolution: Resolution) -> Stays: ...

    def at(self, shares: Array) -> Stays:
        """The stays at points of the unit cube, given as three rows."""

    def spread(self, power: int) -> Stays:
        """A table of about 2**power rows whose rates do not bunch."""

    @property
    def longest_h(self) -> float: ...


@dataclass(frozen=True)
class Priced:
    """Drivers who answer a tariff."""

    drivers: Population
    tariff: Tariff

    def table(self, resolution: Resolution) -> Stays:
        return self.tariff._integrate(self.drivers, resolution)

    def at(self, shares: Array) -> Stays:
        return self.tariff._choose(*self.drivers._at(shares))

    def spread(self, power: int) -> Stays:
        return self.at(even_points(power))

    @property
    def longest_h(self) -> float:
        return self.tariff._longest_stay_h(*self.drivers._largest())


class Stream(NamedTuple):
    """`per_hour` has one rate for a steady stream, else one for each hour of the period."""

    per_hour: Array
    source: Source


def period_of(streams: Sequence[Stream]) -> int:
    """24 or 168 hours, or 1 for a steady site."""
    return len(streams[0].per_hour)


def even_points(power: int) -> Array:
    """2**power points that fill the unit cube evenly: Hammersley's set, shifted off the faces."""
    count = 2**power
    columns = [(np.arange(count) + 0.5) / count]
    for base in 2, 3:
        column, scale = np.zeros(1), 1.0
        while len(column) < count:
            scale /= base
            column = (column + scale * np.arange(base)[:, None]).ravel()
        columns.append(column[:count] + scale / 2)
    return np.array(columns)
