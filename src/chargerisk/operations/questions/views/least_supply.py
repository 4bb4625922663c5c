"""The least supply that serves drivers well enough, under each sharing rule."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.tally import Interval
from chargerisk.operations.engine.limits import ServiceLimits
from chargerisk.operations.engine.sampling.same_cars import Trials
from chargerisk.operations.engine.simulator.runner import run_site
from chargerisk.operations.engine.simulator.service import Service
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.site import SHARING_RULES
from chargerisk.operations.model.supply import Supply

# These are the limits that a larger shared supply can mend.
SUPPLY_LIMITS = "least_delivered", "most_delay_h", "most_days_short"


class ServiceCurves(NamedTuple):
    """One figure of service at each supply, under each sharing rule, and the limit on it."""

    supplies_kw: Array
    by_rule: dict[str, Array]
    limit: float


@dataclass(frozen=True, eq=False)
class SupplyTrials(Trials):
    """Trials of supplies and sharing rules, all on the same cars.

    `lost`, `short` and `least_kw` are for drivers who do not wait until they are charged. A search
    stops when it knows the supply to within the share `tolerance`. `enough_kw` needs the `limits`.
    """

    tolerance: float = 3e-3
    limits: ServiceLimits | None = None

    def service(self, rule: str, supply_kw: float, leave: str = "on-time") -> Service:
        return self.at(replace(self.site, sharing=rule, power_kw=supply_kw, leave=leave)).service

    def lost(self, rule: str, supply_kw: float) -> Interval:
        """Return the share of the energy wanted that is not delivered."""
        service = self.service(rule, supply_kw)
        _, served, _ = service.short.first
        return service.missing_kwh.share(served)

    def short(self, rule: str, supply_kw: float) -> float:
        """Return the share of drivers who leave with too little energy."""
        return self.service(rule, supply_kw).mean("short")

    def _starves(self, supply_kw: float) -> bool:
        # A site with few spots can turn more cars away, and so keep up on a little less.
        needed_kw = self._mean_kw * (0.7 if Chargers(self.site).spots else 1)
        return Supply(replace(self.site, power_kw=supply_kw)).mean_spare_kw <= needed_kw

    @cached_property
    def _mean_kw(self) -> float:
        """The mean power that the cars which get a spot want, if none is slowed."""
        service = self.service("none", 0.0)
        hours = sum(
            min(self.calendar.counted_h, each.arrival_h.max(initial=1)) for each in self.samples
        )
        return float(service.missing_kwh.first[1] / max(hours, 1))

    @cached_property
    def unmanaged_kw(self) -> float:
        """The highest load with no sharing, which is a supply that is always enough."""
        site = replace(self.site, sharing="none")
        ends = (each.arrival_h.max(initial=0) + each.stay_h.max(initial=0) for each in self.samples)
        runs = map(run_site, self.samples, [site] * len(self.samples), ends)
        return max(0.0, *(run.meter.highest_kw() for run in runs)) * (1 + 1e-9)

    def _least(self, loss: Callable[[float], float], allowed: float) -> float:
        """Return the least supply whose loss is within what is allowed.

        The secant method narrows a bracket. It uses the square root of the loss, which is nearly
        linear in the supply.
        """
        # These hold pairs of a supply and the square root of its loss.
        too_small: list[tuple[float, float]] = []
        enough = None
        low, high = 0.0, self.unmanaged_kw
        if (limit := self.site.charging_limit_kw) is not None:  # held cars catch up together
            high = max(high, float(np.max(limit)) + Supply(self.site).heaviest_other_kw)
        while high - low > self.tolerance * high + 1e-9:
            known = [*too_small[-1:], enough] if enough and too_small else too_small[-2:]
            guess = (low + high) / 2
            if len(known) == 2 and known[0][1] != known[1][1]:
                (x0, y0), (x1, y1) = known
                secant = x0 + (x1 - x0) * (math.sqrt(allowed) - y0) / (y1 - y0)
                # Step past the estimate, toward the further end, so that both ends move.
                secant += 0.4 * self.tolerance * secant * (1 if secant < guess else -1)
                if low < secant < high and len(too_small) < 8:
                    guess = secant
            if (lost := loss(guess)) > allowed:
                low = guess
                too_small += [(guess, math.sqrt(lost))] if lost < math.inf else []
            else:
                high = guess
                enough = (guess, math.sqrt(lost)) if lost else None
        return high if high > 1e-8 else 0.0

    def least_kw(self, rule: str, delivered: float) -> float:
        """Return the least supply that delivers this share of what the chargers could deliver."""
        return self._least(
            lambda kw: self.service(rule, kw).mean("avoidable_kwh"), 1 - delivered + 1e-12
        )

    def least_with_interval(self, rule: str, delivered: float) -> Interval:
        """Return `least_kw` with an interval, which is the loss's interval divided by its slope."""
        least = self.least_kw(rule, delivered)
        at, below = self.lost(rule, least), self.lost(rule, 0.95 * least)
        if at.low is None or at.high is None:
            return Interval(least, None, None)
        slope = (math.sqrt(below.value) - math.sqrt(at.value)) / (0.05 * least or 1)
        shifts = (np.sqrt([at.low, at.high]) - math.sqrt(at.value)) / (slope or math.inf)
        down, up = shifts.tolist()
        return Interval(least, max(least * (1 - self.tolerance) + down, 0.0), least + up)

    def _uses(self, rule: str, supply_kw: float) -> Array:
        """Return the share used of each limit that a supply can mend."""
        assert self.limits
        leave = "when-charged" if self.site.leave == "when-charged" else "on-time"
        site = replace(self.site, sharing=rule, power_kw=supply_kw, leave=leave)
        uses = self.limits.judge(site, self.at(site)).uses
        return np.array([uses[name].share for name in SUPPLY_LIMITS if name in uses])

    def strain(self, rule: str, supply_kw: float) -> float:
        """Return how much sharing takes of the room under the limits. Above 1, it takes too much.

        If the queue alone breaks the limit on delay, sharing has the whole limit to itself.
        """
        if self.site.leave == "when-charged" and self._starves(supply_kw):
            return math.inf
        unshared = self._uses("none", 0.0)
        room = np.where(unshared < 1, 1 - unshared, 1)
        return max(float(((self._uses(rule, supply_kw) - unshared) / room).max()), 0.0)

    def enough_kw(self, rule: str) -> float:
        """Return the least supply that meets the limits, by the site's own rule for leaving."""
        return self._least(partial(self.strain, rule), 1 + 1e-9)

    def delivered(self, supplies_kw: Array) -> dict[str, Array]:
        """Return the share of the energy that each sharing rule delivers at these supplies."""
        return _by_rule(lambda rule, kw: 1 - self.lost(rule, kw).value, supplies_kw)

    def _lost_h(self, rule: str, supply_kw: float) -> float:
        if self._starves(supply_kw):
            return math.inf
        service = self.service(rule, supply_kw, "when-charged")
        return service.mean("delay_h") + service.mean("wait_h")

    def curves(self) -> ServiceCurves:
        """Return the service around the least supply: the delay if drivers wait, or the energy."""
        assert self.limits
        needed, waits = [*map(self.enough_kw, SHARING_RULES)], self.site.leave == "when-charged"
        ends = (0.85 if waits else 0.7) * min(needed), 1.25 * max(needed) or 1
        supplies_kw = np.linspace(*ends, 13)
        if waits:
            hours = _by_rule(self._lost_h, supplies_kw)
            return ServiceCurves(supplies_kw, hours, self.limits.most_delay_h)
        limit = self.limits.least_delivered * (1 - self.lost("none", 0.0).value)
        return ServiceCurves(supplies_kw, self.delivered(supplies_kw), limit)


def _by_rule(figure: Callable[[str, float], float], supplies_kw: Array) -> dict[str, Array]:
    return {r: np.array([figure(r, kw) for kw in supplies_kw.tolist()]) for r in SHARING_RULES}
