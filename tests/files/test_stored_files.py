"""Files that users keep must open whole in every later release. Never edit tests/data/version-1."""

import shutil
from dataclasses import replace
from datetime import datetime

import pytest
from support import ROOT

import chargerisk as cr
from chargerisk.files.bundled import example_paths

STORED = ROOT / "tests/data/version-1"


def test_a_fitted_scenario_of_version_1_opens_whole():
    site = cr.load_scenario(STORED / "fitted.toml")
    log = site.drivers
    assert log.arrival.tolist() == [datetime(2024, 3, 14, 8, 15), datetime(2024, 3, 16, 22, 0, 30)]
    assert [log.parked_h.tolist(), log.charging_h.tolist(), log.energy_kwh.tolist()] == [
        [8.5, 72],
        [2, 0],
        [14, 0],
    ]
    assert (log.charging, site.arrivals.growth, site.site) == (
        "charger-kw",
        1.5,
        cr.Site(4, 22, 15),
    )
    assert site.tariff == cr.Deadlines(0.1, 0.25, 4, 11)


@pytest.mark.parametrize("name", example_paths())
def test_a_saved_scenario_reads_back_the_same(tmp_path, name):
    site = replace(cr.example(name), name='A "name"\\ on\ntwo lines')
    cr.save_scenario(site, tmp_path / "s.toml")
    assert cr.load_scenario(tmp_path / "s.toml") == site


def test_a_fitted_scenario_saved_elsewhere_still_finds_its_log(tmp_path):
    site = cr.load_scenario(STORED / "fitted.toml")
    cr.save_scenario(site, tmp_path / "s.toml")
    assert cr.assess(cr.load_scenario(tmp_path / "s.toml")).to_dict() == cr.assess(site).to_dict()


def test_a_cleaned_log_survives_a_spreadsheet_but_not_a_bad_row(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    log = tmp_path / "fitted.sessions.csv"
    text = (
        "arrival;parked_h;charging_h;energy_kwh\r\n16.03.2024 22:00:30;72;0;0\r\n14.03.2024 "
        "08:15;8,5;2;14\r\n"
    )
    log.write_bytes(text.encode("utf-16"))
    assert cr.load_scenario(tmp_path / "fitted.toml").drivers.parked_h.tolist() == [8.5, 72]
    log.write_text(text.replace("8,5", "-1"), newline="")
    with pytest.raises(cr.InputError, match="row 3"):
        cr.load_scenario(tmp_path / "fitted.toml")
    log.unlink()
    with pytest.raises(cr.InputError, match=r"sessions\.file.*no such file"):
        cr.load_scenario(tmp_path / "fitted.toml")
