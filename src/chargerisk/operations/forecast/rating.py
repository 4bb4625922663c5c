"""The likely power of the chargers, and its effect on demand, where charging times are unknown."""

from dataclasses import replace

import numpy as np

from chargerisk.core.arrays import ratio
from chargerisk.core.arrivals import Arrivals
from chargerisk.operations.engine.demand.demand import Demand
from chargerisk.operations.engine.demand.screen import Screen
from chargerisk.operations.model.ratings import SHORTEST_H, common_kw
from chargerisk.operations.model.scenario import Scenario, traffic_of
from chargerisk.operations.model.sessions import Sessions, some

_ENOUGH_SESSIONS = 50_000


def likely_charger_kw(log: Sessions) -> float:
    """Return the likely power of the chargers, in kW.

    A car that left before it was full drew the charger's power throughout. So we take the 99%
    quantile of the sessions' mean power, or a common rating if one is near it.
    """
    mean_kw, usable = ratio(log.energy_kwh, log.parked_h, 0), log.energy_kwh > 0
    usable &= log.parked_h >= min(SHORTEST_H, np.median(log.parked_h[usable]))
    return common_kw(float(np.quantile(mean_kw[usable], 0.99, method="lower")))


def thinned(log: Sessions) -> Sessions:
    """Return an evenly spaced sample of a long log, which is enough for a rough figure."""
    return some(log, slice(None, None, len(log.arrival) // _ENOUGH_SESSIONS + 1))


def needed_kw(log: Sessions, arrivals: Arrivals, risk: float, charger_kw: float) -> list[float]:
    """Return the rough kW needed at the worst moment: as logged, and if cars draw `charger_kw`."""
    log = thinned(log)
    quicker = replace(log, charging_h=np.minimum(log.charging_h, log.energy_kwh / charger_kw))
    demands = (Demand.of(traffic_of(Scenario(arrivals, each))) for each in (log, quicker))
    screens = (Screen.of_power(demand, 2) for demand in demands)
    return [float(screen.evaluate([risk]).quantiles.max()) for screen in screens]
