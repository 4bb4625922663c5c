import pytest
from support import EXPECTED

import chargerisk as cr


def test_example_lists_and_prints(run, tmp_path):
    assert all(name in run("example").out for name in EXPECTED)
    (tmp_path / "s.toml").write_text(run("example", "deadline-as-run").out)
    assert cr.load_scenario("s.toml") == cr.example("deadline-as-run")
    assert "did you mean 'levels-as-run'" in run("example", "level-as-run").err


def test_assess_leads_with_the_answer(run, scenario_file):
    short = run("assess", scenario_file()).out.splitlines()
    assert "3 spots" in short[1] and "58" in short[1] and "1,400 kW equally" in short[1]
    lines = run("assess", "site.toml", "--details").out.splitlines()
    assert lines[:8] == short[:8] and not any("Demand is" in line for line in short)
    assert any(line.startswith("Demand") and "62 spots and 1,440 kW" in line for line in lines)


def test_json_is_alone_on_standard_output(run, scenario_file):
    done = run("assess", scenario_file(name="counterexample-levels"), "--json")
    assert done.json["power"]["needed_kw"]["exact"] == 10991
    assert "warning: The paper's bound understates" in done.err


def test_a_name_stays_text(run, scenario_file):
    out = run("assess", scenario_file("Service levels", r"[red]:car: \u001b[2J")).out
    assert "[red]:car:" in out and "\x1b" not in out


def test_simulate_does_not_depend_on_the_workers(run, scenario_file):
    common = "simulate", scenario_file(), "--runs", 120, "--hours", 100, "--seed", 7, "--json"
    alone, shared = run(*common), run(*common, "--workers", 2)
    assert alone.json == shared.json
    low, high = alone.json["power"]["mean_kw_interval"]
    assert low < 1000 < high
    assert "100%" in alone.err


def test_one_run_has_no_interval(run, scenario_file):
    assert (
        run("simulate", scenario_file(), "--runs", 1, "--json").json["spots"]["mean_interval"]
        is None
    )
    assert "one run only" in run("simulate", scenario_file(), "--runs", 1).out


@pytest.mark.parametrize(
    ("command", "flag", "value"),
    [
        *(("assess", "--risk", risk) for risk in (0, 1, -0.1, 5, "nan", 1e-200)),
        ("simulate", "--runs", 0),
        ("simulate", "--runs", 10**12),
        ("simulate", "--hours", "inf"),
        ("simulate", "--hours", 1e9),
        ("simulate", "--workers", 0),
        ("simulate", "--seed", -1),
    ],
)
def test_a_bad_flag_exits_2_and_is_named(run, scenario_file, command, flag, value):
    done = run(command, scenario_file(), f"{flag}={value}")
    assert (done.code, done.out) == (2, "")
    assert flag[2:] in done.err and "give" in done.err


def test_a_site_that_every_driver_accepts_does_not_speak_of_the_rest(run, tmp_path):
    drivers, tariff = cr.Drivers(25, 10), cr.ServiceLevels([50], [0.4])
    hub = cr.Scenario(cr.Arrivals(4), drivers, tariff, elsewhere=cr.Elsewhere(0.5, 1))
    cr.save_scenario(hub, tmp_path / "hub.toml")
    said = run("assess", "hub.toml", "--details").out
    assert "All drivers accept the prices." in said and "the rest go elsewhere" not in said
