"""Faults of real exports: units, physics, split or repeated stays, and false alarms."""

import csv
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from support import ROOT

import chargerisk as cr
from chargerisk.files.sessions_file import sessions_text

FOLDER = ROOT / "tests/data/faults"
with (FOLDER / "expected.tsv").open(encoding="utf-8") as file:
    CASES = {row["file"]: row for row in csv.DictReader(file, delimiter="\t")}
HOUR = pd.Timedelta(hours=1)


@pytest.mark.parametrize("name", CASES)
def test_each_case(name):
    right = CASES[name]
    rate_kw = 11 if right["most_cars"] else None
    found = cr.fit(FOLDER / name, timezone="Europe/Berlin", charger_kw=rate_kw)
    figures = vars(found) | {"mean_charging_h": found.scenario.drivers.charging_h.mean()}
    for key in filter(
        right.get, ["kept", "energy_kwh", "mean_parked_h", "mean_charging_h", "most_cars"]
    ):
        assert figures[key] == pytest.approx(float(right[key]), abs=1e-3), key
    said = " ".join(found.warnings)
    assert found.rows == found.kept + sum(found.dropped.values())
    assert "were dropped, most for" not in said and ("--site" in said) == bool(right["sites"])
    assert ("Check these rows" in said) == (
        right["warning"] in ("yes", "or") and "midnight" not in name
    )
    if right["most_cars"]:
        assert cr.replay(replace(found.scenario, site=cr.Site(1))).turned_away == 0


def sessions(seed, kw=7.0, stay_h=(5, 9), first_hour=7, chargers=3, days=20):
    """One session a day at each charger, with the true hours in the columns `stay` and `charge`."""
    rng, count = np.random.default_rng(seed), chargers * days
    stay = rng.uniform(*stay_h, count)
    stay, charge = (np.round(60 * h) / 60 for h in (stay, stay * rng.uniform(0.2, 0.8, count)))
    minutes = (
        1440 * (np.arange(count) // chargers) + 60 * first_hour + rng.integers(180, size=count)
    )
    start = pd.Timestamp("2024-10-14") + pd.to_timedelta(minutes, "min")
    columns = {"Charger": [f"CP-{n % chargers}" for n in range(count)], "Start": start}
    columns["End"] = start + pd.to_timedelta(np.round(60 * stay), "min")
    columns["Energy (kWh)"] = (charge * kw * rng.uniform(0.85, 1, count)).round(3)
    return pd.DataFrame(columns), stay, charge


@pytest.fixture
def fit(tmp_path):
    def read(*frames, **options):
        paths = [tmp_path / f"part{n}.csv" for n in range(len(frames))]
        for frame, path in zip(frames, paths, strict=True):
            frame.to_csv(path, index=False)
        return cr.fit(paths, **options)

    return read


@pytest.mark.parametrize(
    "site", [{}, {"kw": 50, "stay_h": (0.5, 1.2)}, {"kw": 3, "stay_h": (9, 15)}]
)
@pytest.mark.parametrize(
    ("name", "unit"),
    [
        *(("Charging time", unit) for unit in ("d", "h", "min", "s", "share", "percent")),
        *(("Idle time", unit) for unit in ("d", "h", "min", "share", "percent")),
        ("Charging time (h:mm)", "d"),
        ("Charging time (h)", "min"),
        ("Idle time (%)", "percent"),
        ("Idle percent", "percent"),
        ("Idle ratio", "share"),
    ],
)
def test_a_durations_unit_comes_from_its_rows(fit, site, name, unit):
    log, stay, charge = sessions(1, **site)
    per_h = {"d": 1 / 24, "h": 1, "min": 60, "s": 3600, "share": 1 / stay, "percent": 100 / stay}
    log[name] = (stay - charge if "Idle" in name else charge) * per_h[unit]
    assert fit(log).scenario.drivers.charging_h.mean() == pytest.approx(charge.mean(), rel=1e-4)


def test_a_stay_in_fractions_of_a_day_needs_no_end(fit):
    log, stay, _ = sessions(2)
    found = fit(log.drop(columns="End").assign(Duration=stay / 24))
    assert found.mean_parked_h == pytest.approx(stay.mean())


def test_two_readings_that_both_fit_are_asked_about(fit):
    # At a long-stay car park, cars could take 25 minutes at 40 kW, or 10 hours at 1.7 kW.
    log, _, _ = sessions(3, stay_h=(150, 160), chargers=1)
    hours = np.random.default_rng(0).uniform(0.3, 0.5, len(log)).round(3)
    log = log.assign(**{"Charging time": hours, "Energy (kWh)": (40 * hours).round(2)})
    with pytest.raises(
        cr.InputError, match=r"'Charging time', which could be d or h.*--duration-unit"
    ):
        fit(log)
    assert fit(log, duration_unit="h").scenario.drivers.charging_h.mean() == pytest.approx(
        hours.mean()
    )


@pytest.mark.parametrize("unit", ["min", "percent"])
def test_the_unit_that_is_asked_for_can_be_given_beside_a_labelled_stay(fit, unit):
    # These stays are near 100 minutes, so the two units give much the same power.
    log, stay, charge = sessions(12, stay_h=(1.5, 1.7))
    log = log.drop(columns="End").assign(**{"Duration (h)": stay})
    log["Charging time"] = charge * (60 if unit == "min" else 100 / stay)
    found = fit(log, duration_unit=unit)
    assert found.mean_parked_h == pytest.approx(stay.mean())
    assert found.scenario.drivers.charging_h.mean() == pytest.approx(charge.mean())


def test_rounded_fractions_of_a_day_are_not_taken_for_hours_at_a_fast_charger(fit):
    log, stay, _ = sessions(13)
    log, days = log.drop(columns="End"), (stay / 24).round(4)
    found = fit(log.assign(**{"Duration (hh:mm:ss)": days}))
    assert found.mean_parked_h == pytest.approx(24 * days.mean())
    with pytest.raises(cr.InputError, match="'Duration', which could be d or h"):
        fit(log.assign(Duration=days))


def test_durations_are_judged_by_the_sessions_among_many_other_rows(fit):
    log, _, charge = sessions(14, days=400)
    log["Charging time"] = 60 * charge
    notes = pd.DataFrame({"Charger": ["checked"] * len(log)})
    found = fit(pd.concat([notes, log]).sort_index(kind="stable"))
    assert found.scenario.drivers.charging_h.mean() == pytest.approx(charge.mean())


@pytest.mark.parametrize("labels", ["own", "shared", "none"])
def test_real_fast_sessions_are_kept_beside_slow_ones(fit, labels):
    slow, _, _ = sessions(4, chargers=5)
    fast, _, _ = sessions(5, kw=150, stay_h=(0.4, 0.8), first_hour=19, chargers=1, days=4)
    log = pd.concat([slow, fast.assign(Charger="DC-1" if labels == "own" else "CP-0")])
    found = fit(log.drop(columns="Charger") if labels == "none" else log)
    assert found.kept == len(log)
    assert ("Check these rows" in " ".join(found.warnings)) == (labels == "shared")


@pytest.mark.parametrize("columns", [[], ["Charger"]])
@pytest.mark.parametrize("factor", [10, 100, 1000])
def test_a_lost_decimal_point_is_never_kept_in_silence(fit, columns, factor):
    log, _, _ = sessions(6)
    log.loc[17, "Energy (kWh)"] = 24.31 * factor
    found = fit(log.drop(columns=columns))
    assert any("Check these rows" in text and ": 19." in text for text in found.warnings)
    assert found.kept == len(log) - (factor > 10)


@pytest.mark.parametrize("last_second", [0, 1, 60])
@pytest.mark.parametrize("energy", ["shared", "repeated", "first"])
@pytest.mark.parametrize("columns", [[], ["Charger"]])
def test_stays_that_midnight_split_are_joined(fit, last_second, energy, columns):
    log, stay, _ = sessions(7, stay_h=(32, 40), first_hour=17, days=20)
    log, stay, parts = log[log.index // 3 % 2 == 0], stay[log.index // 3 % 2 == 0], []
    for charger, start, end, kwh in log.itertuples(index=False):
        edges = [start, *pd.date_range(start.ceil("D"), end - HOUR / 60), end]
        for a, b in pairwise(edges):
            share = {"shared": (b - a) / (end - start), "repeated": 1, "first": a == start}[energy]
            parts.append([charger, a, b - (b != end) * last_second * HOUR / 3600, kwh * share / 10])
    found = fit(pd.DataFrame(parts, columns=log.columns).drop(columns=columns))
    assert (found.kept, found.mean_parked_h) == (len(log), pytest.approx(stay.mean()))
    assert found.energy_kwh == pytest.approx(log["Energy (kWh)"].sum() / 10)


@pytest.mark.parametrize("change", ["site", "charger", "rounding", "all"])
@pytest.mark.parametrize("one_file", [False, True])
def test_an_overlap_is_counted_once_whatever_changed(fit, change, one_file):
    log = sessions(8)[0].assign(Site="Old name")
    log["Start"] += HOUR / 180
    first, second = log[:36], log[27:].copy()
    if change in ("site", "all"):
        second["Site"] = "New name"
    if change in ("charger", "all"):
        second["Charger"] = second["Charger"].str.replace("CP-", "Unit ")
    if change in ("rounding", "all"):
        second = second.assign(Start=second["Start"].dt.floor("min")).round({"Energy (kWh)": 1})
    frames = [pd.concat([first, second])] if one_file else [first, second]
    found = fit(*frames)
    assert found.dropped == {"duplicate": 9} and "--site" not in " ".join(found.warnings)
    assert fit(*frames, site="Old name").kept == 60


def test_readings_in_the_same_columns_as_their_sessions(fit):
    log, stay, _ = sessions(9)
    log["Session ID"] = log.index
    halves = log.assign(**{"Energy (kWh)": log["Energy (kWh)"] / 2})
    middle = log["Start"] + HOUR
    readings = halves.assign(End=middle), halves.assign(Start=middle, End=middle + HOUR)
    found = fit(pd.concat([log, *readings]).sort_index(kind="stable"))
    assert (found.kept, found.mean_parked_h) == (60, pytest.approx(stay.mean()))


@pytest.mark.parametrize("columns", [[], ["Charger"]])
@pytest.mark.parametrize("seed", range(4))
def test_a_busy_plug_holds_one_car_when_the_clocks_go_back(fit, seed, columns):
    rng = np.random.default_rng(seed)
    edges = np.column_stack([rng.integers(1, 30, 200), rng.integers(70, 400, 200)]).cumsum()
    times = pd.Timestamp("2024-10-14", tz="UTC") + pd.to_timedelta(edges, "min")
    times = times.tz_convert("Europe/Berlin")
    if not columns:
        times = times.tz_localize(None)
    log = pd.DataFrame({"Charger": "A", "Start": times[::2], "End": times[1::2]})
    log = log.assign(kWh=rng.uniform(3, 9, 200).round(2)).drop(columns=columns)
    found = fit(log, timezone="Europe/Berlin", charger_kw=11)
    assert (found.kept, found.most_cars) == (200, 1)
    assert cr.replay(replace(found.scenario, site=cr.Site(1))).turned_away == 0


@pytest.mark.parametrize("seed", range(3))
def test_a_clock_change_moves_few_cars_of_a_busy_log_with_no_chargers(fit, seed):
    rng = np.random.default_rng(seed)
    edges = np.dstack([rng.integers(1, 200, (12, 60)), rng.integers(70, 400, (12, 60))])
    minutes = edges.reshape(12, -1).cumsum(axis=1).ravel()
    times = pd.Timestamp("2024-10-18", tz="UTC") + pd.to_timedelta(minutes, "min")
    log = {"Start": times[::2], "End": times[1::2], "kWh": rng.uniform(3, 9, 720).round(2)}
    found = fit(pd.DataFrame(log), timezone="Europe/Berlin", charger_kw=11)
    assert found.kept == 720 and sum(found.repaired.values()) < 24
    assert cr.replay(replace(found.scenario, site=cr.Site(12))).turned_away == 0


@pytest.mark.parametrize("text", ["~{}", "≈ {} kWh", "ca. {} kWh", "approx. {}"])
def test_an_approximate_energy_is_a_number(fit, text):
    log, _, _ = sessions(10)
    found = fit(log.assign(**{"Energy (kWh)": log["Energy (kWh)"].map(text.format)}))
    assert found.energy_kwh == pytest.approx(log["Energy (kWh)"].sum())


@pytest.mark.parametrize("name", ["Location Information", "Customer Site Name", "Estate site"])
def test_a_site_column_with_another_word(fit, name):
    log, _, _ = sessions(11)
    assert len(fit(log.assign(**{name: ["Mill Lane", "Harbour"] * 30})).sites) == 2


def test_a_scenario_in_a_legacy_encoding_says_that_it_was_guessed(run, scenario_file):
    path = scenario_file("Service levels", "Зарядка")
    assert "guessed" not in run("assess", path, "--json").err
    path.write_bytes(path.read_text(encoding="utf-8").encode("cp1251", "ignore"))
    assert "encoding was guessed" in run("assess", path, "--json").err


def test_the_cleaned_log_writes_numbers_as_python_does():
    hours = np.append(
        [0, 1e-6, 0.999999, 1, 10, 4320], np.random.default_rng(0).lognormal(0, 2, 99)
    )
    hours = hours.round(6)
    log = cr.Sessions(np.zeros(len(hours), "M8[s]"), hours, (hours / 3).round(9), hours[::-1])
    rows = zip(log.parked_h, log.charging_h, log.energy_kwh, strict=True)
    lines = [f"1970-01-01T00:00:00,{a:.6f},{b:.9f},{c:.6f}" for a, b, c in rows]
    assert sessions_text(log).splitlines()[1:] == lines


@pytest.mark.parametrize("every", [3, 5, 20])
def test_the_meter_checks_each_row_however_often_the_energy_is_wrong(fit, every):
    frame, _, _ = sessions(1, chargers=1, days=60)
    right = frame["Energy (kWh)"].copy()
    frame["Meter end (kWh)"] = (1000 + right.cumsum()).round(3)
    frame["Meter start (kWh)"] = (frame["Meter end (kWh)"] - right).round(3)
    frame.loc[::every, "Energy (kWh)"] += 19
    found = fit(frame)
    assert found.energy_kwh == pytest.approx(right.sum(), abs=0.01)
    assert "disagrees with the meter" in " ".join(found.warnings)


@pytest.mark.parametrize(("added", "fate"), [(0, "dropped"), (0.04, "kept")])
def test_a_restart_is_named_in_a_log_with_no_chargers(fit, added, fate):
    frame = sessions(2)[0].drop(columns="Charger")
    first = frame.loc[frame["Start"].idxmin()]  # other cars arrive before its restart
    frame.loc[len(frame)] = [first["End"] + HOUR / 60, first["End"] + HOUR / 4, first.iloc[2]]
    frame.iloc[-1, 2] += added
    assert f"{fate}: {len(frame) + 1}." in " ".join(fit(frame).warnings)
