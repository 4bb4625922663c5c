"""A fit follows growth, tells the days apart, and knows regulars from a full site."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import ROOT
from synthetic import RATES, write_log, write_regulars

import chargerisk as cr
from chargerisk.operations.forecast.pattern import Pattern
from chargerisk.operations.forecast.quick_backtests import QuickBacktests
from chargerisk.operations.model.forecast_settings import ForecastSettings
from chargerisk.operations.model.sessions import before

CASES = ROOT / "tests/data/logs"


@pytest.fixture
def log(tmp_path):
    return tmp_path / "log.csv"


def under(site, **settings):
    pattern = Pattern(site.drivers).under(ForecastSettings(**settings))
    return cr.Scenario(pattern.arrivals, pattern.sessions)


@pytest.mark.parametrize("seed", range(3))
def test_a_growing_site_is_sized_as_it_is_now_and_told_its_rate(log, seed):
    write_log(log, yearly_growth=2.5, seed=seed)
    fit = cr.fit(log, charger_kw=7)
    assert fit.trend.growth_in_a_year == pytest.approx(2.5, rel=0.12)
    result = cr.assess(fit.scenario)
    assert result.spots.mean == pytest.approx(24, rel=0.13)
    assert cr.assess(under(fit.scenario)).spots.mean < 17
    for warnings in fit.warnings, result.warnings:
        assert f"growth = {fit.trend.growth_in_a_year:.2g}" in warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("truth", [{}, {"cv": 0.4}, {"scale": 0.05}, {"yearly_growth": 0.5}])
def test_no_growth_is_claimed_where_there_is_none(log, truth):
    for seed in range(4):
        write_log(log, days=140, seed=seed, **truth)
        assert cr.fit(log, charger_kw=7).trend is None


def test_growth_that_has_stopped_is_not_carried_on(log):
    frame = write_log(log)
    day = (frame.start - frame.start.min()).dt.days
    frame[np.random.default_rng(0).random(len(frame)) < 0.2 + day / 200].to_csv(log, index=False)
    assert cr.fit(log, charger_kw=7).trend is None


def test_a_jump_in_the_last_week_is_named_and_followed():
    fit = cr.fit(CASES / "model_growth_no_warning.csv")
    result = cr.assess(fit.scenario)
    assert "from 2 to 42 sessions a week" in fit.warnings[0] and fit.warnings[0] in result.warnings
    assert 5 < result.spots.mean < 7 and result.spots_needed < 20


def test_a_log_that_ends_in_a_holiday_is_not_sized_for_it(log):
    frame = write_log(log, days=140)
    holiday = frame.start > frame.start.max() - pd.Timedelta(days=12)
    frame[~holiday | (np.arange(len(frame)) % 8 == 0)].to_csv(log, index=False)
    site = under(cr.fit(log, charger_kw=7).scenario, half_life_weeks=2)
    assert site.arrivals.rates_per_h[:24].sum() == pytest.approx(RATES.sum(), rel=0.12)


def test_fridays_long_stays_stay_on_friday():
    result = cr.assess(cr.fit(CASES / "model_friday_stays.csv").scenario)
    assert result.profile.spots_mean[12::96] == pytest.approx([3] * 7)
    assert result.spots_needed == 4
    assert any("set turnout = 0" in warning for warning in result.warnings)


def test_a_short_log_pools_its_days(log):
    write_log(log, days=12)
    rates = cr.fit(log).scenario.arrivals.rates_per_h.reshape(7, 24)
    assert (rates[:5] == rates[0]).all()


@pytest.mark.parametrize(("people", "turnout"), [(30, 0.9), (12, 0.95), (4, 0.8), (40, 0.6)])
def test_regulars_are_found(log, people, turnout):
    write_regulars(log, people, turnout)
    fit = cr.fit(log, charger_kw=7)
    truth = min(stats.binom.isf(0.01, people, turnout) + 1, people)
    assert not fit.often_full and truth <= cr.assess(fit.scenario).spots_needed <= truth + 2


@pytest.mark.parametrize(
    "write",
    [
        lambda log: write_log(log, days=140, spots=18),
        lambda log: write_log(log, days=140, spots=2, scale=0.1),
        lambda log: write_regulars(log, 40, 0.8, spots=30),
        lambda log: write_log(log, days=728, spots=20, yearly_growth=5),
    ],
    ids=["busy", "small", "regulars", "only lately"],
)
def test_a_full_site_is_not_taken_for_regulars(log, write):
    write(log)
    fit = cr.fit(log, charger_kw=7)
    assert fit.often_full and not fit.turnout
    assert cr.assess(fit.scenario).spots_needed > fit.most_cars + 2


@pytest.mark.parametrize("rating", [3.7, 6.6, 11, 30])
def test_the_chargers_rating_is_read_from_the_fastest_sessions(log, rating):
    frame, rng = write_log(log, days=70), np.random.default_rng(1)
    hours = (frame.end - frame.start).dt.total_seconds() / 3600
    frame["kWh"] = np.minimum(rng.uniform(0.2, 3, len(frame)), 0.97 * hours) * rating
    frame.to_csv(log, index=False)
    fit = cr.fit(log)
    assert fit.likely_charger_kw == pytest.approx(rating, rel=0.04)
    (warning,) = [each for each in cr.assess(fit.scenario).warnings if "fastest" in each]
    then = cr.assess(cr.fit(log, charger_kw=fit.likely_charger_kw).scenario).power_needed_kw
    said = float(warning.split("would be about ")[1].split()[0])
    assert said == pytest.approx(then, rel=0.06)


def test_weights_and_pooling_match_a_count_by_hand(log):
    frame = write_log(log, days=63, yearly_growth=0.05, scale=0.2)
    frame["end"] = frame.start + pd.to_timedelta(1 + frame.start.dt.day_of_week, "h")
    frame.to_csv(log, index=False)
    site = under(cr.fit(log).scenario, half_life_weeks=3, day_pooling=0.25)
    days = pd.date_range(frame.start.min().date(), frame.start.max().date())

    def weight(when):
        for_monday = np.select([when.day_of_week == 0, when.day_of_week < 5], [1, 0.25])
        return for_monday * 0.5 ** ((days[-1] - when.normalize()).days / 21)

    eight = pd.DatetimeIndex(frame.start[frame.start.dt.hour == 8])
    rate = np.sum(weight(eight)) / np.sum(weight(days))
    assert site.arrivals.rates_per_h[8] == pytest.approx(rate)
    only_then = replace(site, arrivals=cr.Arrivals(np.eye(168)[8]))
    stay = np.average(1 + eight.day_of_week, weights=weight(eight))
    assert only_then.stays().mean_parked_h == pytest.approx(stay)


@pytest.mark.parametrize("spread", [-0.9, 0.0, 0.3])
def test_a_quick_backtest_gives_nearly_the_exact_quantiles(log, spread):
    write_log(log, days=84, yearly_growth=3)
    site, key = cr.fit(log, charger_kw=7).scenario, "turnout" if spread < 0 else "daily_cv"
    settings = {"half_life_weeks": 4, "day_pooling": 0.2, "hour_pooling": 0.4, key: abs(spread)}
    pattern = Pattern(site.drivers)
    cars, power = QuickBacktests(pattern, np.array([spread])).quantiles(
        70, ForecastSettings(**settings)
    )
    past = replace(site, drivers=before(site.drivers, pattern.days[70]))
    exact = cr.assess(under(past, **settings)).profile
    assert np.abs(cars[0, ..., 2].ravel() - np.array(exact.spots_needed[2::4]) + 1).max() <= 1
    assert power[0, ..., 2].ravel() == pytest.approx(exact.power_needed_kw[2::4], rel=0.04, abs=7)


def test_what_fit_chose_is_stored_and_may_be_changed(run, log, tmp_path):
    write_regulars(log, 20, 0.9)
    assert run("fit", log, "-o", "site.toml").code == 0
    file, fitted = tmp_path / "site.toml", cr.fit(log).scenario
    text = file.read_text()
    assert "turnout = " in text and cr.load_scenario(file).arrivals == fitted.arrivals
    for change in {"turnout": 0}, {"turnout": 0.5}, {"daily_cv": 0.2, "turnout": 0}:
        changed = replace(fitted, arrivals=replace(fitted.arrivals, **change))
        cr.save_scenario(changed, tmp_path / "b.toml")
        assert cr.load_scenario(tmp_path / "b.toml").arrivals == changed.arrivals
    file.write_text(text + "[arrivals]\ndaily_cv = 0\n")
    assert cr.load_scenario(file).arrivals.turnout == 0
    for bad, key in [
        (text + "[arrivals]\ndaily_cv = 0.1\nturnout = 0.5\n", "arrivals.turnout"),
        (text.replace("day_pooling = ", "day_pooling = 5"), "sessions.day_pooling"),
        (text.replace("hour_pooling", "hour_poling"), "did you mean 'hour_pooling'"),
    ]:
        file.write_text(bad)
        assert key in run("assess", file).err


def test_a_scenario_without_the_keys_weighs_all_weeks_alike_and_is_told_so(run, log, tmp_path):
    frame = write_log(log, days=182, yearly_growth=9)
    run("fit", log, "-o", "site.toml", "--charger-kw", 7)
    (tmp_path / "old.toml").write_text('[sessions]\nfile = "site.sessions.csv"\n')
    rates = cr.load_scenario(tmp_path / "old.toml").arrivals.rates_per_h
    assert rates[:24].sum() == pytest.approx((frame.start.dt.day_of_week < 5).sum() / 130)
    assert "run `fit` again" in run("assess", "old.toml").err
    assert "run it again" in run("backtest", "old.toml").err


def test_a_spread_that_only_covers_drift_is_named_with_what_it_costs(log):
    write_log(log, days=140)
    site = under(cr.fit(log, charger_kw=7).scenario, half_life_weeks=4, daily_cv=0.35)
    wide = cr.assess(site)
    (warning,) = (each for each in wide.warnings if "wider than days" in each)
    lately, fewer = re.search(r"daily_cv = ([\d.]+) .* (\d+)% fewer", warning).groups()
    narrow = cr.assess(replace(site, arrivals=replace(site.arrivals, daily_cv=float(lately))))
    assert float(lately) < 0.12
    assert int(fewer) == pytest.approx(100 * (1 - narrow.spots_needed / wide.spots_needed), abs=3)
    assert not any("wider than days" in each for each in narrow.warnings)


def test_days_that_really_differ_are_not_taken_for_drift(log):
    write_log(log, days=140, cv=0.35)
    site = under(cr.fit(log, charger_kw=7).scenario, half_life_weeks=4, daily_cv=0.35)
    assert not any("wider than days" in each for each in cr.assess(site).warnings)
