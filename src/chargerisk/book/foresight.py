"""The most energy that any schedule could deliver, had every arrival been known beforehand."""

from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from chargerisk.core.arrays import Array
from chargerisk.operations.model.sessions import Sessions, arrival_h, rate_kw

# SciPy's flows are 32-bit integers, so all the energy of a log is this many units.
_UNITS = 2**30


class Foresight:
    """The best schedule for a log, as a maximum flow through a network.

    Energy flows from a source to each car, on to the periods of its stay, and out to a sink. The
    supply limits only the mean power in each period, so the result is an upper bound on what any
    sharing rule delivers. It is exact if cars arrive and leave on the edges of the periods.
    """

    def __init__(self, log: Sessions, period_h: float = 0.25) -> None:
        start = ((arrival_h(log) - np.floor(arrival_h(log)[0])) / period_h).round(6)
        end = (start + log.parked_h / period_h).round(6)
        first, spans = start.astype(int), (np.ceil(end) - np.floor(start)).astype(int)
        car = np.repeat(np.arange(len(start)), spans)
        period = first[car] + np.arange(len(car)) - (spans.cumsum() - spans)[car]
        hours = (np.minimum(end[car], period + 1) - np.maximum(start[car], period)) * period_h

        # Node 0 is the source and node 1 is the sink. Each edge runs from a tail to a head.
        cars, periods = 2 + np.arange(len(start)), 2 + len(start) + np.arange(period.max() + 1)
        self._tails = np.concatenate([0 * cars, cars[car], periods]).astype(np.int32)
        self._heads = np.concatenate([cars, periods[period], 0 * periods + 1]).astype(np.int32)
        self._cars_kwh = np.concatenate([log.energy_kwh, rate_kw(log)[car] * hours])
        self._periods_h = np.full(len(periods), period_h)
        self._wanted_kwh = float(log.energy_kwh.sum())

    def delivered(self, supply_kw: float) -> float:
        """Return the largest share of the energy wanted that this supply can deliver."""
        kwh = np.concatenate([self._cars_kwh, supply_kw * self._periods_h])
        units: Array = np.rint(np.minimum(kwh / self._wanted_kwh, 1) * _UNITS).astype(np.int32)
        nodes = int(self._tails[-1]) + 1
        network = csr_array((units, (self._tails, self._heads)), shape=(nodes, nodes))
        return min(int(maximum_flow(network, 0, 1).flow_value) / _UNITS, 1.0)

    def least_kw(self, delivered: float, enough_kw: float) -> float:
        """Return the least supply that delivers this share. `enough_kw` is known to deliver it."""
        spare = cache(lambda kw: self.delivered(kw) - delivered)
        if spare(enough_kw) <= 0:
            return enough_kw
        # No supply delivers more than it could if it were never idle.
        never_idle = 0.999 * delivered * self._wanted_kwh / self._periods_h.sum()
        return float(brentq(spare, never_idle, enough_kw, rtol=3e-4))
