import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tomlkit
from support import ROOT
from synthetic import write_log

import chargerisk as cr
from chargerisk.book import acn
from chargerisk.book.foresight import Foresight
from chargerisk.operations.model.sessions import Sessions

# From a plain event simulator, to 1e-6.
CASES = json.loads((ROOT / "tests/data/replay/expected.json").read_text())


@pytest.fixture
def garage(tmp_path):
    shutil.copy(ROOT / "tests/data/replay/garage.sessions.csv", tmp_path)

    def write(charging="logged", **site):
        sessions = {"file": "garage.sessions.csv", "charging": charging}
        (tmp_path / "garage.toml").write_text(tomlkit.dumps({"sessions": sessions, "site": site}))
        return tmp_path / "garage.toml"

    return write


def logged(*rows, **site):
    arrival, *columns = zip(*rows, strict=True)
    log = Sessions(np.array(arrival, "M8[s]"), *(np.array(each, float) for each in columns))
    return cr.Scenario(cr.Arrivals(1), log, site=cr.Site(**site))


@pytest.mark.parametrize("case", CASES, ids=lambda case: str(list(case["site"].values())))
def test_the_reference_sites(run, garage, case):
    found = run("replay", garage(**case["site"]), "--json").json
    assert {key: found[key] for key in case["expected"]} == pytest.approx(
        case["expected"], abs=1e-6
    )


@pytest.mark.parametrize("delivered", [0.3, 0.9, 0.99, 1])
@pytest.mark.parametrize("site", [{}, {"spots": 12, "other_load_kw": [-8] * 12 + [20] * 12}])
def test_each_supply_found_is_enough_and_a_little_less_is_not(garage, delivered, site):
    scenario = cr.load_scenario(garage(**site, leave="when-charged"))
    needed = cr.replay(scenario, delivered=delivered).supply_needed_kw
    assert list(needed) == ["equal", "first-come", "earliest-departure", "least-laxity"]
    for rule, kw in needed.items():
        enough, less = (
            cr.replay(replace(scenario, site=cr.Site(**site, power_kw=each, sharing=rule)))
            for each in (kw, 0.999 * kw)
        )
        assert less.energy_delivered < delivered <= enough.energy_delivered + 1e-9


def test_jpl_in_october_against_acn_sims_table():
    log = cr.fit(acn.logs("jpl")).scenario.drivers
    october = log.arrival.astype("M8[M]") == np.datetime64("2019-10")
    # ACN-Sim counts in five-minute periods.
    came = log.arrival[october].astype(int)
    start, end = came // 300, (came + (log.parked_h[october] * 3600).round()) // 300
    energy, stay = log.energy_kwh[october], (end - start) / 12
    assert len(energy) == 1672
    reachable = np.minimum(energy, 6.656 * stay)
    rounded = Sessions((start * 300).astype("M8[s]"), stay, reachable / 6.656, reachable)
    table = {
        "equal": [64.75, 85.67, 96.93],
        "first-come": [65.35, 86.40, 96.55],
        "earliest-departure": [66.57, 90.00, 98.79],
        "least-laxity": [66.70, 91.30, 99.996],
    }
    for rule, theirs in table.items():
        sites = (cr.Site(None, kw, sharing=rule) for kw in (50, 75, 100))
        ours = [
            cr.replay(cr.Scenario(cr.Arrivals(1), rounded, site=s)).energy_delivered for s in sites
        ]
        assert 100 * np.array(ours) == pytest.approx(theirs, abs=0.12)
    best = Foresight(rounded, period_h=1 / 12)
    most = [100 * best.delivered(kw) for kw in (50, 75, 100)]
    assert most == pytest.approx([66.70, 91.30, 100], abs=0.006)
    assert best.least_kw(0.913, 100) == pytest.approx(75, abs=0.05)


def test_a_car_that_leaves_on_the_second_frees_its_spot():
    # 1,202 seconds, as the cleaned log rounds them, is a moment more.
    rows = ("2024-01-01T08:00:00", 0.333889, 0.2, 2), ("2024-01-01T08:20:02", 1, 1, 7)
    assert cr.replay(logged(*rows, spots=1)).turned_away == 0


def test_the_other_load_follows_the_logs_own_weekdays_and_months_the_calendar():
    wednesdays = [0] * 48 + [30] * 24 + [0] * 96
    days = np.arange("2024-01-04", "2024-03-01", dtype="M8[D]")
    rows = [(f"{day}T08:00", 2, 1, 10 if str(day) < "2024-02" else 25) for day in days]
    found = cr.replay(logged(*rows, power_kw=50, demand_charge_per_kw=2, other_load_kw=wednesdays))
    assert (found.highest_kw, found.once_a_year_kw, found.months_over_supply) == (55, 55, 0.5)
    assert found.demand_charge_per_month == pytest.approx(2 * (40 + 55) / 2)
    assert found.hours_over_supply_per_year == pytest.approx(4 * 365 / len(days))


def test_the_answer_says_what_is_lost_and_what_two_rules_assume(run, garage):
    out = run("replay", garage(power_kw=25, sharing="equal", spots=12, queue_places=2)).out
    assert "of the energy" in out.splitlines()[0] and "would not have been delivered" in out
    assert "true departure time" in out and len(out.splitlines()) <= 24


def test_what_cannot_be_replayed_is_refused(run, garage, scenario_file):
    write_log("log.csv", days=14)
    run("fit", "log.csv", "-o", "spread.toml")
    waiting = {"power_kw": 5, "other_load_kw": 5, "sharing": "equal", "leave": "when-charged"}
    for words, message in [
        (["spread.toml"], "--charger-kw"),
        ([scenario_file()], "chargerisk fit"),
        ([garage(**waiting)], "site.power_kw"),
        (["spread.toml", "--delivered", 99], "delivered"),
    ]:
        done = run("replay", *words)
        assert (done.code, done.out) == (2, "") and message in done.err
    assessed = run("assess", Path("spread.toml"), "--json")
    assert "supply_needed_kw" not in assessed.json["as_built"] and "no slack" in assessed.err
