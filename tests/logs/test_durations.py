"""Whatever the columns of durations, their units and their labels, they are read or asked about."""

import numpy as np
import pandas as pd
import pytest

import chargerisk as cr
from chargerisk.operations.logs.exports import read
from chargerisk.operations.logs.reading import Options

# The powers in kW, the range of stays in hours, and the range of the share spent charging.
SITES = [
    ([7], (5, 9), (0.2, 0.8)),
    ([3.5, 7], (9, 15), (0.1, 0.6)),
    ([3.7, 7, 11, 22], (1, 6), (0.2, 1)),
    ([50], (0.4, 1.2), (0.7, 1)),
    ([60, 150], (0.25, 0.8), (0.8, 1)),
]
LABELS = {"d": "(hh:mm:ss)", "h": "(h)", "min": "(min)", "s": "(s)", "share": "ratio"}
PLACES = {"d": 10, "h": 2, "min": 0, "s": 0, "share": 3}
COUNT = 60


def random_log(rng, has_end):
    """Return a log, with its true stays and charging times."""
    kw, stays, shares = SITES[rng.integers(len(SITES))]
    stay = np.round(3600 * rng.uniform(*stays, COUNT)) / 3600
    charging = np.round(3600 * stay * rng.uniform(*shares, COUNT)) / 3600
    start = pd.Timestamp("2024-04-14") + pd.to_timedelta(rng.integers(3e6, size=COUNT), "s")
    kwh = charging * rng.choice(kw, COUNT) * rng.uniform(0.75, 1, COUNT)
    log = pd.DataFrame({"Start": start, "kWh": kwh.round(2)})
    spans = {"Charging time": charging} | (
        {"Idle time": stay - charging} if rng.random() < 0.5 else {}
    )
    if has_end:
        log["End"] = start + pd.to_timedelta(np.round(3600 * stay), "s")
    if not has_end or rng.random() < 0.5:
        spans["Duration"] = stay
    per_h = {"d": 1 / 24, "h": 1, "min": 60, "s": 3600, "share": 1 / stay}
    for name, hours in spans.items():
        unit = rng.choice([u for u in per_h if (name, u) != ("Duration", "share")])
        heading = f"{name} {LABELS[unit]}" if rng.random() < 0.4 else name
        log[heading] = (hours * per_h[unit]).round(PLACES[unit])
    return log, stay, charging


@pytest.mark.parametrize(("has_end", "most_questions"), [(True, 2), (False, 12)])
def test_durations_are_read_rightly_or_asked_about(tmp_path, has_end, most_questions):
    rng, path, questions = np.random.default_rng(0), tmp_path / "log.csv", []
    for _ in range(60):
        log, stay, charging = random_log(rng, has_end)
        log.to_csv(path, index=False)
        try:
            (table,) = read([path], Options(), [])
        except cr.InputError as error:
            questions.append(str(error))
            continue
        assert table.parked_h == pytest.approx(stay, abs=0.01), log.head()
        assert table.charging_h == pytest.approx(charging, abs=0.02), log.head()
    assert len(questions) <= most_questions and all("--duration-unit" in q for q in questions)
