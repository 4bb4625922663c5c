"""Logs from a known process, so that a fit has a truth to find."""

import numpy as np
import pandas as pd

RATES = np.array([0] * 7 + [6, 10, 4, 1, 1, 2, 2, 1] + [0] * 9, float)


def write_log(path, days=364, cv=0.0, spots=None, scale=1.0, seed=0):
    """Weekends have a fifth of the traffic. Cars that come before 10:00 stay 8 h, the rest 2 h."""
    rng = np.random.default_rng(seed)
    factor = rng.gamma(cv**-2, cv**2, days) if cv else np.ones(days)
    factor *= np.where(np.arange(days) % 7 < 5, scale, scale / 5)
    hour = np.repeat(np.arange(days * 24), rng.poisson(np.outer(factor, RATES)).ravel())
    start = np.sort(hour + rng.random(len(hour)))
    stay, energy = np.where(start % 24 < 10, 8.0, 2.0), rng.uniform(2, 12, len(start)).round(3)
    keep = np.ones(len(start), bool)
    for car in range(len(start) if spots else 0):
        keep[car] = (keep[:car] & (start[:car] + stay[:car] > start[car])).sum() < spots

    def stamp(hours):
        return np.datetime64("2024-01-01") + (hours * 3600).astype("m8[s]")

    frame = pd.DataFrame({"start": stamp(start), "end": stamp(start + stay), "kWh": energy})[keep]
    frame.to_csv(path, index=False)
    return frame
