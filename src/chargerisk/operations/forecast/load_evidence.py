"""What the load that is rebuilt from a log rests on, and how it compares with the meter."""

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.curves import STEADY
from chargerisk.core.monte_carlo import Cars
from chargerisk.operations.engine.simulator.meter import quarter_hour_means
from chargerisk.operations.logs.evidence import are_whole_stays
from chargerisk.operations.model.sessions import Sessions, arrival_h, rate_kw

ESTIMATE = "Power rebuilt from a log is an estimate, not a meter reading."
# For each source of the charging times: the evidence, and the doubt that it leaves.
_SOURCES = {
    "logged": ("charging time", "It may be too low, as cars draw more than their mean at first."),
    "peak-power": ("highest power", "It is unlikely to be much too low."),
    "charger-kw": ("charger's power", "It is too low only if cars draw more, or start together."),
    "spread": ("whole stay", "It is probably too low, as most cars are full before they leave."),
}
_AGREES = 0.95


def highest_quarter_hour_kw(first_h: Array, last_h: Array, kw: Array) -> float:
    """Return the highest 15-minute mean of a load that has each of `kw` between two times."""
    time_h = np.concatenate([first_h, last_h]) - np.floor(first_h.min())
    return float(quarter_hour_means(time_h, np.concatenate([kw, -kw]), time_h.max() + 1).max())


def rebuilt_peak_kw(log: Sessions) -> float:
    """Return the highest 15-minute mean of the load of a log's sessions."""
    came, kw = arrival_h(log), rate_kw(log)
    cars = Cars(0 * kw, came, kw, log.charging_h, log.parked_h, 0 * kw, delay_h=log.delay_h)
    stages = cars.by_stage(log.charge_curve)
    first_h = stages.arrival_h
    return highest_quarter_hour_kw(first_h, first_h + stages.charging_h, stages.rate_kw)


def has_whole_stays(log: Sessions) -> bool:
    """Return whether the logged charging times seem to be only the stays again."""
    charged = log.energy_kwh > 0
    times = log.charging_h[charged], log.parked_h[charged]
    return log.charging == "logged" and are_whole_stays(*times)


def load_evidence(log: Sessions) -> str:
    """Return one line on what the load rests on, and on whether it may be too low."""
    evidence, doubt = _SOURCES["spread" if has_whole_stays(log) else log.charging]
    if log.delay_h is not None:
        evidence = f"{evidence}, after its logged delay"
    if log.charge_curve != STEADY:
        evidence += ", with a charge curve"
        doubt = _SOURCES["peak-power"][1] if log.charging == "logged" else doubt
    if (share := log.provenance.share_of_metered_peak) is not None:
        verdict = "so it is too low" if share < _AGREES else "so it is not much too low"
        doubt = f"Its highest 15-minute mean is {share:.0%} of the metered one, {verdict}."
    return f"{ESTIMATE} It rests on each session's energy and its {evidence}. {doubt}"
