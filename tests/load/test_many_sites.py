"""A city's log: a scenario for each site, one table of advice, and the doubts that go with it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import built

import chargerisk as cr
from chargerisk.files.site_names import file_stems
from chargerisk.operations.questions.views.recent import recent_check

TAG = "<script>alert(1)</script>"
START = pd.Timestamp("2024-01-01")


def visits(site, per_day, days=range(200), plugs=99, seed=0):
    """Random cars, of which those that find no free plug are not logged."""
    rng, free, rows = np.random.default_rng(seed), np.zeros(plugs), []
    hours = 24 * np.repeat(days, rng.poisson(per_day, len(days)))
    for came in np.sort(hours + rng.uniform(8, 16, len(hours))):
        if len(open_plugs := np.flatnonzero(free <= came)):
            stay = rng.uniform(2, 4)
            free[open_plugs[0]], charging = came + stay + 0.05, stay * rng.uniform(0.3, 0.8)
            times = (START + pd.Timedelta(hours=came + h) for h in (0, charging, stay))
            rows.append([site, *(f"{t:%Y-%m-%d %H:%M}" for t in times), round(7 * charging, 2)])
    return pd.DataFrame(rows, columns=["Site", "Start", "Charging end", "End", "Energy (kWh)"])


@pytest.fixture
def city(tmp_path):
    parts = [
        visits("../Library", 1),
        visits(TAG, 8, plugs=2),
        visits("Closed", 2, range(80)),
        visits("Broken", 1).assign(**{"Energy (kWh)": 0}),
        visits("", 0.1),
    ]
    pd.concat(parts).sort_values("Start").to_csv(tmp_path / "city.csv", index=False)


def test_two_commands_rank_a_city(run, tmp_path, city):
    sites = run("fit", "city.csv", "--each-site", "-o", "out/sites", "--json").json["sites"]
    failed = {each["name"]: each["error"] for each in sites if "error" in each}
    assert "no usable session" in failed.pop("Broken") and len(failed) == 1
    files = sorted(Path("out/sites").glob("*.toml"))
    assert [each.stem for each in files] == ["closed", "library", "script-alert-1-script"]
    # Each is what --site gives.
    assert run("fit", "city.csv", "--site", "Closed", "-o", "closed.toml").code == 0
    for name in "closed.toml", "closed.sessions.csv":
        assert Path(name).read_text() == Path("out/sites", name).read_text()

    Path("bad.toml").write_text("nonsense")
    rows = run("assess", "bad.toml", *files, "--json", "--html", "all.html").json["sites"]
    assert [each["name"] for each in rows] == [TAG, "Closed", "../Library", "bad"]
    assert [each["urgency"]["state"] for each in rows[:2]] == ["too small", "silent"]
    assert "not valid TOML" in rows[-1]["error"]
    assert rows[1]["advice"] == run("assess", "closed.toml", "--json").json["advice"]
    page = Path("all.html").read_text(encoding="utf-8")
    assert TAG not in page and "&lt;script&gt;" in page and "silent for the last 4 months" in page
    lines = run("assess", *files).out.splitlines()
    assert [sum(name in line for line in lines) for name in (TAG, "Closed")] == [1, 1]
    assert "no session since 2024-03-20" in run("assess", "closed.toml").out


@pytest.mark.slow
def test_workers_give_the_same_rows(run, city):
    run("fit", "city.csv", "--site", "Closed", "-o", "a.toml")
    many, few = (run("assess", *["a.toml"] * n, "--json").json["sites"] for n in (8, 2))
    assert many == 4 * few


def test_an_overloaded_site_comes_before_one_that_only_turns_cars_away(run):
    site = cr.example("levels-as-run")
    for name, spots, kw in ("fine", 70, 2500), ("full", 40, 2500), ("hot", 70, 1000):
        cr.save_scenario(replace(built(site, spots=spots, power_kw=kw), name=name), f"{name}.toml")
    rows = run("assess", "fine.toml", "full.toml", "hot.toml", "--json").json["sites"]
    assert [each["name"] for each in rows] == ["hot", "full", "fine"]


def test_a_renamed_site_is_pointed_out(run):
    parts = visits("Depot", 2, range(80)), visits("Depot, Perth", 2, range(80, 160))
    pd.concat([*parts, visits("Depot Road", 2)]).to_csv("log.csv", index=False)
    sites = run("fit", "log.csv", "--each-site", "--json").json["sites"]
    renamed = [each["name"] for each in sites if "renamed" in str(each["warnings"])]
    assert renamed == ["Depot", "Depot, Perth"]


def test_file_names_are_safe_and_distinct():
    names = [
        "A/B",
        "a b",
        "A:B",
        "a-b-2",
        "CON",
        "..",
        "",
        "é" * 300,
        "é" * 301,
        "東京",
        "x.sessions",
    ]
    stems = file_stems(names)
    assert len({each.casefold() for each in stems}) == len(names) and "con" not in stems
    assert all(
        s.replace("-", "").isalnum() and s[0] != "-" and len(s.encode()) < 230 for s in stems
    )


def test_from_and_to_include_their_own_days(run, city):
    log = pd.read_csv("city.csv").query("Site == @TAG")
    found = run(
        "fit", "city.csv", "--site", TAG, "--from", "2024-02-01", "--to", "2024-02-29", "--json"
    )
    assert found.json["kept"] == log["Start"].str.startswith("2024-02").sum()
    assert (found.json["first_day"], found.json["last_day"]) == ("2024-02-01", "2024-02-29")
    assert not any("dropped" in w or "silent" in w for w in found.json["warnings"])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["fit", "city.csv", "--from", "1/2/2024"], "such as 2024-03-31"),
        (["fit", "city.csv", "--to", "2024-02-30"], "--to"),
        (["fit", "city.csv", "--from", "2024-03-01", "--to", "2024-02-01"], "swap them"),
        (["fit", "city.csv", "--from", "2030-01-01"], "the log runs from 2024-01-01"),
        (["fit", "city.csv", "--each-site", "-o", "city.csv"], "writes a folder"),
        (["fit", "city.csv", "--each-site", "--site", "Closed"], "remove it or --site"),
        (["assess", "a.toml", "b.toml", "-o", "c.toml"], "is for one site"),
    ],
)
def test_bad_input_gets_one_line(run, city, arguments, words):
    done = run(*arguments)
    assert done.code == 2 and words in done.err and len(done.err.splitlines()) == 1


def fitted(log, tmp_path):
    log.to_csv(tmp_path / "log.csv", index=False)
    return cr.fit(tmp_path / "log.csv")


def test_a_few_sessions_in_two_years_get_a_simple_model(tmp_path):
    found = fitted(visits("Lane", 2, [0, 1, 200, 500, 501, 700, 1000]), tmp_path)
    assert (found.days, found.gaps, found.daily_cv, found.half_life_weeks) == (701, (), 0, None)
    result = cr.assess(found.scenario)
    assert result.advice.spots <= 2 and any("simple model" in each for each in result.warnings)


def test_advice_is_checked_against_a_replay_of_the_last_months(tmp_path):
    scenario = fitted(visits("Hall", 12), tmp_path).scenario
    recent = cr.assess(scenario).advice.recent
    last = cr.fit(tmp_path / "log.csv", from_date=recent.first_day).scenario
    assert (recent.sessions, recent.explanation) == (len(last.drivers.arrival), None)
    assert recent.spots_needed == cr.replay(last).spots_needed
    for growth, words in (2.4, ["growth of 2.4"]), (0.3, ["smaller", "were busier"]):
        grown = replace(scenario, arrivals=replace(scenario.arrivals, growth=growth))
        explanation = cr.assess(grown).advice.recent.explanation
        assert all(each in explanation for each in words)


@pytest.mark.parametrize(
    ("sharing", "words"), [("equal", "of the energy"), ("none", "exceeded its supply")]
)
def test_a_small_site_that_its_own_log_would_overfill_is_told_so(tmp_path, sharing, words):
    # Two cars come together every ten weeks, which random arrivals would almost never do.
    days = np.sort([*range(0, 700, 14), *range(0, 700, 70)])
    came = START + pd.to_timedelta(24 * days + 8 + days % 11 + np.arange(len(days)) / 60, "h")
    log = pd.DataFrame({"Start": came, "End": came + pd.Timedelta(hours=1), "Energy (kWh)": 7})
    scenario = fitted(log, tmp_path).scenario
    one_car_kw = 7.2
    site = cr.Site(spots=2, power_kw=one_car_kw, sharing=sharing)
    limits = cr.assess(scenario).advice.limits
    recent = recent_check(replace(scenario, site=site), cr.Site(), limits, one_car_kw)
    assert site.power_kw < recent.power_needed_kw < site.power_kw + one_car_kw
    assert words in recent.explanation and "busier" not in recent.explanation


def test_a_rise_in_the_last_days_is_named_with_its_factor(tmp_path):
    log = pd.concat([visits("Hall", 6, range(140)), visits("Hall", 20, range(140, 147))])
    result = cr.assess(fitted(log, tmp_path).scenario)
    assert any("applies a growth factor of" in each for each in result.warnings)
    assert "last weeks were busier" in result.advice.recent.explanation


def test_the_doubts_of_a_fit_reach_every_answer(run, tmp_path):
    log = pd.concat([visits("North", 3), visits("South", 3, seed=1)])
    log.assign(**{"Charging end": log["End"]}).to_csv("log.csv", index=False)
    doubts = run("fit", "log.csv", "-o", "site.toml", "--json").json["warnings"]
    assert any("pooled" in each for each in doubts) and any("whole stays" in w for w in doubts)
    assert run("assess", "site.toml", "-o", "next.toml", "--html", "report.html").code == 0
    for command in "assess", "replay", "design":
        assert set(doubts) <= set(run(command, "next.toml", "--json").json["warnings"])
    assert "which are pooled as one" in (tmp_path / "report.html").read_text(encoding="utf-8")
