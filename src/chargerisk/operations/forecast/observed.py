"""The cars on site, and the power that they drew, at given moments of a log."""

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import DAY_H
from chargerisk.operations.model.sessions import Sessions, arrival_h, rate_kw


def observed(sessions: Sessions, days: Array, hours: Array) -> dict[str, Array]:
    """Return the cars ("spots") and the kW ("power") on each day (rows) at each hour (columns)."""
    times, came = (DAY_H * days.astype(int)[:, None] + hours).ravel(), arrival_h(sessions)
    began = came if sessions.delay_h is None else came + sessions.delay_h

    def total(first_h: Array, length_h: Array, weight: Array | None) -> Array:
        up, down = (
            np.bincount(np.searchsorted(times, at - 1e-6), weight, len(times) + 1)
            for at in (first_h, first_h + length_h)
        )
        return (up - down).cumsum()[:-1].astype(float).round(6).reshape(len(days), -1)

    return {
        "spots": total(came, sessions.parked_h, None),
        "power": total(began, sessions.charging_h, rate_kw(sessions)),
    }
