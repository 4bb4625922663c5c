"""The least supply that serves drivers well enough, under each sharing rule."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from chargerisk.core.tally import Interval
from chargerisk.operations.engine.sampling.same_cars import Trials
from chargerisk.operations.engine.simulator.runner import run_site
from chargerisk.operations.engine.simulator.service import Service
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.site import Site
from chargerisk.operations.model.supply import Supply

# Drivers who wait until charged may be delayed by this share of the mean charging time.
DELAY_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class SupplyTrials(Trials):
    """Trials of supplies and sharing rules, all on the same cars.

    `lost`, `short` and `least_kw` are for drivers who do not wait until they are charged. A search
    stops when it knows the supply to within the share `tolerance`.
    """

    tolerance: float = 3e-3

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

    def delay_h(self, rule: str, supply_kw: float) -> float:
        """Return the mean delay of drivers who wait until charged, or infinity if cars pile up."""
        site = replace(self.site, power_kw=supply_kw)
        # A site with few spots can turn more cars away, and so keep up on a little less.
        if Supply(site).mean_spare_kw <= self._mean_kw * (0.7 if Chargers(site).spots else 1):
            return math.inf
        return self.service(rule, supply_kw, "when-charged").mean("delay_h")

    @cached_property
    def _mean_kw(self) -> float:
        """The mean power that the cars which get a spot want, if none is slowed."""
        service = self.service("none", 0.0)
        hours = sum(
            min(self.calendar.counted_h, each.arrival_h.max(initial=1)) for each in self.samples
        )
        return float(service.missing_kwh.first[1] / max(hours, 1))

    @cached_property
    def allowed_delay_h(self) -> float:
        """The mean delay that counts as acceptable for drivers who wait until they are charged."""
        hours = [(each.energy_kwh / np.maximum(each.rate_kw, 1e-9)) for each in self.samples]
        return DELAY_SHARE * float(sum(map(np.sum, hours))) / max(sum(map(len, hours)), 1)

    @cached_property
    def unmanaged_kw(self) -> float:
        """The highest load with no sharing, which is a supply that is always enough."""
        site = replace(self.site, sharing="none")
        ends = (each.arrival_h.max(initial=0) + each.stay_h.max(initial=0) for each in self.samples)
        runs = map(run_site, self.samples, [site] * len(self.samples), ends)
        return max(0.0, *(run.meter.highest_kw() for run in runs)) * (1 + 1e-9)

    @property
    def unavoidable_loss(self) -> float:
        """The share of the energy that no supply delivers, because the chargers are too slow."""
        return self.lost("none", 0.0).value if self.site.leave == "at-desired-stay" else 0.0

    def _lost_to_sharing(self, rule: str, supply_kw: float) -> float:
        """Return the energy that sharing loses, as a share of what the chargers could deliver."""
        lost, unavoidable = self.lost(rule, supply_kw).value, self.unavoidable_loss
        return max(lost - unavoidable, 0) / (1 - unavoidable)

    def _least(self, loss: Callable[[float], float], allowed: float) -> float:
        """Return the least supply whose loss is within what is allowed.

        The secant method narrows a bracket. It uses the square root of the loss, which is nearly
        linear in the supply.
        """
        # These hold pairs of a supply and the square root of its loss.
        too_small: list[tuple[float, float]] = []
        enough = None
        low, high = 0.0, self.unmanaged_kw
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
        return self._least(lambda kw: self._lost_to_sharing(rule, kw), 1 - delivered + 1e-12)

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

    def is_enough(self, site: Site, delivered: float) -> bool:
        """Return whether a site's shared supply serves its drivers, by its own rule for leaving."""
        assert site.power_kw is not None
        if site.leave == "when-charged":
            return self.delay_h(site.sharing, site.power_kw) <= self.allowed_delay_h
        return self._lost_to_sharing(site.sharing, site.power_kw) <= 1 - delivered + 1e-12

    def enough_kw(self, rule: str, delivered: float, patience: float = 1.0) -> float:
        """Return the least supply for which `is_enough` holds under a sharing rule.

        `patience` multiplies the delay that is allowed.
        """
        if self.site.leave == "when-charged":
            return self._least(lambda kw: self.delay_h(rule, kw), patience * self.allowed_delay_h)
        return self.least_kw(rule, delivered)
