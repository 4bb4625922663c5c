"""Independent runs of a site as it is built, and their totals."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.tally import Sums, Tally, tally
from chargerisk.operations.engine.sampling.steady_state import OperatingSite
from chargerisk.operations.engine.simulator.bill import Bill
from chargerisk.operations.engine.simulator.meter import MONTH_H, round_step
from chargerisk.operations.engine.simulator.runner import SiteRun, run_site, unmanaged_meter
from chargerisk.operations.engine.simulator.service import Amounts, Service
from chargerisk.operations.model.site import heaviest_other_kw

_WORK_IN_A_TASK = 300_000


def whole_periods_h(hours: float, period_h: int) -> float:
    """Return the hours of a run to count. Part of a day or week would overweight some hours."""
    return hours // period_h * period_h if hours >= period_h > 1 else hours


class SiteTotals(NamedTuple):
    """Sums over runs. `unmanaged` tallies the monthly peak of the same site with no sharing.

    `unmanaged_instant` tallies that site's highest load at any moment of a month.
    """

    service: Service
    hours_over_supply: Sums
    bill: Sums
    monthly: Tally | None
    unmanaged: Tally | None
    unmanaged_instant: Tally | None


@dataclass(frozen=True)
class SiteRuns:
    """Runs of one length, in numbered tasks. A task's cars depend only on its number and `seed`."""

    operating: OperatingSite
    hours: float
    seed: int

    @property
    def runs_in_a_task(self) -> int:
        return int(np.clip(_WORK_IN_A_TASK // self.operating.work(self.hours), 1, 64))

    @cached_property
    def counted_h(self) -> float:
        return whole_periods_h(self.hours, self.operating.period_h)

    def each_run(self, task: int, runs: int) -> Iterator[SiteRun]:
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=[task, 1]))
        for _ in range(runs):
            requests = self.operating.requests(rng, self.hours)
            yield run_site(requests, self.operating.site, self.hours)

    def totals(self, task: int, runs: int) -> SiteTotals:
        """Return the sums over the runs of one task."""
        amounts, hours_over, bills, monthly, unmanaged, instant = [], [], [], [], [], []
        for run in self.each_run(task, runs):
            amounts.append(Amounts.of(run, self.counted_h))
            hours_over.append(run.meter.hours_over_supply(self.counted_h))
            bills.append(Bill.of(run.meter, amounts[-1].paid, self.counted_h))
            if self.hours >= MONTH_H:
                monthly.append(run.meter.monthly_peaks_kw)
                meter = unmanaged_meter(run)
                unmanaged.append(meter.monthly_peaks_kw)
                instant.append(meter.highest_by_span_kw(MONTH_H))
        return SiteTotals(
            Service.of(amounts),
            Sums.of_ratio(hours_over, [self.counted_h] * runs),
            Sums.of(np.array(bills)),
            self._tally(monthly),
            self._tally(unmanaged),
            self._tally(instant),
        )

    def _tally(self, peaks_kw: list[Array]) -> Tally | None:
        limit_kw = self.operating.site.power_kw
        return tally(np.array(peaks_kw), self._step_kw, limit_kw) if peaks_kw else None

    @cached_property
    def _step_kw(self) -> float:
        operating = self.operating
        busiest_kw = operating.traffic.rates_so_far.max() * operating.stays.mean_energy_kwh
        other_kw = max(heaviest_other_kw(operating.site), 0)
        return round_step(busiest_kw + operating.one_car_kw + other_kw or 1)
