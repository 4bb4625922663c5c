"""A site with several kinds of charger, against Erlang's formula and a plain simulation."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import poisson
from support import ROOT, agrees, built, cheapest_level, sobol_drivers

import chargerisk as cr

MIXED = ROOT / "tests/data/mixed"
EXPECTED = json.loads((MIXED / "expected.json").read_text())
LEAVE, NEXT_BEST = (
    cr.load_scenario(MIXED / f"supermarket{end}.toml") for end in ("", "-next-best")
)
DEADLINES = replace(LEAVE, tariff=cr.Deadlines(0.02, 0.35, 2, 150))


def kinds(*pairs):
    return [{"rate_kw": rate, "spots": spots} for rate, spots in pairs]


def erlang(load, spots):
    return poisson.pmf(spots, load) / poisson.cdf(spots, load)


def test_each_kind_is_its_own_loss_system():
    result, expected = cr.assess(LEAVE), EXPECTED["supermarket"]
    site = result.as_built
    assert [k.turned_away.value for k in site.chargers] == pytest.approx(expected["by_kind"], 1e-3)
    assert site.turned_away.value == pytest.approx(expected["turned_away"], 1e-3)
    assert result.finite.turned_away == site.turned_away.value
    assert agrees(site.margin_per_day, expected["margin_per_day"])
    assert result.spots.limit == 8 == LEAVE.site.spots
    for demand, own in zip(result.spots.chargers, site.chargers, strict=True):
        assert demand.risk == pytest.approx(poisson.sf(demand.spots - 1, demand.mean))
        assert demand.needed == poisson.ppf(0.99, demand.mean) + 1
        assert own.use.value * own.spots == pytest.approx(demand.mean * (1 - own.turned_away.value))


def test_the_simulator_agrees_with_the_exact_figures():
    exact = cr.assess(LEAVE)
    # A site that starts empty has no formula, so every figure is simulated.
    seen = cr.simulate(LEAVE, runs=40, hours=720, start="empty", finite=True)
    for own, truth in zip(seen.as_built.chargers, exact.as_built.chargers, strict=True):
        assert own.turned_away.low < own.turned_away.high
        assert agrees(own.turned_away, truth.turned_away.value) and agrees(own.use, truth.use.value)
    assert agrees(seen.finite.power_mean_kw, exact.finite.power_mean_kw)
    assert seen.finite.power_needed_kw.value == pytest.approx(exact.finite.power_needed_kw, abs=11)
    lost_kwh = seen.finite.lost_energy_share.map(lambda share: share * 24 * exact.power.mean_kw)
    assert agrees(lost_kwh, exact.finite.lost_energy_kwh_per_day)


def test_the_next_best_level_matches_the_reference():
    site, expected = (
        cr.simulate(NEXT_BEST, runs=200, hours=720).as_built,
        EXPECTED["supermarket-next-best"],
    )
    assert agrees(site.turned_away, expected["turned_away"])
    assert agrees(site.margin_per_day, expected["margin_per_day"])
    assert all(kind.next_best.value > 0.05 for kind in site.chargers)


def plain_next_best(site, hours, rng):
    """The cars turned away and the daily revenue, with each driver's costs written out."""
    menu, count = site.tariff, rng.poisson(site.arrivals.per_hour * hours)
    spots = {kind.rate_kw: [0.0] * kind.spots for kind in site.site.chargers}
    lost = wanted = paid = 0
    for now in np.sort(rng.uniform(0, hours, count)):
        x, alpha = rng.uniform(5, 35), rng.uniform(0, 20)
        desired = rng.uniform(0.5, 2.5) * (rng.random() > 0.3)
        options = []
        for rate, price in zip(menu.rates_kw, menu.prices_per_kwh, strict=True):
            full_h, ends = x / (rate * 0.75), spots[min(kw for kw in spots if kw >= rate)]
            bill = price * x + menu.parking_fee_per_h * max(desired - full_h, 0)
            cost = bill + alpha * max(full_h - desired, 0)
            if ends and cost <= site.elsewhere.cost(x, alpha):
                options.append((cost, bill, max(full_h, desired), ends))
        wanted += bool(options)
        free = [each for each in sorted(options) if min(each[3]) <= now]
        lost += bool(options) and not free
        for _, bill, stay, ends in free[:1]:
            ends[ends.index(min(ends))], paid = now + stay, paid + bill
    return lost / wanted, 24 * paid / hours


@pytest.mark.parametrize("middle", [0, 2])
def test_five_levels_on_three_kinds_match_plain_python(middle):
    site = replace(
        built(NEXT_BEST, chargers=kinds((150, 1), (11, 4), (50, middle))),
        tariff=cr.ServiceLevels([7, 11, 30, 50, 150], [0.3, 0.33, 0.42, 0.46, 0.6], 1),
        drivers=replace(NEXT_BEST.drivers, charge_curve=[1, 0.6]),
    )
    lost, revenue = plain_next_best(site, 6000, np.random.default_rng(0))
    seen = cr.simulate(site, runs=40, hours=720).as_built
    assert seen.turned_away.value == pytest.approx(lost, abs=0.01)
    assert seen.revenue_per_day.value == pytest.approx(revenue, rel=0.02)


def test_a_level_whose_kind_has_no_spots_is_not_offered():
    closed = cr.assess(built(LEAVE, chargers=kinds((11, 0), (150, 2))))
    alone = cr.assess(replace(LEAVE, tariff=cr.ServiceLevels([150], [0.59]), **POOLED))
    assert closed.stays.level_shares.tolist() == pytest.approx([0, 1])
    assert closed.stays.stay_share == pytest.approx(alone.stays.stay_share)
    assert closed.as_built.turned_away.value == pytest.approx(alone.as_built.turned_away.value)
    assert closed.power_needed_kw == alone.power_needed_kw
    assert [(k.spots, k.needed) for k in closed.spots.chargers] == [(0, 0), (2, alone.spots_needed)]


POOLED = {"site": cr.Site(2, energy_cost_per_kwh=0.18), "design_search": None}


def test_under_deadlines_the_peak_rate_decides_the_kind():
    site = replace(DEADLINES, drivers=replace(LEAVE.drivers, charge_curve=[1, 0.5]), elsewhere=None)
    # With this curve, a car's mean rate is two thirds of its peak.
    stays = replace(site.tariff, max_rate_kw=100).choose(*sobol_drivers(site.drivers))
    is_slow = stays.rate_kw <= 11 * 2 / 3
    loads = [6 * (stays.parked_h * own).mean() for own in (is_slow, ~is_slow)]
    result = cr.assess(site)
    assert [kind.mean for kind in result.spots.chargers] == pytest.approx(loads, rel=3e-3)
    for kind, load in zip(result.as_built.chargers, loads, strict=True):
        assert agrees(kind.turned_away, erlang(load, kind.spots))
    only_slow = cr.assess(built(site, chargers=kinds((11, 6), (150, 0))))
    assert only_slow.stays.max_rate_kw == 11 and only_slow.spots.chargers[1].mean == 0


def test_each_kind_has_its_own_worst_hour():
    hourly = [replace(LEAVE.drivers, zero_share=0, desired_stay_h=4 * (h < 12)) for h in range(24)]
    site = replace(LEAVE, drivers=hourly, elsewhere=None)
    slow, fast = cr.assess(site).spots.chargers
    x, alpha, _ = sobol_drivers(site.drivers[23])
    takes_fast = cheapest_level(site.tariff, x, alpha, 0 * x) == 1
    assert fast.mean == pytest.approx(6 * (takes_fast * x / 150).mean(), rel=2e-3)
    assert (
        not 0.5 < fast.worst_hour < 12
        and 3.9 < slow.worst_hour <= 12
        and slow.mean == pytest.approx(24, 1e-3)
    )


def test_each_kind_has_its_own_queue():
    """With one spot of each kind and room for all, each is an M/G/1 queue."""
    site = replace(LEAVE, arrivals=cr.Arrivals(0.6))
    site = built(site, chargers=kinds((11, 1), (150, 1)), queue_places=1000)
    stays, wait_h = site.stays(), 0
    for level, share in enumerate(stays.level_shares):
        rate = 0.6 * stays.weight * (stays.level == level)
        wait_h += share * (rate @ stays.parked_h**2) / (2 * (1 - rate @ stays.parked_h))
    assert agrees(cr.simulate(site, runs=100, hours=3000).as_built.mean_wait_h, wait_h)


@pytest.mark.parametrize("question", [cr.assess, lambda site: cr.simulate(site, runs=20, seed=3)])
def test_one_kind_gives_the_seeded_results_of_plain_spots(question):
    plain = built(cr.example("town-hub"), spots=7, queue_places=2, sharing="equal", power_kw=400)
    listed = built(plain, spots=None, chargers=kinds((75, 7)))

    def without_kinds(value):
        if not isinstance(value, dict):
            return value
        return {key: without_kinds(each) for key, each in value.items() if key != "chargers"}

    assert without_kinds(question(listed).to_dict()) == question(plain).to_dict()


def test_optimize_keeps_every_kind_within_the_risk():
    site = built(LEAVE, chargers=kinds((11, 13), (150, 5)))
    found = cr.optimize(site, 0.05)
    demand = cr.assess(found.scenario, 0.05).spots.chargers
    assert found.before.spots_risk > 0.03 and "spots" in found.binding
    assert found.after.spots_risk == max(kind.risk for kind in demand) <= 0.05
    assert found.after.spots_needed_by_kind == tuple(kind.needed for kind in demand)


def test_the_nearest_limits_name_each_kind():
    with pytest.raises(cr.NoTariffFits, match=r"at 11 kW, \d+ at 150 kW") as refusal:
        cr.optimize(site := replace(LEAVE, elsewhere=None))
    assert cr.optimize(built(site, chargers=refusal.value.nearest["chargers"])).feasible


TEXT = (MIXED / "supermarket.toml").read_text()
BAD = {
    "spots: is given beside chargers": ("[site]\n", "[site]\nspots = 8\n"),
    "offers 200 kW, but the fastest charger gives only 150": ("[11, 150]", "[11, 200]"),
    "chargers[2].rate_kw: repeats 11 kW": ("rate_kw = 150", "rate_kw = 11"),
    "has no spots at all": ("spots = 6", "spots = 0", "spots = 2", "spots = 0"),
    "lists 3 costs, but [[site.chargers]] lists 2": ("96000]", "96000, 1]"),
    "no spots of any kind that a service level": ("[11, 150]", "[7, 11]", "spots = 6", "spots = 0"),
    "chargers[1].spot: is not a known key; did you mean 'spots'": ("spots = 6", "spot = 6"),
    "chargers[1].spots: is missing": ("spots = 6", ""),
    "chargers[1].spots: is 1.5; give a whole number": ("spots = 6", "spots = 1.5"),
    "when_full: is 'next_best'; did you mean": ("[site]\n", '[site]\nwhen_full = "next_best"\n'),
    "must be a list; write each entry as [[site.chargers]]": (
        *("[[site.chargers]]\nrate_kw = 150\nspots = 2\n", ""),
        *("[[site.chargers]]", "[site.chargers]"),
    ),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_gets_one_clear_line(run, tmp_path, message):
    text, edits = TEXT, BAD[message]
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        text = text.replace(old, new)
    (tmp_path / "site.toml").write_text(text)
    done = run("assess", "site.toml")
    assert done.code == 2 and message in done.err and done.err.count("\n") == 1


def test_a_kind_that_no_level_needs_is_named():
    site = replace(built(NEXT_BEST, chargers=kinds((11, 6), (50, 1), (150, 2))))
    assert any("chargers of 50 kW" in warning for warning in cr.assess(site).warnings)
