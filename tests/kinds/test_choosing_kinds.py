"""`design` and the advice choose the spots of each kind."""

import json
from dataclasses import replace
from functools import cache
from itertools import product

import pytest
from scipy.stats import poisson
from small_sites import mixed_site
from support import ROOT, built

import chargerisk as cr

MIXED = ROOT / "tests/data/mixed"
EXPECTED = json.loads((MIXED / "expected.json").read_text())["supermarket"]
ANNUITY = 0.07 / (1 - 1.07**-10)
slow = pytest.mark.slow


def counts_of(plan):
    return tuple(kind.spots for kind in plan.chargers)


def exact_profits(site):
    """The profit and the share turned away of every small design, by Erlang's formula."""
    rates, now = zip(*((kind.rate_kw, kind.spots) for kind in site.site.chargers), strict=True)
    prices = dict(zip(site.tariff.rates_kw, site.tariff.prices_per_kwh, strict=True))

    @cache
    def stays_with(offered):
        menu = cr.ServiceLevels(offered, [*map(prices.get, offered)], site.tariff.parking_fee_per_h)
        return replace(site, tariff=menu, site=cr.Site(), design_search=None).stays()

    @cache
    def of_kind(offered, rate, spots):
        stays = stays_with(offered)
        cars = site.arrivals.per_hour * stays.weight * (stays.rate_kw == rate)
        load, margin = cars @ stays.parked_h, cars @ (stays.payment - 0.2 * stays.energy_kwh)
        lost = poisson.pmf(spots, load) / poisson.cdf(spots, load)
        return 8760 * margin * (1 - lost), cars.sum() * lost, cars.sum()

    found = {}
    for counts in filter(any, product(range(22), repeat=len(rates))):
        spots = {rate: count for rate, count in zip(rates, counts, strict=True) if count}
        parts = [of_kind(tuple(spots), *each) for each in spots.items()]
        margin, lost, cars = map(sum, zip(*parts, strict=True))
        added = zip(site.design_search.spot_cost, counts, now, strict=True)
        found[counts] = margin - ANNUITY * sum(c * max(n - b, 0) for c, n, b in added), lost / cars
    return found


@pytest.mark.parametrize("seed", [pytest.param(s, marks=[slow] * (s != 5)) for s in range(16)])
def test_the_design_is_within_two_percent_of_an_exhaustive_search(seed):
    site = mixed_site(seed, is_plain=True)
    profits, limit = exact_profits(site), site.design_search.most_turned_away or 1
    best = max(profit for profit, lost in profits.values() if lost <= limit)
    profit, lost = profits[counts_of(cr.design(site).best)]
    assert profit >= 0.98 * best and lost <= limit


@slow
def test_the_supermarket_is_designed_saved_and_kept(run, tmp_path):
    (tmp_path / "site.toml").write_text("# Ours\n" + (MIXED / "supermarket.toml").read_text())
    found = run("design", "site.toml", "-o", "best.toml", "--html", "r.html", "--json").json
    best, spots = found["best"], [kind["spots"] for kind in found["best"]["chargers"]]
    assert spots in ([10, 4], EXPECTED["best_spots"]) and best["spots"] == sum(spots)
    assert best["profit_per_year"] == pytest.approx(EXPECTED["best_profit"], rel=0.005)
    assert found["present"]["profit_per_year"] == pytest.approx(EXPECTED["present_profit"], 0.005)
    assert best["investment"] == 8500 * (spots[0] - 6) + 96000 * 2
    assert found["variants"]["one_spot_fewer_at_150_kw"]["profit_change_per_year"] < -8000
    assert (tmp_path / "best.toml").read_text().startswith("# Ours")
    again = run("assess", "best.toml", "--json", "--html", "r.html").json
    assert again["advice"]["action"] == "keep" and again["as_built"]["chargers"] == best["chargers"]


def test_the_advice_names_the_kind_to_add(run):
    site = built(cr.example("supermarket"), power_kw=1000)
    kinds = [{"rate_kw": 11, "spots": 12}, {"rate_kw": 100, "spots": 1}]
    cr.save_scenario(replace(built(site, chargers=kinds), design_search=None), "site.toml")
    lines = run("assess", "site.toml", "--turned-away", "0.05", "-o", "new.toml").out.splitlines()
    assert lines[1].startswith("Add 2 spots at 100 kW, to have 3. Keep the") and len(lines) <= 20
    assert counts_of(cr.load_scenario("new.toml").site) == (12, 3)
    fewer = built(site, chargers=[kinds[0], {"rate_kw": 100, "spots": 2}])
    assert cr.assess(fewer).as_built.turned_away.value > 0.05


def test_a_site_with_no_spots_can_be_designed():
    site = mixed_site(5, is_plain=True)
    new = built(site, chargers=[replace(kind, spots=0) for kind in site.site.chargers])
    found = cr.design(new)
    profits = exact_profits(new)
    assert found.present is None
    assert profits[counts_of(found.best)][0] >= 0.98 * max(profits.values())[0]


def test_no_kind_is_closed_to_send_drivers_elsewhere_if_their_money_is_not_counted():
    site = built(cr.example("supermarket"), energy_cost_per_kwh=None)
    best = cr.design(replace(site, design_search=replace(site.design_search, sharing="none"))).best
    assert min(counts_of(best)) > 2 and best.as_built.turned_away.value <= 0.01


@slow
@pytest.mark.parametrize("seed", range(6))
def test_assess_keeps_what_it_advised_and_what_was_designed(seed, tmp_path):
    site = mixed_site(seed)
    for answer in cr.assess(site).advice, *([cr.design(site)] if seed in (4, 5) else []):
        cr.save_scenario(answer.scenario, tmp_path / "written.toml")
        again = cr.assess(cr.load_scenario(tmp_path / "written.toml"))
        assert again.advice.action == "keep" and again.as_built.broken_limits == ()
