"""A saved scenario reads back the same, and keeps the style of the file that it came from."""

import codecs
import difflib
import errno
import logging
import re
import shutil
import subprocess
import sys
import tomllib
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, built, random_law, random_menu, random_scenario
from synthetic import write_log

import chargerisk as cr
from chargerisk.files import scenario_text
from chargerisk.files.changes import changes
from chargerisk.files.toml_text import TomlText
from chargerisk.operations.model.hourly import shifted, usual

FILES = sorted([*ROOT.glob("data/scenarios/*.toml"), *ROOT.glob("tests/data/*/*.toml")])
UNUSUAL = ROOT / "tests/data/answers/unusual-layout.toml"


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def comparable(scenario):
    """Logs compare by identity, so they are replaced by what a scenario file says about them."""
    if not isinstance(log := scenario.drivers, cr.Sessions):
        return scenario
    about = log.file, log.charging, log.forecast, log.impatience_per_h, log.charge_curve
    return vars(scenario) | {"drivers": about}


def saved(scenario, like=None, path="new.toml"):
    cr.save_scenario(scenario, path, like=like)
    assert comparable(cr.load_scenario(path)) == comparable(scenario)
    return Path(path).read_text(encoding="utf-8")


def changed_lines(scenario, like):
    old, new = like.read_text().splitlines(), saved(scenario, like).splitlines()
    return [line for line in difflib.ndiff(old, new) if line[0] in "+-"]


def comments(text):
    return Counter(re.findall(r"#.*", text))


def hourly(rng):
    return rng.integers(1, 40, rng.choice([1, 24, 168])) / 4


def other_tariff(rng, tariff):
    kind = rng.integers(4)
    if kind == 0:
        return shifted(tariff, 0.01)
    if kind == 1:
        return cr.Deadlines(0.1, 0.2, 3, 40) if rng.random() < 0.3 else random_menu(rng)
    key = "surge" if isinstance(usual(tariff), cr.Deadlines) else "parking_fee_per_h"
    entries = [entry for entry in getattr(tariff, "by_hour", ()) if rng.random() < 0.6]
    if kind == 2 and not any(3 in entry["hours"] for entry in entries):
        entries.insert(rng.integers(len(entries) + 1), {"hours": [3], key: rng.uniform(1, 2)})
    return cr.HourlyTariff(usual(tariff), entries) if entries else usual(tariff)


def other_drivers(rng, drivers):
    key, law = rng.choice(["energy_kwh", "desired_stay_h"]), random_law(rng, 9)
    if isinstance(drivers, cr.Sessions):
        return drivers.with_impatience(law)
    if isinstance(drivers, cr.Drivers):
        other = replace(drivers, **{key: law}, zero_share=rng.choice([0, 0.2]))
        return other if rng.random() < 0.7 else [drivers] * 20 + [other] * 4
    week = [replace(each, impatience_per_h=law) for each in drivers]
    return week if rng.random() < 0.7 else drivers[0]


def randomly_changed(rng, scenario):
    site = {
        "spots": rng.integers(1, 90),
        "power_kw": rng.choice([None, 440.0, 72.5]),
        "sharing": str(rng.choice(["none", "equal"])),
        "other_load_kw": hourly(rng),
        "energy_cost_per_kwh": hourly(rng) if rng.random() < 0.7 else None,
    }
    if scenario.site.utility:  # its entries may need the site's price, or may forbid one
        del site["energy_cost_per_kwh"]
    if kinds := scenario.site.chargers:
        spots = site.pop("spots")
        site["chargers"] = [replace(each, spots=spots + n) for n, each in enumerate(kinds)]
    scenario = built(scenario, **{key: site[key] for key in site if rng.random() < 0.4})
    search = replace(scenario.design_search or cr.DesignSearch(), years=rng.choice([10, 15]))
    parts = {
        "site": replace(scenario.site, queue_places=rng.integers(3) * bool(scenario.site.spots)),
        "name": 'A "new" name\\ with \x1b and é',
        "arrivals": replace(scenario.arrivals, per_hour=hourly(rng), growth=rng.choice([1, 2])),
        "drivers": other_drivers(rng, scenario.drivers),
        "tariff": scenario.tariff and other_tariff(rng, scenario.tariff),
        "design_search": rng.choice([None, search, replace(search, most_turned_away=0.05)]),
        "price_search": rng.choice([None, cr.PriceSearch(), cr.PriceSearch(price_range=(0, 1))]),
        "elsewhere": None,
    }
    return replace(scenario, **{key: parts[key] for key in parts if rng.random() < 0.35})


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_random_changes_read_back_and_keep_every_comment(file, monkeypatch):
    monkeypatch.setattr(scenario_text.ScenarioText, "fresh", lambda _: pytest.fail("lost style"))
    scenario, text = cr.load_scenario(file), file.read_text(encoding="utf-8")
    if not isinstance(scenario.drivers, cr.Sessions):
        assert saved(scenario, file) == text
    for seed in range(60 if file == UNUSUAL else 5):
        new = randomly_changed(np.random.default_rng([seed, *file.stem.encode()]), scenario)
        lost = comments(text) - comments(saved(new, file))
        assert all("no comment" in each for each in lost), seed


@pytest.mark.parametrize("seed", range(20))
def test_a_fresh_file_reads_back(seed):
    saved(randomly_changed(np.random.default_rng(seed), random_scenario(seed)))


def test_only_the_values_that_differ_change():
    scenario = built(cr.load_scenario(UNUSUAL), spots=9, sharing="equal")
    evening, _ = scenario.tariff.by_hour
    tariff = cr.HourlyTariff(
        replace(scenario.tariff.usual, prices_per_kwh=[0.21, 0.3, 0.5]),
        [evening | {"prices_per_kwh": [0.3, 0.4, 0.7]}],
    )
    elsewhere = replace(scenario.elsewhere, rate_kw=50.0)
    assert set(changed_lines(replace(scenario, tariff=tariff, elsewhere=elsewhere), UNUSUAL)) == {
        "- site.spots = 8  # bays",
        "+ site.spots = 9  # bays",
        '+ site.sharing = "equal"',
        "- elsewhere = {price_per_kwh=0.50, extra_h=0.25}  # down the road",
        "+ elsewhere = { price_per_kwh = 0.50, extra_h = 0.25, rate_kw = 50 }  # down the road",
        "- prices_per_kwh = [0.60, 0.30, 0.40]",
        "+ prices_per_kwh = [0.7, 0.30, 0.40]",
        "- prices_per_kwh = [0.50, 0.20, 0.30]",
        "+ prices_per_kwh = [0.50, 0.21, 0.30]",
        "- [[tariff.by_hour]]",
        '- days = "weekends"',
        "- hours = [10, 11]",
        "- parking_fee_per_h = 2  # to keep bays free",
        "+ # to keep bays free",
    }


def test_a_typed_key_can_go_back_to_its_default(scenario_file):
    file = scenario_file("spots = 55", 'spots = 55\nsharing = "equal"  # for now')
    assert changed_lines(built(cr.load_scenario(file), sharing="none"), file) == [
        '- sharing = "equal"  # for now',
        '+ sharing = "none"  # for now',
    ]


def test_a_new_key_goes_above_the_next_tables_comment(scenario_file):
    file = scenario_file(name="new-hub")
    text = saved(built(cr.load_scenario(file), power_kw=440.0), file)
    assert "demand_charge_per_kw = 15\npower_kw = 440\n\n# The cost of a spot" in text


@pytest.mark.parametrize("like", [None, UNUSUAL])
def test_a_day_has_one_line_and_a_week_has_seven(like):
    day, week = list(range(24)), list(range(168))
    text = saved(
        built(cr.load_scenario(UNUSUAL), other_load_kw=day, energy_cost_per_kwh=week), like
    )
    days = "".join(f"  {str(week[first : first + 24])[1:-1]},\n" for first in range(0, 168, 24))
    assert f"other_load_kw = {day}\n" in text and f"energy_cost_per_kwh = [\n{days}]\n" in text


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_any_encoding_becomes_utf_8_with_the_same_line_ends(encoding, end):
    text = UNUSUAL.read_text().replace("bays", "baies à côté").replace("\n", end)
    Path("old.toml").write_bytes(codecs.encode(text.rstrip(), encoding))
    saved(built(cr.load_scenario("old.toml"), spots=9), "old.toml")
    assert Path("new.toml").read_bytes() == text.replace("spots = 8", "spots = 9").encode()


def test_a_fitted_file_gains_tables_and_still_finds_its_log(tmp_path):
    write_log("log.csv", days=14)
    cr.save_scenario(cr.fit("log.csv").scenario, "site.toml")
    file = tmp_path / "site.toml"
    scenario = built(cr.load_scenario(file), spots=8)
    scenario = replace(scenario, design_search=cr.DesignSearch(most_turned_away=0.05))
    tables = "\n[site]\nspots = 8\n\n[design]\nmost_turned_away = 0.05\n\n# Remove the #"
    text = file.read_text().replace("\n# Remove the #", tables)
    assert saved(scenario, file) == text
    Path("below").mkdir()
    assert saved(scenario, file, "below/new.toml") == text.replace('file = "', 'file = "../')
    file.write_text(text := text.replace('file = "', f'file = "{tmp_path.as_posix()}/'))
    assert saved(scenario, file, "below/new.toml") == text


def test_a_new_list_of_tables_needs_no_code_of_its_own():
    typed = "[site]\nspots = 2\n\n# Costs\n[design]\nyears = 5\n"
    old, text = tomllib.loads(typed), TomlText(typed)
    new = old | {"site": {"spots": 2, "chargers": [{"kw": 50.0}, {"kw": 7.4}]}}
    for path, value in changes(old, old, new):
        text.set(path, value)
    entries = "\n[[site.chargers]]\nkw = 50\n\n[[site.chargers]]\nkw = 7.4\n"
    assert str(text) == typed.replace("2\n", f"2\n{entries}")


@pytest.mark.parametrize("trouble", ["missing", "not TOML", "no scenario", "a wrong edit"])
def test_a_style_that_cannot_be_kept_gives_a_fresh_file(monkeypatch, trouble):
    scenario, warned = built(cr.load_scenario(UNUSUAL), spots=9), []
    if trouble == "a wrong edit":
        shutil.copy(UNUSUAL, "old.toml")
        monkeypatch.setattr("chargerisk.files.toml_text._assign", lambda *_: None)
    elif trouble != "missing":
        Path("old.toml").write_text("[site" if trouble == "not TOML" else "tariff = 1")
    logger = logging.getLogger("chargerisk")
    monkeypatch.setattr(logger, "warning", lambda *words: warned.append(words))
    assert saved(scenario, "old.toml") == saved(scenario) and len(warned) == 1


def test_a_failed_write_leaves_the_old_file_whole(monkeypatch, tmp_path):
    def fill_the_disk(path, text, **_):
        path.write_bytes(text[:20].encode())
        raise OSError(errno.ENOSPC, "No space left on device")

    file = Path(shutil.copy(UNUSUAL, tmp_path))
    monkeypatch.setattr(Path, "write_text", fill_the_disk)
    with pytest.raises(cr.InputError, match="No space"):
        cr.save_scenario(built(cr.load_scenario(file), spots=9), file, like=file)
    assert list(tmp_path.iterdir()) == [file] and file.read_bytes() == UNUSUAL.read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "file"),
    [("optimize", "data/scenarios/optimize-levels"), ("design", "tests/data/answers/small-town")],
)
def test_the_commands_keep_comments(run, command, file):
    Path("old.toml").write_text("# Mine\n" + (ROOT / f"{file}.toml").read_text())
    assert run(command, "old.toml", "-o", "new.toml").code == 0
    assert Path("new.toml").read_text().startswith("# Mine\n")


def test_only_saving_imports_tomlkit():
    code = "import sys, chargerisk.present.cli, chargerisk.files.saving; print(*sys.modules)"
    assert "tomlkit" not in subprocess.check_output([sys.executable, "-c", code], text=True).split()
