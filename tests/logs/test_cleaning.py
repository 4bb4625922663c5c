from datetime import datetime, timedelta

import pytest

import chargerisk as cr


@pytest.fixture
def log(tmp_path):
    def write(*rows, header="start,end,kWh", name="log.csv"):
        (tmp_path / name).write_text("\n".join([header, *rows]), encoding="utf-8")
        return tmp_path / name

    return write


def test_every_row_is_accounted_for(log, run, tmp_path):
    path = log(
        "2024-03-14 08:00,2024-03-14 10:00,2024-03-14 09:00,7,A,=alice()",
        "2024-03-14 08:00,2024-03-14 10:00,2024-03-14 09:00,7,A,=alice()",
        "2024-03-14 08:00,2024-03-14 10:00,2024-03-14 09:00,7,B,=alice()",
        "",
        "2024-03-14 09:00,2024-03-17 09:00,,0,A,bob",
        "2024-03-15 09:00,2024-03-15 10:00,2024-03-15 13:00,5,A,bob",
        "2024-03-16 09:00,2024-03-16 11:00,,3,A,bob",
        "2024-03-17 09:00,1970-01-01 00:00,,3,A,bob",
        "2024-03-18 09:00,2024-03-18 08:00,,3,A,bob",
        "2024-03-19 09:00,2024-03-19 10:00,,-3,A,bob",
        "2024-03-20 09:00,2024-03-20 10:00,,n/a,A,bob",
        "2024-03-21 09:00,2024-03-21 10:00,,3,5,A,bob",
        "2024-03-22 09:00,2024-03-22 10:00,,9999,A,bob",
        "Total,,,25",
        header="Plug in,Unplugged,Charging end,kWh,Station,User",
    )
    found = run("fit", path, "-o", "site.toml", "--rows", "--json", "--charger-kw", 6).json
    rows = {
        kind: {why: each[str(path)] for why, each in reasons.items()}
        for kind, reasons in found["row_numbers"].items()
    }
    assert rows["dropped"] == {
        "duplicate": [3],
        "no readable end": [9],
        "ends before it starts": [10],
        "negative energy": [11],
        "no readable energy": [12],
        "more cells than the header": [13],
        "impossible power": [14],
        "no readable start": [15],
    }
    assert rows["repaired"] == {
        "charging ended after unplugging; clipped": [7],
        "no usable end of charging; estimated": [8],
    }
    assert (found["rows"], found["kept"], found["energy_kwh"]) == (13, 5, 22)
    assert cr.load_scenario("site.toml").drivers.charging_h.tolist() == [1, 1, 0, 1, 0.5]
    stored = (tmp_path / "site.sessions.csv").read_text() + (tmp_path / "site.toml").read_text()
    assert "alice" not in stored and "bob" not in stored


def test_day_and_month_are_never_guessed(log):
    path = log("01/02/2024 08:00,01/02/2024 10:00,7", "03/02/2024 08:00,03/02/2024 10:00,7")
    with pytest.raises(cr.InputError, match="--day-first or --month-first"):
        cr.fit(path)
    assert cr.fit(path, day_first=True).to_dict()["last_day"] == "2024-02-03"
    assert cr.fit(path, day_first=False).to_dict()["last_day"] == "2024-03-02"
    other = log("20/02/2024 08:00,20/02/2024 10:00,7", name="other.csv")
    assert cr.fit([path, other]).to_dict()["first_day"] == "2024-02-01"
    with pytest.raises(cr.InputError, match="impossible"):
        cr.fit(other, day_first=False)


def test_an_overnight_stay_settles_the_order(log):
    assert cr.fit(log("02/03/2024 22:00,02/04/2024 06:00,7")).to_dict()["first_day"] == "2024-02-03"


def test_dates_that_contradict_each_other_stop_the_fit(log):
    with pytest.raises(cr.InputError, match="must be day first"):
        cr.fit(log("20/02/2024 08:00,20/02/2024 10:00,7", "02/21/2024 08:00,02/21/2024 10:00,7"))


@pytest.mark.parametrize(("days", "hour"), [(90, 22), (90, 9), (366, 22), (366, 9)])
@pytest.mark.parametrize("swapped", [True, False])
def test_swapped_iso_dates_are_mended_and_sound_ones_are_not(log, days, hour, swapped):
    def written(time):
        return f"{time:%Y-%d-%m %H:%M}" if swapped and time.day <= 12 else f"{time:%Y-%m-%d %H:%M}"

    starts = [datetime(2024, 1, 1, hour) + timedelta(day) for day in range(days)]
    found = cr.fit(log(*(f"{written(s)},{written(s + timedelta(hours=4))},9" for s in starts)))
    assert found.scenario.drivers.arrival.tolist() == starts
    assert any("swapped" in warning for warning in found.warnings) == swapped


def test_stays_across_both_clock_changes(log):
    path = log(
        "2024-03-31 01:00,2024-03-31 04:00,7",
        "2024-03-31 02:30,2024-03-31 05:00,7",
        "2024-10-27 01:00,2024-10-27 04:00,7",
        "2024-10-27 02:50,2024-10-27 02:20,3",
    )
    assert cr.fit(path, timezone="Europe/Berlin").scenario.drivers.parked_h.tolist() == [
        2,
        1.5,
        4,
        0.5,
    ]
    with pytest.raises(cr.InputError, match="Europe/Berlin"):
        cr.fit(path, timezone="Berlin")


def test_a_zone_column_beside_local_times_gives_true_stays(log):
    path = log(
        "11/03/2024 00:30,PDT,11/03/2024 03:30,PST,7",
        header="Start,Start Time Zone,End,End Time Zone,kWh",
    )
    sessions = cr.fit(path, day_first=False).scenario.drivers
    assert (sessions.arrival.tolist(), sessions.parked_h[0]) == ([datetime(2024, 11, 3, 0, 30)], 4)


@pytest.mark.parametrize("options", [{}, {"timezone": "America/Denver"}])
def test_an_offset_in_the_value_wins_over_a_zone_column(log, options):
    path = log(
        "2018/01/12 19:00:00+00,MST,2018/01/12 21:00:00+00,7", header="Start,Time Zone,End,kWh"
    )
    assert cr.fit(path, **options).to_dict()["arrivals_by_hour"][12] == 1


def test_an_end_with_no_date_is_the_next_such_time(log):
    path = log("2024-03-14,22:00,06:30,7", header="Datum,Von,Bis,kWh")
    assert cr.fit(path).scenario.drivers.parked_h[0] == 8.5


@pytest.mark.parametrize(
    ("name", "values", "kwh", "warns"),
    [
        ("Energy", ["90", "7000", "14000"], 21.09, False),
        ("Energy (kWh)", ["90", "7000", "14000"], 21.09, True),
        ("Energy (Wh)", ["0.09", "7", "14"], 21.09, True),
        ("Energy (Wh)", ["900", '"7,000"', '"14,000"'], 21.9, False),
        ("Energy (kWh)", ["9", '"7,125"', '"14,250"'], 30.375, False),
    ],
)
def test_the_unit_is_settled_for_the_whole_column(log, name, values, kwh, warns):
    rows = (
        f"2024-03-1{3 + i} 08:00,2024-03-1{3 + i} 10:00,{value}" for i, value in enumerate(values)
    )
    found = cr.fit(log(*rows, header=f"start,end,{name}")).to_dict()
    assert found["energy_kwh"] == pytest.approx(kwh)
    assert any("--energy-unit" in warning for warning in found["warnings"]) == warns


@pytest.mark.parametrize("value", ["2", "120", "7200", "２"])
def test_a_bare_duration_takes_the_only_believable_unit(log, value):
    path = log(f"2024-03-14 08:00,{value},20", header="start,duration,kWh")
    assert cr.fit(path).to_dict()["mean_parked_h"] == pytest.approx(2)


def test_units_that_nothing_settles_name_the_flag(log):
    with pytest.raises(cr.InputError, match="--energy-unit"):
        cr.fit(log("2024-03-14 08:00,2024-03-14 10:00,70000000"))
    path = log("2024-03-14 08:00,600,20", header="start,duration,kWh")
    with pytest.raises(cr.InputError, match="--duration-unit"):
        cr.fit(path)
    assert cr.fit(path, duration_unit="min").to_dict()["mean_parked_h"] == 10


def test_sites_are_listed_pooled_and_chosen(log, run):
    names = ["North Lot", "North  Lot ", "South [b]Lot"]
    path = log(
        *(f"2024-03-14 0{i}:00,2024-03-14 09:00,7,{n}" for i, n in enumerate(names)),
        header="start,end,kWh,Site",
    )
    pooled = run("fit", path)
    assert "South [b]Lot" in pooled.out and "--site" in pooled.err
    found = run("fit", path, "--site", "north", "--json").json
    assert (found["kept"], found["dropped"]) == (2, {"another site": 1})
    assert "several sites" in run("fit", path, "--site", "lot").err
    assert "did you mean 'North Lot'" in run("fit", path, "--site", "Nort Lot").err


@pytest.mark.parametrize(
    ("name", "output"), [("log.csv", "log.csv"), ("site.sessions.csv", "site.toml")]
)
def test_fit_never_writes_over_a_log(log, run, name, output):
    path = log("2024-03-14 08:00,2024-03-14 10:00,7", name=name)
    before = path.read_bytes()
    assert run("fit", name, "-o", output).code == 2
    assert path.read_bytes() == before
