"""The chargers that a site has, and the most that a fleet of known size can use."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace

from chargerisk.core.arrivals import DAY_H
from chargerisk.core.stays import Stays
from chargerisk.core.traffic import Traffic
from chargerisk.operations.model.open_kinds import OpenKinds
from chargerisk.operations.model.site import Kind, Site

_RARE = 0.01
# The number of spots of each kind, in the order of the scenario.
Counts = tuple[int, ...]


@dataclass(frozen=True)
class Chargers:
    """The answers to every question about a site's spots. Nothing else reads those fields.

    A site that lists no kinds has one, which is fast enough for any car.
    """

    site: Site

    @property
    def spots(self) -> int | None:
        """The number of cars that can be plugged in at once, or None if there is no limit."""
        return self.site.spots and int(self.site.spots)

    @property
    def most_cars(self) -> float:
        """The same as `spots`, but infinite if there is no limit."""
        return self.spots or math.inf

    @property
    def listed(self) -> Sequence[Kind]:
        """The kinds that the scenario lists, if any."""
        return self.site.chargers

    @property
    def is_mixed(self) -> bool:
        return len(self.listed) > 1

    @property
    def has_next_best(self) -> bool:
        """Whether a driver whose kind is full may take another."""
        return self.is_mixed and self.site.when_full == "next-best"

    @property
    def counts(self) -> Counts:
        """The spots of each kind. A site that gives no spots has 0 of them."""
        return tuple(each.spots for each in self.listed) or (self.spots or 0,)

    @property
    def kinds(self) -> OpenKinds:
        """The rate of each kind, and whether it has spots."""
        rates_kw = tuple(each.rate_kw for each in self.listed) or (math.inf,)
        return OpenKinds(rates_kw, tuple(each.spots > 0 for each in self.listed) or (True,))

    def with_counts(self, counts: Sequence[int]) -> Site:
        """Return the site with these spots of each kind."""
        if not self.listed:
            return self.pooled(counts[0])
        return replace(self.site, chargers=list(map(Kind, self.kinds.rates_kw, counts)))

    def opened(self) -> Site:
        """Return the site with a spot for each kind that has none."""
        return (
            self.with_counts([max(each, 1) for each in self.counts]) if self.listed else self.site
        )

    def pooled(self, spots: int | None) -> Site:
        """Return the site with these spots, or with no limit, if every spot could serve any car."""
        queue = self.site.queue_places if spots else 0
        return replace(self.site, spots=spots, chargers=(), queue_places=queue, when_full="leave")

    def alone(self) -> Site:
        """Return a site with these chargers and nothing else."""
        return Site(self.site.spots, chargers=self.listed)

    def most_kw(self, fastest_kw: float) -> float:
        """Return the power drawn if every spot charges a car that can take `fastest_kw`."""
        # A logged car that is faster than every kind keeps its rate, at the fastest kind.
        slower = sorted(self.listed, key=lambda each: each.rate_kw)[:-1]
        unused_kw = sum(each.spots * max(fastest_kw - each.rate_kw, 0) for each in slower)
        return self.most_cars * fastest_kw - unused_kw


def changed_by(counts: Counts, kind: int, added: int) -> Counts:
    """Return the counts with some spots added to one kind."""
    return tuple(count + added * (place == kind) for place, count in enumerate(counts))


def is_whole(site: Site) -> bool:
    """Return whether both the spots and the supply of a site are given."""
    return site.spots is not None and site.power_kw is not None


def fleet_size(traffic: Traffic, stays: Stays) -> int:
    """Return the number of spots with which no car can be turned away, or else a huge number.

    Regulars need one spot each at most. That does not hold if stays often last over a day, because
    their number then counts a day's arrivals, and not all the cars.
    """
    if traffic.day_variance >= 0 or stays.mean(stays.parked_h > DAY_H) > _RARE:
        return sys.maxsize
    return round(-1 / traffic.day_variance)
