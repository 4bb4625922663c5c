"""The one measurement of a site. It turns runs into service, peaks and money."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import DAY_H
from chargerisk.core.tally import Sums
from chargerisk.core.tasks import add
from chargerisk.operations.engine.simulator.bill import Bill, Statement, bill, unbilled
from chargerisk.operations.engine.simulator.calendar import Calendar
from chargerisk.operations.engine.simulator.runner import SiteRun, unmanaged_meter
from chargerisk.operations.engine.simulator.service import (
    Amounts,
    KindService,
    Service,
    amounts_by_kind,
)
from chargerisk.operations.engine.simulator.usage import usage_of
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.rate import Rate


class MonthlyPeaks(NamedTuple):
    """The peak of each month (columns) of each run (rows), in kW.

    `metered` is the highest 15-minute mean. `unmanaged` is the same if the site did not share its
    power, and `instant` is that site's highest load at any moment.
    """

    metered: Array
    unmanaged: Array
    instant: Array


@dataclass(frozen=True, eq=False)
class Measurement:
    """What runs of one site showed. Measurements of the same site can be added.

    `bills` sums the fields of `Bill` over the runs. `bill_by_run` has each run's own, so that two
    sites can be compared on the same cars. A sum of measurements keeps only their mean. `kinds`
    has the service at each kind of charger, if the site lists them. `statements` sums the monthly
    bills, and `cars_kwh` a mean day's energy in each hour of the rate's period.
    """

    service: Service
    bills: Sums
    bill_by_run: Bill
    peaks: MonthlyPeaks
    hours_over_supply: Sums
    kinds: tuple[KindService, ...]
    statements: Sums
    cars_kwh: Sums

    def __add__(self, other: "Measurement") -> "Measurement":
        bills = self.bills + other.bills
        return Measurement(
            add(self.service, other.service),
            bills,
            Bill(*bills.mean[:, None]),
            MonthlyPeaks(*map(np.concatenate, zip(self.peaks, other.peaks, strict=True))),
            self.hours_over_supply + other.hours_over_supply,
            tuple(map(add, self.kinds, other.kinds)),
            self.statements + other.statements,
            self.cars_kwh + other.cars_kwh,
        )

    @property
    def bill(self) -> Bill:
        """The mean bill of the runs."""
        return Bill(*self.bills.mean.tolist())

    @property
    def statement(self) -> Statement:
        """The mean bill in each month of the year, or in each month of a log."""
        return Statement(*self.statements.mean.reshape(len(Statement._fields), -1))


def measure(runs: Iterable[SiteRun], calendar: Calendar, in_detail: bool = False) -> Measurement:
    """Return the service, the peaks and the money of these runs. Only a metered run has a bill.

    A search needs neither the time over the supply nor the peaks with no sharing, so those are
    measured only `in_detail`.
    """
    amounts, usages, hours_over, peaks, by_kind = [], [], [], [], []
    for run in runs:
        meter, metered, unmanaged, instant = run.meter, np.empty(0), np.empty(0), np.empty(0)
        amounts.append(Amounts.of(run, calendar))
        if Chargers(meter.site).listed:
            by_kind.append(amounts_by_kind(run, calendar))
        if meter.load.until_h and Rate(site := meter.site).costs_anything:
            usages.append(usage_of(meter, calendar))
        hours_over.append(meter.hours_over_supply(calendar.counted_h) if in_detail else 0.0)
        if meter.load.until_h and len(calendar.days):
            metered = calendar.by_month(meter.daily_peaks_kw)
            if in_detail:
                meter = unmanaged_meter(run)
                unmanaged = calendar.by_month(meter.daily_peaks_kw)
                instant = calendar.by_month(meter.highest_by_span_kw(DAY_H))
        peaks.append((metered, unmanaged, instant))
    paid, nothing = np.array([each.paid for each in amounts]), np.zeros((len(amounts), 1))
    bills, statements = bill(site, usages, calendar, paid) if usages else unbilled(paid, calendar)
    return Measurement(
        Service.of(amounts, calendar),
        Sums.of(np.transpose(bills)),
        bills,
        MonthlyPeaks(*map(np.array, zip(*peaks, strict=True))),
        Sums.of_ratio(hours_over, [calendar.counted_h] * len(amounts)),
        tuple(map(KindService.of, np.array(by_kind).T)),
        Sums.of(np.hstack(statements)),
        Sums.of(np.array([each.cars_kwh.mean(axis=0) for each in usages]) if usages else nothing),
    )
