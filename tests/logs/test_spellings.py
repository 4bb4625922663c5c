"""Seeded property tests: any spelling is read rightly or refused clearly, and never crashes."""

import gzip
import io
import json
from contextlib import suppress
from datetime import datetime, timedelta
from random import Random

import numpy as np
import pandas as pd
import pytest
from support import ROOT

import chargerisk as cr
from chargerisk.operations.logs.quantities import numbers, written_durations
from chargerisk.operations.logs.shapes import encoded
from chargerisk.operations.logs.stamps import YEAR_LAST, stamps

DATES = "%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%y", "%d %b %Y", "%B %d, %Y", "%a, %d %b %Y"
CLOCKS = "%H:%M", "%H:%M:%S", "%I:%M %p", "%H:%M:%S.000", "%Hh%M"
JOINS = " ", ", ", " | ", " - ", " at ", "  "
DURATIONS = [
    ("", lambda m: f"{m // 60}:{m % 60:02d}:00"),
    ("", lambda m: f"{m // 60}h {m % 60}m"),
    ("", lambda m: f"PT{m // 60}H{m % 60}M"),
    ("", lambda m: f"{m // 1440} days {m // 60 % 24:02d}:{m % 60:02d}:00"),
    (" (min)", str),
    (" [s]", lambda m: str(60 * m)),
    (" / h", lambda m: f"{m / 60:.6f}"),
    (" (ns)", lambda m: str(m * 60 * 10**9)),
]
ENERGIES = [
    (" (kWh)", lambda wh: f"{wh / 1000:.4f}"),
    (" / kWh", lambda wh: f"{wh / 1000:.4f}".replace(".", ",")),
    (" [Wh]", str),
    (" (Wh)", "{:,}".format),
    ("", lambda wh: f"{wh / 1000:.4f} kWh"),
    ("", lambda wh: f"{wh:,}".replace(",", " ")),
]


def spelt(random, start, charging, idle, wh):
    pick, stay = random.choice, charging + idle
    end = [
        each + timedelta(minutes=int(minutes)) for each, minutes in zip(start, stay, strict=True)
    ]
    date, clock, join = pick(DATES), pick(CLOCKS), pick(JOINS)

    def moment(name, times):
        if random.random() < 0.3:
            return {
                f"{name} {part}": [t.strftime(form) for t in times]
                for part, form in (("date", date), ("time", clock))
            }
        return {name: [each.strftime(date + join + clock) for each in times]}

    def amounts(name, values, spellings):
        unit, write = pick(spellings)
        return {name + unit: list(map(write, values.tolist()))}

    columns = moment(pick(["Start", "Plug in", "Beginn", "Début", "Aankomst"]), start)
    if has_end := random.random() < 0.7:
        columns |= moment(pick(["End", "Unplugged", "Ende", "Fin", "Vertrek"]), end)
    if not has_end or random.random() < 0.4:
        columns |= amounts(pick(["Duration", "Dauer", "Total duration"]), stay, DURATIONS)
    parts = [("Charging time", charging), ("Ladedauer", charging), ("Idle time", idle)]
    for name, minutes in random.sample(parts, pick([1, 2])):
        columns |= amounts(name, minutes, DURATIONS)
    if has_meter := random.random() < 0.4:
        reading = 3_000_000 + wh.cumsum()
        columns |= {"Meter start": reading - wh, "Meter stop": reading}
    if not has_meter or random.random() < 0.5:
        columns |= amounts(pick(["Energy", "Verbrauch", "Énergie"]), wh, ENERGIES)
    extras = {"Cost": wh // 25 / 100, "Price/kWh": 0.39, "SoC start": wh % 80, "ID": range(len(wh))}
    columns |= dict(random.sample(list(extras.items()), pick(range(5))))
    frame = pd.DataFrame(columns)[random.sample(list(columns), len(columns))]
    frame = frame.sample(frac=1, random_state=random.randrange(99))

    kind, buffer = pick(["csv", "csv", "gzip", "json", "xlsx"]), io.BytesIO()
    if kind == "xlsx":
        frame.to_excel(buffer, index=False, startrow=pick([0, 2]), engine="openpyxl")
        return buffer.getvalue()
    if kind == "json":
        return json.dumps({"charges": frame.to_dict("records")}).encode()
    table = frame.to_csv(index=False, sep=pick(",;\t|"), lineterminator=pick(["\n", "\r\n"]))
    data = table.encode(pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(data) if kind == "gzip" else data


@pytest.mark.parametrize("seed", range(60))
def test_one_log_in_random_spellings(tmp_path, seed):
    rng = np.random.default_rng(0)
    minutes = np.sort(rng.choice(12 * 1440, 40, replace=False)).tolist()
    start = [datetime(2024, 5, 6) + timedelta(minutes=each) for each in minutes]
    charging, idle = rng.integers(30, 400, 40), rng.integers(5, 1500, 40)
    wh = (charging * rng.uniform(100, 120, 40)).astype(int)
    (tmp_path / "log").write_bytes(spelt(Random(seed), start, charging, idle, wh))
    log = cr.fit(tmp_path / "log").scenario.drivers
    assert log.arrival.tolist() == start
    assert log.energy_kwh == pytest.approx(wh / 1000)
    assert 60 * log.charging_h == pytest.approx(charging, abs=1e-3)
    assert 60 * log.parked_h == pytest.approx(charging + idle, abs=1e-3)


def test_random_dates_numbers_and_durations_read_back():
    random = Random(1)
    for _ in range(150):
        when = datetime(2000, 1, 1) + timedelta(minutes=random.randrange(30_000_000))
        form = random.choice(DATES) + random.choice(JOINS) + random.choice(CLOCKS)
        found = stamps(encoded([when.strftime(form)]))
        assert found.seconds(found.form == YEAR_LAST).astype("M8[s]")[0].item() == when, form
        minutes = random.randrange(1, 20_000)
        written = random.choice(DURATIONS[:4])[1](minutes)
        assert 60 * written_durations(encoded([written]))[0] == pytest.approx(minutes), written
        value = round(10 ** random.uniform(-2, 7), 2)
        written = f"{value:,.2f}".translate(
            str.maketrans(",.", random.choice([",.", ".,", " ,", "'."]))
        )
        assert numbers(encoded([written])).values[0] == pytest.approx(value), written


def mangled(random, value, pieces):
    for _ in range(random.randrange(1, 4)):
        at = random.randrange(len(value) + 1)
        value = value[:at] + random.choice(pieces) + value[at + random.randrange(3) :]
    return value


def test_a_mangled_value_is_unread_or_agrees_with_python():
    random, pieces = Random(2), [*"0123456789.,:-+/ eETZhm٣²\0", "", "99999999999999999999"]
    seeds = "2024-06-10T12:31:07+02:00", "1234.56", "1e3", "26:17:00", "1h 30m", "45453.52"
    values = [mangled(random, random.choice(seeds), pieces).strip() for _ in range(6000)]
    found, hours = stamps(encoded(values)), written_durations(encoded(values))
    seconds, amounts = found.seconds(np.zeros(len(values), bool)), numbers(encoded(values)).values
    assert not (hours < 0).any() and not np.isinf([hours, seconds, amounts]).any()
    compared = 0
    for value, second, offset, amount in zip(values, seconds, found.offset_s, amounts, strict=True):
        with suppress(ValueError):
            if np.isfinite(amount):
                assert amount == pytest.approx(float(value)), value
                compared += 1
        with suppress(ValueError):
            when = datetime.strptime(value, "%Y-%m-%dT%H:%M:%S%z")
            if np.isfinite(second) and when.year > 99:
                assert second - offset == when.timestamp(), value
                compared += 1
    assert compared > 500


@pytest.mark.parametrize(
    "path", sorted((ROOT / "tests/data/logs").glob("[!m]*")), ids=lambda p: p.name
)
def test_a_mangled_file_is_read_or_refused(tmp_path, path):
    random, data = Random(path.name), path.read_bytes()
    pieces = [
        b"",
        b",",
        b";",
        b'"',
        b"\n",
        b"0",
        b"9999999999",
        b"-",
        b"e99",
        b"\xff",
        b"{",
        b"null",
    ]
    for _ in range(6):
        (tmp_path / "log").write_bytes(
            mangled(random, data[: random.choice([None, None, 400])], pieces)
        )
        try:
            found = cr.fit(tmp_path / "log")
            assert found.rows == found.kept + sum(found.dropped.values())
        except cr.InputError as refusal:
            assert ";" in str(refusal), "a refusal says what to do"
