import csv
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT, agrees, random_scenario

import chargerisk as cr
from chargerisk.operations.engine.sampling.steady_state import OperatingSite
from chargerisk.operations.engine.simulator.runner import run_site
from chargerisk.operations.model.scenario import traffic_of

SITES = ROOT / "tests/data/sites"


def one_rate(energy, per_hour=3.2, **site):
    menu = cr.ServiceLevels([10], [0.2])
    return cr.Scenario(cr.Arrivals(per_hour), cr.Drivers(energy, 1), menu, cr.Site(**site))


QUEUE = one_rate(10, spots=4, queue_places=10_000)
WAITING = {"power_kw": 40, "sharing": "equal", "leave": "when-charged"}


def test_a_long_queue_is_m_d_4():
    built = cr.simulate(QUEUE, runs=60, hours=5000).as_built
    assert agrees(built.waited, 0.578282) and agrees(built.mean_wait_h, 0.386095)
    assert built.mean_wait_h.high < 0.386095 * 1.04 and built.turned_away.value == 0


@pytest.mark.slow
@pytest.mark.parametrize("energy", [10, cr.Uniform(0, 20), cr.Empirical([2, 42], [4, 1])])
def test_equal_shares_delay_as_erlang_c_whatever_the_energy(energy):
    built = cr.simulate(one_rate(energy, **WAITING), runs=60, hours=5000).as_built
    assert agrees(built.mean_delay_h, 0.745541) and built.mean_delay_h.high < 0.745541 * 1.08
    assert built.energy_delivered.value == 1 and built.once_a_year_kw.value == 40


def test_giving_up_at_once_is_erlangs_loss_system():
    queue = cr.assess(one_rate(cr.Uniform(0, 20), spots=4, queue_places=5, max_wait_h=0)).as_built
    exact = cr.assess(one_rate(cr.Uniform(0, 20), spots=4)).finite.turned_away
    assert agrees(queue.turned_away, exact) and queue.waited.value == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "site",
    [
        one_rate(10, 3.8, spots=4, queue_places=10_000),
        one_rate(cr.Uniform(0, 20), 3.8, **WAITING),
        one_rate(10, 4.4, spots=4, queue_places=300),
        one_rate(cr.Uniform(0, 20), 5, spots=150, **WAITING),
        one_rate(1000, 0.5, spots=40),
    ],
    ids=["near capacity", "near the supply", "overloaded", "short of power", "long equal stays"],
)
def test_the_warm_up_is_long_enough(site):
    """The cars on site and waiting are as many at time 0 as three warm-ups later. A site that has
    only just opened is plainly different, so this can fail."""
    operation = OperatingSite(traffic_of(site), site.stays(), site.site)
    warm, rng, counts = operation.warm_up_h, np.random.default_rng(0), []
    for _ in range(150):
        run = run_site(requests := operation.requests(rng, 3 * warm), site.site)
        moments = np.array([-0.995, 0, 3])[:, None] * warm
        here = (requests.arrival_h <= moments) & (moments < run.leaves_h) & ~np.isnan(run.plugged_h)
        counts.append(here.sum(axis=1))
    early, start, later = np.array(counts).T
    error = np.std(later - start) / np.sqrt(len(counts))
    assert abs(start.mean() - later.mean()) < 3 * error < later.mean() - early.mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes", [{"power_kw": 32}, {"other_load_kw": 9}, {"power_kw": 0, "spots": 3}]
)
def test_a_site_with_no_steady_state_is_told_so(run, changes):
    cr.save_scenario(one_rate(10, **WAITING | changes), "site.toml")
    for command in "assess", "simulate":
        done = run(command, "site.toml", "--json")
        assert "no steady state" in done.err and "mean_delay_h" not in done.json["as_built"]
        assert done.json["as_built"]["choice"]["shared_kw"] >= 10
    assert "pile up without end" in run("assess", "site.toml", "--html", "r.html").out


def test_a_queue_that_fills_too_slowly_to_simulate_is_flagged():
    assert "too low" in cr.assess(one_rate(10, 4.01, spots=4, queue_places=10**6)).warnings[0]
    assert cr.assess(QUEUE).warnings == ()


def test_four_chargers_cannot_pass_their_supply(run):
    found = run("assess", SITES / "four-chargers.toml", "--json").json
    built = found["as_built"]
    assert round(100 * built["turned_away"], 1) == 16.5 and built["once_a_year_kw"] == 88
    assert built["hours_over_supply_per_year"] == built["months_over_supply"] == 0
    assert round(found["power"]["risk"]["exact"], 4) == 0.0568
    assert built["broken_limits"] == ["most_turned_away"] and found["advice"]["spots"] == 8


def test_a_quiet_fast_charger_is_advised_what_a_car_draws(run):
    found = run("assess", SITES / "quiet-fast-charger.toml", "--html", "r.html", "--json").json
    choice, advice = found["as_built"]["choice"], found["advice"]
    assert choice["unmanaged_kw"] == choice["shared_kw"] == advice["power_kw"] == 150
    assert (advice["now"]["months_over_supply"], choice["action"]) == (1, "raise")


@pytest.mark.slow
def test_the_workplace_passes_its_supply_in_a_quarter_of_months():
    site = cr.example("workplace")
    peaks = cr.simulate(site, runs=1500, hours=720, finite=True, seed=1).finite.peaks
    built = cr.simulate(site, runs=1500, hours=720, seed=2).as_built
    for ours, theirs in [
        (built.months_over_supply, peaks.monthly.risk),
        (built.demand_charge_per_month, peaks.demand_charge_per_month),
    ]:
        assert abs(ours.value - theirs.value) < ours.high - ours.low
    assert 0.2 < built.months_over_supply.value < 0.3 and built.choice.unmanaged_kw > 190


# The quantiles are from 1,890,000 simulated days, at the worst quarter-hour.
@pytest.mark.parametrize(("risk", "kw"), [(0.01, 195.3), (0.001, 217.2)])
def test_the_hotels_worst_moment_is_found_for_the_risk_asked(risk, kw):
    finite = cr.assess(cr.load_scenario(SITES / "hotel.toml"), risk).finite
    assert finite.power_needed_kw == pytest.approx(kw, abs=2) and 21 <= finite.worst_hour <= 22.25


@pytest.mark.parametrize("seed", range(10))
def test_advice_lies_between_one_car_and_all_the_chargers(seed):
    site = random_scenario(seed)
    rng, stays = np.random.default_rng(seed), site.stays()
    spots = int(rng.choice([1, 2, 20]))
    site = replace(site, arrivals=cr.Arrivals(10 ** rng.uniform(-3, 1)), site=cr.Site(spots))
    choice = cr.assess(site).as_built.choice
    for kw in choice.unmanaged_kw, choice.shared_kw:
        assert stays.mean_rate_kw * (1 - 1e-9) <= kw <= spots * stays.max_rate_kw


def test_the_supply_for_sharing_delivers_its_share_on_other_cars():
    site = cr.example("workplace")
    site = replace(site, site=replace(site.site, other_load_kw=[10] * 8 + [40] * 10 + [10] * 6))
    built = cr.assess(site, delivered=0.95).as_built
    for rule, (low, high) in built.supply_needed_kw_interval.items():
        shares = [
            cr.simulate(
                replace(site, site=replace(site.site, sharing=rule, power_kw=kw)),
                runs=40,
                hours=672,
                seed=9,
            ).as_built.energy_delivered.value
            for kw in (1.5 * low - 0.5 * high, 1.5 * high - 0.5 * low)
        ]
        assert shares[0] < 0.95 < shares[1]


@pytest.mark.slow
def test_a_seed_gives_one_result_under_any_executor(run):
    site = one_rate(cr.Uniform(0, 20), spots=8, queue_places=2, max_wait_h=0.3, **WAITING)
    with ThreadPoolExecutor(3) as pool:
        shared = cr.simulate(
            site, runs=150, hours=720, seed=4, finite=True, executor=pool
        ).to_dict()
    assert shared == cr.simulate(site, runs=150, hours=720, seed=4, finite=True).to_dict()
    cr.save_scenario(site, "site.toml")
    assert (
        run("simulate", "site.toml", "--runs", 150, "--seed", 4, "--workers", 2, "--json").json
        == shared
    )
    assert all(f"{key}_interval" in shared["as_built"] for key in ("waited", "supply_needed_kw"))


def test_demand_alone_loads_no_compiler():
    code = (
        "import sys, chargerisk as c; site = c.example('workplace'); "
        "c.assess(site).power_needed_kw; c.simulate(site, runs=2).load; print(*sys.modules)"
    )
    assert "numba" not in subprocess.check_output([sys.executable, "-c", code], text=True).split()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('sharing = "equally"', "site.sharing: is 'equally'; did you mean 'equal'"),
        ("sharing = 1", "site.sharing"),
        ('leave = "late"', "site.leave"),
        ("queue_places = -1", "site.queue_places"),
        ("queue_places = 1.5", "whole number"),
        ("max_wait_h = nan", "site.max_wait_h"),
        ("other_load_kw = [1, 2]", "site.other_load_kw: has 2 values"),
        ('other_load_kw = ["a"]', "site.other_load_kw"),
    ],
)
def test_a_bad_key_is_named(run, scenario_file, line, message):
    done = run("assess", scenario_file("[site]", f"[site]\n{line}"))
    assert done.code == 2 and message in done.err


def test_a_queue_needs_spots_and_the_new_keys_are_saved_only_when_set(tmp_path):
    with pytest.raises(cr.InputError, match="queue_places: needs spots"):
        cr.Site(queue_places=2)
    site = one_rate(
        10, spots=4, queue_places=2, max_wait_h=1, other_load_kw=range(-4, 20), **WAITING
    )
    cr.save_scenario(site, tmp_path / "s.toml")
    assert cr.load_scenario(tmp_path / "s.toml") == site
    cr.save_scenario(one_rate(10, spots=4), tmp_path / "s.toml")
    assert (tmp_path / "s.toml").read_text().endswith("[site]\nspots = 4\n")


@pytest.mark.parametrize(("name", "rows"), [("workplace", 672), ("levels-as-run", 96)])
def test_the_profile_is_written_for_a_spreadsheet(run, scenario_file, tmp_path, name, rows):
    done = run("assess", scenario_file(name=name), "--csv", "day.csv")
    result = cr.assess(cr.example(name))
    table = list(csv.DictReader((tmp_path / "day.csv").read_text().splitlines()))
    assert len(table) == rows and table[41]["time"].endswith("10:15")
    assert max(int(row["spots_needed"]) for row in table) == result.spots_needed
    highest = max(float(row["power_needed_kw"]) for row in table)
    assert highest == pytest.approx(result.power_needed_kw, rel=0.01)
    assert len(done.out.splitlines()) <= 24
    assert run("assess", "site.toml", "--csv", "a", "--html", "a").code == 2


@pytest.mark.parametrize("key", [{"sharing": "equal"}, {"max_wait_h": 1}])
def test_a_key_that_can_change_nothing_is_pointed_out(key):
    (warning,) = cr.assess(one_rate(10, spots=4, **key)).warnings
    assert warning.startswith(f"{next(iter(key))} does nothing")
