import codecs

import pytest

import chargerisk as cr

UNIFORM = '{ distribution = "uniform", low = 0, high = 100 }'


@pytest.mark.parametrize(
    ("old", "new", "key", "mend"),
    [
        ("per_hour = 20", "per_hour = -20", "arrivals.per_hour", "0 or more"),
        ("per_hour = 20", "per_hour = nan", "arrivals.per_hour", "finite"),
        ("per_hour = 20", "per_hour = 0", "arrivals.per_hour", "above 0"),
        ("per_hour = 20", "per_hour = 1e8", "arrivals.per_hour", "past the limit"),
        ("per_hour = 20", f"per_hour = {10**400}", "arrivals.per_hour", "give"),
        ("per_hour = 20", 'per_hour = "20"', "arrivals.per_hour", "without quotes"),
        ("per_hour = 20", "per_hour = true", "arrivals.per_hour", "a number"),
        ("per_hour = 20", "per_hour = [1, 2]", "arrivals.per_hour", "24"),
        ("per_hour = 20", "per_huor = 20", "arrivals.per_huor", "'per_hour'"),
        ("high = 100", "high = inf", "drivers.energy_kwh.high", "finite"),
        ("low = 0, high = 100", "low = 101, high = 100", "drivers.energy_kwh.low", "swap"),
        ("high = 100", "high = 100, zero_share = 0.1", "energy_kwh.zero_share", "not a known key"),
        ("high = 3.5", "high = 3.5, zero_share = 2", "desired_stay_h.zero_share", "1 or less"),
        ('"uniform"', '"unifrom"', "energy_kwh.distribution", "'uniform'"),
        ("{ distribution", "{ distrbution", "energy_kwh.distrbution", "'distribution'"),
        (UNIFORM, '{distribution="empirical", values=[1,2], weights=[1]}', "weights", "one each"),
        (UNIFORM, '{distribution="normal", mean=900, sd=1, low=0, high=9}', "sd", "move the range"),
        (", 0.26]", "]", "tariff.prices_per_kwh", "one for each"),
        ("0.26]", "0.24]", "tariff.prices_per_kwh", "dearer"),
        ("35, 45", "35, 35", "tariff.rates_kw", "once"),
        ("[15, 25, 35, 45]", str(list(range(1, 600))), "tariff.rates_kw", "500"),
        ('"service-level"', '"service"', "tariff.kind", "'service-level'"),
        ("[site]", "[sight]", "sight", "'site'"),
        ("spots = 55", "spots = 55.5", "site.spots", "whole"),
        ("version = 1", "version = 2\nnew_key = 1", "version", "upgrade"),
        ("[site]", "[site", "line 18", "compare"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_input_exits_2_with_the_file_the_key_and_the_mend(
    run, scenario_file, old, new, key, mend
):
    done = run("assess", scenario_file(old, new))
    assert (done.code, done.out) == (2, "")
    assert "site.toml" in done.err and key in done.err and mend in done.err


def test_files_that_are_no_scenario(run, tmp_path):
    (tmp_path / "big.toml").write_bytes(b"#" * 5_000_000)
    (tmp_path / "empty.toml").touch()
    (tmp_path / "noise.toml").write_bytes(bytes(range(256)))
    causes = {"big.toml": "4 MB", "empty.toml": "missing", "noise.toml": "not valid TOML"}
    for name, cause in (causes | {"gone.toml": "no such file", ".": "give a file"}).items():
        done = run("assess", name)
        assert done.code == 2 and cause in done.err


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]
)
def test_a_file_reads_the_same_however_it_was_saved(scenario_file, encoding, end):
    path = scenario_file("Service levels", "Café – €")
    clean = cr.load_scenario(path)
    path.write_bytes(codecs.encode(path.read_text(encoding="utf-8").replace("\n", end), encoding))
    assert cr.load_scenario(path) == clean


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ('"normal", mean = 40, sd = 9, low = 1, high = 80', cr.Normal(40, 9, 1, 80)),
        ('"lognormal", median = 9, sigma = 1, low = 0, high = 80', cr.LogNormal(9, 1, 0, 80)),
        ('"constant", value = 9', cr.Constant(9)),
        ('"uniform", low = 9, high = 9', cr.Constant(9)),
        ('"empirical", values = [1, 2], weights = [3, 1]', cr.Empirical([1, 2], [3, 1])),
    ],
)
def test_every_distribution_loads(scenario_file, text, law):
    path = scenario_file('"uniform", low = 0, high = 3.5', f"{text}, zero_share = 0.2")
    drivers = cr.load_scenario(path).drivers
    assert (drivers.desired_stay_h, drivers.zero_share) == (law, 0.2)
