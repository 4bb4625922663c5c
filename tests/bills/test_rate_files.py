"""Reading and writing a rate, and what is said when it is wrong."""

import json
import shutil

import pytest
from support import ROOT

import chargerisk as cr

DATA = ROOT / "tests/data/bills"
RECORD = json.loads((DATA / "tiers.rate.json").read_text())
RECORD = RECORD.get("items", [RECORD])[0]


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(DATA, tmp_path, dirs_exist_ok=True)


def refusal(done):
    assert done.code == 2 and len(done.err.strip().splitlines()) == 1
    return done.err


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (RECORD | {"energyweekdayschedule": [[0] * 23] * 12}, "12 months of 24 hours"),
        (RECORD | {"energyweekendschedule": [[0] * 24] * 11}, "energyweekendschedule"),
        (RECORD | {"energyweekendschedule": None}, "energyweekendschedule: is missing"),
        (RECORD | {"flatdemandmonths": [0] * 11}, "each of 12 months"),
        (RECORD | {"energyweekdayschedule": [[3] * 24] * 12}, "no price for period 3"),
        (RECORD | {"energyratestructure": [[{"unit": "kWh"}]]}, "no price for period 0"),
        (RECORD | {"energyratestructure": [[{"rate": "dear"}]]}, "rate"),
        (RECORD | {"energyratestructure": [[{"rate": 1}, {"rate": 2}]]}, "max"),
        (RECORD | {"energyratestructure": [[{"rate": None, "adj": 1}]]}, "no price"),
        (RECORD | {"flatdemandunit": "hp"}, "not modelled"),
        ({"items": [RECORD, RECORD]}, "holds 2 rates"),
        ({"items": []}, "holds no rate"),
        ({"name": "Only a summary"}, "holds no rate"),
        (7, "holds no rate"),
        (RECORD | {"description": "x" * 5_000_000}, "4 MB"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_bad_record_gets_one_line(run, folder, content, words):
    (folder / "tiers.rate.json").write_text(json.dumps(content))
    message = refusal(run("replay", "tiers.toml"))
    assert words in message and "tiers.rate.json" in message


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("typed", "energy_cost_per_kwh = 0.12", "", "no price for some hours"),
        ("typed", "per_kwh = 0.34", "", "per_kwh: is missing"),
        ("typed", "[6, 7,", "[0, 7,", "months"),
        ("typed", "[16, 17,", "[24, 17,", "hours"),
        ("typed", "ratchet = 0.8", "ratchet = 80", "ratchet"),
        ("typed", "ratchet = 0.8", "per_kw_year = 80", "either per_kw or per_kw_year"),
        ("typed", "ratchet", "rachet", "ratchet"),
        ("tiers", "[utility]", "[utility]\nfixed_per_month = 5", "beside typed entries"),
        ("tiers", "[site]", "[site]\nenergy_cost_per_kwh = 0.1", "also in the record"),
        ("tiers", "tiers.rate", "missing", "missing.json"),
        ("tiers", "[site]", "[site]\ncharging_limit_kw = 50", "sharing"),
        ("tiers", "[site]", '[site]\nsharing = "equal"\ncharging_limit_kw = [5, 6]', "24"),
        ("tiers", "[site]", '[site]\nsharing = "equal"\ncharging_limit_kw = -1', "charging_limit"),
        ("depot", '["equal"]', '["none"]', "design.sharing"),
    ],
)
def test_a_bad_scenario_gets_one_line(run, folder, name, old, new, words):
    (folder / "site.toml").write_text((folder / f"{name}.toml").read_text().replace(old, new, 1))
    assert words in refusal(run("assess", "site.toml"))


@pytest.mark.parametrize(
    "field", ["coincidentratestructure", "demandreactivepowercharge", "demandwindow", "newcharge"]
)
@pytest.mark.parametrize("command", ["replay", "assess"])
def test_a_field_that_is_not_counted_is_named(run, folder, command, field):
    (folder / "tiers.rate.json").write_text(
        json.dumps(RECORD | {field: 30, "sector": "Industrial"})
    )
    warnings = " ".join(run(command, "tiers.toml", "--json").json["warnings"])
    assert field in warnings and "sector" not in warnings


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_record_reads_the_same_however_it_was_saved(folder, encoding):
    clean = cr.replay(cr.load_scenario(folder / "tiers.toml")).bill
    text = json.dumps({"items": [RECORD]}, indent=2).replace("\n", "\r\n")
    (folder / "tiers.rate.json").write_bytes(text.encode(encoding))
    assert cr.replay(cr.load_scenario(folder / "tiers.toml")).bill == clean


@pytest.mark.parametrize("name", ["typed", "tiers"])
def test_a_rate_survives_being_saved_in_another_folder(run, folder, name):
    (folder / "other").mkdir()
    scenario = cr.load_scenario(f"{name}.toml")
    cr.save_scenario(scenario, "other/saved.toml")
    assert cr.load_scenario("other/saved.toml").site == scenario.site
    assert run("assess", f"{name}.toml", "-o", "other/advised.toml").code == 0
    assert cr.load_scenario("other/advised.toml").site.utility == scenario.site.utility


def test_the_record_is_never_overwritten(run, folder):
    refusal(run("assess", "tiers.toml", "--html", "tiers.rate.json"))
    assert (folder / "tiers.rate.json").read_bytes() == (DATA / "tiers.rate.json").read_bytes()
