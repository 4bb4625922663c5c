"""`make figures` and `make sweep`, and the values that they take."""

import json

import pandas as pd
import pytest
from scipy.stats import lognorm
from tools import cache, chapters, compare, regenerate, running, sweep
from tools.given import parse_values

import chargerisk as cr
from chargerisk import book
from chargerisk.book import acn

LOGNORMAL = {"distribution": "lognormal", "median": 25, "sigma": 0.6, "low": 1, "high": 100}


@pytest.mark.parametrize(
    "table",
    [
        json.dumps(LOGNORMAL),
        '{ distribution = "lognormal", median = 25, sigma = 0.6, low = 1, high = 100 }',
        "{distribution: lognormal, median: 25, sigma: 0.6, low: 1, high: 1e2}",
        "{distribution:lognormal,median:25,sigma:0.6,low:1,high:100}",
        "{ distribution = lognormal, median = 25, sigma = 0.6, low = 1, high = 100 }",
    ],
)
def test_a_table_is_read_however_it_is_spelt(table):
    found = parse_values(f"runs=5, energy_kwh={table}\n scenario='a b=c.toml' start = empty")
    assert found == {"runs": 5, "energy_kwh": LOGNORMAL, "scenario": "a b=c.toml", "start": "empty"}


def test_a_parameter_gives_the_drivers_of_a_scenario_file(scenario_file):
    stay = 'desired_stay_h = { distribution = "constant", value = 2, zero_share = 0.3 }'
    old = 'desired_stay_h = { distribution = "uniform", low = 0, high = 3.5 }'
    expected, site = cr.load_scenario(scenario_file(old, stay)), cr.example("levels-as-run")
    (given,) = parse_values(stay).values()
    assert book.drivers([0, 100], [0, 10], given) == expected.drivers
    assert book.with_drivers(site, None, None, given) == expected
    assert book.with_drivers(expected, None, None, [0, 3.5]) == site
    assert book.with_drivers(site, None, 0, None).drivers.impatience_per_h == cr.Constant(0)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (LOGNORMAL | {"distribution": "lognorm"}, "energy_kwh.distribution: .*mean 'lognormal'"),
        (LOGNORMAL | {"sigm": 1}, "energy_kwh.sigm: .*mean 'sigma'"),
        (LOGNORMAL | {"zero_share": 0.1}, "energy_kwh.zero_share: is not a known key"),
        (LOGNORMAL | {"low": 200}, "energy_kwh.low: is 200, above high"),
        ("lognormal", "energy_kwh: is 'lognormal'; give a number, "),
        (0, "energy_kwh: is 0 for every driver"),
    ],
)
def test_a_wrong_distribution_names_its_key(value, message):
    with pytest.raises(cr.InputError, match=f"^paper/pricing: {message}"):
        chapters.Page("paper/pricing").check({"energy_kwh": value})


def test_under_all_only_a_table_replaces_the_drivers_of_a_scenario():
    chapter = chapters.Page("beyond/going-elsewhere")
    assert chapter.values({"all": {"energy_kwh": [0, 100]}}) == {}
    assert chapter.values({"all": {"energy_kwh": LOGNORMAL}}) == {"energy_kwh": LOGNORMAL}
    assert chapter.values({"going-elsewhere": {"energy_kwh": [1, 9]}}) == {"energy_kwh": [1, 9]}


@pytest.mark.parametrize(
    ("part", "values", "message"),
    [
        ("papers", "", r"PART: is 'papers'; did you mean 'paper'\?$"),
        ("paper", "arivals_per_h=3", r"did you mean 'arrivals_per_h'\?$"),
        ("paper", "runs=3 runs=4", "runs: is given twice"),
        ("all", "risk=2", "risk: is 2"),
    ],
)
def test_wrong_settings_for_all_figures_run_nothing(tmp_path, part, values, message):
    with pytest.raises(cr.InputError, match=message):
        regenerate.all_figures(part, tmp_path / "out", "as-run", values)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("over", "values", "message"),
    [
        ("", "", "OVER: is missing"),
        ("arrival_per_h=[1]", "", r"did you mean 'arrivals_per_h'\?$"),
        ("risk=0.1", "", "give a list of the values"),
        ("risk=[0.1]", "risk=0.2", "in both OVER and WITH"),
        ("risk=[2, 3]", "", "risk: is 2"),
        (f"surge={[1] * 30} risk={[0.1] * 30}", "", "900 combinations; give at most 500"),
    ],
)
def test_a_wrong_sweep_runs_nothing(tmp_path, over, values, message):
    with pytest.raises(cr.InputError, match=message):
        sweep.sweep("6", over, tmp_path / "out", "as-run", values)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_the_papers_figures_need_no_data_and_follow_a_distribution(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(acn, "fetch", pytest.fail)
    monkeypatch.setattr(cache, "FOLDER", tmp_path / "cache")
    values = f"runs=20 energy_kwh={LOGNORMAL}"
    regenerate.all_figures("paper", tmp_path / "a", "as-run", values)
    names = {path.stem for path in (tmp_path / "a").glob("*.svg")}
    assert {name[3] for name in names if name.startswith("fig")} == set("1234567")
    files = {f"{name}.{kind}" for name in names for kind in ("svg", "png", "pdf", "csv")}
    assert {path.name for path in (tmp_path / "a").iterdir()} == files | {"numbers.json"}
    ran = json.loads((tmp_path / "a/numbers.json").read_text())
    mean_kwh = lognorm(0.6, scale=25).expect(lb=1, ub=100, conditional=True)
    assert ran["paper/introduction"]["quoted"]["flow"] == pytest.approx(20 * mean_kwh)
    assert ran["paper/capacity"]["parameters"] == {"energy_kwh": LOGNORMAL}
    load = pd.read_csv(tmp_path / "a/one-run.csv")["Power, Q (kW)"]
    assert load.mean() == pytest.approx(20 * mean_kwh, rel=0.2)

    regenerate.all_figures("paper", tmp_path / "b", "as-run", f"{values} new_target_stay_h=2")
    assert "8 of 9 chapters need no new run" in capsys.readouterr().out
    assert not compare.compare(str(tmp_path / "a"), tmp_path / "b", "")
    rows = capsys.readouterr().out.splitlines()[4:]
    assert {row.split()[1] for row in rows} == {"fig7-lowering-target", "paper/pricing"}


@pytest.mark.slow
def test_a_sweep_keeps_its_finished_runs_when_others_fail(tmp_path, capsys):
    over = "hours=[6, -1] levels_scenario=['levels-as-run', 'workplace', 'deadline-as-run']"
    with pytest.raises(running.ChapterFailed, match="4 of the 6 runs failed"):
        sweep.sweep("one-run", over, tmp_path, "as-run", "seed=2")
    table = pd.read_csv(tmp_path / "sweep.csv")
    assert list(table.hours) == [6] * 3 + [-1] * 3 and "[6/6]" in capsys.readouterr().out
    assert "steady" in table.error[1] and "hours: is -1" in table.error[3]
    done = table[table.error.isna()]
    assert list(done.quoted_hours) == [6, 6]
    for row in done.itertuples():
        mean_cars = 20 * cr.example(row.levels_scenario).stays().mean_parked_h
        assert row.mean_cars == pytest.approx(mean_cars)
        drawn = pd.read_csv(tmp_path / row.folder / "one-run.csv")
        assert drawn["Cars (count)"].max() == row.most
