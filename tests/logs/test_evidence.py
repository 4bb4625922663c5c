"""Where names mislead or say too little, the values decide; and a refusal names its real cause."""

import bz2
import gzip
import io
import json
import lzma
import sys
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, to_excel

import chargerisk as cr
from chargerisk.operations.logs import opening

RNG = np.random.default_rng(4)
COUNT = 30
START = pd.Timestamp("2024-06-10") + pd.to_timedelta(
    np.sort(RNG.integers(20_000, size=COUNT)), "min"
)
CHARGING = RNG.integers(40, 300, COUNT)
IDLE = RNG.integers(5, 400, COUNT) + 1440 * (np.arange(COUNT) % 7 == 0)
STAY = CHARGING + IDLE
END = START + pd.to_timedelta(STAY, "min")
KWH = (CHARGING / 60 * RNG.uniform(6.4, 7, COUNT)).round(3)
METER = 4000 + KWH.cumsum()
CHARGER = np.arange(COUNT) % 3
METERS = 9000 * CHARGER + pd.Series(KWH).groupby(CHARGER).cumsum().to_numpy()
TIMES = {"Start": START, "End": END}
PLAIN = TIMES | {"kWh": KWH}


@pytest.fixture
def fit(tmp_path):
    def write(content, name="log.csv", **options):
        if isinstance(content, dict):
            content = pd.DataFrame(content).to_csv(index=False)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return cr.fit(tmp_path / name, **options)

    return write


def check(found, charging=STAY):
    log = found.scenario.drivers
    assert log.arrival.tolist() == START.tolist()
    assert log.energy_kwh == pytest.approx(KWH, abs=1e-6)
    assert 60 * log.parked_h == pytest.approx(STAY, abs=0.01)
    assert 60 * log.charging_h == pytest.approx(charging, abs=0.01)


@pytest.mark.parametrize(
    "columns",
    [
        {"Total energy (kWh)": METER, "Energy (kWh)": KWH},
        {"Station": CHARGER, "Energy total": 1000 * METERS, "Volume": KWH},
        {"Zählerstand (kWh)": METER, "Menge (kWh)": KWH},
        {"Initial reading": METER - KWH, "Final reading": METER},
        {"valueStop": 1000 * METERS, "valueStart": 1000 * (METERS - KWH)},
        {"Meter A (kWh)": METER - KWH, "Meter B (kWh)": METER},
        {"Meter start": 1000 * (METER - KWH), "Meter stop": 1000 * METER, "kWh": KWH.round()},
        {"Energy delivered (kWh)": KWH.round(1), "Energy (Wh)": 1000 * KWH},
        {"Energy (Wh)": np.where(KWH.round(2) == KWH, np.nan, 1000 * KWH), "kWh": KWH.round(2)},
        {"kWh": KWH, "Meter serial": 500 + np.arange(COUNT), "Session counter": np.arange(COUNT)},
        {"Energy / kWh": KWH, "ct/kWh": 39 + CHARGER, "km/kWh": 5 + CHARGER},
        {"Energy A (kWh)": 0.3 * KWH, "Energy B (kWh)": KWH, "Energy C (kWh)": 0.7 * KWH},
        {"Solar energy (kWh)": KWH * RNG.random(COUNT), "Energy (kWh)": KWH},
        {"Energy (kWh)": 0 * KWH, "Volume": KWH, "Energy setting": 50},
    ],
    ids=lambda columns: ", ".join(columns),
)
def test_the_sessions_energy_is_found(fit, columns):
    found = fit(TIMES | columns)
    check(found)
    assert not any("Energy is read" in warning for warning in found.warnings)


def test_energy_columns_that_nothing_tells_apart_stop_the_fit(fit):
    rivals = TIMES | {"Energy (kWh)": KWH, "Volume (kWh)": KWH[::-1] * 2}
    with pytest.raises(cr.InputError, match=r"'Volume \(kWh\)'.*--column energy=NAME"):
        fit(rivals)
    check(fit(rivals, columns={"energy": "Energy (kWh)"}))
    assert "Energy is read" in fit(rivals | {"Volume (kWh)": 1.07 * KWH}).warnings[0]


@pytest.mark.parametrize("name", ["Energy (kWh)", "Meter"])
def test_a_lone_meter_reading_is_not_taken_for_energy(fit, name):
    with pytest.raises(cr.InputError, match="only rises"):
        fit(TIMES | {name: METER})


@pytest.mark.parametrize(
    "columns",
    [
        PLAIN | {"Duration 1": IDLE, "Duration 2": CHARGING},
        PLAIN | {"Charging minutes A": IDLE, "Charging minutes B": CHARGING},
        PLAIN | {"Duration": 60 * CHARGING},
        PLAIN | {"Parking time": IDLE / 60},
        PLAIN | {"Duration after charging (min)": IDLE},
        PLAIN | {"Charging time": CHARGING * 60 * 10**9},
        PLAIN | {"chargingSeconds": 60 * CHARGING, "Connection time": 60 * STAY},
        {"Start": START, "kWh": KWH, "Parking time (min)": IDLE, "Duration (min)": STAY},
        {"Start": START, "kWh": KWH, "Parking time (min)": IDLE, "Charging time (min)": CHARGING},
        {"Start": START, "kWh": KWH, "Stay": STAY * 60 * 10**9, "Charge time": CHARGING * 60},
        PLAIN | {"End": END.time, "Charging time (min)": CHARGING, "Idle (min)": IDLE},
    ],
    ids=lambda columns: ", ".join(columns),
)
def test_charging_is_told_from_idling(fit, columns):
    check(fit(columns), CHARGING)


def test_a_duration_gives_the_days_that_a_clock_does_not(fit):
    check(fit(PLAIN | {"End": END.time, "Duration": 60 * STAY}))


def test_of_two_durations_that_agree_the_finer_is_taken(fit):
    both = {"Duration (h)": (STAY / 60).round(), "Duration (s)": 60 * STAY}
    check(fit({"Start": START, "kWh": KWH} | both))


def test_charging_that_always_fills_a_long_stay_is_doubted(fit):
    columns = PLAIN | {"Charging time (min)": STAY}
    assert "whole stays" in fit(columns).warnings[0]
    check(fit(columns, charger_kw=7), 60 * KWH / 7)


@pytest.mark.parametrize(
    "columns",
    [
        {"Charging Place": np.take(["Yard", "Mill", "Quay"], CHARGER)},
        {"Lugar": np.take(["Calle Mayor 1", "Via Roma 22", "Hauptstraße 5"], CHARGER)},
        {"Station": np.take(["Library 1", "Town Hall 2", "Swimming Pool"], CHARGER)},
        {"Location": "North", "City": np.take(["Ulm", "Kiel", "Bonn"], CHARGER)},
        {"Site": "", "Latitude": 48.1 + CHARGER / 10},
    ],
    ids=lambda columns: ", ".join(columns),
)
def test_places_under_any_heading_are_not_pooled_in_silence(fit, columns):
    found = fit(PLAIN | columns)
    assert len(found.sites) == 3 and "--site" in found.warnings[0]
    assert fit(PLAIN | columns, site=next(iter(found.sites))).kept == COUNT / 3


def test_one_sites_chargers_are_not_taken_for_places(fit):
    chargers = {
        "Station": [f"Garage {n}" for n in range(COUNT)],
        "Latitude": 48.1049 + CHARGER / 1e4,
    }
    assert not any("--site" in warning for warning in fit(PLAIN | chargers).warnings)


def test_a_place_that_changes_only_late_in_the_file_is_seen(fit):
    many = pd.concat([pd.DataFrame(PLAIN | {"Site": "Ours", "Town": "Ulm"})] * 80)
    many.iloc[-1, -1] = "Kiel"
    assert set(fit(many.to_csv(index=False), site="Ours").sites) == {"Ulm", "Kiel"}


def workbook(**sheets):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="openpyxl") as book:
        for name, columns in sheets.items():
            pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False)
    return buffer.getvalue()


def test_extracts_and_totals_on_other_sheets_are_not_counted_again(fit):
    full = pd.DataFrame(PLAIN | {"Station": CHARGER, "User": "x"})
    weeks = full.groupby(START.day // 7).agg({"Start": "min", "End": "max", "kWh": "sum"})
    extract = full[::4].drop(columns=["Station", "User"]).round({"kWh": 2})
    check(fit(workbook(Extract=extract, All=full, Users=full[::5].drop(columns="Station"))))
    check(fit(workbook(Weeks=weeks, All=full)))


def test_sheets_for_the_same_weeks_may_be_sites(fit):
    full = pd.DataFrame(PLAIN)
    book = workbook(North=full[::2], South=full[1::2])
    assert "--site" in fit(book).warnings[0] and fit(book, site="South").kept == COUNT / 2
    assert not any("--site" in w for w in fit(workbook(A=full[:15], B=full[15:])).warnings)


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%d @ %H:%M",
        "%d.%m.%Y – %H:%M",
        "%d/%m/%Y / %H:%M",
        "%H:%M %d.%m.%Y",
        "%c",
        "%Y年%m月%d日 %H:%M",
    ],
)
def test_ordinary_dates(fit, pattern):
    check(fit(PLAIN | {"Start": START.strftime(pattern), "End": END.strftime(pattern)}))


@pytest.mark.parametrize("columns", [{}, {"start": "Start", "end": "End"}])
def test_other_dates_are_shown_and_can_be_described(fit, columns):
    pattern = "day %j of %Y, %H-%M"
    log = PLAIN | {"Start": START.strftime(pattern), "End": END.strftime(pattern)}
    with pytest.raises(cr.InputError, match=f"'Start', such as '{log['Start'][0]}'.*--date-format"):
        fit(log, columns=columns)
    check(fit(log, columns=columns, date_format=pattern))
    for wrong, cause in ("%Y-%m-%d", "do not fit"), ("%H:%M", "does not give"), ("%Y%Y", "give a"):
        with pytest.raises(cr.InputError, match=cause):
            fit(log, columns=columns, date_format=wrong)


def on_quarter_hours(write_time):
    """A log with an arrival at every quarter of an hour of the day, and its true arrivals."""
    start = pd.date_range("2024-06-10", periods=96, freq="435min")
    log = {"kWh": np.resize(KWH, 96)}
    for name, times in ("Start", start), ("End", start + pd.Timedelta(hours=6)):
        log |= {f"{name} date": times.date, f"{name} time": write_time(times)}
    return log, start


def day_share(times):
    return (times - times.normalize()) / pd.Timedelta(days=1)


@pytest.mark.parametrize("has_end_date", [True, False])
@pytest.mark.parametrize(
    "write_time",
    [
        lambda times: [f"{share:.9g}" for share in day_share(times)],
        lambda times: [f"{share:.9g}".replace(".", ",") for share in day_share(times)],
        lambda times: [f"{each.hour}.{each.minute:02d}" for each in times],
    ],
    ids=["shares", "shares with commas", "dotted clocks"],
)
def test_the_column_decides_whether_0_25_is_a_share_of_the_day(fit, write_time, has_end_date):
    log, start = on_quarter_hours(write_time)
    if not has_end_date:
        del log["End date"]
    found = fit(log).scenario.drivers
    assert found.arrival.tolist() == start.tolist()
    assert found.parked_h == pytest.approx(np.full(96, 6))


def test_shares_of_the_day_with_two_decimals_are_not_minutes_after_midnight(fit):
    shares = np.resize([0.25, 0.31, 0.38, 0.44, 0.52, 0.77], COUNT)
    days = pd.date_range("2024-06-10", periods=COUNT)
    log = {"Start date": days, "Start time": shares, "Duration (min)": STAY, "kWh": KWH}
    arrival = pd.DatetimeIndex(fit(log).scenario.drivers.arrival)
    assert day_share(arrival).to_numpy() == pytest.approx(shares, abs=1 / 1440)


def test_dotted_times_that_are_all_in_the_first_hour_stay_times(fit):
    days = pd.date_range("2024-06-10", periods=COUNT)
    times = np.resize(["0.00", "0.25", "0.30"], COUNT)
    log = {"Start date": days, "Start time": times, "Duration (min)": STAY, "kWh": KWH}
    arrival = pd.DatetimeIndex(fit(log).scenario.drivers.arrival)
    assert set(arrival.hour) == {0} and set(arrival.minute) == {0, 25, 30}


def test_an_end_with_no_time_of_day_is_not_midnight(fit):
    with pytest.raises(cr.InputError, match="time of day of departure"):
        fit(PLAIN | {"End": END.date})
    check(fit(PLAIN | {"End": END.date, "Duration (min)": STAY}))


def test_a_named_column_is_read_as_times_whatever_it_is_called(fit):
    seconds = (START - pd.Timestamp(0)).total_seconds().astype(int)
    columns = {"epoch_seconds": seconds, "Duration (min)": STAY, "kWh": KWH}
    check(fit(columns, columns={"start": "epoch_seconds"}))


def test_a_sheet_of_other_values_is_passed_over(fit):
    check(fit(workbook(Tariffs=TIMES | {"Value": 0.39}, Sessions=PLAIN)))


def test_energies_that_look_like_times_of_day_are_energies(fit):
    assert fit(TIMES | {"Consumption": 17.38}).energy_kwh == pytest.approx(17.38 * COUNT)


def test_a_placeholder_for_no_end_is_not_the_year_2001(fit):
    ends = np.where(CHARGER == 0, "0001-01-01T00:00:00", END.astype(str))
    assert fit(PLAIN | {"End": ends}).dropped == {"no readable end": COUNT / 3}


def test_values_that_cannot_be_read_are_shown(fit):
    some = np.where(CHARGER, KWH.astype(str), "7 or 8")
    assert "such as '7 or 8'" in fit(PLAIN | {"kWh": some}).warnings[0]
    for values, cause in ("7 or 8", "'kWh', such as '7 or 8'"), ("", "no values in 'kWh'"):
        with pytest.raises(cr.InputError, match=cause):
            fit(PLAIN | {"kWh": values})


RECORDS = pd.DataFrame(PLAIN).astype({"Start": str, "End": str}).to_dict("records")


@pytest.mark.parametrize(
    "content",
    [
        {"response": {"count": 30, "charges": RECORDS}},
        {
            "Start": "2024-06-01",
            "End": "2024-07-01",
            "kWh": 500,
            "rows": RECORDS,
            "tags": [{"a": 1}],
        },
        [{"page": 1, "list": RECORDS[:9]}, {"page": 2, "list": RECORDS[9:]}],
        [RECORDS[:9], RECORDS[9:]],
        {f"s{n}": record for n, record in enumerate(RECORDS)},
        [record | {"samples": [{"time": "2024-06-10 10:00", "kWh": 1}]} for record in RECORDS],
    ],
    ids=range(6),
)
def test_records_are_found_anywhere_in_json(fit, content):
    check(fit(json.dumps(content, indent=1)))


def test_records_under_each_site_keep_their_site(fit):
    halves = {"North": RECORDS[::2], "South": RECORDS[1::2]}
    nested = {"sites": [{"name": name, "sessions": each} for name, each in halves.items()]}
    for content in halves, nested:
        assert fit(json.dumps(content)).sites == {"North": 15, "South": 15}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (str(RECORDS), "as Python prints it"),
        (json.dumps(RECORDS)[:-30], "stops short"),
        (json.dumps(RECORDS, indent=1).replace("}\n]", "},\n]"), "line 15[12]"),
        ("<!DOCTYPE html><title>Sign in</title>", "web page"),
        ("Unauthorized", "is not JSON: it begins 'Unauthorized'"),
        ('{"error": "token expired"}', "no rows: it begins .*token expired"),
    ],
    ids=range(6),
)
def test_json_that_is_not_a_log(fit, text, cause):
    with pytest.raises(cr.InputError, match=cause):
        fit(text, "log.json")


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def test_a_zip_of_several_files_with_its_litter(fit):
    full = pd.DataFrame(PLAIN)
    members = {
        "out/a.csv.gz": gzip.compress(full[:9].to_csv().encode()),
        "b.xlsx": workbook(S=full[9:]),
    }
    check(
        fit(
            zipped(
                members | {"__MACOSX/._a.csv": b"\0\5", "README.txt": "Sessions", "c.pdf": "%PDF"}
            )
        )
    )


def test_a_zip_has_one_limit_for_all_that_is_in_it(fit, monkeypatch):
    monkeypatch.setattr(opening, "MOST_MB", 1)
    half = b"a,b\n" * 150_000
    for pack in bytes, gzip.compress:
        with pytest.raises(cr.InputError, match="unpacks to over 1 MB"):
            fit(zipped({"a.csv": pack(half), "b.csv": pack(half)}))
    with pytest.raises(cr.InputError, match="within a zip"):
        fit(zipped({"a.zip": zipped({"a.csv": "x"})}))


@pytest.mark.parametrize(
    "header",
    [
        "Report,,,,\nStart,,End,,Energy\nDate,Time,Date,Time,",
        "Start date,Start time,End date,End time,Energy\n,,,,[kWh]",
    ],
)
def test_a_header_on_two_rows(fit, header):
    rows = pd.DataFrame([START.date, START.time, END.date, END.time, KWH]).T
    check(fit(f"{header}\n{rows.to_csv(index=False, header=False)}"))


def test_bare_serial_dates_in_a_workbook_that_counts_from_1904(fit):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.epoch = CALENDAR_MAC_1904
    book.active.append(["Start", "Duration", "kWh"])
    for start, stay, kwh in zip(START, STAY.tolist(), KWH, strict=True):
        book.active.append(
            [to_excel(start, book.epoch), datetime(1904, 1, 1) + timedelta(minutes=stay), kwh]
        )
    book.save(buffer)
    check(fit(buffer.getvalue()))


def test_parquet_with_its_own_types_or_a_word_on_how_to_read_it(fit, monkeypatch):
    frame = pd.DataFrame(
        {"start": START.tz_localize("Europe/Paris"), "duration": END - START, "kWh": KWH}
    )
    data = frame.to_parquet()
    check(fit(data))
    with pytest.raises(cr.InputError, match="not a whole Parquet"):
        fit(data[:-20])
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(cr.InputError, match=r"\[parquet\]"):
        fit(data)


SHUFFLED = RNG.permutation(COUNT)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("meter", [METER, METERS + 4000, KWH.cumsum() / 2])
def test_a_running_total_is_known_by_its_rows_when_the_times_are_out_of_order(fit, meter, way):
    kwh = KWH if meter[0] > 100 else KWH / 2
    log = {"Start": START[SHUFFLED], "End": END[SHUFFLED], "Charger": CHARGER}
    log |= {"Total energy (kWh)": meter.round(4), "Session kWh": kwh}
    found = fit({name: np.asarray(column)[::way] for name, column in log.items()})
    assert found.energy_kwh == pytest.approx(kwh.sum())


@pytest.mark.parametrize("way", [1, -1])
def test_rows_sorted_by_energy_are_not_taken_for_a_meter(fit, way):
    order = KWH.argsort()[::way]
    found = fit({name: np.asarray(column)[order] for name, column in PLAIN.items()})
    assert found.energy_kwh == pytest.approx(KWH.sum())


def test_a_total_that_no_car_could_take_does_not_win_by_its_name(fit):
    with pytest.raises(cr.InputError, match="--column energy="):
        fit(TIMES | {"Total energy (kWh)": METER[SHUFFLED] / 4, "Energy (kWh)": KWH})


@pytest.mark.parametrize("orient", ["split", "columns", "index", "table", "list"])
def test_json_as_data_frames_write_it(fit, orient):
    frame = pd.DataFrame(PLAIN).astype({"Start": str, "End": str})
    text = json.dumps(frame.to_dict("list")) if orient == "list" else frame.to_json(orient=orient)
    found = fit(text, "log.json")
    assert (found.kept, found.energy_kwh) == (COUNT, pytest.approx(KWH.sum()))
    assert found.mean_parked_h == pytest.approx(STAY.mean() / 60)


def test_times_written_as_digits_alone(fit):
    times = {name: column.strftime("%Y%m%d%H%M%S") for name, column in TIMES.items()}
    assert (fit(times | {"kWh": KWH}).scenario.drivers.arrival == START).all()


@pytest.mark.parametrize("until", [STAY, CHARGING])
def test_idle_time_beside_a_charging_time_that_fills_the_stay(fit, until):
    times = {"Start": START, "End": START + pd.to_timedelta(until, "min")}
    found = fit(times | {"kWh": KWH, "Charging time (min)": until, "Idle time (min)": IDLE})
    log = found.scenario.drivers
    assert log.parked_h == pytest.approx(STAY / 60, abs=1e-5)
    assert log.charging_h == pytest.approx(CHARGING / 60, abs=1e-5)
    assert any("idle time is" in note for note in found.notes)


def test_energy_columns_that_take_turns_are_joined(fit):
    is_odd = np.arange(COUNT) % 2 == 1
    kwh, wh = np.where(is_odd, KWH, np.nan), np.where(is_odd, np.nan, 1000 * KWH)
    found = fit(TIMES | {"Energy (kWh)": kwh, "Energy (Wh)": wh})
    assert (found.kept, found.energy_kwh) == (COUNT, pytest.approx(KWH.sum()))


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress])
def test_another_kind_of_archive_is_named_as_one(fit, pack):
    with pytest.raises(cr.InputError, match="unpack it first"):
        fit(pack(pd.DataFrame(PLAIN).to_csv().encode()))
