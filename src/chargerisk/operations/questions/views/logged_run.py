"""A log's own sessions, as one run through a site."""

import math

import numpy as np

from chargerisk.core.arrays import ratio
from chargerisk.core.arrivals import DAY_H
from chargerisk.operations.engine.sampling.next_best import at_kinds
from chargerisk.operations.engine.sampling.same_cars import Trials
from chargerisk.operations.engine.simulator.calendar import Calendar
from chargerisk.operations.engine.simulator.runner import Requests
from chargerisk.operations.forecast.pattern import Pattern
from chargerisk.operations.model.sessions import Sessions, weekday
from chargerisk.operations.model.site import Site


def _requests(log: Sessions, monday: np.datetime64) -> Requests:
    """Return the log's sessions as requests, with time 0 at the start of `monday`."""
    # The cleaned log rounds hours. Whole seconds are restored, so that equal times are equal.
    seconds = (log.parked_h * 3600).round()
    stay = np.where(np.abs(log.parked_h * 3600 - seconds) < 0.002, seconds / 3600, log.parked_h)
    rate = ratio(log.energy_kwh, np.where(log.charging_h < log.parked_h, log.charging_h, stay), 0)
    delay = None if log.delay_h is None else np.minimum(log.delay_h, stay - log.charging_h)
    arrival = (log.arrival - monday).astype("m8[s]").astype(float) / 3600
    energy = log.energy_kwh * (rate > 0)
    return Requests(arrival, energy, rate, stay, log.charge_curve, delay_h=delay)


def whole_log(pattern: Pattern, site: Site) -> Trials:
    """Return the log as one run, which starts on a Monday and is metered to its last midnight."""
    monday = pattern.days[0] - weekday(pattern.days[0]) * np.timedelta64(1, "D")
    requests = at_kinds(_requests(pattern.sessions, monday), site)
    hours = DAY_H * (math.floor((requests.arrival_h + requests.stay_h).max() / DAY_H) + 1)
    return Trials([requests], Calendar.of_log(pattern.days, monday, hours), site, hours)
