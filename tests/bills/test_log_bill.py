"""A log's bill, against a peer program and against plain arithmetic on its quarter-hours."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import ROOT, built

import chargerisk as cr

DATA = ROOT / "tests/data/bills"
# The figures for the database's record come from NREL's System Advisor Model (PySAM 7.1.1).
EXPECTED = json.loads((DATA / "expected.json").read_text())
YEAR = cr.load_scenario(DATA / "typed.toml")
PLAIN = replace(YEAR, site=cr.Site(other_load_kw=YEAR.site.other_load_kw))
DAYS = {"all": range(7), "weekdays": range(5), "weekends": (5, 6), "friday": (4,)}


@pytest.fixture(scope="module")
def load():
    """The whole meter's mean kW in each quarter of an hour of the log's year."""
    log = pd.read_csv(DATA / "year.sessions.csv", parse_dates=["arrival"])
    quarters = pd.date_range("2018-01-01", "2018-12-31 23:45", freq="15min")
    edges = np.arange(len(quarters) + 1) / 4
    starts = (log.arrival - quarters[0]) / pd.Timedelta(hours=1)
    drawn = sum(
        kwh * np.clip((edges - start) / hours, 0, 1)
        for start, hours, kwh in zip(starts, log.charging_h, log.energy_kwh, strict=True)
    )
    return pd.Series(4 * np.diff(drawn) + np.take(YEAR.site.other_load_kw, quarters.hour), quarters)


def column(bill, name):
    return np.array([getattr(month, name) for month in bill.months])


def applies(entry, times):
    return (
        times.month.isin(entry.get("months", range(13)))
        & times.day_of_week.isin(DAYS[entry.get("days", "all")])
        & times.hour.isin(entry.get("hours", range(24)))
    )


def random_times(rng):
    times = {
        "months": sorted(rng.choice(np.arange(1, 13), 5, replace=False).tolist()),
        "days": str(rng.choice(list(DAYS))),
        "hours": ((rng.integers(24) + np.arange(rng.integers(1, 12))) % 24).tolist(),
    }
    return {key: value for key, value in times.items() if rng.random() < 0.6}


@pytest.mark.parametrize("name", EXPECTED)
def test_the_months_match_the_reference(run, name):
    months = run("replay", DATA / f"{name}.toml", "--json").json["bill"]["months"]
    assert [each["month"] for each in months] == [f"2018-{n:02}" for n in range(1, 13)]
    for part, amounts in EXPECTED[name].items():
        assert [each[part] for each in months] == pytest.approx(amounts, rel=1e-5)
    assert all(m["total"] == pytest.approx(m["energy"] + m["demand"] + m["fixed"]) for m in months)


@pytest.mark.parametrize("seed", range(10))
def test_a_typed_rate_matches_plain_arithmetic(load, seed):
    rng, month = np.random.default_rng(seed), load.index.month
    energy = [{"per_kwh": 0.1}]
    energy += [random_times(rng) | {"per_kwh": rng.uniform(-0.05, 0.4)} for _ in range(3)]
    prices = {"per_kw": 9}, {"per_kw": 14, "ratchet": 0.9}, {"per_kw_year": 120}
    demand = [random_times(rng) | price for price in prices]
    bill = cr.replay(built(PLAIN, utility=cr.Utility(energy, demand, 75))).bill

    per_kwh, charges = np.zeros(len(load)), np.zeros(12)
    for entry in energy:
        per_kwh[applies(entry, load.index)] = entry["per_kwh"]
    for entry in demand:
        peaks = (load * applies(entry, load.index)).groupby(month).max()
        floor = entry.get("ratchet", 0) * peaks.shift(fill_value=0).cummax()
        yearly = entry.get("per_kw_year", 0) * peaks.max() / (peaks > 0).sum()
        charges += (entry.get("per_kw", 0) * np.maximum(peaks, floor) + yearly) * (peaks > 0)
    cost = (load * per_kwh / 4).groupby(month).sum()
    assert column(bill, "energy") == pytest.approx(cost.to_numpy(), rel=1e-5)
    assert column(bill, "demand") == pytest.approx(charges.to_numpy(), rel=1e-5)
    assert column(bill, "fixed").tolist() == [75] * 12


def with_record(tmp_path, **fields):
    """The log's bill under a record with a flat price of energy, and these other fields."""
    hours = [[0] * 24] * 12
    record = {"energyratestructure": [[{"rate": 0.1}]]}
    record |= {"energyweekdayschedule": hours, "energyweekendschedule": hours} | fields
    (tmp_path / "rate.json").write_text(json.dumps({"items": [record]}))
    return cr.replay(built(PLAIN, utility=cr.Utility(urdb=tmp_path / "rate.json"))).bill


@pytest.mark.parametrize("unit", ["kWh", "kWh daily", "kWh/kW"])
def test_tiers_of_energy(tmp_path, load, unit):
    by_month, end = load.groupby(load.index.month), {"kWh": 3e4, "kWh daily": 900, "kWh/kW": 90}
    tiers = [{"rate": 0.2, "adj": 0.01, "max": end[unit], "unit": unit}, {"rate": 0.1}]
    scale = {"kWh": 1, "kWh daily": by_month.size() / 96, "kWh/kW": by_month.max()}[unit]
    kwh = by_month.sum() / 4
    cost = 0.1 * kwh + 0.11 * np.minimum(kwh, end[unit] * scale)
    bill = with_record(tmp_path, energyratestructure=[tiers])
    assert column(bill, "energy") == pytest.approx(cost.to_numpy(), rel=1e-5)


@pytest.mark.parametrize(
    ("fields", "months", "counted"),
    [
        ({"lookbackrange": 2}, 2, np.ones(12)),
        ({"lookbackmonths": [False] * 7 + [True] + [False] * 4}, 11, np.arange(12) == 7),
    ],
)
def test_the_lookback(tmp_path, load, fields, months, counted):
    peaks = load.groupby(load.index.month).max()
    floor = 0.9 * (peaks * counted).shift(fill_value=0).rolling(months, min_periods=1).max()
    flat = {"flatdemandstructure": [[{"rate": 10}]], "flatdemandmonths": [0] * 12}
    bill = with_record(tmp_path, lookbackpercent=0.9, **flat, **fields)
    assert (floor > peaks).any()
    assert column(bill, "demand") == pytest.approx(10 * np.maximum(peaks, floor).to_numpy(), 1e-5)


@pytest.mark.parametrize(
    ("fields", "january"),
    [
        ({"fixedmonthlycharge": 40}, 40),
        ({"fixedchargefirstmeter": 40, "fixedmonthlycharge": 40}, 40),
        ({"fixedchargefirstmeter": 2, "fixedchargeunits": "$/day"}, 62),
        ({"fixedchargefirstmeter": 600, "fixedchargeunits": "$/year"}, 50),
    ],
)
def test_fixed_charges_in_both_versions(tmp_path, fields, january):
    assert with_record(tmp_path, **fields).months[0].fixed == pytest.approx(january)


def test_minimum_charges_in_both_versions(tmp_path):
    usual = column(with_record(tmp_path), "total")
    least = np.median(usual)
    for fields in {"minmonthlycharge": least}, {"mincharge": least, "minchargeunits": "$/month"}:
        totals = column(with_record(tmp_path, **fields), "total")
        assert totals == pytest.approx(np.maximum(usual, least))
    for fields in {"annualmincharge": 9e4}, {"mincharge": 9e4, "minchargeunits": "$/year"}:
        assert with_record(tmp_path, **fields).total == pytest.approx(9e4)


def test_the_sites_own_keys_are_the_simplest_rate():
    simple = built(PLAIN, energy_cost_per_kwh=0.2, demand_charge_per_kw=12)
    typed = built(PLAIN, utility=cr.Utility([{"per_kwh": 0.2}], [{"per_kw": 12}]))
    assert cr.replay(simple).bill == cr.replay(typed).bill
    one, other = (cr.assess(each).as_built for each in (simple, typed))
    assert one.bill_per_year.total == pytest.approx(other.bill_per_year.total, rel=0.01)
    assert one.bill_per_year.demand == pytest.approx(12 * one.demand_charge_per_month.value)


def test_a_month_that_the_log_covers_in_part_is_marked(run, tmp_path):
    header, *rows = (DATA / "year.sessions.csv").read_text().splitlines()
    kept = [row for row in rows if "2018-01-20" < row < "2018-04-01"]
    (tmp_path / "year.sessions.csv").write_text("\n".join([header, *kept]))
    (tmp_path / "site.toml").write_text((DATA / "typed.toml").read_text())
    months = run("replay", "site.toml", "--json").json["bill"]["months"]
    assert [(m["days"], m["partial"]) for m in months] == [(12, True), (28, False), (31, False)]
    text = run("replay", "site.toml").out
    assert "2018-01 *" in text and "2018-02 *" not in text and "only part of this month" in text


def test_a_simulated_year_has_its_seasons_and_its_weekends():
    summer = {"months": [6, 7, 8], "days": "weekdays", "hours": list(range(12, 18))}
    utility = cr.Utility([{"per_kwh": 0.1}, summer | {"per_kwh": 0.5}], [summer | {"per_kw": 20}])
    site = replace(cr.example("levels-as-run"), site=cr.Site(utility=utility, other_load_kw=100))
    result = cr.assess(site)
    mean_price, cars_kw = 0.1 + 0.4 * 92 / 365 * 5 / 7 * 6 / 24, result.power.mean_kw
    bill = result.as_built.bill_per_year
    assert bill.energy == pytest.approx(8760 * (cars_kw + 100) * mean_price, rel=0.01)
    assert result.money.energy_cost_per_day == pytest.approx(24 * cars_kw * mean_price)
    assert np.flatnonzero(bill.by_month.demand).tolist() == [5, 6, 7]
    # The margin bears neither the other load's energy nor its peak.
    added = bill.total - 8760 * 100 * mean_price - 3 * 20 * 100
    money = result.as_built.revenue_per_day.value - result.as_built.margin_per_day.value
    assert 365 * money == pytest.approx(added)


def test_the_report_plots_the_bill(run, tmp_path):
    assert run("assess", DATA / "tiers.toml", "--html", "report.html").code == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Invented: tiers and adjustments" in page and "bill" in page.partition("<img")[2]
