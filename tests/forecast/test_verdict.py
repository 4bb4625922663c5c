"""A back-test fails a forecast that is too low or far too high, and passes a correct one."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom
from synthetic import write_log

import chargerisk as cr

SPLIT = "2024-01-29"  # half of 56 days


@pytest.fixture
def log(tmp_path):
    return tmp_path / "log.csv"


def backtest_of(log):
    return cr.backtest(cr.fit(log, charger_kw=7).scenario)


@pytest.mark.parametrize("scale", [1, 0.25])
def test_half_the_traffic_is_too_high(run, log, scale):
    frame = write_log(log, days=56, scale=scale)
    frame[(frame.start < SPLIT) | (frame.index % 2 == 0)].to_csv(log, index=False)
    run("fit", log, "-o", "site.toml", "--charger-kw", 7)
    found, ran = run("backtest", "site.toml", "--json").json, run("backtest", "site.toml")
    assert (found["held"], found["verdict"]) == (False, "too-high")
    first_line = ran.out.splitlines()[1]
    assert "too high" in first_line and f"{found['spots_over_forecast']:.0%}" in first_line
    assert "of the cars that it expected came" in ran.err and "fit only the days since" in ran.err


def test_shorter_stays_are_too_high_and_not_blamed_on_traffic(log):
    frame = write_log(log, days=56)
    frame.loc[frame.start >= SPLIT, "end"] = frame.start + pd.Timedelta(hours=2)
    frame.to_csv(log, index=False)
    test = backtest_of(log)
    assert test.verdict == "too-high" and "stays or their energy have fallen" in test.warnings[0]
    # By Little's law, the mean number of cars follows the mean stay: 20 in 27 stayed for 8 hours.
    _, low, high = test.spots_over_forecast
    assert low < 2 / (2 + 6 * 20 / 27) < high < 0.4
    assert test.power_over_forecast.low < 1 < test.power_over_forecast.high


def test_short_stays_at_other_hours_fail_both_ways(log):
    frame = write_log(log, days=56)
    later = frame.start >= SPLIT
    frame.loc[later, "start"] += pd.Timedelta(hours=8)
    frame.loc[later, "end"] = frame.start + pd.Timedelta(hours=2)
    frame.to_csv(log, index=False)
    test = backtest_of(log)
    assert (test.held, test.verdict) == (False, "both")
    assert "was exceeded" in test.warnings[0] and "of what it expected" in test.warnings[0]


def test_one_busy_day_leaves_the_verdict_unclear(log):
    frame = write_log(log, days=28)
    day = frame[frame.start.dt.day == 24]
    extra = [day.assign(start=day.start + pd.Timedelta(minutes=n)) for n in (2, 4, 6)]
    pd.concat([frame, *extra]).to_csv(log, index=False)
    test = backtest_of(log)
    assert test.spots.ours.above[99] > 0.025 and (test.held, test.verdict) == (True, "unclear")
    assert "chance could explain" in test.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "site",
    [{"scale": 0.03}, {"scale": 0.12}, {"cv": 0.3}, {"spots": 12}],
    ids=["tiny", "quiet", "varied", "full"],
)
def test_a_correct_forecast_from_a_short_log_seldom_fails(log, site):
    failed = []
    for seed in range(30):
        write_log(log, days=28, seed=seed, **site)
        failed.append(not backtest_of(log).held)
    assert np.sum(failed) <= binom.ppf(0.99, len(failed), 0.05)
