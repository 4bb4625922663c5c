"""The other load counts toward every risk of an overload, hour by hour."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import poisson
from support import SITES, built

import chargerisk as cr
from chargerisk.present import plots

STEADY = cr.load_scenario(SITES / "other-load.toml")
NIGHT = cr.load_scenario(SITES / "office-by-night.toml")
# Five cars at 11 kW pass the 50 kW that the building leaves.
TRUTH = poisson.sf(4, 3 * 20 / 11)


def holds(interval, value):
    return abs(interval.value - value) <= interval.high - interval.low


def test_every_command_gives_the_poisson_risk(run):
    result = cr.assess(STEADY)
    assert result.power_risk == pytest.approx(TRUTH) and round(TRUTH, 3) == 0.635
    assert result.power.with_other_load_kw == result.power_needed_kw + 150
    assert result.curves.power_risk == pytest.approx([TRUTH] * 96)
    assert result.power.risk.chernoff >= TRUTH
    counts = np.arange(60)
    excess = np.maximum(11 * counts - 50, 0) @ poisson.pmf(counts, 60 / 11)
    assert result.power.excess_kw == pytest.approx(excess)
    assert cr.assess(built(STEADY, spots=60)).finite.power_risk == pytest.approx(TRUTH)
    assert "63.5%" in run("assess", SITES / "other-load.toml", "--details").out


def test_the_simulated_risk_and_peaks_count_it():
    site = built(STEADY, demand_charge_per_kw=10)
    ours, bare = (cr.simulate(s, runs=20, hours=720) for s in (site, built(site, other_load_kw=0)))
    assert holds(ours.load.risk, TRUTH) and ours.load.mean_kw == bare.load.mean_kw
    assert ours.peaks.monthly.mean_kw.value == pytest.approx(bare.peaks.monthly.mean_kw.value + 150)
    assert holds(ours.peaks.demand_charge_per_month, ours.as_built.demand_charge_per_month.value)


def test_the_reports_curve_passes_through_the_risk():
    curve = plots.risk_curve(cr.assess(STEADY), "power").axes[0].lines[0]
    assert np.interp(200, *curve.get_data()) == pytest.approx(TRUTH)


def test_a_load_above_the_supply_is_a_certain_overload():
    site = built(STEADY, other_load_kw=[0] * 100 + [201] + [0] * 67)
    result = cr.assess(site)
    assert (result.power_risk, result.power.riskiest_hour) == (1, 100)
    assert np.flatnonzero(np.array(result.curves.power_risk) == 1).tolist() == [16, 17, 18, 19]
    with pytest.raises(cr.NoTariffFits, match="other load alone"):
        cr.optimize(site)


@pytest.mark.parametrize("seed", range(6))
def test_the_risk_is_the_highest_of_any_minute(seed):
    rng = np.random.default_rng(seed)
    rates = rng.uniform(0, 6, [24, 168][seed % 2]) * (rng.random([24, 168][seed % 2]) < 0.7)
    other = rng.uniform(-30, 100, [24, 24, 168][seed % 3]).round()
    site = replace(built(STEADY, other_load_kw=other.tolist()), arrivals=cr.Arrivals(rates))
    # Every car charges for 20/11 h, so the mean number charging is the arrivals in that time.
    hour = np.arange(168 * 60) / 60
    so_far = np.append(0, np.resize(rates, 336).cumsum())
    came = [np.interp(hour + 168 - h, np.arange(337), so_far) for h in (0, 20 / 11)]
    spare = 200 - np.resize(other, 168)[hour.astype(int)]
    risks = poisson.sf(spare // 11, came[0] - came[1])
    result = cr.assess(site)
    assert result.power_risk == pytest.approx(risks.max(), rel=0.03)
    assert risks[round(60 * result.power.riskiest_hour)] == pytest.approx(result.power_risk)
    by_quarter = risks[::15].reshape(-1, len(result.profile.hour)).max(axis=0)
    assert result.profile.power_risk == pytest.approx(by_quarter, abs=0.02 * risks.max())
    assert holds(cr.simulate(site, runs=60, hours=1680).load.risk, result.power_risk)


def test_a_load_in_hours_with_no_cars_changes_nothing_for_the_cars():
    night = built(NIGHT, power_kw=130, other_load_kw=0)
    busy = built(night, other_load_kw=[0] * 10 + [125] * 5 + [0] * 9)
    assert cr.assess(busy).power_risk == pytest.approx(cr.assess(night).power_risk)
    quiet, loaded = (cr.assess(built(s, sharing="equal", power_kw=125)) for s in (night, busy))
    assert loaded.as_built.energy_delivered.value == pytest.approx(
        quiet.as_built.energy_delivered.value, abs=1e-4
    )


def test_the_buildings_noon_peak_does_not_price_away_cars_that_come_at_night():
    best = cr.optimize(NIGHT)
    assert best.after.margin_per_day == pytest.approx(40, abs=0.1) and not best.binding
    assert best.before.power_risk == cr.assess(NIGHT).power_risk < 1e-5
