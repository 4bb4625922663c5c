"""The load that is rebuilt from a log, against the load that really flowed."""

import csv
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from metered_site import cars, readings, sessions, true_peak_kw
from support import ROOT, built

import chargerisk as cr

DATA = ROOT / "tests/data/load"
CASES = list(csv.DictReader((DATA / "expected.tsv").read_text().splitlines(), delimiter="\t"))
ID, CAME, LEFT = "Plug In Event Id", "Plug Connect Time", "Plug Disconnect Time"
FROM, UNTIL, KWH = "Power Start Time", "Power End Time", "Energy Consumed (AC kWh)"


@pytest.fixture
def fit(tmp_path):
    def fitted(log, **options):
        log.to_csv(tmp_path / "log.csv", index=False)
        return cr.fit(tmp_path / "log.csv", timezone="Europe/Berlin", **options)

    return fitted


def peak_kw(found):
    return cr.replay(found.scenario).once_a_year_kw


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_the_cases(run, case):
    found = run("fit", DATA / case["file"], "--timezone", "Europe/Berlin", "-o", "s.toml", "--json")
    found, replayed = found.json, run("replay", "s.toml", "--json").json
    assert found["kept"] == int(case["kept"]) == found["rows"] - sum(found["dropped"].values())
    assert found["energy_kwh"] == pytest.approx(float(case["energy_kwh"]), abs=0.02)
    assert replayed["once_a_year_kw"] == pytest.approx(float(case["peak_kw"]), rel=0.01)
    assert not any("site" in each for each in found["columns"].values()) or "json" in case["file"]
    for warnings in found["warnings"], replayed["warnings"]:
        assert any("stopped reporting" in each for each in warnings) == (case["also"] == "warns")
    assert sum("It rests on" in each for each in replayed["warnings"]) == 1


KINDS = ["steady", "tapering", "timers", "hurried", "fast"]


@pytest.mark.parametrize("kind", KINDS[3:])
def test_peaks_alone_remove_most_of_the_bias_where_one_curve_cannot_fit_every_car(fit, kind):
    truths = [cars(seed, kind, days=12) for seed in range(8)]
    with_peaks, without = (
        np.array(
            [peak_kw(fit(sessions(each), columns=given)) / true_peak_kw(each) for each in truths]
        )
        for given in ({}, {"peak_power": ""})
    )
    assert abs(with_peaks - 1).max() < 0.1
    assert abs(with_peaks.mean() - 1) < min(0.05, abs(without.mean() - 1) * 0.6)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("export", "kind"), [*((sessions, k) for k in KINDS[:3]), *((readings, k) for k in KINDS)]
)
def test_the_peak_is_within_five_percent(fit, export, seed, kind):
    truth = cars(seed, kind)
    assert peak_kw(fit(export(truth))) == pytest.approx(true_peak_kw(truth), rel=0.05)


def hours(log, first, last):
    return (pd.to_datetime(log[last]) - pd.to_datetime(log[first])) / pd.Timedelta(hours=1)


def split_dates(log):
    for name in "Plugged in", "Charging start", "Charging end", "Unplugged":
        log[[f"{name} date", f"{name} time"]] = log.pop(name).str.split(expand=True)
    return log


TIMERS = {
    "German": lambda log: log.set_axis(
        ["Ladepunkt", "Angesteckt", "Ladebeginn", "Ladeende", "Abgesteckt", "Energie (kWh)"], axis=1
    ),
    "session": lambda log: log.rename(columns={"Plugged in": "Start", "Unplugged": "End"}),
    "plain start": lambda log: log.rename(columns={"Charging start": "Start time"}),
    "serial dates": lambda log: log.assign(
        **{c: hours(log.assign(zero="1899-12-30"), "zero", c) / 24 for c in log.columns[1:5]}
    ),
    "dates apart": split_dates,
    "a duration": lambda log: log.assign(
        **{"Charging time (h)": hours(log, "Charging start", "Charging end")}
    ).drop(columns="Charging end"),
    "a delay": lambda log: log.assign(
        **{"Delay (min)": 60 * hours(log, "Plugged in", "Charging start")}
    ).drop(columns="Charging start"),
}


@pytest.mark.parametrize("layout", TIMERS)
def test_a_late_start_in_other_layouts(fit, layout):
    truth = cars(3, "timers")
    log = TIMERS[layout](sessions(truth).drop(columns="Max power (kW)"))
    assert peak_kw(fit(log)) == pytest.approx(true_peak_kw(truth), rel=0.001)


def test_a_start_of_charging_that_cannot_be_used_is_named(fit):
    log = sessions(cars(3, "timers"))
    found = fit(log.assign(**{"Charging start": log["Charging start"].to_numpy()[::-1]}))
    assert found.scenario.drivers.delay_h is None and "'Charging start'" in found.warnings[0]


def test_the_delay_is_kept_in_the_cleaned_log_and_in_the_forecast(run, tmp_path):
    run("fit", DATA / "delayed_start.csv", "-o", "site.toml")
    cleaned = (tmp_path / "site.sessions.csv").read_text()
    assert cleaned.startswith("arrival,parked_h,charging_h,energy_kwh,delay_h\n")
    run("fit", "site.sessions.csv", "-o", "again.toml")
    assert (tmp_path / "again.sessions.csv").read_text() == cleaned
    scenario = cr.load_scenario("site.toml")
    result, simulated = cr.assess(scenario), cr.simulate(scenario, runs=20)
    assert 0 < result.power.worst_hour % 24 < 1.5 and result.power_needed_kw >= 55
    assert simulated.power.mean_kw.value == pytest.approx(result.power.mean_kw, rel=0.1)
    paths = cr.sample_paths(scenario, runs=20, hours=168)
    assert paths.power_kw.reshape(-1, 1440).mean(axis=0).argmax() < 60
    # The forecast's cars start together too, and draw their energy at the night's price.
    night = built(scenario, energy_cost_per_kwh=[0.1] * 6 + [0.3] * 18)
    priced, mean = cr.assess(night), cr.replay(night).bill.energy / 2110.17
    daily_kwh = priced.stays.mean_energy_kwh * np.mean(night.arrivals.per_hour) * 24
    assert priced.money.energy_cost_per_day / daily_kwh == pytest.approx(mean, rel=0.15)


def sparse(log):
    """A row for plugging in, the readings, and a row for unplugging."""
    sessions, labels = log.groupby(ID), ["Station Name", ID]
    parts = sessions.head(1)[[*labels, CAME]], log.drop(columns=[CAME, LEFT])
    parts += (sessions.tail(1)[[*labels, LEFT]],)
    return pd.concat(parts).sort_index(kind="stable")[log.columns]


def with_totals(log):
    firsts = log.groupby(ID).head(1)[["Station Name", ID, CAME, LEFT]]
    firsts["Energy (kWh)"] = log.groupby(ID)[KWH].sum().round(3).to_numpy()
    return pd.concat([firsts, log[[ID, FROM, UNTIL, KWH]]]).sort_index(kind="stable")


def register(log):
    """A charger's own meter, read as each session begins and at the end of each interval."""
    wh = (1000 * log.groupby("Station Name")[KWH].cumsum() + 5e6).round()
    ends = pd.DataFrame({"Transaction id": log[ID], "Timestamp": log[UNTIL], "Meter (Wh)": wh})
    firsts = ends.assign(**{"Timestamp": log[FROM], "Meter (Wh)": (wh - 1000 * log[KWH]).round()})
    return pd.concat([firsts.groupby("Transaction id").head(1), ends]).sort_values("Timestamp")


def dates_apart(log, *names, midnight=""):
    log = log.copy()
    for name in names:
        date, time = log[name].str.split(expand=True).T.to_numpy()
        log[name.replace("Time", "Date")], log[name] = pd.Series(date, log.index) + midnight, time
    return log


def counted_days(log, shares=False):
    """A spreadsheet's count of days for each date, and perhaps a share of the day for each time."""
    log = log.copy()
    for name in FROM, UNTIL:
        days = (pd.to_datetime(log[name]) - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
        log[name.replace("Time", "Date")] = (days // 1).astype("Int64")
        log[name] = (days % 1).round(9) if shares else log[name].str[11:]
    return log


def written_dates_and_shares(log):
    shares = counted_days(log, shares=True)
    return dates_apart(log, FROM, UNTIL).assign(**{name: shares[name] for name in (FROM, UNTIL)})


def one_date(log):
    """Both times of a reading stand beside one date, which is that of the first."""
    clocks = {"Interval from": log[FROM].str[11:], "Interval to": log[UNTIL].str[11:]}
    return log.assign(Day=log[FROM].str[:10], **clocks).drop(columns=[FROM, UNTIL])


def powers(log, name="Average power (kW)", scale=1):
    kw = log[KWH] / hours(log, FROM, UNTIL)
    return log.assign(**{name: (scale * kw).round(4)}).drop(columns=KWH)


def powers_and_totals(log):
    totals = {"Session energy (kWh)": log.groupby(ID)[KWH].transform("sum").round(3)}
    return powers(log.assign(**totals), "Power (W)", 1000).drop(columns=UNTIL)


LAYOUTS = {
    "dates apart": lambda log: dates_apart(log, FROM, UNTIL),
    "all dates apart": lambda log: dates_apart(sparse(log), CAME, LEFT, FROM, UNTIL).drop(
        columns=ID
    ),
    "dates at midnight": lambda log: dates_apart(log, FROM, UNTIL, midnight=" 00:00:00"),
    "only readings, dates apart": lambda log: dates_apart(
        log.drop(columns=[CAME, LEFT]), FROM, UNTIL
    ),
    "counted days": counted_days,
    "counted days and shares": lambda log: counted_days(log, shares=True),
    "days as decimals": lambda log: counted_days(log).apply(
        lambda column: column.map("{}.0".format) if column.name.endswith("Date") else column
    ),
    "written dates and shares": written_dates_and_shares,
    "dates at 00:00": lambda log: dates_apart(log, FROM, UNTIL, midnight=" 00:00"),
    "one date": one_date,
    "powers": powers,
    "powers and totals": powers_and_totals,
    "sparse": sparse,
    "newest first": lambda log: sparse(log)[::-1],
    "no ids": lambda log: sparse(log).drop(columns=ID),
    "no ids, newest first": lambda log: sparse(log).drop(columns=ID)[::-1],
    "shuffled": lambda log: sparse(log).sample(frac=1, random_state=0),
    "by time": lambda log: log.sort_values(FROM),
    "never unplugged": lambda log: sparse(log).assign(**{LEFT: ""}),
    "only readings": lambda log: log.drop(columns=[CAME, LEFT]),
    "no end of a reading": lambda log: log.drop(columns=UNTIL),
    "running total": lambda log: log.assign(**{KWH: log.groupby(ID)[KWH].cumsum().round(4)}),
    "ids for each charger": lambda log: sparse(log).assign(**{ID: lambda x: (x[ID] - 7000) // 6}),
    "with totals": with_totals,
    "register": register,
    "twice": lambda log: pd.concat([log, log[:500]]),
}


@pytest.mark.parametrize("kind", ["tapering", "timers"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_rows_of_readings_in_other_layouts(fit, layout, kind):
    truth = cars(4, kind, days=12)
    found = fit(LAYOUTS[layout](readings(truth)))
    assert found.kept == len(truth)
    assert found.energy_kwh == pytest.approx(sum(car.kw.sum() for car in truth) / 60, rel=1e-4)
    assert found.mean_parked_h == pytest.approx(np.mean([len(car.kw) for car in truth]) / 60, 1e-3)
    share = peak_kw(found) / true_peak_kw(truth)
    assert share == pytest.approx(1, abs=0.05) and f"{share:.0%} of the metered" in found.notes[-1]
    assert not any("cannot be read" in each for each in found.warnings)


@pytest.mark.parametrize("layout", [pd.DataFrame.copy, sparse, powers], ids=lambda f: f.__name__)
@pytest.mark.parametrize("text", ["", "#VALUE!"])
@pytest.mark.parametrize("fault", ["start", "end", "value"])
def test_a_session_with_an_unreadable_reading_is_named(fit, layout, fault, text):
    log = layout(readings(cars(4, days=12))).reset_index(drop=True).astype(object)
    column = {"start": FROM, "end": UNTIL, "value": log.columns[-1]}[fault]
    own = log.index[log[ID] == 7003]
    log.loc[own[2], column] = text
    (warning,) = (each for each in fit(log).warnings if "cannot be read" in each)
    assert f"kept: {own[0] + 2}." in warning


@pytest.mark.parametrize("layout", [pd.DataFrame.copy, powers], ids=lambda f: f.__name__)
def test_many_unreadable_readings_are_a_doubt_that_replay_repeats(fit, layout):
    log = layout(readings(truth := cars(4, days=12)))
    log.loc[log.groupby(ID).head(2).index[1::2], FROM] = ""
    found = fit(log)
    assert list(found.repaired.values()) == [len(truth)]
    doubt = "100% of the sessions have meter readings that cannot be read"
    assert any(doubt in each for each in cr.replay(found.scenario).warnings)


def test_readings_that_are_not_recognised_are_named_with_the_remedy(fit):
    log = readings(truth := cars(4, days=12)).drop(columns=UNTIL)
    log = dates_apart(log, FROM).rename(columns={FROM: "B", "Power Start Date": "A"})
    assert any("may be meter readings" in each for each in fit(log).warnings)
    found = fit(
        log, columns={"reading_start": "B", "reading_start_date": "A", "reading_energy": KWH}
    )
    assert found.kept == len(truth)
    assert not any("may be meter readings" in each for each in found.warnings)


def test_a_date_format_describes_the_column_of_dates_of_readings(fit):
    log, pattern = dates_apart(readings(truth := cars(4, days=12)), CAME, FROM), "day %j of %Y"
    log = log.drop(columns=[LEFT, UNTIL])
    for name in CAME, FROM:
        dates = name.replace("Time", "Date")
        log[dates] = pd.to_datetime(log[dates]).dt.strftime(pattern)
    assert fit(log, date_format=pattern).kept == len(truth)


def test_an_unreadable_time_of_a_session_with_readings_is_shown_with_its_date(fit):
    log = dates_apart(readings(cars(4, days=12)), CAME, LEFT, FROM, UNTIL)
    log.loc[log[ID] % 5 == 0, CAME] = "25:61"
    assert re.search(r"such as '\d{4}-\d\d-\d\d 25:61'", " ".join(fit(log).warnings))


def test_a_load_below_the_meter_is_called_too_low(fit):
    found = fit(readings(cars(0)), columns={"peak_power": ""})
    assert found.scenario.drivers.charge_curve == (1,) and "so it is too low" in found.notes[-1]


def test_peaks_in_watts_give_the_charging_times_of_a_log_that_has_none(fit):
    log = sessions(truth := cars(5, "steady")).drop(columns=["Charging start", "Charging end"])
    found = fit(log.assign(**{"Peak power (W)": 1000 * log.pop("Max power (kW)")}))
    assert found.charging == "peak-power"
    assert peak_kw(found) == pytest.approx(true_peak_kw(truth), rel=0.001)


@pytest.mark.parametrize("rating", [11, 22])
def test_a_chargers_rating_is_no_peak(fit, rating):
    found = fit(sessions(truth := cars(5, "steady")).assign(**{"Max power (kW)": rating}))
    assert found.charging == "logged" and "peak_power" not in str(found.columns)
    assert peak_kw(found) == pytest.approx(true_peak_kw(truth), rel=0.001)


@pytest.mark.parametrize(
    ("name", "form"),
    [("Revenue to site", "{:.2f}"), ("Site", "${:.2f}"), ("Standort (€)", "{:.0f}")],
)
def test_money_never_names_a_site(fit, name, form):
    log = sessions(cars(0, days=5))
    found = fit(log.assign(**{name: (0.2 * log["Energy (kWh)"]).map(form.format)}))
    assert name not in str(found.columns)


@pytest.mark.parametrize("plugs", [["P1"], [f"P{n}" for n in range(6)]])
def test_a_silent_meter_is_named_and_is_not_falling_demand(fit, plugs):
    log = sessions(cars(1, "steady", days=70))[
        ["Charger", "Plugged in", "Unplugged", "Energy (kWh)"]
    ]
    is_silent = log["Charger"].isin(plugs) & (log["Plugged in"] > "2025-02-24")
    silent = fit(log.assign(**{"Energy (kWh)": log["Energy (kWh)"] * ~is_silent}), charger_kw=11)
    warning = next(each for each in silent.warnings if "stopped reporting" in each)
    assert ", ".join(sorted(plugs)) in warning and "from 2025-02-24" in warning
    fading = replace(silent.scenario.drivers, forecast=cr.ForecastSettings(half_life_weeks=2))
    kwh = replace(silent.scenario, drivers=fading).stays().mean_energy_kwh
    assert kwh == pytest.approx(log["Energy (kWh)"].mean(), rel=0.06)


@pytest.mark.parametrize("fault", ["blank", "no rows"])
def test_other_ways_of_going_silent(fit, fault):
    log = sessions(cars(1, "steady", days=70))
    is_silent = (log["Charger"] == "P1") & (log["Plugged in"] > "2025-02-24")
    blank = log.assign(**{"Energy (kWh)": log["Energy (kWh)"].mask(is_silent)})
    warnings = fit(blank if fault == "blank" else log[~is_silent]).warnings
    assert any("stopped reporting" in w and "P1" in w and "--to 2025-02-23" in w for w in warnings)


def test_a_renamed_charger_and_some_empty_stays_are_not_silence(fit):
    log = sessions(cars(1, "steady", days=70))
    log.loc[(log["Charger"] == "P1") & (log["Plugged in"] > "2025-02-24"), "Charger"] = "New"
    log["Energy (kWh)"] *= np.random.default_rng(0).random(len(log)) > 0.2
    assert not any("stopped reporting" in each for each in fit(log).warnings)
